//! The pipeline of one worker: what goes in, and when it must be called again.

use std::{borrow::Cow, sync::Arc, time::Duration};

use trgw_gateway::{HostAddresses, LegId};
use trgw_media::Provisions;
use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Cause, Punt, Slot},
};

use crate::{
    env::Env,
    frame::{Charge, Frame, Handoff, Work},
    generated::GeneratedQueue,
    holding::{self, Holding},
    ingress,
    maps::Maps,
    mixers::Mixers,
    output::{Event, Output, Totals},
    ports::Ports,
    shared::Shared,
    time::Time,
    update::{PortState, Update},
};

/// How often to look for a neighbour or an update that a packet waits for.
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The packet state of one worker's calls.
pub struct Pipeline<M> {
    env: Env<M>,
    ports: Ports,
    mixers: Mixers,
    holding: Holding,
    generated: GeneratedQueue,
}

/// The media services of a pipeline that has stopped, for its successor to go on with.
pub struct RunningMedia {
    mixers: Mixers,
    streams: Vec<(LegId, PortState)>,
}

impl<M: Maps> Pipeline<M> {
    /// That of the worker with the index `worker`. It has no calls.
    pub fn new(maps: M, shared: Arc<Shared>, worker: usize, provisions: Arc<Provisions>) -> Self {
        Self {
            env: Env::new(maps, shared, worker),
            ports: Ports::default(),
            mixers: Mixers::new(provisions),
            holding: Holding::new(),
            generated: GeneratedQueue::default(),
        }
    }

    /// Takes in a `record` of its ring buffer, and returns when XDP wrote that.
    pub fn receive(&mut self, record: &[u8], now: Time) -> Time {
        let Some((head, body)) = record.split_at_checked(size_of::<Punt>()) else { return now };
        let punt: Punt = bytemuck::pod_read_unaligned(head);
        let (charge, arrived) = (Some(Charge::of(&punt, body.len())), Time(punt.time));
        self.env.tables.now = now.max(arrived);
        if punt.cause == Cause::FRAME {
            self.env.totals.punted += 1;
            self.process(Frame {
                charge,
                ..Frame::new(Cow::Borrowed(body), punt.arrival, arrived)
            });
        } else {
            self.env.refund(charge);
            if let Ok(key) = bytemuck::try_pod_read_unaligned(body) {
                self.holding.first_fragment(&mut self.env, key);
            }
        }
        self.finish_ready();
        arrived
    }

    /// Takes in work from another pipeline.
    pub fn receive_handoff(&mut self, Handoff(work): Handoff, now: Time) {
        self.env.tables.now = now;
        match work {
            Work::Frame { frame, .. } => self.process(*frame),
            Work::FirstFragment(key) => self.holding.first_fragment(&mut self.env, key),
        }
        self.finish_ready();
    }

    /// Puts `update` in force, in XDP too.
    pub fn apply(&mut self, update: Update, now: Time) {
        self.env.serial = update.serial;
        self.ports.apply(&self.env.tables, update.changes);
        for plan in update.plans {
            self.mixers.follow(plan, now);
        }
        self.poll(now);
    }

    /// Gives up a port that moves to another worker.
    pub fn release(&mut self, slot: Slot) -> PortState {
        self.ports.release(&self.env.tables, slot)
    }

    /// Lets waiting packets go on, or gives them up.
    pub fn poll(&mut self, now: Time) {
        self.env.tables.now = now;
        self.holding.review(&mut self.env);
        self.finish_ready();
        if !self.generated.is_empty() {
            self.generated.send(&mut self.env, &mut self.ports, std::iter::empty());
            self.finish_ready();
        }
    }

    /// Moves a few mixers on, if a step is due by `received_until`. That is the time up to which the
    /// pipeline has been handed all that came. Returns whether it did, and so may have more to do.
    pub fn step(&mut self, received_until: Time, now: Time) -> bool {
        self.env.tables.now = now;
        let Some(produced) = self.mixers.step(received_until) else { return false };
        self.generated.send(&mut self.env, &mut self.ports, produced.packets.drain(..));
        let observed = produced.observations.drain(..).map(|(leg, it)| Event::Observed(leg, it));
        self.env.output.events.extend(observed);
        self.finish_ready();
        true
    }

    /// Takes the time that the mixers have skipped, having fallen too far behind.
    pub fn take_time_given_up(&mut self) -> Duration {
        std::mem::take(&mut self.mixers.given_up)
    }

    /// When [`Self::poll`] or [`Self::step`] has something to do, if nothing else comes.
    pub fn deadline(&self) -> Option<Time> {
        let polls = self.holding.needs_polling() || !self.generated.is_empty();
        let poll = polls.then(|| self.env.now() + POLL_INTERVAL);
        [poll, self.holding.deadline(), self.mixers.due()].into_iter().flatten().min()
    }

    /// What it has produced, for the caller to send and to clear.
    pub fn output(&mut self) -> &mut Output {
        &mut self.env.output
    }

    /// Counts a packet of its output, with this [`crate::Outgoing::slot`], that could not be sent.
    pub fn count_unsent(&mut self, slot: Slot) {
        self.env.count_dropped(slot, DropReason::Transmit);
    }

    /// Drops work of its output for which the other pipeline has no room.
    pub fn drop_handoff(&mut self, Handoff(work): Handoff) {
        // An orphan that is not told of its first fragment has another look when its time is up.
        if let Work::Frame { frame, slot } = work {
            holding::give_up(&mut self.env, &frame, slot, DropReason::SlowPathFull);
        }
    }

    /// What it has counted.
    pub fn totals(&self) -> &Totals {
        &self.env.totals
    }

    /// Takes in the host's addresses, to which no port may latch.
    pub fn set_host(&mut self, host: HostAddresses) {
        self.env.host = host;
    }

    /// Sets the tones and announcements of the signals that start from now on.
    pub fn set_provisions(&mut self, provisions: Arc<Provisions>) {
        self.mixers.provisions = provisions;
    }

    /// Ends it, and returns its media services.
    pub fn stop(self) -> RunningMedia {
        RunningMedia { streams: self.ports.generating(), mixers: self.mixers }
    }

    /// Goes on with the media of a predecessor, whose bindings it has been given.
    pub fn resume(&mut self, media: RunningMedia) {
        self.mixers = media.mixers;
        for (leg, state) in media.streams {
            self.ports.resume(leg, state);
        }
    }

    fn process(&mut self, mut frame: Frame) {
        match ingress::receive(&mut self.env, &mut self.ports, &mut self.mixers, &mut frame) {
            Ok(()) => self.env.refund(frame.charge),
            Err(why) => self.holding.hold(&mut self.env, frame, why),
        }
        while let Some(key) = self.env.tables.first_fragments.get_mut().pop() {
            self.holding.first_fragment(&mut self.env, key);
        }
    }

    fn finish_ready(&mut self) {
        while let Some(frame) = self.env.ready.pop_front() {
            self.process(frame);
        }
    }
}
