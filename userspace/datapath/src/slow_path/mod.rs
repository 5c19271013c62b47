//! The slow path: packets that make more packets, or must wait.
//!
//! The program copies such a frame into a ring buffer. It is admitted here afresh, by the same
//! rules over the same maps, and what it becomes leaves through a packet socket.

mod entry;
mod icmp;
mod job;
mod limiter;
mod media;
mod options;
mod relay;
mod split;
mod tables;
mod tap;
mod transmit;
mod waiting;

use std::{
    collections::VecDeque,
    os::fd::AsFd,
    sync::Arc,
    time::{Duration, Instant},
};

use aya::maps::{MapData, RingBuf};
use aya_log::EbpfLogger;
use parking_lot::Mutex;
use trgw_xdp::{
    accounting,
    admission::Tables,
    drop_reason::DropReason,
    layout::{Counters, DatagramKey, Reach, Slot},
    translation::Translation,
};

use self::{
    job::{Frame, Record},
    limiter::Limiter,
    tables::SlowTables,
    transmit::Transmitter,
    waiting::WaitingRoom,
};
use crate::{
    Error, EventSink, Settings,
    maps::Maps,
    program::Upcalls,
    slots::Slots,
    worker::{Job, wait_readable},
};

/// How long a fragment waits for its first.
const ORPHAN_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a packet waits for its neighbour: the kernel's three questions, a second apart.
const NEIGHBOUR_TIMEOUT: Duration = Duration::from_secs(3);
/// How many records are taken between two looks at the packets that wait.
const BATCH: usize = 64;

/// What the slow path has counted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SlowPathCounters {
    pub(crate) counters: Counters,
    pub(crate) packets: u64,
    pub(crate) icmp_generated: u64,
    pub(crate) icmp_translated: u64,
}

impl SlowPathCounters {
    pub(crate) fn absorb(&mut self, other: &Self) {
        self.counters.absorb(&other.counters);
        self.packets += other.packets;
        self.icmp_generated += other.icmp_generated;
        self.icmp_translated += other.icmp_translated;
    }
}

pub(crate) struct SlowPath {
    punts: RingBuf<MapData>,
    diagnostics: Option<EbpfLogger<&'static dyn log::Log>>,
    tables: SlowTables,
    slots: Arc<Slots>,
    translation: Translation,
    transmitter: Transmitter,
    /// Frames to be looked at next: released ones, and those sent to a port of this gateway.
    ready: VecDeque<Frame>,
    /// Fragments that wait for their first. The senders' shares of the backlog bound them.
    orphans: WaitingRoom<DatagramKey>,
    /// Packets that wait for the neighbour of a next hop.
    unresolved: WaitingRoom<u32>,
    /// Packets of the media worker that cannot leave yet, each with when it came.
    made: Vec<(Instant, crate::Made)>,
    icmp_limiter: Limiter,
    event_limiter: Limiter,
    events: EventSink,
    totals: Arc<Mutex<SlowPathCounters>>,
    /// Whether the last turn left records in the ring.
    busy: bool,
}

impl SlowPath {
    pub(crate) fn new(
        maps: Arc<Maps>,
        slots: Arc<Slots>,
        upcalls: Upcalls,
        settings: Settings,
        events: EventSink,
    ) -> Result<Self, Error> {
        Ok(Self {
            punts: upcalls.punts,
            diagnostics: upcalls.diagnostics,
            tables: SlowTables::new(maps, upcalls.datagrams),
            slots,
            translation: settings.translation,
            transmitter: Transmitter::open()?,
            ready: VecDeque::new(),
            orphans: WaitingRoom::new(ORPHAN_TIMEOUT, usize::MAX, usize::MAX),
            unresolved: WaitingRoom::new(NEIGHBOUR_TIMEOUT, 512 << 10, 16 << 20),
            made: Vec::new(),
            icmp_limiter: Limiter::ICMP,
            event_limiter: Limiter::EVENTS,
            events,
            totals: Arc::default(),
            busy: false,
        })
    }

    pub(crate) fn totals(&self) -> Arc<Mutex<SlowPathCounters>> {
        self.totals.clone()
    }

    /// Takes one record from the ring. False if there is none.
    fn take_record(&mut self) -> bool {
        let Some(bytes) = self.punts.next() else { return false };
        let record = Record::read(&bytes, self.tables.maps());
        drop(bytes);
        match record {
            Some(Record::Frame(frame)) => {
                self.totals.lock().packets += 1;
                self.ready.push_back(frame);
            }
            Some(Record::FirstFragment(key)) => self.ready.extend(self.orphans.release(&key)),
            None => {}
        }
        true
    }

    fn finish_ready(&mut self) {
        while let Some(frame) = self.ready.pop_front() {
            self.receive(frame);
            for key in self.tables.take_remembered() {
                self.ready.extend(self.orphans.release(&key));
            }
        }
    }

    /// Lets waiting packets go on, or gives them up.
    fn review_waiting(&mut self) {
        let tables = &self.tables;
        let is_settled = |&index: &u32| {
            let next_hop = tables.next_hop(index).and_then(|line| line.read(|| tables.next_hop(0)));
            next_hop.is_some_and(|next_hop| next_hop.reach != Reach::UNRESOLVED)
        };
        self.ready.extend(self.unresolved.release_if(is_settled));
        // One more look each: a notice may have been shed, or the route may have changed.
        let now = Instant::now();
        let expired = self.orphans.expire(now).into_iter().chain(self.unresolved.expire(now));
        self.ready.extend(expired.map(Frame::timed_out));
    }

    fn count_dropped(&self, slot: Slot, reason: DropReason) {
        self.totals.lock().counters.count_dropped(reason);
        accounting::count_dropped(&self.tables, slot, reason);
    }
}

impl Job for SlowPath {
    const NAME: &'static str = "slow-path";

    fn turn(&mut self) {
        if !self.busy {
            let is_idle = self.unresolved.is_empty() && self.made.is_empty();
            let timeout = Duration::from_millis(if is_idle { 100 } else { 2 });
            let diagnostics = self.diagnostics.as_ref().map(AsFd::as_fd);
            let others = diagnostics.into_iter().chain(self.tables.maps().taps.source());
            let others = others.chain(self.tables.maps().link.get().map(|link| link.bell()));
            wait_readable(others.chain([self.punts.as_fd()]), timeout);
        }
        self.tables.maps().taps.serve();
        if let Some(diagnostics) = &mut self.diagnostics {
            diagnostics.flush();
        }
        self.review_waiting();
        self.send_made();
        self.finish_ready();
        self.busy = (0..BATCH).all(|_| {
            let taken = self.take_record();
            self.finish_ready();
            taken
        });
    }
}
