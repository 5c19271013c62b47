//! `trgw capture`.

use std::{
    borrow::Cow,
    fs::OpenOptions,
    io::{self, IsTerminal, Write},
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, anyhow, ensure};
use clap::Args;
use pcap_file::{
    DataLink,
    pcapng::{
        PcapNgWriter,
        blocks::{
            enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption},
            interface_description::{
                InterfaceDescriptionBlock, InterfaceDescriptionOption::IfName,
            },
            opt_common::CommonOption,
        },
    },
};
use tokio::signal::unix::{SignalKind, signal};
use trgw_proto::v1;

use super::{
    client::{Client, answer},
    output::Output,
};

/// The interfaces of the file, which stand for the two sides of translation.
const SIDES: [&str; 2] = ["received", "sent"];

#[derive(Args)]
pub struct Options {
    /// The call's number
    context: u32,
    /// The pcapng file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    write: PathBuf,
    /// Stop after so many frames. A relayed packet makes two
    #[arg(short, long, value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
}

#[derive(Default)]
struct Progress {
    frames: u64,
    missed: u64,
}

impl Options {
    pub async fn execute(self, mut client: Client, output: Output) -> anyhow::Result<()> {
        let to_stdout = self.write == Path::new("-");
        ensure!(!to_stdout || !io::stdout().is_terminal(), "pcapng is not for a terminal: pipe it");
        let mut interrupt = signal(SignalKind::interrupt())?;
        let mut terminate = signal(SignalKind::terminate())?;
        // The file is left alone unless there is such a call.
        let request = v1::CaptureCallRequest { context: self.context };
        let parts = answer(client.capture_call(request).await)?;
        let file = if to_stdout { Box::new(io::stdout()) } else { self.create()? };
        let mut file = Pcapng::start(file).with_context(|| self.failure())?;
        eprintln!("Capturing call {} until it ends, or Ctrl-C.", self.context);

        let mut progress = Progress::default();
        let outcome = tokio::select! {
            outcome = self.copy(parts, &mut file, &mut progress) => outcome,
            _ = interrupt.recv() => Ok(()),
            _ = terminate.recv() => Ok(()),
        };
        let Progress { frames, missed } = progress;
        if output.json && !to_stdout {
            output.json(&serde_json::json!({ "frames": frames, "missed": missed }))?;
        } else {
            eprintln!("{frames} frames written, {missed} missed.");
        }
        outcome
    }

    fn create(&self) -> anyhow::Result<Box<dyn Write>> {
        // It holds what people said.
        let mut options = OpenOptions::new();
        let file = options.write(true).create(true).truncate(true).mode(0o600).open(&self.write);
        Ok(Box::new(file.with_context(|| self.failure())?))
    }

    fn failure(&self) -> String {
        format!("cannot write {}", self.write.display())
    }

    async fn copy(
        &self,
        mut parts: tonic::Streaming<v1::CaptureCallResponse>,
        file: &mut Pcapng,
        progress: &mut Progress,
    ) -> anyhow::Result<()> {
        let wanted = self.count.unwrap_or(u64::MAX);
        while progress.frames < wanted {
            let part = parts.message().await.map_err(|status| match status.code() {
                tonic::Code::Aborted => anyhow!("{}", status.message()),
                _ => anyhow!("the gateway has gone away"),
            })?;
            let Some(mut part) = part else { break };
            part.frames.truncate((wanted - progress.frames).try_into().unwrap_or(usize::MAX));
            file.append(&part.frames).with_context(|| self.failure())?;
            progress.frames += part.frames.len() as u64;
            progress.missed = part.missed;
        }
        Ok(())
    }
}

/// A file that is whole after each call, so that it can be read while it grows.
struct Pcapng {
    blocks: PcapNgWriter<Vec<u8>>,
    file: Box<dyn Write>,
}

impl Pcapng {
    fn start(file: Box<dyn Write>) -> anyhow::Result<Self> {
        let mut blocks = PcapNgWriter::new(Vec::new())?;
        for side in SIDES {
            let mut interface = InterfaceDescriptionBlock::new(DataLink::ETHERNET, 0);
            interface.options.push(IfName(side.into()));
            blocks.write_pcapng_block(interface)?;
        }
        let mut pcapng = Self { blocks, file };
        pcapng.append(&[])?;
        Ok(pcapng)
    }

    fn append(&mut self, frames: &[v1::CapturedFrame]) -> anyhow::Result<()> {
        for frame in frames {
            // The two lowest bits of the flags: 1 is inbound, and 2 outbound.
            let mut options = vec![EnhancedPacketOption::Flags(1 + u32::from(frame.sent))];
            if !frame.dropped.is_empty() {
                let comment = CommonOption::Comment(format!("dropped: {}", frame.dropped).into());
                options.push(EnhancedPacketOption::Common(comment));
            }
            let time = SystemTime::try_from(frame.time.unwrap_or_default())?;
            self.blocks.write_pcapng_block(EnhancedPacketBlock {
                interface_id: frame.sent.into(),
                timestamp: time.duration_since(SystemTime::UNIX_EPOCH)?,
                original_len: frame.length,
                data: Cow::Borrowed(&frame.data),
                options,
            })?;
        }
        self.file.write_all(&std::mem::take(self.blocks.get_mut()))?;
        Ok(self.file.flush()?)
    }
}
