//! Decoding H.248 text, beside Erlang's megaco with its flex scanner.

use anyhow::Result;
use xshell::cmd;

use super::{
    cores::Core,
    figures::{Goal, interleave},
};
use crate::workspace::Workspace;

/// The messages of one call over Ix, in long and in short tokens, each after a line of dashes.
const MESSAGES: &str = include_str!("messages.txt");
const ROUNDS: u32 = 7;

pub fn run(workspace: &Workspace) -> Result<Vec<Goal>> {
    let (shell, folder) = (&workspace.shell, tempfile::tempdir()?);
    let mut files = Vec::new();
    for (number, message) in MESSAGES.split("---\n").skip(1).enumerate() {
        files.push(folder.path().join(number.to_string()));
        shell.write_file(&files[number], message)?;
    }
    cmd!(shell, "cargo build --locked --profile dist --package trgw-h248 --example decode_rate")
        .run()?;
    let (ours, files) = (workspace.target.join("dist/examples/decode_rate"), &files);
    let mut decoders = [
        cmd!(shell, "escript xtask/src/bench/decode_rate.escript {files...}"),
        cmd!(shell, "{ours} {files...}"),
    ];
    let times = interleave(&mut decoders, ROUNDS, |it| {
        Core::Measured.run(|| Ok(it.read()?.parse::<f64>()? / 1e3))
    })?;
    let ratio = times[0].median() / times[1].median();
    println!("\n{:27}{:22}{:22}Ratio", "", "megaco with flex", "trgw");
    println!("{:27}{:22}{:22}{ratio:.1}", "µs to decode a message", times[0], times[1]);
    Ok(vec![Goal::at_least("H.248 text decoding against megaco", ratio, 5.0)])
}
