//! Runs tests on Debian's own kernel, the oldest that trgw supports, in QEMU.
//!
//! The kernel is unpacked and not installed. The guest has no network device, and sees the host's
//! files read-only, so it runs the very binaries that the host has built.

use std::{
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use xshell::cmd;

use crate::{setup, workspace::Workspace};

/// The tests that need devices which many kernels lack, and which run only here.
pub const ONLY_THERE: &str = "debian_kernel::";
/// The tests that run here as well.
const ALSO_THERE: &[&str] = &[
    "header_tables::every",
    "fragments::a_datagram_arrives_whole",
    "field_packets::a_missing_checksum",
    "hairpins::media_crosses_both_calls",
];
/// What the guest needs to reach the host's files, and what the tests need.
const MODULES: &str = "virtio_pci 9pnet_virtio 9p veth 8021q bonding bridge sctp";
const SECONDS_ALLOWED: &str = "900";
const VERDICT: &str = "guest tests ended with status";

pub fn run(workspace: &Workspace) -> Result<()> {
    let tools = ["qemu-system-x86", "busybox-static", "kmod", "cpio"];
    setup::packages(
        workspace,
        "the tests on Debian's kernel",
        &[setup::NETWORK_TOOLS, &tools].concat(),
    )?;
    let directory = workspace.target.join("old-kernel");
    let (unpacked, release) = unpack_kernel(workspace, &directory)?;
    let initramfs = make_initramfs(workspace, &directory, &unpacked, &release)?;

    println!("Booting Linux {release} in QEMU");
    let mut guest = Command::new("timeout")
        .args([
            SECONDS_ALLOWED,
            "qemu-system-x86_64",
            "-accel",
            "tcg",
            "-cpu",
            "max",
            "-smp",
            "2",
            "-m",
            "2048",
        ])
        .args([
            "-nic",
            "none",
            "-display",
            "none",
            "-monitor",
            "none",
            "-serial",
            "stdio",
            "-no-reboot",
        ])
        .args([
            "-virtfs",
            "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap",
        ])
        .args(["-append", "console=ttyS0 quiet panic=-1 mitigations=off", "-kernel"])
        .arg(unpacked.join(format!("boot/vmlinuz-{release}")))
        .arg("-initrd")
        .arg(initramfs)
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut passed = false;
    for line in BufReader::new(guest.stdout.take().context("no console")?).split(b'\n') {
        let line = String::from_utf8_lossy(&line?).trim_end().to_owned();
        passed |= line.ends_with(&format!("{VERDICT} 0"));
        println!("{line}");
    }
    guest.wait()?;
    ensure!(passed, "the tests failed on Linux {release}");
    Ok(())
}

/// Returns the directory that the kernel package is unpacked in, and the kernel's release.
fn unpack_kernel(workspace: &Workspace, directory: &Path) -> Result<(PathBuf, String)> {
    let (shell, unpacked) = (&workspace.shell, directory.join("kernel"));
    if !unpacked.exists() {
        let download = shell.create_dir(directory.join("download"))?;
        let _inside = shell.push_dir(&download);
        setup::update_package_lists(workspace)?;
        let depends = cmd!(shell, "apt-cache depends linux-image-amd64").read()?;
        let package =
            depends.split_whitespace().skip(1).find(|word| word.starts_with("linux-image-"));
        let package = package.context("apt knows no linux-image-amd64")?;
        println!("Unpacking {package} into {}, without installing it", unpacked.display());
        cmd!(shell, "apt-get download -qq {package}").ignore_stderr().run()?;
        for archive in shell
            .read_dir(".")?
            .iter()
            .filter(|file| file.extension().is_some_and(|end| end == "deb"))
        {
            cmd!(shell, "dpkg-deb --extract {archive} files").run()?;
        }
        let release = package.trim_start_matches("linux-image-");
        cmd!(shell, "/sbin/depmod --basedir files {release}").run()?;
        std::fs::rename(download.join("files"), &unpacked)?;
        shell.remove_path(download)?;
    }
    let releases = shell.read_dir(unpacked.join("lib/modules"))?;
    let release =
        releases.first().and_then(|path| path.file_name()?.to_str()).context("no modules")?;
    Ok((unpacked.clone(), release.into()))
}

fn make_initramfs(
    workspace: &Workspace,
    directory: &Path,
    unpacked: &Path,
    release: &str,
) -> Result<PathBuf> {
    let (shell, tests) = (&workspace.shell, workspace.build_tests()?);
    let root = directory.join("initramfs");
    shell.remove_path(&root)?;
    shell.create_dir(root.join("host"))?;
    shell.copy_file("/bin/busybox", root.join("busybox"))?;

    let modules = MODULES.split(' ');
    let order = cmd!(shell, "/sbin/modprobe --dirname {unpacked} --set-version {release} --show-depends --all {modules...}").read()?;
    let mut names = Vec::new();
    for module in order.lines().filter_map(|line| line.strip_prefix("insmod ")?.split(' ').next()) {
        let name = Path::new(module).file_name().context("not a module")?.to_string_lossy();
        if !names.contains(&name) {
            shell.copy_file(module, root.join(&*name))?;
            names.push(name);
        }
    }
    // Temporary files go to /run, since the checkout may lie under /tmp.
    let script = format!(
        "#!/busybox sh
for module in {modules}; do /busybox insmod /$module; done
/busybox mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sysfs /host/sys
/busybox mount -t devtmpfs dev /host/dev
/busybox mount -t tmpfs tmp /host/run
export PATH=/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run TRGW_TEST_TIMEOUT=60
/busybox chroot /host '{tests}' --include-ignored {ONLY_THERE} {also}
echo {VERDICT} $?
/busybox poweroff -f
",
        modules = names.join(" "),
        tests = tests.display(),
        also = ALSO_THERE.join(" "),
    );
    shell.write_file(root.join("init"), script)?;
    let (_inside, image) = (shell.push_dir(&root), directory.join("initramfs.cpio"));
    cmd!(shell, "chmod +x init busybox").quiet().run()?;
    let files = cmd!(shell, "find .").read()?;
    cmd!(shell, "cpio --create --quiet --format=newc -O {image}").quiet().stdin(files).run()?;
    Ok(image)
}
