//! What keeps the program at work while no daemon runs: its links and maps, pinned.
//!
//! ```text
//! gateway-5f3a9c01/       locked while its daemon runs
//!   entry                 the program that the links lead to
//!   entry-target          the map that holds the program which that calls
//!   link-4-auto           a device's index, and the mode that was asked for
//!   maps-v2-7/BINDINGS    the layout's version, and a generation of the maps
//! ```
//!
//! A daemon knows its folder by the links in it, which lead to the programs on its interfaces.

pub(crate) mod place;

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use aya::programs::links::{FdLink, PinnedLink};
use trgw_xdp::layout::VERSION;

use crate::{error::Error, host::Link, settings::ModePolicy};

const POLICIES: [(ModePolicy, &str); 3] =
    [(ModePolicy::Auto, "auto"), (ModePolicy::Native, "native"), (ModePolicy::Generic, "generic")];

/// The folder of one gateway, locked.
pub(crate) struct Pins {
    folder: PathBuf,
    _lock: File,
}

/// A link that an earlier daemon has left.
pub(crate) struct Leftover {
    pub(crate) device: u32,
    pub(crate) policy: ModePolicy,
    pub(crate) link: FdLink,
}

impl Leftover {
    /// The device among `devices` that it is attached to.
    pub(crate) fn among<'a>(&self, devices: &'a [Link]) -> Option<&'a Link> {
        let program = self.link.info().ok()?.program_id();
        let is_it = |device: &&Link| device.program.is_some_and(|(id, _)| id == program);
        devices.iter().filter(|device| device.index == self.device).find(is_it)
    }

    /// Whether its device is known to be gone, in whichever network namespace that was.
    fn is_defunct(&self) -> bool {
        let Ok(own) = self.link.info().map(|info| format!("link_id:\t{}\n", info.id())) else {
            return false;
        };
        let described = entries(Path::new("/proc/self/fdinfo")).into_iter();
        let mut described = described.filter_map(|(_, path)| fs::read_to_string(path).ok());
        described.any(|text| text.contains(&own) && text.contains("ifindex:\t0\n"))
    }
}

impl Pins {
    /// The folder of the stopped gateway that had `devices`, else a new one, and a warning.
    pub(crate) fn claim(
        configured: Option<&Path>,
        devices: &[Link],
    ) -> Result<(Option<Self>, Option<String>), Error> {
        let mut left = Self::left_on(configured, devices)?.into_iter();
        if let Some(own) = left.next() {
            own.check_version()?;
            // Two gateways have been made one. It can go on from only one of them.
            left.try_for_each(Self::remove)?;
            return Ok((Some(own), None));
        }
        let (place, warning) = place::prepare(configured)?;
        let make = |place: PathBuf| {
            let _turn = wait_for_turn(&place)?;
            let folder = place.join(format!("gateway-{:08x}", fastrand::u32(..)));
            fs::create_dir(&folder)?;
            Self::lock(folder)
        };
        Ok((place.map(make).transpose().map_err(Error::during("make a folder for pins"))?, warning))
    }

    /// The folders of stopped gateways that are attached to any of `devices`. On the way it clears
    /// away those whose devices are all gone, since their maps take kernel memory.
    pub(crate) fn left_on(configured: Option<&Path>, devices: &[Link]) -> Result<Vec<Self>, Error> {
        let mut found = Vec::new();
        for place in place::existing(configured) {
            let Ok(_turn) = wait_for_turn(&place) else { continue };
            for (_, folder) in entries(&place).into_iter().filter(|it| it.0.starts_with("gateway-"))
            {
                let Some(links) = leftovers(&folder) else { continue };
                let attached = links.iter().find_map(|link| link.among(devices));
                match (Self::lock(folder), attached) {
                    (Ok(pins), Some(_)) => found.push(pins),
                    (Err(_), Some(device)) => {
                        return Err(Error::AlreadyRunning(device.name.clone()));
                    }
                    (Ok(pins), None)
                        if pins.check_version().is_ok()
                            && links.iter().all(Leftover::is_defunct) =>
                    {
                        // Its owner may be another user, who will clear it away in turn.
                        pins.remove().ok();
                    }
                    (_, None) => {}
                }
            }
        }
        Ok(found)
    }

