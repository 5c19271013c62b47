//! Whether forwarding can outlive the daemon.

use std::path::Path;

use nix::unistd::Uid;
use trgw_datapath::inspection::{PinPlace, pin_place};

use super::{Finding, quoted};

pub fn examine(configured: Option<&Path>) -> Finding {
    let (place, state) = pin_place(configured);
    let name = place.to_string_lossy();
    let (word, user) = (quoted(&name), Uid::effective());
    let (lack, fix) = match state {
        PinPlace::Ready => return Finding::ok("pinning", format!("pins go in {name}")),
        PinPlace::Mountable => {
            return Finding::ok("pinning", format!("root or trgw.service mounts {name} for pins"));
        }
        PinPlace::Unwritable => {
            ("cannot be written", format!("mkdir -p {word} && chown {user} {word}"))
        }
        PinPlace::Missing => (
            "is not in a BPF file system",
            format!(
                "mkdir -p {word} && mount -t bpf -o mode=0700 bpf {word} && chown {user} {word}"
            ),
        ),
    };
    if configured.is_some() {
        return Finding::fault("pinning", format!("pin_dir {name} {lack}"), fix);
    }
    Finding::warning("pinning", format!("{name} {lack}, so forwarding stops with the daemon"), fix)
}
