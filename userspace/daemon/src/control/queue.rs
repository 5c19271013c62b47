//! The queue before the control thread. Its length is the measure of overload.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

use super::Stopped;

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

pub(super) struct Sender<T>(mpsc::Sender<T>, Arc<AtomicUsize>);

pub(super) struct Receiver<T>(mpsc::Receiver<T>, Arc<AtomicUsize>);

pub(super) fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), length) = (mpsc::channel(), Arc::<AtomicUsize>::default());
    (Sender(sender, length.clone()), Receiver(receiver, length))
}

impl<T> Sender<T> {
    pub(super) fn send(&self, order: T) -> Result<(), Stopped> {
        self.1.fetch_add(1, Relaxed);
        self.0.send(order).map_err(|_| Stopped)
    }

    pub(super) fn check_room(&self, urgency: Urgency) -> Result<(), Full> {
        let length = self.1.load(Relaxed);
        if length < urgency as usize { Ok(()) } else { Err(Full(length)) }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), self.1.clone())
    }
}

impl<T> Receiver<T> {
    /// The next order, and how many wait behind it.
    pub(super) fn receive(&self, timeout: Duration) -> Result<(T, usize), RecvTimeoutError> {
        let order = self.0.recv_timeout(timeout)?;
        Ok((order, self.1.fetch_sub(1, Relaxed) - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_urgent_finds_room_after_the_rest_has_none() {
        let (sender, receiver) = channel();
        let fill = |urgency| {
            let join = || sender.check_room(urgency).ok().map(|()| sender.send(()).unwrap());
            std::iter::from_fn(join).count()
        };
        assert_eq!([fill(Urgency::Ordinary), fill(Urgency::Urgent)], [8192, 8192]);
        assert_eq!(receiver.receive(Duration::ZERO), Ok(((), 16_383)));
        assert_eq!([fill(Urgency::Ordinary), fill(Urgency::Urgent)], [0, 1]);
    }
}
