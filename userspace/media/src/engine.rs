//! The threads that run the sessions.

use std::{
    collections::HashMap,
    io, mem,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use parking_lot::{Condvar, Mutex};
use trgw_gateway::{ContextId, LegId, MediaPlan, Observation};

use crate::{
    Packet, Provisions,
    frame::STEP,
    session::{Harvest, Session},
};

/// How many packets may wait for a thread. Beyond it new ones are lost, but never a plan.
const BACKLOG: usize = 16_384;
/// A thread that has fallen further behind gives that time up.
const LONGEST_LAG: Duration = Duration::from_secs(2);

/// Takes what an [`Engine`] gives, on its threads. It must not block.
pub trait Sink: Send + Sync {
    /// Sends `packets`, in order.
    fn send(&self, packets: Vec<Packet>);
    /// Tells the model what happened on a stream.
    fn observe(&self, leg: LegId, observation: Observation);
}

enum Order {
    Follow(MediaPlan),
    Receive { context: ContextId, leg: LegId, packet: Vec<u8>, congested: bool },
    Provide(Arc<Provisions>),
    Clear,
    Stop,
}

/// A thread at work looks in at each step. Only one that has nothing to do is woken.
#[derive(Default)]
struct Inbox {
    orders: Mutex<Vec<(Instant, Order)>>,
    filled: Condvar,
}

/// Does the work of media plans. Each context belongs to one of its threads, which end with it.
pub struct Engine(Vec<Arc<Inbox>>);

impl Engine {
    /// Starts so many `threads`, and at least one.
    pub fn start(
        threads: usize,
        provisions: &Arc<Provisions>,
        sink: &Arc<dyn Sink>,
    ) -> io::Result<Self> {
        let mut engine = Self(Vec::new());
        for _ in 0..threads.max(1) {
            let (inbox, awake, asleep, harvest) = <(Arc<Inbox>, _, _, _)>::default();
            engine.0.push(inbox.clone());
            let (provisions, sink, due) = (provisions.clone(), sink.clone(), Instant::now());
            let worker = Worker { provisions, sink, awake, asleep, harvest, due };
            thread::Builder::new().name("media".into()).spawn(move || worker.run(&inbox))?;
        }
        Ok(engine)
    }

    /// Puts `plan` in force.
    pub fn follow(&self, plan: MediaPlan) {
        self.inbox(plan.context).push(Order::Follow(plan));
    }

    /// Takes an RTP packet that a stream has received, with ECN's mark of congestion or not.
    pub fn receive(&self, context: ContextId, leg: LegId, packet: Vec<u8>, congested: bool) {
        self.inbox(context).push(Order::Receive { context, leg, packet, congested });
    }

    /// Sets the tones and announcements of the signals that start from now on.
    pub fn provide(&self, provisions: &Arc<Provisions>) {
        self.0.iter().for_each(|inbox| inbox.push(Order::Provide(provisions.clone())));
    }

    /// Ends every plan.
    pub fn clear(&self) {
        self.0.iter().for_each(|inbox| inbox.push(Order::Clear));
    }

    fn inbox(&self, context: ContextId) -> &Inbox {
        &self.0[context.0 as usize % self.0.len()]
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.0.iter().for_each(|inbox| inbox.push(Order::Stop));
    }
}

impl Inbox {
    fn push(&self, order: Order) {
        let mut orders = self.orders.lock();
        if orders.len() < BACKLOG || !matches!(order, Order::Receive { .. }) {
            orders.push((Instant::now(), order));
            self.filled.notify_one();
        }
    }
}

struct Worker {
    provisions: Arc<Provisions>,
    sink: Arc<dyn Sink>,
    awake: HashMap<ContextId, Session>,
    /// Those that only wait for a digit, and need no steps.
    asleep: HashMap<ContextId, Session>,
    harvest: Harvest,
    /// When the next step is.
    due: Instant,
}

impl Worker {
    fn run(mut self, inbox: &Inbox) {
        loop {
            thread::sleep(self.due.saturating_duration_since(Instant::now()));
            let mut waiting = inbox.orders.lock();
            inbox.filled.wait_while(&mut waiting, |it| it.is_empty() && self.awake.is_empty());
            let (orders, now) = (mem::take(&mut *waiting), Instant::now());
            drop(waiting);
            self.due = self.due.max(now.checked_sub(LONGEST_LAG).unwrap_or(now));
            // Steps that are overdue see only what had come by their time.
            for (time, order) in orders {
                self.catch_up(time);
                if !self.obey(order) {
                    return;
                }
            }
            self.catch_up(now);
        }
    }

    /// False once it is to stop.
    fn obey(&mut self, order: Order) -> bool {
        match order {
            Order::Follow(MediaPlan { context, legs }) => {
                let before = self.awake.remove(&context).or_else(|| self.asleep.remove(&context));
                if !legs.is_empty() {
                    self.awake.entry(context).or_insert(before.unwrap_or_default()).follow(legs);
                }
            }
            Order::Receive { context, leg, packet, congested } => {
                self.awake.extend(self.asleep.remove_entry(&context));
                if let Some(session) = self.awake.get_mut(&context) {
                    session.receive(leg, &packet, congested, &mut self.harvest);
                }
            }
            Order::Provide(provisions) => self.provisions = provisions,
            Order::Clear => (self.awake, self.asleep) = Default::default(),
            Order::Stop => return false,
        }
        true
    }

    fn catch_up(&mut self, time: Instant) {
        if self.awake.is_empty() {
            self.due = self.due.max(time + STEP);
        }
        while self.due <= time {
            self.due += STEP;
            self.asleep.extend(self.awake.extract_if(|_, session| {
                session.step(&self.provisions, &mut self.harvest);
                session.is_idle()
            }));
            let Harvest { packets, observations } = mem::take(&mut self.harvest);
            if !packets.is_empty() {
                self.sink.send(packets);
            }
            observations
                .into_iter()
                .for_each(|(leg, observation)| self.sink.observe(leg, observation));
        }
    }
}
