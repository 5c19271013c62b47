//! Where a frame goes that cannot be finished now: into a bounded wait, or to another pipeline.

use std::time::Duration;

use trgw_xdp::{
    admission,
    drop_reason::DropReason,
    layout::{DatagramKey, Reach, Rule, Slot, Stage},
    packet::Packet,
};

use crate::{
    env::{Env, NotCurrent},
    frame::{Charge, Frame, Handoff, Work},
    generated::NEIGHBOUR_TIMEOUT,
    ingress::Unfinished,
    maps::Maps,
    time::Time,
    waiting::WaitingRoom,
};

/// The worker that XDP gives what has no port. All orphans wait there, under one bound.
const ORPHANAGE: usize = 0;
/// How long a fragment waits for its first.
const ORPHAN_TIMEOUT: Duration = Duration::from_secs(3);
/// Beyond so many bytes the oldest orphans go, since a real first fragment comes within moments.
/// It is half of what XDP may punt for strangers, so a flood leaves room for others' packets.
const ORPHAN_ROOM: usize = 2 << 20;
/// How many frames may wait for an update, which comes within moments.
const MOST_CHANGING: usize = 8192;

pub(crate) struct Holding {
    /// Fragments that wait for their first.
    orphans: WaitingRoom<DatagramKey>,
    /// Packets that wait for the neighbour of a next hop.
    unresolved: WaitingRoom<u32>,
    /// Packets that wait for an update of their ports.
    changing: Vec<Frame<'static>>,
}

impl Holding {
    pub(crate) fn new() -> Self {
        Self {
            orphans: WaitingRoom::new(ORPHAN_TIMEOUT),
            unresolved: WaitingRoom::new(NEIGHBOUR_TIMEOUT),
            changing: Vec::new(),
        }
    }

    /// Whether a frame waits for something that comes unannounced, and must be looked for.
    pub(crate) fn needs_polling(&self) -> bool {
        !self.unresolved.is_empty() || !self.changing.is_empty()
    }

    /// When the oldest orphan is given up.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.orphans.deadline()
    }

    pub(crate) fn hold<M: Maps>(&mut self, env: &mut Env<M>, mut frame: Frame, why: Unfinished) {
        match why {
            Unfinished::Orphan(_) if env.worker() != ORPHANAGE => {
                hand_off(env, ORPHANAGE, frame, Slot::NONE);
            }
            Unfinished::Orphan(key) => self.hold_orphan(env, frame, key),
            Unfinished::Unresolved { slot, next_hop } => {
                env.refund(frame.charge.take());
                let bytes = frame.cost();
                if frame.may_wait && env.shared.neighbour_backlog.charge(next_hop, bytes) {
                    frame.charge = Some(Charge::Neighbour { next_hop, bytes });
                    self.unresolved.hold(next_hop, frame.into_owned(), env.now());
                } else {
                    give_up(env, &frame, slot, DropReason::NoNeighbour);
                }
            }
            Unfinished::NotCurrent(slot, NotCurrent::Elsewhere(worker)) => {
                hand_off(env, worker, frame, slot);
            }
            Unfinished::NotCurrent(slot, NotCurrent::Changing) => {
                if self.changing.len() < MOST_CHANGING {
                    self.changing.push(frame.into_owned());
                } else {
                    give_up(env, &frame, slot, DropReason::SlowPathFull);
                }
            }
        }
    }

    fn hold_orphan<M: Maps>(&mut self, env: &mut Env<M>, frame: Frame, key: DatagramKey) {
        // A VLAN's fragment passes the program twice, on the parent and on the VLAN interface.
        let place = |it: &Frame| Packet::parse_frame(&*it.bytes).map(|it| it.ip.fragmentation);
        let is_twin = |other: &Frame| {
            other.arrival.device != frame.arrival.device && place(other) == place(&frame)
        };
        if self.orphans.waiting(&key).any(is_twin) {
            env.refund(frame.charge);
        } else if frame.may_wait {
            self.orphans.hold(key, frame.into_owned(), env.now());
            env.ready.extend(self.orphans.shrink_to(ORPHAN_ROOM).into_iter().map(Frame::timed_out));
        } else {
            give_up(env, &frame, Slot::NONE, DropReason::OrphanFragment);
        }
    }

    /// Lets the fragments go on that wait for the first of `key`, wherever they are.
    pub(crate) fn first_fragment<M: Maps>(&mut self, env: &mut Env<M>, key: DatagramKey) {
        if env.worker() == ORPHANAGE {
            env.ready.extend(self.orphans.release(&key));
        } else {
            env.output.handoffs.push((ORPHANAGE, Handoff(Work::FirstFragment(key))));
        }
    }

    /// Makes ready the frames that need wait no longer, and those whose time is up.
    pub(crate) fn review<M: Maps>(&mut self, env: &mut Env<M>) {
        let is_settled = |&next_hop: &u32| {
            let next_hop = admission::next_hop(&env.tables, &Rule { next_hop, ..Rule::default() });
            next_hop.is_ok_and(|next_hop| next_hop.reach != Reach::UNRESOLVED)
        };
        env.ready.extend(self.unresolved.release_if(is_settled));
        // One more look each: a notification may have been shed, or the route may have changed.
        let now = env.now();
        let expired = self.orphans.expire(now).into_iter().chain(self.unresolved.expire(now));
        env.ready.extend(expired.map(Frame::timed_out));
        env.ready.extend(self.changing.drain(..));
    }
}

fn hand_off<M: Maps>(env: &mut Env<M>, worker: usize, frame: Frame, slot: Slot) {
    let frame = Box::new(frame.into_owned());
    env.output.handoffs.push((worker, Handoff(Work::Frame { frame, slot })));
}

/// Drops a frame for which there is no more room or time.
pub(crate) fn give_up<M: Maps>(env: &mut Env<M>, frame: &Frame, slot: Slot, reason: DropReason) {
    env.refund(frame.charge);
    env.capture_arrival(frame, slot, Stage::dropped(reason));
    env.count_dropped(slot, reason);
}
