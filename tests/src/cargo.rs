//! Running cargo from a program that cargo has started.

use std::{env, ffi::OsString};

/// The variables in which cargo describes the running package. A cargo that inherits them runs
/// again each build script that watches them, as ring's does, and rebuilds all that is above it.
pub fn package_variables() -> Vec<OsString> {
    let is_one = |name: &OsString| {
        let name = name.to_string_lossy();
        name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
    };
    env::vars_os().map(|(name, _)| name).filter(is_one).collect()
}
