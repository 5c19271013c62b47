//! The Python example of `docs/grpc.md`, run as it is written there.

use std::{
    env, fs,
    io::{BufRead, BufReader, Write},
    path::Path,
    process::Stdio,
};

use anyhow::{Context, Result};
use tempfile::TempDir;
use trgw_tests::{
    Network, Process,
    Side::{A, B},
    Version::{V4, V6},
};

use super::proxy::{ports, target};
use crate::stage::converse;

fn block(language: &str) -> &'static str {
    let page = include_str!("../../../docs/grpc.md");
    page.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0
}

#[test]
fn the_python_example_relays_a_call() -> Result<()> {
    let python =
        env::var("TRGW_PYTHON").context("TRGW_PYTHON is not set: run `cargo xtask test`")?;
    let (network, folder) = (Network::new()?, TempDir::with_prefix("trgw-")?);
    let (gateway, a, b) = (network.start("")?, network.party(A, V4)?, network.party(B, V6)?);
    fs::write(folder.path().join("example.py"), block("python"))?;

    // The tests' environment has grpcio-tools already.
    let stubs = block("sh").lines().find_map(|line| line.strip_prefix("python ")).unwrap();
    let mut command = network.gateway.command("sh");
    command.args(["-ec", &format!("\"$0\" {stubs}; exec \"$0\" -u example.py"), &python]);
    command.env("PROTO", Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("proto"));
    command.env("TRGW_ENDPOINT", gateway.endpoint()).current_dir(&folder);
    let mut example = Process(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
    let mut lines = BufReader::new(example.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    let mut paragraph =
        || lines.by_ref().take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n");

    let (offer, answer) = (paragraph(), paragraph());
    converse(&a, &b, ports(target(&answer)?, target(&offer)?))?;
    writeln!(example.0.stdin.take().unwrap())?;
    assert!(paragraph().ends_with("peer sent 1\nims sent 1"));
    assert!(example.0.wait()?.success());
    assert_eq!(gateway.status()?.calls, 0);
    Ok(())
}
