//! `trgw capture`, with its files read by tshark.

use std::{
    fs::{self, File},
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    process::Command,
};

use anyhow::{Result, ensure};
use aya::maps::{Array, Map, MapData};
use nix::sys::signal::Signal;
use tempfile::TempDir;
use trgw_proto::v1;
use trgw_tests::{
    Peer, Process, Side,
    Version::{V4, V6},
    binary, capture, rtp, wait_until,
};
use trgw_xdp::layout::Rule;

use crate::stage::{Stage, odd, pattern, with_options};

struct Capture {
    process: Process,
    folder: TempDir,
}

impl Capture {
    fn start(stage: &Stage, context: u32, options: &[&str]) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut command = stage.network.gateway.command(binary()?);
        command.args(["capture", &context.to_string(), "-w", "call.pcapng"]).args(options);
        command.env("TRGW_ENDPOINT", stage.gateway.endpoint()).current_dir(&folder);
        let process = Process(command.stderr(File::create(folder.path().join("said"))?).spawn()?);
        let capture = Self { process, folder };
        wait_until("the capture runs", || Ok(capture.said()?.contains("Capturing")))?;
        Ok(capture)
    }

    fn file(&self) -> PathBuf {
        self.folder.path().join("call.pcapng")
    }

    fn said(&self) -> Result<String> {
        Ok(fs::read_to_string(self.folder.path().join("said"))?)
    }

    /// Waits for it to end, and returns whether it succeeded.
    fn finish(&mut self) -> Result<bool> {
        wait_until("the capture ends", || Ok(self.process.0.try_wait()?.is_some()))?;
        Ok(self.process.0.wait()?.success())
    }

    /// For each frame, those of `fields` that it has.
    fn read(&self, fields: &str) -> Result<Vec<String>> {
        let mut tshark = Command::new("tshark");
        tshark.args(["-n", "-T", "fields", "-o", "udp.check_checksum:TRUE", "-r"]).arg(self.file());
        let output = tshark.args(fields.split(' ').flat_map(|field| ["-e", field])).output()?;
        ensure!(output.status.success(), "tshark: {}", String::from_utf8_lossy(&output.stderr));
        let squeeze = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
        Ok(String::from_utf8(output.stdout)?.lines().map(squeeze).collect())
    }
}

#[test]
fn a_call_is_written_before_and_after_translation_on_both_paths() -> Result<()> {
    let stage = Stage::new("")?;
    let (path, other) = (stage.call(V4, V6)?, stage.call(V4, V6)?);
    let (mut capture, slow) =
        (Capture::start(&stage, path.call.context, &[])?, stage.slow_path_packets()?);
    stage.relay(&other.sent(&rtp(9))?)?;
    assert_eq!(stage.relay(&path.sent(&rtp(0))?)?.payload, path.relayed(&rtp(0))?.payload);
    stage.b.send(&path.reversed(b"back")?.bytes()?)?;
    stage.a.receive()?;
    assert_eq!(stage.slow_path_packets()?, slow);
    stage.relay(&with_options(path.sent(b"options")?))?;
    stage.gateway.cli(&format!("call modify {} 3 --mode send-only", path.call.context))?;
    stage.send(&path.sent(b"gated")?)?;
    stage.gateway.expect_dropped("gate_closed", 1)?;
    stage.gateway.cli(&format!("call delete {}", path.call.context))?;

    assert!(capture.finish()?);
    assert!(capture.said()?.contains("7 frames written, 0 missed"));
    let fields = "frame.interface_name ip.src ipv6.src udp.srcport udp.dstport udp.length \
                  udp.checksum.status frame.comment";
    let expected = [
        "received 192.0.2.2 4000 10002 180 1",
        "sent 2001:db8:b::1 20002 5000 180 1",
        "received 2001:db8:b::2 5000 20002 12 1",
        "sent 192.0.2.1 10002 4000 12 1",
        "received 192.0.2.2 4000 10002 15 1",
        "sent 2001:db8:b::1 20002 5000 15 1",
        "received 192.0.2.2 4000 10002 13 1 dropped: gate_closed",
    ];
    assert_eq!(capture.read(fields)?, expected);
    let datagrams = capture::read(&capture.file())?;
    assert_eq!([&datagrams[0].payload, &datagrams[1].payload], [&rtp(0); 2]);
    let age = std::time::UNIX_EPOCH.elapsed()?.abs_diff(datagrams[0].time);
    assert!(age.as_secs() < 600, "{age:?}");
    assert_eq!(fs::metadata(capture.file())?.permissions().mode() & 0o777, 0o600);
    Ok(())
}

