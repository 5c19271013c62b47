//! The manual pages and the shells' completions, both made from the command line's own help.

use std::{fs, io::Write, path::Path};

use anyhow::Context;
use clap::CommandFactory;
use clap_complete::Shell;

use super::Arguments;

pub fn print_completions(shell: Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "trgw", &mut script);
    Ok(std::io::stdout().write_all(&script)?)
}

/// Writes a page for each command.
pub fn write_pages(folder: &Path) -> anyhow::Result<()> {
    fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Arguments::command(), folder))
        .with_context(|| format!("cannot write into {}", folder.display()))
}
