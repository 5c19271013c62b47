//! Builds the earlier releases, and tests the upgrade from each.

use std::path::{Path, PathBuf};

use anyhow::Result;
use xshell::cmd;

use crate::{setup, workspace::Workspace};

/// The commits that users may be running. Add each release to these.
const RELEASES: &[&str] = &["a5646c2720dd1713c21b229a094c343d25d0475d"];
/// The tests that need one of them, and which run only here.
pub const TESTS: &[&str] =
    &["upgrade::api::", "upgrade::downgrade::", "upgrade::in_place::", "upgrade::pair::"];
/// Where in a target directory cargo keeps the dependencies of the daemon and of the XDP program.
const PROFILES: &[&str] = &["debug", "bpf-build/bpf", "bpf-build/bpfel-unknown-none/bpf"];

pub fn run(workspace: &Workspace) -> Result<()> {
    let tools = [setup::NETWORK_TOOLS, &["git", "redis-server"]].concat();
    setup::packages(workspace, "the tests of upgrades", &tools)?;
    let (shell, tests) = (&workspace.shell, workspace.build_tests()?);
    for commit in RELEASES {
        let name = &commit[..7];
        let folder = workspace.target.join("releases").join(name);
        if !folder.join("trgw").is_file() {
            if cmd!(shell, "git cat-file -e {commit}").quiet().ignore_stderr().run().is_err() {
                println!(
                    "The upgrade from {name} is skipped: git has no such commit here, as in a \
                     shallow clone or a tarball."
                );
                cmd!(shell, "{tests} {TESTS...}").quiet().run()?;
                continue;
            }
            println!("Building {name} in {}, where it is kept", folder.display());
            build(workspace, commit, &folder)?;
        }
        println!("Testing the upgrade from {name}");
        cmd!(shell, "{tests} --ignored {TESTS...}")
            .env("TRGW_RELEASE", folder)
            .env("RUST_BACKTRACE", "1")
            .run()?;
    }
    Ok(())
}

/// Leaves the files of `commit` in `folder`, and last of all its binary.
fn build(workspace: &Workspace, commit: &str, folder: &Path) -> Result<()> {
    let shell = &workspace.shell;
    shell.remove_path(folder)?;
    let (archive, target) = (shell.create_dir(folder)?.join("source.tar"), folder.join("target"));
    cmd!(shell, "git archive --output {archive} {commit}").quiet().run()?;
    cmd!(shell, "tar --extract --file {archive} --directory {folder}").quiet().run()?;
    shell.remove_path(archive)?;

    // In one target directory, the two commits' own crates would have the same file names.
    for profile in PROFILES {
        copy_dependencies(workspace, &workspace.target.join(profile), &target.join(profile))?;
    }
    // `--workspace` and `--examples` give the dependencies the features that they have in a build
    // of the tests, and `--config` the profile, so that cargo finds the copies fresh.
    let _inside = shell.push_dir(folder);
    let profile = ["debug-assertions", "overflow-checks"]
        .map(|key| format!(r#"--config=profile.dev.package."*".{key}=false"#));
    cmd!(shell, "cargo build --locked --workspace --bin trgw --examples --target-dir {target}")
        .args(profile)
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("CARGO_INCREMENTAL", "0")
        .run()?;
    std::fs::rename(target.join("debug/trgw"), folder.join("trgw"))?;
    Ok(shell.remove_path(target)?)
}

/// Copies what cargo has built of other people's crates. It builds again any that does not fit.
fn copy_dependencies(workspace: &Workspace, from: &Path, to: &Path) -> Result<()> {
    let shell = &workspace.shell;
    for (part, prefix) in [(".fingerprint", ""), ("build", ""), ("deps", "lib")] {
        let is_wanted = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            name.starts_with(prefix) && !name.contains("trgw")
        };
        let mut files = shell.read_dir(from.join(part)).unwrap_or_default();
        files.retain(is_wanted);
        let to = shell.create_dir(to.join(part))?;
        for files in files.chunks(500) {
            cmd!(shell, "cp --archive --reflink=auto {files...} {to}").quiet().run()?;
        }
    }
    Ok(())
}
