//! `trgw`: the gateway's daemon, and the command line that controls it.

#![forbid(unsafe_code)]

mod cli;
mod config;
mod doctor;
mod logging;
mod readiness;
mod run;
mod text_file;

use std::{io, process::ExitCode};

use clap::Parser;

/// The C library's allocator takes a tenth of the time of a call's set-up.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match cli::Arguments::parse().execute() {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever was reading, `head` say, has had enough.
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("trgw: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let error = error.downcast_ref::<io::Error>();
    error.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
