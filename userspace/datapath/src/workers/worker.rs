//! One worker's loop: wait, take orders and a batch of packets, step the mixers, send.

use std::{ops::ControlFlow, os::fd::AsFd, sync::Arc, time::Duration};

use aya::maps::{MapData, RingBuf};
use nix::poll::{PollFd, PollFlags, ppoll};
use trgw_pipeline::{Event, Pipeline, RunningMedia, Time};

use super::{
    kernel_maps::KernelMaps,
    mailbox::{Inbox, Mailboxes, Order},
    totals::PublishedTotals,
    transmit::Transmitter,
};
use crate::{
    capture_feed::CaptureFeed,
    clock,
    report::{self, EventSink},
};

/// How many packets are taken from one source before what came of them is sent.
const BATCH: usize = 64;
/// How long the mixers run before orders and packets get their turn.
const TIME_SLICE: Duration = Duration::from_micros(500);
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
/// Updates that nobody waits for wake nobody, and pile up for this long at most.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

pub(super) struct Worker {
    pub(super) pipeline: Pipeline<KernelMaps>,
    pub(super) ring: RingBuf<MapData>,
    pub(super) inbox: Inbox,
    pub(super) peers: Mailboxes,
    pub(super) transmitter: Transmitter,
    pub(super) events: EventSink,
    pub(super) captures: CaptureFeed,
    pub(super) totals: Arc<PublishedTotals>,
}

impl Worker {
    /// Works until it is told to stop, and returns its media services.
    pub(super) fn run(mut self) -> RunningMedia {
        if self.await_start().is_continue() {
            self.serve();
            // What is in the ring is bounded, and what comes after this moment is left.
            let end = clock::now();
            while self.read_ring(end).is_some_and(|last| last < end) {
                self.flush();
            }
            self.flush();
        }
        self.pipeline.stop()
    }

    /// Takes orders, and leaves the packets in the ring.
    fn await_start(&mut self) -> ControlFlow<()> {
        loop {
            let order = self.inbox.orders.recv().unwrap_or(Order::Stop);
            let starts = matches!(order, Order::Start(_));
            self.carry_out(order)?;
            if starts {
                return ControlFlow::Continue(());
            }
        }
    }

    fn serve(&mut self) {
        let (mut mixed_until, mut next_warning) = (Time::default(), Time::default());
        loop {
            while let Ok(order) = self.inbox.orders.try_recv() {
                if self.carry_out(order).is_break() {
                    return;
                }
            }
            let now = clock::now();
            self.pipeline.poll(now);
            let has_more_handoffs = self.read_handoffs(now);
            let backlog = self.read_ring(now);
            // With a backlog, the ring and the mixers get a slice each in turn.
            if backlog.is_none() || now >= mixed_until + TIME_SLICE {
                mixed_until = self.mix(backlog.unwrap_or(now));
            }
            if now >= next_warning && self.warn_of_lag() {
                next_warning = now + WARNING_INTERVAL;
            }
            self.flush();
            if backlog.is_none() && !has_more_handoffs {
                self.wait();
            }
        }
    }

    /// Runs the mixers for a slice at most, and returns when it stopped.
    fn mix(&mut self, received_until: Time) -> Time {
        let mut now = clock::now();
        let end = now + TIME_SLICE;
        while now < end && self.pipeline.step(received_until, now) {
            now = clock::now();
        }
        now
    }

    /// True if there was something to warn of.
    fn warn_of_lag(&mut self) -> bool {
        let skipped = self.pipeline.take_time_given_up();
        if !skipped.is_zero() {
            tracing::warn!(
                ?skipped,
                "a worker has fallen behind, and skipped time in its media services"
            );
        }
        !skipped.is_zero()
    }

    fn carry_out(&mut self, order: Order) -> ControlFlow<()> {
        // An answer is lost only if its asker has gone.
        match order {
            Order::Update(update) => self.pipeline.apply(update, clock::now()),
            Order::Acknowledge(reply) => {
                self.flush();
                reply.send(()).ok();
            }
            Order::Release(slot, reply) => {
                self.flush();
                reply.send(self.pipeline.release(slot)).ok();
            }
            Order::Host(host) => self.pipeline.set_host(host),
            Order::Provisions(provisions) => self.pipeline.set_provisions(provisions),
            Order::Start(Some(media)) => self.pipeline.resume(*media),
            Order::Start(None) => {}
            Order::Stop => return ControlFlow::Break(()),
        }
        ControlFlow::Continue(())
    }

    /// Takes a batch from the other workers. True if there may be more.
    fn read_handoffs(&mut self, now: Time) -> bool {
        let mut taken = 0;
        for handoff in self.inbox.handoffs.try_iter().take(BATCH) {
            self.pipeline.receive_handoff(handoff, now);
            taken += 1;
        }
        taken == BATCH
    }

    /// Takes a batch from the ring. If there may be more, it returns when the last record came.
    fn read_ring(&mut self, now: Time) -> Option<Time> {
        let mut last = now;
        for _ in 0..BATCH {
            last = self.pipeline.receive(&self.ring.next()?, now);
        }
        Some(last)
    }

    /// Passes on all that the pipeline has produced.
    fn flush(&mut self) {
        self.hand_off();
        // A packet is counted and captured, and the model is told of it, before anyone can have it.
        self.totals.publish(self.pipeline.totals());
        let output = self.pipeline.output();
        for frame in output.captured.drain(..) {
            self.captures.offer(frame);
        }
        // But the end of a signal must not overtake its last packets.
        for event in output.events.extract_if(.., |event| !matches!(event, Event::Observed(..))) {
            (self.events)(report::Event::Packet(event));
        }
        let mut unsent = Vec::new();
        self.transmitter.send(&output.packets, &mut unsent);
        output.packets.clear();
        for event in output.events.drain(..) {
            (self.events)(report::Event::Packet(event));
        }
        for slot in unsent {
            self.pipeline.count_unsent(slot);
            self.totals.publish(self.pipeline.totals());
        }
    }

    fn hand_off(&mut self) {
        let mut woken = Vec::new();
        for (worker, handoff) in std::mem::take(&mut self.pipeline.output().handoffs) {
            match self.peers.hand_off(worker, handoff) {
                Ok(()) if woken.contains(&worker) => {}
                Ok(()) => woken.push(worker),
                Err(handoff) => self.pipeline.drop_handoff(handoff),
            }
        }
        for worker in woken {
            self.peers.wake(worker);
        }
    }

    /// Sleeps until there is a packet or an urgent order, or the pipeline's deadline has come.
    fn wait(&self) {
        let timeout = self.pipeline.deadline().map(|deadline| deadline.since(clock::now()));
        let timeout = timeout.unwrap_or(LONGEST_SLEEP).min(LONGEST_SLEEP);
        let sources = [self.ring.as_fd(), self.inbox.wakeup.as_fd()];
        let mut sources = sources.map(|source| PollFd::new(source, PollFlags::POLLIN));
        // Being woken early, by a signal, only starts the next turn sooner.
        ppoll(&mut sources, Some(timeout.into()), None).ok();
        if sources[1].any() == Some(true) {
            self.inbox.wakeup.read().ok();
        }
    }
}
