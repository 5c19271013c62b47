//! The program that is attached. It outlasts restarts and upgrades, which swap what it calls.

use std::{fs, path::Path};

use aya::{
    Ebpf, EbpfLoader,
    maps::{Map, MapData, ProgramArray},
    programs::{ProgramFd, Xdp},
};
use aya_obj::programs::XdpAttachType;

use crate::{error::Error, program};

static OBJECT: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/trgw-entry.o"));

/// The names of its two pins.
const PROGRAM_PIN: &str = "entry";
const TARGET_PIN: &str = "entry-target";

enum Origin {
    Loaded(Box<Ebpf>),
    /// An earlier daemon loaded it.
    Adopted(Box<Xdp>),
}

pub(super) struct EntryProgram {
    origin: Origin,
    /// Holds the program that it calls. The kernel empties this map once it is neither open nor
    /// pinned.
    target: Map,
    has_target: bool,
    is_pinned: bool,
}

impl EntryProgram {
    /// The one that is pinned in `folder`, if there is one.
    pub(super) fn adopt(folder: &Path) -> Option<Self> {
        let program = Xdp::from_pin(folder.join(PROGRAM_PIN), XdpAttachType::Interface).ok()?;
        let target = Map::ProgramArray(MapData::from_pin(folder.join(TARGET_PIN)).ok()?);
        let origin = Origin::Adopted(program.into());
        Some(Self { origin, target, has_target: true, is_pinned: true })
    }

    /// A new one, which passes every packet to the host until it is given a program to call.
    pub(super) fn load() -> Result<Self, Error> {
        let mut object = EbpfLoader::new().btf(None).load(OBJECT)?;
        program::named(&mut object, program::NAME)?.load()?;
        let target = object.take_map("TARGET").ok_or(Error::Missing("TARGET"))?;
        let origin = Origin::Loaded(object.into());
        Ok(Self { origin, target, has_target: false, is_pinned: false })
    }

    pub(super) fn xdp(&mut self) -> Result<&mut Xdp, Error> {
        match &mut self.origin {
            Origin::Loaded(object) => program::named(object, program::NAME),
            Origin::Adopted(program) => Ok(program),
        }
    }

    pub(super) const fn has_target(&self) -> bool {
        self.has_target
    }

    /// Has it call `program` from its next packet on, on every device at once.
    pub(super) fn set_target(&mut self, program: &ProgramFd) -> Result<(), Error> {
        ProgramArray::try_from(&mut self.target)?.set(0, program, 0)?;
        self.has_target = true;
        Ok(())
    }

    /// Pins it in `folder`, unless it is pinned already.
    pub(super) fn pin(&mut self, folder: &Path) -> Result<(), Error> {
        if self.is_pinned {
            return Ok(());
        }
        let (program_pin, target_pin) = (folder.join(PROGRAM_PIN), folder.join(TARGET_PIN));
        // A daemon that was killed between the two has left one. Usually there is none to remove.
        for pin in [&program_pin, &target_pin] {
            fs::remove_file(pin).ok();
        }
        self.target.pin(target_pin)?;
        self.xdp()?.pin(program_pin)?;
        self.is_pinned = true;
        Ok(())
    }
}
