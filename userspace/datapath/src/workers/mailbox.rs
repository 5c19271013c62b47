//! How a worker is reached: orders from the control thread, and packets from other workers.

use std::sync::{
    Arc,
    mpsc::{self, Receiver, Sender, SyncSender, TrySendError},
};

use nix::sys::eventfd::{EfdFlags, EventFd};
use trgw_gateway::HostAddresses;
use trgw_media::Provisions;
use trgw_pipeline::{Handoff, PortState, RunningMedia, Update, Workers};
use trgw_xdp::layout::Slot;

use crate::error::Error;

/// How many packets from other workers may wait for one.
const MOST_HANDOFFS: usize = 4096;

pub(super) enum Order {
    Update(Update),
    /// Answer once all before this is in force, and all that came of it has been sent.
    Acknowledge(SyncSender<()>),
    Release(Slot, SyncSender<PortState>),
    Host(HostAddresses),
    Provisions(Arc<Provisions>),
    Start(Option<Box<RunningMedia>>),
    Stop,
}

/// A worker's end of its mailbox.
pub(super) struct Inbox {
    pub(super) orders: Receiver<Order>,
    pub(super) handoffs: Receiver<Handoff>,
    /// Readable when the worker is wanted at once.
    pub(super) wakeup: Arc<EventFd>,
}

struct Mailbox {
    orders: Sender<Order>,
    handoffs: SyncSender<Handoff>,
    wakeup: Arc<EventFd>,
}

/// The mailboxes of all workers, by their indices. An order for one that has died is lost, and
/// nobody waits for its answer.
#[derive(Clone)]
pub(crate) struct Mailboxes(Arc<[Mailbox]>);

impl Mailboxes {
    pub(super) fn new(count: usize) -> Result<(Self, Vec<Inbox>), Error> {
        let (mut mailboxes, mut inboxes) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let wakeup = EventFd::from_flags(EfdFlags::EFD_NONBLOCK | EfdFlags::EFD_CLOEXEC);
            let wakeup = wakeup.map_err(|errno| Error::during("open an eventfd")(errno.into()))?;
            let wakeup = Arc::new(wakeup);
            let (orders, handoffs) = (mpsc::channel(), mpsc::sync_channel(MOST_HANDOFFS));
            inboxes.push(Inbox { orders: orders.1, handoffs: handoffs.1, wakeup: wakeup.clone() });
            mailboxes.push(Mailbox { orders: orders.0, handoffs: handoffs.0, wakeup });
        }
        Ok((Self(mailboxes.into()), inboxes))
    }

    /// Tells every worker the host's addresses.
    pub(crate) fn set_host(&self, host: &HostAddresses) {
        self.tell_all(|| Order::Host(host.clone()));
    }

    pub(super) fn tell_all(&self, mut order: impl FnMut() -> Order) {
        for worker in 0..self.0.len() {
            self.tell(worker, order());
        }
    }

    /// Queues `handoff` without waking `worker`, or returns it if there is no room.
    pub(super) fn hand_off(&self, worker: usize, handoff: Handoff) -> Result<(), Handoff> {
        let sent = self.0[worker].handoffs.try_send(handoff);
        sent.map_err(|(TrySendError::Full(handoff) | TrySendError::Disconnected(handoff))| handoff)
    }

    pub(super) fn wake(&self, worker: usize) {
        // It fails only if the count is at its limit, and then the worker is being woken anyway.
        self.0[worker].wakeup.write(1).ok();
    }

    fn tell(&self, worker: usize, order: Order) {
        self.0[worker].orders.send(order).ok();
        self.wake(worker);
    }

    fn ask<T>(&self, worker: usize, order: impl FnOnce(SyncSender<T>) -> Order) -> Receiver<T> {
        let (reply, answer) = mpsc::sync_channel(1);
        self.tell(worker, order(reply));
        answer
    }
}

impl Workers for Mailboxes {
    /// The worker is not woken: it looks for orders before it takes any packet.
    fn send(&mut self, worker: usize, update: Update) {
        self.0[worker].orders.send(Order::Update(update)).ok();
    }

    fn wait_for(&mut self, workers: &[usize]) {
        let answers: Vec<_> = workers.iter().map(|&it| self.ask(it, Order::Acknowledge)).collect();
        for answer in answers {
            answer.recv().ok();
        }
    }

    fn release(&mut self, worker: usize, slot: Slot) -> PortState {
        self.ask(worker, |reply| Order::Release(slot, reply)).recv().unwrap_or_default()
    }
}
