//! Loading the embedded XDP program.

use std::path::Path;

use aya::{
    Ebpf, EbpfLoader,
    maps::{Map, MapData, ProgramArray, RingBuf},
    programs::{ProgramFd, Xdp},
};
use aya_log::{EbpfLogger, Level};
use trgw_pipeline::Slots;
use trgw_xdp::layout::Backlog;

use crate::{
    error::Error,
    maps::{Maps, take},
    settings::Settings,
};

static OBJECT: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/trgw-xdp.o"));

/// The name in the kernel of the program that is attached.
pub(crate) const NAME: &str = "trgw";
const FAST_PATH: &str = "trgw_fast_path";

/// The maps that only the workers use.
pub(crate) struct PuntMaps {
    /// One for each worker.
    pub(crate) rings: Vec<RingBuf<MapData>>,
    pub(crate) datagrams: MapData,
}

impl PuntMaps {
    fn take(object: &mut Ebpf, rings: &[String]) -> Result<Self, Error> {
        let Some(Map::LruHashMap(datagrams)) = object.take_map("DATAGRAMS") else {
            return Err(Error::Missing("DATAGRAMS"));
        };
        let ring = |name: &String| {
            Ok(object.take_map(name).ok_or(Error::Missing("ring buffer"))?.try_into()?)
        };
        Ok(Self { rings: rings.iter().map(ring).collect::<Result<_, Error>>()?, datagrams })
    }
}

/// What the program has for the daemon.
pub(crate) struct Upcalls {
    pub(crate) punts: PuntMaps,
    pub(crate) logger: Option<EbpfLogger<&'static dyn log::Log>>,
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
        let rings: Vec<_> = (0..settings.workers).map(|worker| format!("PUNTS_{worker}")).collect();
        let mut loader = EbpfLoader::new();
        for ring in &rings {
            loader.map_max_entries(ring, Backlog::RING);
        }
        let mut object = loader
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
        let logger = logger.transpose().map_err(|_| Error::Missing("log buffer"))?;
        let upcalls = Upcalls { punts: PuntMaps::take(object, &rings)?, logger };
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
