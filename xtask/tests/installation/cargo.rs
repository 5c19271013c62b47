//! `cargo install --git`.

use std::{fs, path::Path, process::Command};

use anyhow::{Context, Result};
use trgw_tests::{Gateway, Network, Side, binary, package_variables};

use crate::{CREATE, Parties, run};

/// Makes a repository of the checkout as it is now. The same files give the same commit, which
/// cargo then need not build again.
fn publish(repository: &Path) -> Result<()> {
    fs::remove_dir_all(repository).ok();
    let git = |arguments: &str| {
        let mut git = Command::new("git");
        git.arg("--git-dir").arg(repository).args(arguments.split(' '));
        git.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."));
        for role in ["AUTHOR", "COMMITTER"] {
            for (key, value) in [("NAME", "test"), ("EMAIL", ""), ("DATE", "2020-01-01T00:00Z")] {
                git.env(format!("GIT_{role}_{key}"), value);
            }
        }
        run(git.env("GIT_CONFIG_GLOBAL", "/dev/null").env_remove("GIT_INDEX_FILE"))
    };
    git("init --bare --quiet")?;
    git("--work-tree=. add --all")?;
    git("--work-tree=. commit --quiet --message=trgw").map(drop)
}

#[test]
fn what_cargo_installs_from_git_relays_a_call() -> Result<()> {
    let (repository, root) =
        (Path::new(env!("CARGO_TARGET_TMPDIR")).join("trgw.git"), tempfile::tempdir()?);
    publish(&repository)?;
    // The dev profile and the checkout's build folder spare it most of the dependencies.
    let built = binary()?.ancestors().nth(2).context("no target folder")?.to_owned();
    let mut cargo = Command::new(env!("CARGO"));
    for name in package_variables() {
        cargo.env_remove(name);
    }
    cargo.args(["install", "--locked", "--git", &format!("file://{}", repository.display())]);
    cargo.args(["trgw", "--debug", "--root", ".", "--target-dir", "target", "--config"]);
    run(cargo.arg(format!("build.build-dir={built:?}")).current_dir(&root))?;
    fs::remove_dir_all(root.path().join("target"))?;

    let network = Network::new()?;
    let mut trgw = network.gateway.command(root.path().join("bin/trgw"));
    trgw.env_clear().current_dir(&root);
    let gateway = Gateway::start_with(trgw, &(Side::A.configuration() + &Side::B.configuration()))?;
    Parties::of(&network, &gateway.cli(CREATE)?)?.converse(0)
}
