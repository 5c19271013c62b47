//! The folder in a BPF file system that all gateways of a host keep their pins under.

use std::{
    fs,
    os::unix::process::parent_id,
    path::{Path, PathBuf},
};

use nix::{
    mount::{MsFlags, mount},
    sys::statfs::{BPF_FS_MAGIC, statfs},
};

use crate::error::Error;

const USUAL: &str = "/sys/fs/bpf/trgw";
/// For hosts where the usual file system is not mounted, is hidden, or is root's alone.
const OWN: &str = "/run/trgw/bpf";

/// The places that may hold pins: the `configured` one, or else the usual ones.
pub(super) fn existing(configured: Option<&Path>) -> Vec<PathBuf> {
    let places = configured.map_or_else(|| vec![USUAL.into(), OWN.into()], |own| vec![own.into()]);
    places.into_iter().filter(|place: &PathBuf| is_bpf(place)).collect()
}

/// Makes a place for new pins, and says what is amiss with it. Without one, it says why.
pub(super) fn prepare(
    configured: Option<&Path>,
) -> Result<(Option<PathBuf>, Option<String>), Error> {
    if let Some(place) = configured {
        return match is_usable(place) {
            true => Ok((Some(place.into()), None)),
            false => Err(Error::UnfitPinFolder(place.into())),
        };
    }
    if let Some(place) = [USUAL, OWN].into_iter().find(|place| is_usable(Path::new(place))) {
        return Ok((Some(place.into()), None));
    }
    let cure = format!(
        "so forwarding stops when the daemon does. Run `mount -t bpf bpf {OWN}` where the \
         daemon sees it and can write, or set pin_dir"
    );
    let mounted = fs::create_dir_all(OWN).and_then(|()| {
        Ok(mount(Some("bpf"), OWN, Some("bpf"), MsFlags::empty(), Some("mode=0700"))?)
    });
    Ok(match mounted {
        Err(error) => {
            (None, Some(format!("there is no BPF file system to pin in ({error}), {cure}")))
        }
        Ok(()) if has_own_mounts() => {
            (Some(OWN.into()), Some(format!("{OWN} is mounted for this process alone, {cure}")))
        }
        Ok(()) => (Some(OWN.into()), None),
    })
}

/// How things stand with a place for pins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PinPlace {
    /// This process can pin there.
    Ready,
    /// It has no BPF file system yet, and this process can mount one.
    Mountable,
    /// It is in a BPF file system that this process cannot write.
    Unwritable,
    /// It is in none.
    Missing,
}

/// The place that a gateway would pin in if this process started one. It makes nothing.
pub fn pin_place(configured: Option<&Path>) -> (PathBuf, PinPlace) {
    let state = |place: &Path| {
        let folder = place.ancestors().find(|folder| folder.exists()).filter(|it| is_bpf(it))?;
        let is_writable = nix::unistd::eaccess(folder, nix::unistd::AccessFlags::W_OK).is_ok();
        Some(if is_writable { PinPlace::Ready } else { PinPlace::Unwritable })
    };
    let usual = Some(Path::new(USUAL)).filter(|place| state(place) == Some(PinPlace::Ready));
    let place = configured.or(usual).unwrap_or(Path::new(OWN));
    let would_mount = configured.is_none() && crate::host::privileges::can_mount();
    let otherwise = if would_mount { PinPlace::Mountable } else { PinPlace::Missing };
    (place.into(), state(place).unwrap_or(otherwise))
}

fn is_bpf(place: &Path) -> bool {
    statfs(place).is_ok_and(|system| system.filesystem_type() == BPF_FS_MAGIC)
}

fn is_usable(place: &Path) -> bool {
    place.ancestors().find(|folder| folder.exists()).is_some_and(is_bpf)
        && fs::create_dir_all(place).is_ok()
        && nix::unistd::eaccess(place, nix::unistd::AccessFlags::W_OK).is_ok()
}

/// Whether its mounts will go with it, as they do under `ip netns exec`.
fn has_own_mounts() -> bool {
    let namespace = |process: &str| fs::read_link(format!("/proc/{process}/ns/mnt")).ok();
    namespace(&parent_id().to_string()).is_some_and(|parent| Some(parent) != namespace("self"))
}
