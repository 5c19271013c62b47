//! Loading the embedded XDP program.

use std::path::Path;

use aya::{
    Ebpf, EbpfLoader,
    maps::{HashMap, MapData, ProgramArray, RingBuf},
    programs::{ProgramFd, Xdp},
};
use aya_log::{EbpfLogger, Level};
use trgw_xdp::layout::{Datagram, DatagramKey};

use crate::{
    Error, Settings,
    maps::{Maps, take},
    slots::Slots,
};

static OBJECT: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/trgw-xdp.o"));

/// The name in the kernel of the program that is attached.
pub(crate) const NAME: &str = "trgw";
const FAST_PATH: &str = "trgw_fast_path";

pub(crate) type DatagramMap =
    HashMap<MapData, [u8; size_of::<DatagramKey>()], [u8; size_of::<Datagram>()]>;

/// The maps that only the slow path uses.
pub(crate) struct Upcalls {
    pub(crate) punts: RingBuf<MapData>,
    pub(crate) datagrams: DatagramMap,
    pub(crate) diagnostics: Option<EbpfLogger<&'static dyn log::Log>>,
}

/// The verified program.
pub(crate) struct Program {
    object: Ebpf,
    /// Holds the general program in place: the kernel empties this map once it is neither open
    /// nor pinned.
    general: ProgramArray<MapData>,
}

impl Program {
    /// Loads it with empty maps, which are pinned in `folder`.
    pub(crate) fn load(
        slots: &Slots,
        settings: Settings,
        folder: Option<&Path>,
    ) -> Result<(Self, Maps, Upcalls), Error> {
        let level = if settings.diagnostics { Level::Debug as u8 } else { 0 };
        let mut object = EbpfLoader::new()
            // The program reads no kernel structures, so it runs on kernels without BTF too.
            .btf(None)
            .override_global("TRANSLATION", bytemuck::bytes_of(&settings.translation), true)
            .override_global(aya_log::LEVEL, &level, true)
            .map_max_entries("BINDINGS", slots.count())
            .map_max_entries("COLD_STATE", slots.count())
            .map_max_entries("ACCOUNTS", slots.count())
            .map_max_entries("NEXT_HOPS", slots.next_hop_count())
            .map_max_entries("PAYLOAD_TABLES", payload_table_count(slots))
            .load(OBJECT)?;
        if let Some(folder) = folder {
            // A dot marks the program's constants, and no pin may have one.
            let mut maps = object.maps().filter(|(name, _)| !name.contains('.'));
            maps.try_for_each(|(name, map)| map.pin(folder.join(name)))?;
        }
        let mut program = Self { general: take(&mut object, "GENERAL")?, object };
        let (fast_path, fast_path_length) = verify(named(&mut program.object, FAST_PATH)?)?;
        let continuation = named(&mut program.object, "trgw_general")?;
        let (general, general_length) = verify(continuation)?;
        program.general.set(0, continuation.fd()?, 0)?;
        tracing::info!(
            express = fast_path,
            general,
            express_length = fast_path_length,
            general_length,
            "the verifier passed the XDP program's instructions"
        );

        let object = &mut program.object;
        let logger = settings.diagnostics.then(|| EbpfLogger::init(object));
        let upcalls = Upcalls {
            punts: take(object, "REFERRALS")?,
            datagrams: take(object, "DATAGRAMS")?,
            diagnostics: logger.transpose().map_err(|_| Error::Missing("log buffer"))?,
        };
        let maps = Maps::open(object)?;
        Ok((program, maps, upcalls))
    }

    /// What the entry program is to call.
    pub(crate) fn fast_path(&mut self) -> Result<&ProgramFd, Error> {
        Ok(named(&mut self.object, FAST_PATH)?.fd()?)
    }
}

/// Enough for every RTP port to have a table of its own, as far as a rule can name them, and for
/// freed ones to lie idle a while.
fn payload_table_count(slots: &Slots) -> u32 {
    (slots.count() / 2 + 2048).min(u32::from(u16::MAX) + 1)
}

pub(crate) fn named<'a>(object: &'a mut Ebpf, name: &str) -> Result<&'a mut Xdp, Error> {
    Ok(object.program_mut(name).ok_or(Error::Missing("program"))?.try_into()?)
}

/// Loads `program`, and returns how many instructions the verifier walked, and how many it has.
fn verify(program: &mut Xdp) -> Result<(Option<u32>, Option<u32>), Error> {
    program.load()?;
    let info = program.info()?;
    Ok((info.verified_instruction_count(), info.size_translated().map(|bytes| bytes / 8)))
}
