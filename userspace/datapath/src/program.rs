//! Loading the embedded XDP program.

use aya::{
    Ebpf, EbpfLoader,
    maps::{HashMap, MapData, RingBuf},
    programs::Xdp,
};
use aya_log::{EbpfLogger, Level};
use trgw_xdp::layout::{Datagram, DatagramKey};

use crate::{
    Error, Settings,
    maps::{Maps, take},
    slots::Slots,
};

static OBJECT: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/trgw-xdp.o"));

/// The program's name in the kernel.
pub(crate) const NAME: &str = "trgw";

pub(crate) type DatagramMap =
    HashMap<MapData, [u8; size_of::<DatagramKey>()], [u8; size_of::<Datagram>()]>;

/// The maps that only the slow path uses.
pub(crate) struct Upcalls {
    pub(crate) referrals: RingBuf<MapData>,
    pub(crate) datagrams: DatagramMap,
    pub(crate) diagnostics: Option<EbpfLogger<&'static dyn log::Log>>,
}

/// The verified program.
pub(crate) struct Program(Ebpf);

impl Program {
    pub(crate) fn load(slots: &Slots, settings: Settings) -> Result<(Self, Maps, Upcalls), Error> {
        let level = if settings.diagnostics { Level::Debug as u8 } else { 0 };
        let object = EbpfLoader::new()
            // The program reads no kernel structures, so it runs on kernels without BTF too.
            .btf(None)
            .override_global("TRANSLATION", bytemuck::bytes_of(&settings.translation), true)
            .override_global(aya_log::LEVEL, &level, true)
            .map_max_entries("BINDINGS", slots.count())
            .map_max_entries("DETAILS", slots.count())
            .map_max_entries("NEXT_HOPS", slots.next_hop_count())
            .load(OBJECT)?;
        let mut program = Self(object);
        program.xdp()?.load()?;
        let instructions = program.xdp()?.info()?.verified_instruction_count();
        tracing::info!(instructions, "the XDP program passed the verifier");

        let object = &mut program.0;
        let logger = settings.diagnostics.then(|| EbpfLogger::init(object));
        let upcalls = Upcalls {
            referrals: take(object, "REFERRALS")?,
            datagrams: take(object, "DATAGRAMS")?,
            diagnostics: logger.transpose().map_err(|_| Error::Missing("log buffer"))?,
        };
        let maps = Maps::open(object)?;
        Ok((program, maps, upcalls))
    }

    pub(crate) fn xdp(&mut self) -> Result<&mut Xdp, Error> {
        Ok(self.0.program_mut(NAME).ok_or(Error::Missing("program"))?.try_into()?)
    }
}
