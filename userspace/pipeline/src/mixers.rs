//! The mixers of one pipeline's calls, and their steps in time.
//!
//! Plans and packets wait in one queue, each with its time, and a step takes those that had come by
//! then. So steps that are overdue see what they would have seen on time.

use std::{
    collections::{VecDeque, hash_map::Entry},
    sync::Arc,
    time::Duration,
};

use fnv::FnvHashMap;
use trgw_gateway::{ContextId, LegId, MediaPlan};
use trgw_media::{Mixer, MixerOutput, Provisions, STEP};

use crate::time::Time;

/// How many packets may wait for a step. Beyond it new ones are refused, but never a plan.
const BACKLOG: usize = 16_384;
/// Mixers that have fallen further behind give that time up.
const LONGEST_LAG: Duration = Duration::from_secs(2);
/// How many mixers one call moves on.
const SLICE: usize = 8;
/// The largest buffer that is kept for another packet.
const LARGEST_SPARE: usize = 2048;

/// What a mixer is told about an RTP packet.
#[derive(Clone, Copy)]
pub(crate) struct Received {
    pub(crate) context: ContextId,
    pub(crate) leg: LegId,
    /// Whether it came with ECN's mark of congestion.
    pub(crate) congested: bool,
}

enum Input {
    Plan(MediaPlan),
    Packet(Received, Vec<u8>),
}

pub(crate) struct Mixers {
    pub(crate) provisions: Arc<Provisions>,
    awake: FnvHashMap<ContextId, Mixer>,
    /// Those that only wait for a digit, and need no steps.
    asleep: FnvHashMap<ContextId, Mixer>,
    inputs: VecDeque<(Time, Input)>,
    spare_buffers: Vec<Vec<u8>>,
    /// When the step under way was due, or the next is, if any is needed.
    due: Option<Time>,
    /// The mixers that have yet to take the step under way.
    stepping: Vec<ContextId>,
    /// The time for which no steps were taken, since they had fallen too far behind.
    pub(crate) given_up: Duration,
    output: MixerOutput,
}

impl Mixers {
    pub(crate) fn new(provisions: Arc<Provisions>) -> Self {
        Self {
            provisions,
            awake: FnvHashMap::default(),
            asleep: FnvHashMap::default(),
            inputs: VecDeque::new(),
            spare_buffers: Vec::new(),
            due: None,
            stepping: Vec::new(),
            given_up: Duration::ZERO,
            output: MixerOutput::default(),
        }
    }

    pub(crate) const fn due(&self) -> Option<Time> {
        self.due
    }

    pub(crate) fn follow(&mut self, plan: MediaPlan, now: Time) {
        self.queue(now, Input::Plan(plan));
    }

    /// Takes in a packet. False if there is no room for it.
    pub(crate) fn receive(&mut self, received: Received, rtp: &[u8], arrived: Time) -> bool {
        if self.inputs.len() >= BACKLOG {
            return false;
        }
        let mut buffer = self.spare_buffers.pop().unwrap_or_default();
        buffer.clear();
        buffer.extend_from_slice(rtp);
        self.queue(arrived, Input::Packet(received, buffer));
        true
    }

    fn queue(&mut self, time: Time, input: Input) {
        self.due.get_or_insert(time + STEP);
        self.inputs.push_back((time, input));
    }

    /// Moves a few mixers on, if a step is under way or is due by `now`, and returns what they have
    /// produced. A step of many mixers takes many calls, so that other work gets its turn between.
    pub(crate) fn step(&mut self, now: Time) -> Option<&mut MixerOutput> {
        if self.stepping.is_empty() {
            self.begin_step(now)?;
        }
        let rest = self.stepping.len().saturating_sub(SLICE);
        for context in self.stepping.drain(rest..) {
            let Entry::Occupied(mut mixer) = self.awake.entry(context) else { continue };
            mixer.get_mut().step(&self.provisions, &mut self.output);
            if mixer.get().is_idle() {
                self.asleep.insert(context, mixer.remove());
            }
        }
        if self.stepping.is_empty() {
            let has_work = !self.awake.is_empty() || !self.inputs.is_empty();
            self.due = self.due.filter(|_| has_work).map(|due| due + STEP);
        }
        Some(&mut self.output)
    }

    fn begin_step(&mut self, now: Time) -> Option<()> {
        let planned = self.due.filter(|&due| due <= now)?;
        let due = planned.max(now - LONGEST_LAG);
        self.given_up += due.since(planned);
        self.due = Some(due);
        while let Some((_, input)) = self.inputs.pop_front_if(|(time, _)| *time <= due) {
            self.take_in(input);
        }
        self.stepping.extend(self.awake.keys());
        Some(())
    }

    fn take_in(&mut self, input: Input) {
        match input {
            Input::Plan(MediaPlan { context, legs }) => {
                let before = self.awake.remove(&context).or_else(|| self.asleep.remove(&context));
                if !legs.is_empty() {
                    self.awake.entry(context).or_insert(before.unwrap_or_default()).follow(legs);
                }
            }
            Input::Packet(Received { context, leg, congested }, rtp) => {
                if let Some(mixer) = self.asleep.remove(&context) {
                    self.awake.insert(context, mixer);
                }
                if let Some(mixer) = self.awake.get_mut(&context) {
                    mixer.receive(leg, &rtp, congested, &mut self.output);
                }
                if rtp.capacity() <= LARGEST_SPARE {
                    self.spare_buffers.push(rtp);
                }
            }
        }
    }
}
