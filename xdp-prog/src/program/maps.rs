//! The maps. The daemon sizes those that depend on the configuration.

#![expect(unsafe_code, reason = "the loader finds maps and settings by name")]

use core::mem::MaybeUninit;

use aya_ebpf::{
    Global,
    bindings::BPF_F_MMAPABLE,
    helpers::{bpf_jiffies64, bpf_ktime_get_ns},
    macros::map,
    maps::{Array, LruHashMap, PerCpuArray, ProgramArray, RingBuf},
    programs::XdpContext,
};
use trgw_xdp::{
    admission::Tables,
    layout::{
        Account, Backlog, Binding, Clock, ColdState, Datagram, DatagramKey, Directory,
        Identifications, MAX_FRAME, PayloadTable, PerCpu, Punt, SharedNextHop, Slot, Tap,
    },
    translation::Translation,
};

use crate::{general::PacketContext, punt};

#[map]
static DIRECTORY: Array<Directory> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static BINDINGS: Array<Binding> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static COLD_STATE: Array<ColdState> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static ACCOUNTS: Array<Account> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static NEXT_HOPS: Array<SharedNextHop> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static PAYLOAD_TABLES: Array<PayloadTable> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static IDENTIFICATIONS: Array<Identifications> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
static DATAGRAMS: LruHashMap<DatagramKey, Datagram> = LruHashMap::with_max_entries(32_768, 0);
#[map]
static PER_CPU: PerCpuArray<PerCpu> = PerCpuArray::with_max_entries(1, 0);
#[map]
static SCRATCH: PerCpuArray<Scratch> = PerCpuArray::with_max_entries(1, 0);
#[map]
static PACKET_CONTEXT: PerCpuArray<MaybeUninit<PacketContext>> =
    PerCpuArray::with_max_entries(1, 0);
#[map]
pub static BACKLOG: Array<Backlog> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
pub static TAP: Array<Tap> = Array::with_max_entries(1, BPF_F_MMAPABLE);
#[map]
pub static TAPPED: RingBuf = RingBuf::with_byte_size(Tap::RING, 0);
#[map]
static GENERAL: ProgramArray = ProgramArray::with_max_entries(1, 0);

#[unsafe(no_mangle)]
static TRANSLATION: Global<Translation> = Global::new(Translation::TS29162);

/// The configured translation. The verifier knows its value, and removes the other's code.
#[inline(always)]
pub fn translation() -> Translation {
    TRANSLATION.load()
}

/// Goes on in the general program. It returns only if the daemon has not put that in place.
#[inline(always)]
pub fn continue_in_general(context: &XdpContext) {
    // SAFETY: nothing is held that would need to be dropped.
    unsafe { GENERAL.tail_call(context, 0) };
}

/// Room for a punt or a captured frame, or for a payload that is being summed.
#[repr(C)]
pub struct Scratch {
    pub head: Punt,
    pub body: [u8; MAX_FRAME + 512],
}

impl Scratch {
    /// The head, and `length` bytes of the body.
    #[inline(always)]
    pub fn record(&self, length: usize) -> &[u8] {
        let length = size_of::<Punt>() + length.min(self.body.len());
        // SAFETY: the body follows the head with no padding, and all their bytes are initialised.
        unsafe { core::slice::from_raw_parts(core::ptr::from_ref(self).cast(), length) }
    }
}

/// Lends out this CPU's scratch space. `work` does not ask for it again.
#[inline(always)]
pub fn with_scratch<T>(work: impl FnOnce(&mut Scratch) -> Option<T>) -> Option<T> {
    // SAFETY: the value is this CPU's, and the program runs to its end before it runs here again.
    work(unsafe { &mut *SCRATCH.get_ptr_mut(0)? })
}

/// Lends out a fresh packet context from this CPU's room for one, which spares the stack.
#[inline(always)]
pub fn with_packet_context<T>(work: impl FnOnce(&mut PacketContext) -> T) -> Option<T> {
    // SAFETY: as in `with_scratch`.
    Some(work(unsafe { &mut *PACKET_CONTEXT.get_ptr_mut(0)? }.write(PacketContext::default())))
}

/// Lends out this CPU's clock and counters. `work` does not ask for them again.
#[inline(always)]
pub fn with_per_cpu<T>(work: impl FnOnce(&mut PerCpu) -> T) -> Option<T> {
    // SAFETY: as in `with_scratch`.
    Some(work(unsafe { &mut *PER_CPU.get_ptr_mut(0)? }))
}

/// The time of the packet in hand, by this CPU's `clock`.
#[inline(always)]
pub fn arrival_time(clock: &mut Clock) -> u64 {
    // SAFETY: the helper has no preconditions. The verifier turns it into one load.
    clock.arrival(unsafe { bpf_jiffies64() }, || Maps.now())
}

/// The maps, for the shared rules.
pub struct Maps;

impl Tables for Maps {
    #[inline(always)]
    fn directory(&self) -> Option<&Directory> {
        DIRECTORY.get(0)
    }

    #[inline(always)]
    fn binding(&self, slot: Slot) -> Option<&Binding> {
        BINDINGS.get(slot.0)
    }

    #[inline(always)]
    fn cold(&self, slot: Slot) -> Option<&ColdState> {
        COLD_STATE.get(slot.0)
    }

    #[inline(always)]
    fn next_hop(&self, index: u32) -> Option<&SharedNextHop> {
        NEXT_HOPS.get(index)
    }

    #[inline(always)]
    fn payload_table(&self, index: u16) -> Option<&PayloadTable> {
        PAYLOAD_TABLES.get(index.into())
    }

    #[inline(always)]
    fn identifications(&self) -> Option<&Identifications> {
        IDENTIFICATIONS.get(0)
    }

    #[inline(always)]
    fn datagram(&self, key: &DatagramKey) -> Option<Datagram> {
        // SAFETY: the map's memory stays valid, and the value is copied at once.
        unsafe { DATAGRAMS.get(key) }.copied()
    }

    #[inline(always)]
    fn remember(&self, key: &DatagramKey, datagram: &Datagram) {
        // If this fails, the later fragments are orphans, and are counted as such.
        if DATAGRAMS.insert(key, datagram, 0).is_ok() {
            punt::first_fragment(key);
        }
    }

    #[inline(always)]
    fn now(&self) -> u64 {
        // SAFETY: the helper has no preconditions.
        unsafe { bpf_ktime_get_ns() }
    }
}
