//! An earlier release is replaced by this one, and its users lose nothing.
//!
//! `cargo xtask test upgrade` builds each release, and names its folder in `TRGW_RELEASE`.

mod api;
mod breaking_changes;
mod calls;
mod clients;
mod downgrade;
mod flow;
mod in_place;
mod pair;

use std::{env, path::PathBuf};

use anyhow::{Context, Result};

/// The path of `name` in the earlier release, which has its binary `trgw` and its folder `proto`.
fn released(name: &str) -> Result<PathBuf> {
    let folder = env::var_os("TRGW_RELEASE");
    let folder = folder.context("TRGW_RELEASE is not set: run `cargo xtask test upgrade`")?;
    Ok(PathBuf::from(folder).join(name))
}