    fn lock(folder: PathBuf) -> io::Result<Self> {
        let lock = File::open(&folder)?;
        lock.try_lock()?;
        Ok(Self { folder, _lock: lock })
    }

    fn check_version(&self) -> Result<(), Error> {
        let newest = self.all_generations().map(|(version, ..)| version).max();
        newest.filter(|&found| found > VERSION).map_or(Ok(()), |it| Err(Error::NewerLayout(it)))
    }

    /// Unpins all. The kernel then detaches the links that no process holds, in a moment.
    pub(crate) fn remove(self) -> Result<(), Error> {
        fs::remove_dir_all(&self.folder).map_err(Error::during("remove the pins"))
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    pub(crate) fn leftovers(&self) -> Vec<Leftover> {
        leftovers(&self.folder).unwrap_or_default()
    }

    pub(crate) fn link(&self, device: u32, policy: ModePolicy) -> PathBuf {
        let name = POLICIES.iter().find(|(it, _)| *it == policy).map_or("", |(_, name)| name);
        self.folder.join(format!("link-{device}-{name}"))
    }

    /// The folders of the maps. There are several if a daemon was killed while it took over.
    pub(crate) fn generations(&self) -> Vec<PathBuf> {
        self.all_generations().map(|(.., folder)| folder).collect()
    }

    /// Makes a folder for the next maps.
    pub(crate) fn new_generation(&self) -> Result<PathBuf, Error> {
        let last = self.all_generations().map(|(_, number, _)| number).max().unwrap_or(0);
        let folder = self.folder.join(format!("maps-v{VERSION}-{}", last + 1));
        fs::create_dir(&folder).map(|()| folder).map_err(Error::during("make a folder for pins"))
    }

    fn all_generations(&self) -> impl Iterator<Item = (u32, u64, PathBuf)> {
        entries(&self.folder).into_iter().filter_map(|(name, path)| {
            let (_, number) = name.rsplit_once('-')?;
            Some((layout_version(&path)?, number.parse().ok()?, path))
        })
    }
}

impl Drop for Pins {
    fn drop(&mut self) {
        // It goes only if it is empty, after a start that failed.
        fs::remove_dir(&self.folder).ok();
    }
}

/// The version of the layout of the maps in `folder`, if it is a folder of maps.
pub(crate) fn layout_version(folder: &Path) -> Option<u32> {
    let (version, _) = folder.file_name()?.to_str()?.strip_prefix("maps-v")?.split_once('-')?;
    version.parse().ok()
}

/// Keeps other daemons from taking a folder for abandoned between its making and its locking.
fn wait_for_turn(place: &Path) -> io::Result<File> {
    File::open(place).and_then(|turn| turn.lock().map(|()| turn))
}

/// The links in `folder`, unless one cannot be opened.
fn leftovers(folder: &Path) -> Option<Vec<Leftover>> {
    let links = entries(folder).into_iter().filter(|(name, _)| name.starts_with("link-"));
    let open = |(name, path): (String, PathBuf)| {
        let (device, policy) = name.strip_prefix("link-")?.split_once('-')?;
        let policy = POLICIES.iter().find(|(_, name)| *name == policy)?.0;
        Some(Leftover {
            device: device.parse().ok()?,
            policy,
            link: PinnedLink::from_pin(path).ok()?.into(),
        })
    };
    links.map(open).collect()
}

fn entries(folder: &Path) -> Vec<(String, PathBuf)> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| (entry.file_name().to_string_lossy().into(), entry.path())).collect()
}
