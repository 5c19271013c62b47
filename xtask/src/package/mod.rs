//! `cargo xtask package`: a Debian package, from the binary and the files in `packaging`.

mod contents;

use std::{
    env,
    path::{Path, PathBuf},
    time::SystemTime,
};

use anyhow::{Context, Result};
use clap::Args;
use xshell::cmd;

use crate::{setup, workspace::Workspace};

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Args)]
pub struct Options {
    /// Package this binary, and build none
    #[arg(long, value_name = "FILE")]
    binary: Option<PathBuf>,
    /// Where to leave the package, in place of target/debian
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

/// A package that is being put together.
struct Package<'a> {
    workspace: &'a Workspace,
    /// What is `/` once it is installed.
    root: PathBuf,
    maintainer: String,
    /// When it was made, in seconds since 1970.
    time: String,
}

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    let shell = &workspace.shell;
    setup::packages(workspace, "making a package", &["dpkg-dev", "binutils"])?;
    let binary = match &options.binary {
        Some(binary) => {
            binary.canonicalize().with_context(|| format!("cannot read {}", binary.display()))?
        }
        None => build(workspace)?,
    };
    let output = options.output.as_ref().map(std::path::absolute).transpose()?;
    let output = shell.create_dir(output.unwrap_or(workspace.target.join("debian")))?;

    let scratch = tempfile::tempdir()?;
    let setting = |name, default: &str| env::var(name).unwrap_or_else(|_| default.into());
    let now = SystemTime::UNIX_EPOCH.elapsed()?.as_secs().to_string();
    let package = Package {
        workspace,
        root: scratch.path().join("debian/trgw"),
        maintainer: format!(
            "{} <{}>",
            setting("DEBFULLNAME", "The trgw developers"),
            setting("DEBEMAIL", "trgw@example.org")
        ),
        time: setting("SOURCE_DATE_EPOCH", &now),
    };
    package.fill(&binary)?;
    package.describe(scratch.path())?;

    let (root, file) = (&package.root, output.join(format!("trgw_{VERSION}_amd64.deb")));
    cmd!(shell, "chmod -R u=rwX,go=rX {root}").quiet().run()?;
    cmd!(shell, "dpkg-deb --root-owner-group -Zxz -z2 --build {root} {file}")
        .env("SOURCE_DATE_EPOCH", &package.time)
        .quiet()
        .ignore_stdout()
        .run()?;
    println!("{}", file.display());
    Ok(())
}

fn build(workspace: &Workspace) -> Result<PathBuf> {
    setup::toolchain(workspace)?;
    workspace.build_optimised()
}

impl Package<'_> {
    /// Writes what dpkg reads. `scratch` has the package in `debian/trgw`, as dpkg's tools expect.
    fn describe(&self, scratch: &Path) -> Result<()> {
        let (shell, root) = (&self.workspace.shell, &self.root);
        let control = shell.read_file("packaging/debian/control")?;
        shell.write_file(scratch.join("debian/control"), "Source: trgw\n")?;
        shell.create_dir(root.join("DEBIAN"))?;
        let needs = cmd!(shell, "env -C {scratch} dpkg-shlibdeps -O {root}/usr/bin/trgw").read()?;
        let size = cmd!(shell, "du --summarize --apparent-size -k {root}").read()?;
        let sums = cmd!(shell, "env -C {root} find lib usr -type f -exec md5sum '{}' +").read()?;
        let mut sums: Vec<_> = sums.lines().collect();
        sums.sort_by_key(|line| line.split_once(' ').map(|(_, path)| path));

        let control = control
            .replace("@VERSION@", VERSION)
            .replace("@MAINTAINER@", &self.maintainer)
            .replace("@SIZE@", size.split_whitespace().next().context("du gave no size")?)
            .replace("@LIBRARIES@", needs.trim_start_matches("shlibs:Depends="));
        shell.write_file(root.join("DEBIAN/control"), control)?;
        shell.write_file(root.join("DEBIAN/md5sums"), sums.join("\n") + "\n")?;
        shell.write_file(root.join("DEBIAN/conffiles"), "/etc/trgw/trgw.toml\n")?;
        for script in ["postinst", "prerm", "postrm"] {
            cmd!(shell, "install packaging/debian/{script} {root}/DEBIAN").quiet().run()?;
        }
        Ok(())
    }
}
