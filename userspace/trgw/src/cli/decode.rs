//! `trgw h248 decode`: a message in any encoding, as text with long tokens.

use std::{
    fs,
    io::{self, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use clap::Subcommand;
use trgw_h248::{Encoding, Message, tpkt};

use super::output::Output;
use crate::text_file;

/// Far more than any message, and little enough to hold.
const LONGEST_FILE: u64 = 16 << 20;

#[derive(Subcommand)]
pub enum H248Command {
    /// Print a message as readable text
    Decode {
        /// Text, BER, BER in hexadecimal, or TPKT frames; - is standard input
        file: PathBuf,
    },
}

impl H248Command {
    pub fn execute(self, output: Output) -> anyhow::Result<()> {
        let Self::Decode { file } = self;
        let bytes = read(&file).with_context(|| format!("cannot read {}", file.display()))?;
        let messages = decode(&bytes).with_context(|| file.display().to_string())?;
        let texts: Vec<_> = messages.iter().map(readable).collect();
        if output.json {
            return output.json(&serde_json::json!({ "messages": texts }));
        }
        output.text(&texts.join("\n\n"))
    }
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if file == "-" { Box::new(io::stdin()) } else { Box::new(fs::File::open(file)?) };
    let mut bytes = Vec::new();
    source.take(LONGEST_FILE + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() as u64 <= LONGEST_FILE, "it is too long for a message");
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> anyhow::Result<Vec<Message>> {
    let text = text_file::decode(bytes);
    ensure!(!text.trim().is_empty(), "it is empty");
    let octets = hexadecimal(&text);
    match octets.as_deref().unwrap_or(bytes) {
        frames @ [3, 0, ..] => unframe(frames),
        binary if octets.is_some() || Encoding::detect(binary) == Some(Encoding::Ber) => {
            Ok(vec![Message::decode(binary)?])
        }
        // Neither UTF-8 nor UTF-16. No code page is guessed: it is read as the gateway would.
        raw if str::from_utf8(raw).is_err() && !raw.contains(&0) => Ok(vec![Message::decode(raw)?]),
        _ => Ok(vec![text.parse()?]),
    }
}

fn unframe(stream: &[u8]) -> anyhow::Result<Vec<Message>> {
    let (mut frames, mut messages) = (tpkt::Decoder::default(), Vec::new());
    frames.push(stream);
    while let Some(frame) = frames.next_message()? {
        let number = messages.len() + 1;
        messages.push(Message::decode(frame).with_context(|| format!("frame {number}"))?);
    }
    if !frames.is_empty() {
        bail!("TPKT frame {} is cut short", messages.len() + 1);
    }
    Ok(messages)
}

/// The octets of a dump such as `30 82 01`, which is how Wireshark copies them.
fn hexadecimal(text: &str) -> Option<Vec<u8>> {
    let digits = text.chars().filter(|&digit| !digit.is_whitespace() && digit != ':');
    let digits: Vec<_> = digits.map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
    let (pairs, []) = digits.as_chunks() else { return None };
    Some(pairs.iter().map(|[high, low]| (high << 4 | low) as u8).collect())
}

/// SDP may hold any character, and a terminal would act on some.
fn readable(message: &Message) -> String {
    let text = message.to_string().replace("\r\n", "\n");
    text.trim_end().replace(|it: char| it.is_control() && !"\n\t".contains(it), "?")
}
