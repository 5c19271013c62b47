//! Watching over terminations: inactivity, heartbeats and ECN failure (TS 29.162 10.4.1.6 to 10.4.1.9).
//!
//! Packets only count. Each watched termination has a timer at which its counters are read, so the
//! work is in proportion to the timers that are due, and never to the number of calls.

use std::{
    collections::{BTreeSet, HashMap},
    time::{Duration, Instant},
};

use crate::{
    context::Termination,
    flow::{Flow, LocalPort},
    ids::{ContextId, StreamId, TerminationId},
    inactivity::{Inactivity, Watched},
    saved::Moment,
    treatment::Ecn,
};

/// How often an ECN endpoint's marks are looked at.
const ECN_INTERVAL: Duration = Duration::from_secs(1);
/// How many unmarked packets in a row make an ECN failure.
const ECN_EVIDENCE: u64 = 10;
/// Counters are read so many times in one detection time, so a report is at most that part late.
const READINGS: u32 = 8;

/// What a port has counted, as far as supervision needs it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Activity {
    /// Packets that its source filter admitted, whether or not they were relayed.
    pub arrived: u64,
    /// Packets that left from it.
    pub sent: u64,
    /// At an ECN endpoint, the media that came with ECT or CE.
    pub marked: u64,
    /// At an ECN endpoint, the media that came without.
    pub unmarked: u64,
}

/// Something to tell the controller about a termination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alarm {
    /// The context.
    pub context: ContextId,
    /// The termination.
    pub termination: TerminationId,
    /// What it is.
    pub kind: AlarmKind,
}

/// What an [`Alarm`] says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AlarmKind {
    /// No media for the detection time (10.4.1.6).
    Inactive,
    /// No command for the heartbeat interval (10.4.1.7).
    Heartbeat,
    /// Its realm has gone down and stayed down (10.4.1.5).
    BearerReleased,
    /// An ECN endpoint receives media without marks (10.4.1.9).
    EcnFailed {
        /// The stream.
        stream: StreamId,
        /// Whether marks had come before. If not, it is the initiation that failed.
        in_use: bool,
    },
}

#[derive(Clone, Debug, Default)]
struct EcnWatch {
    /// The counts when a mark was last seen, or watching began. `None` before the first reading.
    baseline: Option<Activity>,
    in_use: bool,
    reported: bool,
}

#[derive(Clone, Debug)]
struct Watch {
    due: Instant,
    /// The last command or heartbeat.
    touched: Instant,
    /// What the count of watched packets is about, and its last reading.
    count: Option<(Inactivity, u64)>,
    /// When that last moved, or inactivity was last reported.
    active: Instant,
    /// Whether it had not moved at the last reading.
    is_silent: bool,
    ecn: Vec<(StreamId, EcnWatch)>,
}

/// The timers of all terminations.
#[derive(Clone, Debug, Default)]
pub(crate) struct Supervision {
    watches: HashMap<TerminationId, Watch>,
    timers: BTreeSet<(Instant, TerminationId)>,
}

impl Supervision {
    /// Takes in a command about `termination`, which restarts its heartbeat.
    pub(crate) fn touch(&mut self, termination: &Termination, now: Instant) {
        let id = termination.id;
        let before = self.remove(id);
        let ends_ecn = endpoints(termination).next().is_some();
        if ends_ecn || termination.inactivity.is_some() || termination.heartbeat.is_some() {
            let fresh = Watch {
                due: now,
                touched: now,
                count: None,
                active: now,
                is_silent: false,
                ecn: Vec::new(),
            };
            let watch = before.map_or(fresh, |watch| Watch { due: now, touched: now, ..watch });
            self.timers.insert((now, id));
            self.watches.insert(id, watch);
        }
    }

    /// When the heartbeat of `termination` last began.
    pub(crate) fn touched(&self, termination: TerminationId) -> Option<Instant> {
        Some(self.watches.get(&termination)?.touched)
    }

    /// Since when `termination` has been silent and at which count, if it was at the last reading.
    pub(crate) fn silence(&self, termination: TerminationId) -> Option<(Moment, u64)> {
        let watch = self.watches.get(&termination).filter(|watch| watch.is_silent)?;
        Some((Moment(watch.active), watch.count?.1))
    }

