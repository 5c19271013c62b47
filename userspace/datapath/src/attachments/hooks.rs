//! The devices that the program is attached to.

use std::{collections::HashMap, error::Error as _};

use aya::programs::{self, ProgramError, loaded_programs, xdp::XdpLinkId};

use crate::{
    Error, XdpMode,
    host::{Link, Netlink},
    program::{self, Program},
};

/// Which XDP mode to attach in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ModePolicy {
    /// Native where the driver has it, else generic.
    #[default]
    Auto,
    /// Native, or not at all.
    Native,
    /// Generic everywhere.
    Generic,
}

pub(super) struct Hooks {
    program: Program,
    attached: HashMap<u32, (XdpLinkId, XdpMode)>,
}

impl Hooks {
    pub(super) fn new(program: Program) -> Self {
        Self { program, attached: HashMap::new() }
    }

    /// Attaches to `device` unless that is done.
    pub(super) fn ensure(
        &mut self,
        netlink: &mut Netlink,
        device: &Link,
        policy: ModePolicy,
    ) -> Result<XdpMode, Error> {
        match (self.attached.get(&device.index), device.program) {
            (Some(&(_, mode)), Some(_)) => return Ok(mode),
            // A new device has the index of one that is gone.
            (Some(_), None) => self.retain(|index| index != device.index),
            (None, Some((id, native))) => remove_leftover(netlink, device, id, native)?,
            (None, None) => {}
        }
        let xdp = self.program.xdp()?;
        let mut attach =
            |mode, kernel_mode| Ok((xdp.attach_to_if_index(device.index, kernel_mode)?, mode));
        let attached: Result<_, ProgramError> = match policy {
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
        self.attached.insert(device.index, (link, mode));
        Ok(mode)
    }

    /// Detaches from the devices that are not `wanted`.
    pub(super) fn retain(&mut self, wanted: impl Fn(u32) -> bool) {
        for (index, (link, _)) in self.attached.extract_if(|&index, _| !wanted(index)) {
            if let Ok(Err(error)) = self.program.xdp().map(|xdp| xdp.detach(link)) {
                tracing::debug!(index, %error, "cannot detach from a device");
            }
        }
    }
}

/// Makes way on `device` if its program is one of ours that no gateway holds.
fn remove_leftover(
    netlink: &mut Netlink,
    device: &Link,
    id: u32,
    native: bool,
) -> Result<(), Error> {
    let info = loaded_programs().map_while(Result::ok).find(|info| info.id() == id);
    let name = info.as_ref().and_then(|info| info.name_as_str()).unwrap_or("?");
    let interface = device.name.clone();
    if name != program::NAME {
        let name = name.into();
        return Err(Error::ForeignProgram { interface, name, id });
    }
    tracing::info!(interface, id, "found an XDP program of an earlier trgw");
    netlink.detach_program(device.index, native).map_err(|_| Error::AlreadyRunning(interface))
}
