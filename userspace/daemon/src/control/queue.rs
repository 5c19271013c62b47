//! The queue before the control thread. Its length is the measure of overload.

use std::{
    iter,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    time::{Duration, Instant},
};

pub use trgw_store::replication::Stopped;

/// The most requests that share one commit.
pub const BATCH: usize = 64;

pub trait Item {
    /// How much of a batch it fills.
    fn weight(&self) -> usize;
}

/// How long the queue may be for something to join it. What has neither urgency must have a bound
/// of its own, as a task has that awaits each answer.
#[derive(Clone, Copy, Debug)]
pub enum Urgency {
    Ordinary = 8192,
    /// A release, or an emergency call.
    Urgent = 16_384,
}

/// The queue has no room.
#[derive(Debug, thiserror::Error)]
#[error("the gateway is overloaded: {0} commands are waiting")]
pub struct Full(usize);

pub(super) struct Sender<T> {
    items: mpsc::Sender<T>,
    length: Arc<AtomicUsize>,
}

pub(super) struct Receiver<T> {
    items: mpsc::Receiver<T>,
    length: Arc<AtomicUsize>,
    /// One that did not fit the last batch.
    next: Option<T>,
}

pub(super) fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), length) = (mpsc::channel(), Arc::<AtomicUsize>::default());
    (
        Sender { items: sender, length: length.clone() },
        Receiver { items: receiver, length, next: None },
    )
}

impl<T> Sender<T> {
    pub(super) fn send(&self, item: T) -> Result<(), Stopped> {
        self.length.fetch_add(1, Relaxed);
        self.items.send(item).map_err(|_| Stopped)
    }

    pub(super) fn check_room(&self, urgency: Urgency) -> Result<(), Full> {
        let length = self.length.load(Relaxed);
        if length < urgency as usize { Ok(()) } else { Err(Full(length)) }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self { items: self.items.clone(), length: self.length.clone() }
    }
}

impl<T: Item> Receiver<T> {
    /// Waits for an item until `due`, and goes on for as long as others are there and fit the
    /// batch. With each comes how many wait behind it.
    pub(super) fn batch(&mut self, due: Option<Instant>) -> impl Iterator<Item = (T, usize)> {
        if self.next.is_none() {
            let wait =
                due.map_or(Duration::MAX, |due| due.saturating_duration_since(Instant::now()));
            self.next = self.items.recv_timeout(wait).ok();
        }
        let mut filled = 0;
        iter::from_fn(move || {
            let item = self.next.take().or_else(|| self.items.try_recv().ok())?;
            if filled > 0 && filled + item.weight() > BATCH {
                self.next = Some(item);
                return None;
            }
            filled += item.weight();
            Some((item, self.length.fetch_sub(1, Relaxed) - 1))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Item for usize {
        fn weight(&self) -> usize {
            *self
        }
    }

    #[test]
    fn what_is_urgent_finds_room_after_the_rest_has_none() {
        let (sender, mut receiver) = channel();
        let fill = |urgency| {
            let join = || sender.check_room(urgency).ok().map(|()| sender.send(1).unwrap());
            iter::from_fn(join).count()
        };
        assert_eq!([fill(Urgency::Ordinary), fill(Urgency::Urgent)], [8192, 8192]);
        assert_eq!(receiver.batch(None).next(), Some((1, 16_383)));
        assert_eq!([fill(Urgency::Ordinary), fill(Urgency::Urgent)], [0, 1]);
    }

    #[test]
    fn a_batch_takes_what_waits_in_order_for_as_long_as_it_fits() {
        let (sender, mut receiver) = channel();
        for weight in [1, 2, BATCH, 3, BATCH - 3, 4] {
            sender.send(weight).unwrap();
        }
        let batch = |()| Vec::from_iter(receiver.batch(Some(Instant::now())).map(|(item, _)| item));
        assert_eq!([(); 5].map(batch), [&[1, 2][..], &[BATCH], &[3, BATCH - 3], &[4], &[]]);
    }
}