    /// Has the timers of a restored `termination` go on from where they were. Its silence does so
    /// only if the count is still the same.
    pub(crate) fn resume(
        &mut self,
        termination: TerminationId,
        touched: Option<Moment>,
        silence: Option<(Inactivity, (Moment, u64))>,
    ) {
        let Some(watch) = self.watches.get_mut(&termination) else { return };
        watch.touched = touched.map_or(watch.touched, |it| it.0.min(watch.touched));
        if let Some((wanted, (Moment(since), count))) = silence {
            (watch.count, watch.is_silent) = (Some((wanted, count)), true);
            watch.active = since.min(watch.active);
        }
    }

    pub(crate) fn forget(&mut self, termination: TerminationId) {
        self.remove(termination);
    }

    fn remove(&mut self, termination: TerminationId) -> Option<Watch> {
        let watch = self.watches.remove(&termination)?;
        self.timers.remove(&(watch.due, termination));
        Some(watch)
    }

    pub(crate) fn next(&self) -> Option<(Instant, TerminationId)> {
        self.timers.first().copied()
    }

    /// Reads the counters of `termination`, sets its timer again, and returns what is to be said.
    pub(crate) fn review(
        &mut self,
        termination: &Termination,
        now: Instant,
        activity: &impl Fn(LocalPort) -> Activity,
    ) -> Vec<AlarmKind> {
        let Some(mut watch) = self.remove(termination.id) else { return Vec::new() };
        let mut alarms = Vec::new();
        let deadlines = [
            watch.heartbeat(termination, now, &mut alarms),
            watch.inactivity(termination, now, activity, &mut alarms),
            watch.ecn(termination, now, activity, &mut alarms),
        ];
        if let Some(due) = deadlines.into_iter().flatten().min() {
            self.timers.insert((due, termination.id));
            self.watches.insert(termination.id, Watch { due, ..watch });
        }
        alarms
    }
}

/// Each of these adds to `alarms`, and returns when it wants to look again.
impl Watch {
    fn heartbeat(
        &mut self,
        termination: &Termination,
        now: Instant,
        alarms: &mut Vec<AlarmKind>,
    ) -> Option<Instant> {
        let interval = termination.heartbeat?;
        if now >= self.touched + interval {
            self.touched = now;
            alarms.push(AlarmKind::Heartbeat);
        }
        Some(self.touched + interval)
    }

    fn inactivity(
        &mut self,
        termination: &Termination,
        now: Instant,
        activity: &impl Fn(LocalPort) -> Activity,
        alarms: &mut Vec<AlarmKind>,
    ) -> Option<Instant> {
        let before = self.count.take();
        let wanted = termination.inactivity?;
        let count = termination.ports().map(activity).map(|port| match wanted.direction {
            Watched::Incoming => port.arrived,
            Watched::Outgoing => port.sent,
            Watched::Both => port.arrived + port.sent,
        });
        self.count = Some((wanted, count.sum()));
        self.is_silent = self.count == before;
        if !self.is_silent {
            self.active = now;
        } else if now >= self.active + wanted.time {
            self.active = now;
            alarms.push(AlarmKind::Inactive);
        }
        Some((now + wanted.time / READINGS).min(self.active + wanted.time))
    }

    fn ecn(
        &mut self,
        termination: &Termination,
        now: Instant,
        activity: &impl Fn(LocalPort) -> Activity,
        alarms: &mut Vec<AlarmKind>,
    ) -> Option<Instant> {
        let mut before = std::mem::take(&mut self.ecn);
        for (stream, port) in endpoints(termination) {
            let known = before.extract_if(.., |(id, _)| *id == stream).next();
            let (mut watch, counts) =
                (known.unwrap_or((stream, EcnWatch::default())).1, activity(port));
            let baseline = *watch.baseline.get_or_insert(counts);
            if counts.marked != baseline.marked {
                watch = EcnWatch { baseline: Some(counts), in_use: true, reported: false };
            } else if !watch.reported && counts.unmarked >= baseline.unmarked + ECN_EVIDENCE {
                watch.reported = true;
                alarms.push(AlarmKind::EcnFailed { stream, in_use: watch.in_use });
            }
            self.ecn.push((stream, watch));
        }
        (!self.ecn.is_empty()).then(|| now + ECN_INTERVAL)
    }
}

/// The streams of `termination` that are ECN endpoints, with their media ports.
fn endpoints(termination: &Termination) -> impl Iterator<Item = (StreamId, LocalPort)> {
    let legs = termination.legs().filter(|leg| matches!(leg.stream.ecn, Ecn::Endpoint(_)));
    legs.map(|leg| (leg.stream.id, leg.port(Flow::Media)))
}