#[test]
fn a_capture_takes_in_rtcp_and_new_streams_and_leaves_payload_types_right() -> Result<()> {
    let stage = Stage::new("")?;
    let call = stage.call(V4, V4)?.call;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V4));
    let mut capture = Capture::start(&stage, call.context, &["-c", "8"])?;
    let typed = |kind| [&[0x80, kind], &rtp(0)[2..]].concat();
    // Type 0 is what an unset pair of types would be mistaken for.
    a.send(&typed(0), call.a).and(b.expect(&typed(0), call.b))?;
    for (side, kind) in [(Side::A, 96), (Side::B, 97)] {
        let stream = v1::StreamSettings { payload_type: Some(kind), ..Default::default() };
        stage.gateway.configure(call, side, stream)?;
    }
    a.send(&typed(96), call.a).and(b.expect(&typed(97), call.b))?;
    let rtcp = Peer::bind(&stage.network.b, odd(Side::B.party(V4)))?;
    a.send(b"rtcp", odd(call.a)).and(rtcp.expect(b"rtcp", odd(call.b)))?;
    stage.gateway.cli("call modify 2 3 --stream 2 --remote 192.0.2.2:4000")?;
    stage.gateway.cli("call modify 2 4 --stream 2 --remote 198.51.100.2:5000")?;
    a.send(b"second", "192.0.2.1:10004".parse()?)?;

    assert!(capture.finish()?);
    let payloads = capture::read(&capture.file())?.into_iter().map(|datagram| datagram.payload);
    let expected = [typed(0), typed(0), typed(96), typed(97)].into_iter();
    let others = ["rtcp", "rtcp", "second", "second"].map(Vec::from);
    assert_eq!(payloads.collect::<Vec<_>>(), expected.chain(others).collect::<Vec<_>>());
    Ok(())
}

#[test]
fn a_client_that_stalls_misses_frames_and_the_call_does_not() -> Result<()> {
    let stage = Stage::new("")?;
    let call = stage.call(V4, V4)?.call;
    let (a, b) = (stage.party(Side::A, V4), stage.party(Side::B, V4));
    let mut capture = Capture::start(&stage, call.context, &[])?;
    capture.process.signal(Signal::SIGSTOP)?;
    let payload = pattern(1400);
    (0..6000).try_for_each(|_| a.send(&payload, call.a).and(b.expect(&payload, call.b)))?;
    capture.process.signal(Signal::SIGCONT)?;
    stage.gateway.cli("call delete 2")?;
    assert!(capture.finish()?);
    let said = capture.said()?;
    let words = said.lines().last().unwrap().split(' ');
    let counts: Vec<usize> = words.filter_map(|word| word.parse().ok()).collect();
    assert!(counts[1] > 0 && counts[0] + counts[1] == 12_000, "{said}");
    assert_eq!(capture::read(&capture.file())?.len(), counts[0]);
    Ok(())
}

#[test]
fn a_capture_ends_with_its_client_or_its_gateway_and_no_other_does() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let start = |_| Capture::start(&stage, path.call.context, &[]);
    let mut captures = (0..8).map(start).collect::<Result<Vec<_>>>()?;
    let folder = tempfile::tempdir()?;
    let precious = folder.path().join("precious");
    fs::write(&precious, "kept")?;
    let refusal = |context| {
        let refused = stage.gateway.cli(&format!("capture {context} -w {}", precious.display()));
        refused.unwrap_err().to_string()
    };
    assert!(refusal(2).contains("there are already 8 captures"));

    captures[0].process.end(Signal::SIGKILL)?;
    assert!(captures[1].process.end(Signal::SIGINT)?.success());
    wait_until("both have ended", || {
        Ok(stage.gateway.log().matches("a capture has ended").count() == 2)
    })?;
    assert!(refusal(77).contains("there is no context 77"));
    assert_eq!(fs::read_to_string(precious)?, "kept");
    stage.converse(path)?;
    let last = &mut captures[7];
    wait_until("the others go on", || {
        Ok(capture::read(&last.file()).is_ok_and(|it| it.len() == 4))
    })?;

    stage.gateway.process.end(Signal::SIGKILL)?;
    assert!(!last.finish()?);
    assert!(last.said()?.contains("4 frames written, 0 missed.\ntrgw: the gateway has gone away"));
    Ok(())
}

/// How many rules of the pinned maps lead off the fast path, and how many along it.
fn rules(stage: &Stage) -> Result<[usize; 2]> {
    let pins = stage.gateway.home.path("bpf");
    let path = stage.network.gateway.shell(&format!("ls {}/*/*/BINDINGS", pins.display()))?;
    let bindings = Array::<_, [u8; 128]>::try_from(Map::Array(MapData::from_pin(path.trim())?))?;
    let mut counts = [0, 0];
    // The first is the spare, and each ends with its rule.
    for binding in bindings.iter().skip(1) {
        let rule: Rule = bytemuck::pod_read_unaligned(&binding?[64..]);
        counts[usize::from(rule.is_plain())] += usize::from(rule.is_open());
    }
    Ok(counts)
}

#[test]
fn the_call_is_back_on_the_fast_path_however_its_capture_ends() -> Result<()> {
    let mut stage = Stage::new("")?;
    let path = stage.call(V4, V6)?;
    let start = |stage: &Stage| {
        assert_eq!(rules(stage)?, [0, 8]);
        let capture = Capture::start(stage, path.call.context, &[])?;
        assert_eq!(rules(stage)?, [4, 4]);
        anyhow::Ok(capture)
    };
    start(&stage)?.process.end(Signal::SIGKILL)?;
    wait_until("the daemon has noticed", || Ok(rules(&stage)? == [0, 8]))?;

    let mut capture = start(&stage)?;
    let wider = Side::A.configuration().replace("10999", "11999") + &Side::B.configuration();
    stage.gateway.reload(&wider)?;
    assert!(!capture.finish()? && capture.said()?.contains("the gateway was reloaded"));

    let _capture = start(&stage)?;
    stage.gateway.kill()?;
    stage.converse(path)?;
    stage.gateway.restart(&stage.network.gateway)?;

    let _capture = start(&stage)?;
    stage.gateway.process.end(Signal::SIGTERM)?;
    assert_eq!(rules(&stage)?, [0, 8]);
    stage.converse(path)
}
