//! Captures: the copies of a call's frames, from the program and the workers to whoever asked.

use std::{
    collections::HashMap,
    os::fd::{AsFd, BorrowedFd, OwnedFd},
    sync::atomic::{AtomicBool, Ordering},
    time::{Duration, SystemTime},
};

use aya::maps::{MapData, RingBuf};
use parking_lot::Mutex;
use trgw_gateway::ContextId;
use trgw_pipeline::{CapturedFrame, Time};
use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Slot, Stage, Tap, Tapped},
};

use crate::{
    capture_feed::{CaptureFeed, FedFrames},
    clock,
    error::Error,
    shared_array::SharedArray,
};

/// How long the program goes on copying after the daemon last asked it to.
const LEASE: Duration = Duration::from_secs(5);

/// A frame of a call.
#[derive(Clone, Debug)]
pub struct Captured {
    /// When it passed.
    pub time: SystemTime,
    /// Whether it is as it left, and not as it came.
    pub is_sent: bool,
    /// Why it was dropped, if it was.
    pub dropped: Option<DropReason>,
    /// Its length, which for a jumbo can be more than that of `bytes`.
    pub length: usize,
    /// The frame, from the Ethernet header on.
    pub bytes: Vec<u8>,
}

/// Takes frames, on the datapath's threads. It must not block, and returns false if it has no room.
pub type CaptureSink = Box<dyn Fn(Captured) -> bool + Send>;

struct Listener {
    context: ContextId,
    sink: CaptureSink,
    /// What its sink had no room for.
    refused: u64,
    /// What the program had missed when it came.
    missed_before: u64,
}

struct State {
    ring: RingBuf<MapData>,
    fed: FedFrames,
    /// The ports of the calls that are being captured.
    ports: HashMap<Slot, ContextId>,
    listeners: HashMap<u64, Listener>,
    next_number: u64,
}

pub(crate) struct Taps {
    shared: SharedArray<Tap>,
    /// The ring, for waiting on without the lock.
    readable: OwnedFd,
    feed: CaptureFeed,
    any: AtomicBool,
    state: Mutex<State>,
}

impl Taps {
    pub(crate) fn new(ring: RingBuf<MapData>, shared: SharedArray<Tap>) -> Result<Self, Error> {
        let readable = ring.as_fd().try_clone_to_owned();
        let (feed, fed) = CaptureFeed::new(shared.clone());
        let state =
            State { ring, fed, ports: HashMap::new(), listeners: HashMap::new(), next_number: 0 };
        Ok(Self {
            shared,
            feed,
            readable: readable.map_err(Error::during("open a ring buffer"))?,
            any: AtomicBool::new(false),
            state: state.into(),
        })
    }

    fn is_idle(&self) -> bool {
        !self.any.load(Ordering::Relaxed)
    }

    /// Starts a capture of `context`, and returns its number.
    pub(crate) fn listen(&self, context: ContextId, sink: CaptureSink) -> u64 {
        let mut state = self.state.lock();
        state.drain();
        state.next_number += 1;
        let (number, missed_before) = (state.next_number, self.shared[0].missed.get());
        state.listeners.insert(number, Listener { context, sink, refused: 0, missed_before });
        self.any.store(true, Ordering::Relaxed);
        self.renew();
        number
    }

    /// Ends one capture of `context`. True if it has another.
    pub(crate) fn dismiss(&self, number: u64, context: ContextId) -> bool {
        let mut state = self.state.lock();
        state.drain();
        state.listeners.remove(&number);
        self.any.store(!state.listeners.is_empty(), Ordering::Relaxed);
        state.is_wanted(context)
    }

    pub(crate) fn missed(&self, number: u64) -> u64 {
        let state = self.state.lock();
        let listener = state.listeners.get(&number);
        listener.map_or(0, |it| it.refused + self.shared[0].missed.get() - it.missed_before)
    }

    /// Notes that `slot` is now of `context`. True if that is being captured.
    pub(crate) fn follow(&self, slot: Slot, context: ContextId) -> bool {
        if self.is_idle() {
            return false;
        }
        let mut state = self.state.lock();
        if state.ports.get(&slot).is_some_and(|&former| former != context) {
            // What is in the ring is the former call's.
            state.drain();
            state.ports.remove(&slot);
        }
        let is_wanted = state.is_wanted(context);
        if is_wanted {
            state.ports.insert(slot, context);
        }
        is_wanted
    }

    /// Forgets the ports of the contexts that `is_over`, and returns them.
    pub(crate) fn release(&self, is_over: impl Fn(ContextId) -> bool) -> Vec<Slot> {
        let mut state = self.state.lock();
        state.ports.extract_if(|_, context| is_over(*context)).map(|(slot, _)| slot).collect()
    }

    /// What becomes readable when there is something for [`Self::drain`] to do.
    pub(crate) fn source(&self) -> Option<BorrowedFd<'_>> {
        (!self.is_idle()).then(|| self.readable.as_fd())
    }

    /// Hands out the program's copies, and has it go on making them.
    pub(crate) fn drain(&self) {
        if !self.is_idle() {
            self.renew();
            self.state.lock().drain();
        }
    }

    fn renew(&self) {
        self.shared[0].until.set((clock::now() + LEASE).0);
    }

    /// A way in for the frames that a worker has in hand.
    pub(crate) fn feed(&self) -> CaptureFeed {
        self.feed.clone()
    }
}

impl State {
    fn is_wanted(&self, context: ContextId) -> bool {
        self.listeners.values().any(|listener| listener.context == context)
    }

    /// Hands out the copies that have been made until now, the program's and the workers' in the
    /// order of their times.
    fn drain(&mut self) {
        let now = clock::now();
        let epoch = SystemTime::now() - now.since(Time(0));
        let mut frames = Vec::new();
        for (time, CapturedFrame { slot, stage, bytes }) in self.fed.take() {
            frames.push((slot, captured(epoch + time.since(Time(0)), stage, bytes.len(), bytes)));
        }
        while let Some(record) = self.ring.next() {
            let Some((head, body)) = record.split_at_checked(size_of::<Tapped>()) else { continue };
            let Tapped { time, length, slot, stage, .. } = bytemuck::pod_read_unaligned(head);
            let passed = epoch + Duration::from_nanos(time);
            frames.push((slot, captured(passed, stage, length as usize, body.to_vec())));
            if Time(time) > now {
                break;
            }
        }
        frames.sort_by_key(|(_, frame)| frame.time);
        for (slot, frame) in frames {
            self.deliver(slot, &frame);
        }
    }

    fn deliver(&mut self, slot: Slot, frame: &Captured) {
        let context = self.ports.get(&slot);
        for listener in self.listeners.values_mut().filter(|it| Some(&it.context) == context) {
            listener.refused += u64::from(!(listener.sink)(frame.clone()));
        }
    }
}

fn captured(time: SystemTime, stage: Stage, length: usize, bytes: Vec<u8>) -> Captured {
    Captured { time, is_sent: stage == Stage::SENT, dropped: stage.drop_reason(), length, bytes }
}
