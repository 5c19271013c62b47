//! The devices that the entry program is attached to. Once pinned, both outlast the daemon.

use std::{
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use aya::programs::{self, ProgramFd, links::FdLink, loaded_programs};
use trgw_gateway::Realm;

use super::entry_program::EntryProgram;
use crate::{
    error::Error,
    host::{Link, Netlink},
    pins::{Leftover, Pins},
    program,
    report::XdpMode,
    settings::ModePolicy,
};

/// How long the kernel may take to detach a link whose pin is gone.
const DETACHING: Duration = Duration::from_secs(2);

struct Hook {
    link: FdLink,
    policy: ModePolicy,
    mode: XdpMode,
    pin: Option<PathBuf>,
}

pub(crate) struct Hooks {
    pub(crate) pins: Option<Pins>,
    entry: EntryProgram,
    attached: HashMap<u32, Hook>,
    /// Why forwarding will not outlive the daemon, if it will not.
    pub(crate) warning: Option<String>,
}

impl Hooks {
    /// Takes over the links of the stopped gateway that had the interfaces of `realms`, if any.
    /// They go on running its program.
    pub(crate) fn adopt(realms: &[Realm], pin_folder: Option<&Path>) -> Result<Self, Error> {
        let mut netlink = Netlink::open()?;
        let (pins, warning) = Pins::claim(pin_folder, &devices(&mut netlink, realms))?;
        let mut attached = HashMap::new();
        for leftover in pins.iter().flat_map(Pins::leftovers) {
            let device = netlink.link(leftover.device);
            let program = leftover.among(device.as_slice()).and_then(|device| device.program);
            let Leftover { device, policy, link } = leftover;
            let pin = pins.as_ref().map(|pins| pins.link(device, policy));
            match program {
                Some((_, native)) => {
                    let mode = if native { XdpMode::Native } else { XdpMode::Generic };
                    attached.insert(device, Hook { link, policy, mode, pin });
                }
                None => unpin(pin),
            }
        }
        let entry = match pins.as_ref().and_then(|pins| EntryProgram::adopt(pins.folder())) {
            Some(entry) => entry,
            None => EntryProgram::load()?,
        };
        Ok(Self { pins, entry, attached, warning })
    }

    /// Has the entry program call `program`, unless it calls an earlier one.
    pub(super) fn fill_if_empty(&mut self, program: &ProgramFd) -> Result<(), Error> {
        if self.entry.has_target() { Ok(()) } else { self.entry.set_target(program) }
    }

    /// Attaches the entry program to `device`, unless that has a hook already.
    pub(super) fn ensure(
        &mut self,
        netlink: &mut Netlink,
        device: &Link,
        policy: ModePolicy,
    ) -> Result<XdpMode, Error> {
        match (self.attached.get(&device.index), device.program) {
            (Some(hook), Some(_)) if hook.policy == policy => return Ok(hook.mode),
            // The mode is to change, or a new device has the index of one that is gone.
            (Some(_), _) => {
                self.retain(|index| index != device.index);
                await_detachment(netlink, device.index);
            }
            (None, Some((id, native))) => remove_leftover(netlink, device, id, native)?,
            (None, None) => {}
        }
        let xdp = self.entry.xdp()?;
        let mut attach = |mode, kernel_mode| {
            let link = xdp.attach_to_if_index(device.index, kernel_mode)?;
            Ok((FdLink::try_from(xdp.take_link(link)?)?, mode))
        };
        let attached: Result<_, Box<dyn std::error::Error>> = match policy {
            ModePolicy::Generic => attach(XdpMode::Generic, programs::XdpMode::Skb),
            _ => attach(XdpMode::Native, programs::XdpMode::Driver).or_else(|error| match policy {
                ModePolicy::Auto => attach(XdpMode::Generic, programs::XdpMode::Skb),
                _ => Err(error),
            }),
        };
        let (link, mode) = attached.map_err(|error| Error::Attach {
            interface: device.name.clone(),
            cause: error.source().map_or_else(|| error.to_string(), ToString::to_string),
        })?;
        self.attached.insert(device.index, Hook { link, policy, mode, pin: None });
        Ok(mode)
    }

    /// Has every hook run `program` from its next packet on.
    pub(super) fn swap(&mut self, program: &ProgramFd, netlink: &mut Netlink) -> Result<(), Error> {
        self.entry.set_target(program)?;
        // No pinned link may lead to an entry program whose target would go with this process.
        let pinned = self.pins.as_ref().map_or(Ok(()), |pins| self.entry.pin(pins.folder()));
        self.move_to_entry(netlink).and(pinned)
    }

    /// Puts the entry program on the hooks of a release that had none. One that will not take it is
    /// let go. For a hook that has it already the kernel does nothing, and tells no driver.
    fn move_to_entry(&mut self, netlink: &mut Netlink) -> Result<(), Error> {
        let xdp = self.entry.xdp()?;
        for (device, Hook { link, policy, mode, pin }) in std::mem::take(&mut self.attached) {
            let update = || -> Result<FdLink, Box<dyn std::error::Error>> {
                let link = xdp.attach_to_link(link.try_into()?)?;
                Ok(xdp.take_link(link)?.try_into()?)
            };
            match update() {
                Ok(link) => _ = self.attached.insert(device, Hook { link, policy, mode, pin }),
                Err(error) => {
                    tracing::warn!(device, %error, "cannot swap the program, so it is attached anew");
                    unpin(pin);
                    await_detachment(netlink, device);
                }
            }
        }
        Ok(())
    }

    /// Pins the hooks that are not pinned yet. One that cannot be is let go.
    pub(super) fn pin(&mut self) -> Result<(), Error> {
        let Some(pins) = &self.pins else { return Ok(()) };
        self.entry.pin(pins.folder())?;
        let fresh: Vec<_> = self.attached.extract_if(|_, hook| hook.pin.is_none()).collect();
        for (device, hook) in fresh {
            let pin = pins.link(device, hook.policy);
            let link = hook.link.pin(&pin)?.into();
            self.attached.insert(device, Hook { link, pin: Some(pin), ..hook });
        }
        Ok(())
    }

    /// Detaches from the devices that are not `wanted`.
    pub(super) fn retain(&mut self, wanted: impl Fn(u32) -> bool) {
        for (_, hook) in self.attached.extract_if(|&index, _| !wanted(index)) {
            unpin(hook.pin);
        }
    }
}

/// Removes stopped gateways from the interfaces of `realms`, or from all, and returns the names of
/// those that they were on.
pub fn detach(realms: Option<&[Realm]>, pin_folder: Option<&Path>) -> Result<Vec<String>, Error> {
    crate::host::privileges::check()?;
    let mut netlink = Netlink::open()?;
    let all = netlink.links();
    let wanted = realms.map_or_else(|| all.clone(), |realms| devices(&mut netlink, realms));
    let mut detached = Vec::new();
    for pins in Pins::left_on(pin_folder, &wanted)? {
        detached.extend(pins.leftovers().iter().filter_map(|link| link.among(&all)));
        pins.remove()?;
    }
    for device in &detached {
        await_detachment(&mut netlink, device.index);
    }
    for device in wanted.iter().filter_map(|device| netlink.link(device.index)).collect::<Vec<_>>()
    {
        if device.program.is_some_and(|(id, _)| program_name(id) == program::NAME) {
            return Err(Error::AlreadyRunning(device.name));
        }
    }
    detached.sort_by_key(|device| &device.name);
    Ok(detached.into_iter().map(|device| device.name.clone()).collect())
}

/// The devices that `realms` need the program on.
fn devices(netlink: &mut Netlink, realms: &[Realm]) -> Vec<Link> {
    let pair = |realm: &Realm| {
        let link = netlink.link_named(&realm.interface)?;
        Some([netlink.carrier(&link).0, link])
    };
    realms.iter().filter_map(pair).flatten().collect()
}

fn unpin(pin: Option<PathBuf>) {
    if let Some(Err(error)) = pin.map(fs::remove_file) {
        tracing::warn!(%error, "cannot remove the pin of a link");
    }
}

fn await_detachment(netlink: &mut Netlink, device: u32) {
    let end = Instant::now() + DETACHING;
    while netlink.link(device).is_some_and(|it| it.program.is_some()) && Instant::now() < end {
        thread::sleep(Duration::from_millis(5));
    }
}

fn program_name(id: u32) -> String {
    let info = loaded_programs().map_while(Result::ok).find(|info| info.id() == id);
    info.as_ref().and_then(|info| info.name_as_str()).unwrap_or("?").into()
}

/// Makes way on `device` if its program is one of ours that no gateway holds.
fn remove_leftover(
    netlink: &mut Netlink,
    device: &Link,
    id: u32,
    native: bool,
) -> Result<(), Error> {
    let (name, interface) = (program_name(id), device.name.clone());
    if name != program::NAME {
        return Err(Error::ForeignProgram { interface, name, id });
    }
    tracing::info!(interface, id, "found an XDP program of an earlier trgw");
    // One that is held by a link may be on its way out, its pin having just been removed.
    if netlink.detach_program(device.index, native).is_err() {
        await_detachment(netlink, device.index);
    }
    match netlink.link(device.index).and_then(|device| device.program) {
        Some(_) => Err(Error::AlreadyRunning(interface)),
        None => Ok(()),
    }
}
