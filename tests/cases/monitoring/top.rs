//! `trgw top`, in a terminal that tmux provides.

use std::process::Command;

use anyhow::{Result, ensure};
use nix::sys::signal::Signal;
use tempfile::TempDir;
use trgw_tests::{
    Process, Side,
    Version::{V4, V6},
    binary, rtp, wait_until,
};

use crate::stage::Stage;

/// A tmux server of its own, with one window.
struct Terminal {
    _server: Process,
    folder: TempDir,
}

impl Terminal {
    fn open(stage: &Stage, script: &str) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut server = stage.network.gateway.command("tmux");
        server.args(["-D", "-f", "/dev/null", "-S"]).arg(folder.path().join("socket"));
        server.env("TRGW_ENDPOINT", stage.gateway.endpoint()).env("TRGW", binary()?);
        let terminal = Self { _server: Process(server.env("SHELL", "/bin/sh").spawn()?), folder };
        let session = ["new-session", "-d", "-x", "80", "-y", "24", script];
        wait_until("tmux runs", || Ok(terminal.tmux(&session).is_ok()))?;
        Ok(terminal)
    }

    fn tmux(&self, arguments: &[&str]) -> Result<String> {
        let socket = self.folder.path().join("socket");
        let output =
            Command::new("tmux").args(["-N", "-S"]).arg(socket).args(arguments).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(String::from_utf8(output.stdout)?)
    }

    /// Waits until the screen, with single spaces between its words, is `wanted`.
    fn expect(&self, mut wanted: impl FnMut(&str) -> bool) -> Result<()> {
        let mut screen = String::new();
        let waited = wait_until("the screen shows it", || {
            screen = self.tmux(&["capture-pane", "-p"])?;
            Ok(wanted(&screen.split_whitespace().collect::<Vec<_>>().join(" ")))
        });
        waited.map_err(|error| error.context(screen))
    }
}

#[test]
fn it_shows_rates_drops_and_the_worst_calls_and_gives_the_terminal_back() -> Result<()> {
    let mut stage = Stage::new("")?;
    let sound = stage.call(V4, V6)?.call;
    let (lossy, shaky) = (stage.gateway.call(V4, V6)?, stage.gateway.call(V4, V6)?);
    let a = stage.party(Side::A, V4);
    for sequence in 0..20 {
        a.send(&rtp(sequence), sound.a)?;
        if !(5..10).contains(&sequence) {
            a.send(&rtp(sequence), lossy.a)?;
        }
        // Every other one claims to be from eight seconds later.
        let mut packet = rtp(sequence);
        packet[5] = sequence as u8 % 2;
        a.send(&packet, shaky.a)?;
    }
    a.send(&rtp(0), "192.0.2.1:10998".parse()?)?;

    let script = "$TRGW top -d 100ms; echo ended with $?; stty -a; sleep 600";
    let terminal = Terminal::open(&stage, script)?;
    terminal
        .expect(|screen| screen.contains("FROM 3 25.0%") && screen.contains("unbound 0 1 The"))?;
    terminal.tmux(&["send-keys", "j"])?;
    terminal
        .expect(|screen| screen.contains("FROM 4 0.0%") && screen.contains("calls by jitter"))?;
    terminal.expect(|screen| {
        a.send(b"more", sound.a).unwrap();
        let rate = screen.split_once("STATE peer ").and_then(|(_, rest)| rest.split(' ').next());
        rate.and_then(|rate| rate.parse::<u32>().ok()) > Some(0)
    })?;

    for size in ["2", "80"] {
        terminal.tmux(&["resize-window", "-x", size, "-y", size])?;
    }
    stage.gateway.process.end(Signal::SIGKILL)?;
    terminal.expect(|screen| screen.contains("The gateway does not answer"))?;
    terminal.tmux(&["send-keys", "q"])?;
    terminal.expect(|screen| screen.starts_with("ended with 0") && screen.contains(" icanon "))
}

#[test]
fn without_a_terminal_it_gives_json_or_says_so() -> Result<()> {
    let stage = Stage::new("")?;
    stage.converse(stage.call(V4, V6)?)?;
    assert!(stage.gateway.cli("top").unwrap_err().to_string().contains("top needs a terminal"));
    let reading: serde_json::Value = stage.gateway.cli("top --json")?.parse()?;
    assert_eq!(reading["traffic"][1]["realm"], "ims");
    assert_eq!(reading["traffic"][1]["packets_sent"], 2);
    assert_eq!(reading["worst_calls"].as_array().map(Vec::len), Some(1));
    Ok(())
}
