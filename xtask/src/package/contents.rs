//! What the package installs, and where.

use std::{collections::BTreeSet, path::Path};

use anyhow::Result;
use xshell::cmd;

use super::{Package, VERSION};

/// A file of the checkout, or a folder of them, and the folder that it goes into.
const FILES: &[(&str, &str)] = &[
    ("packaging/trgw.toml", "etc/trgw"),
    ("packaging/systemd", "lib/systemd/system"),
    ("packaging/monitoring", "usr/share/trgw"),
    ("packaging/keepalived.conf", "usr/share/doc/trgw/packaging"),
    ("proto/trgw/v1", "usr/include/trgw/v1"),
    ("README.md", "usr/share/doc/trgw"),
    ("docs", "usr/share/doc/trgw/docs"),
];

const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "usr/share/bash-completion/completions/trgw"),
    ("zsh", "usr/share/zsh/vendor-completions/_trgw"),
    ("fish", "usr/share/fish/vendor_completions.d/trgw.fish"),
];

impl Package<'_> {
    pub(super) fn fill(&self, binary: &Path) -> Result<()> {
        let (shell, root) = (&self.workspace.shell, &self.root);
        let installed = shell.create_dir(root.join("usr/bin"))?.join("trgw");
        let sections = ["--remove-section=.comment", "--remove-section=.note"];
        cmd!(shell, "strip {sections...} -o {installed} {binary}").quiet().run()?;
        for (source, folder) in FILES {
            let folder = shell.create_dir(root.join(folder))?;
            let source = self.workspace.root.join(source);
            let files = if source.is_dir() { source.join(".") } else { source };
            cmd!(shell, "cp --recursive {files} {folder}").quiet().run()?;
        }
        for (name, file) in COMPLETIONS {
            let script = cmd!(shell, "{installed} completions {name}").read()?;
            shell.write_file(root.join(file), script + "\n")?;
        }
        let (pages, documents) = (root.join("usr/share/man/man1"), root.join("usr/share/doc/trgw"));
        cmd!(shell, "{installed} manual {pages}").quiet().run()?;
        shell.write_file(documents.join("copyright"), self.copyright()?)?;
        shell.write_file(documents.join("changelog"), self.changelog()?)?;
        Ok(cmd!(shell, "gzip -9n --recursive {pages} {documents}/changelog").quiet().run()?)
    }

    fn copyright(&self) -> Result<String> {
        let (shell, format) = (&self.workspace.shell, "{p}: {l}");
        let tree = cmd!(
            shell,
            "cargo tree --locked --package trgw --all-features --edges normal,no-proc-macro
             --prefix none --no-dedupe --format {format}"
        );
        let tree = tree.read()?;
        let crates: BTreeSet<_> = tree.lines().filter(|line| !line.starts_with("trgw")).collect();
        Ok(shell
            .read_file("packaging/debian/copyright")?
            .replace("@MIT@", &shell.read_file("LICENSE-MIT")?)
            .replace("@CRATES@", &Vec::from_iter(crates).join("\n")))
    }

    fn changelog(&self) -> Result<String> {
        let Self { workspace, maintainer, time, .. } = self;
        let date = cmd!(workspace.shell, "date --utc --rfc-email --date=@{time}").read()?;
        Ok(format!(
            "trgw ({VERSION}) unstable; urgency=medium\n\n  * Release {VERSION}.\n\n -- {maintainer}  {date}\n"
        ))
    }
}
