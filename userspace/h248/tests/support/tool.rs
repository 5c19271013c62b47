//! Runs the programs that give a second opinion.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// An empty folder for one test's files.
pub fn scratch(test: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
    _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

/// The standard output of `command`, which Debian's `package` provides.
pub fn run(command: &mut Command, package: &str) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("this test needs {package}: {command:?}: {error}"));
    let text = String::from_utf8_lossy(&output.stdout).into_owned();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "this test needs {package}: {command:?} failed: {text}{errors}"
    );
    text
}
