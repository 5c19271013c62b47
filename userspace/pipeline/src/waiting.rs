//! Frames that wait for something, for a limited time.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    hash::Hash,
    time::Duration,
};

use crate::{frame::Frame, time::Time};

/// A frame's place in line: when it is given up, and a number to tell equals apart.
type Ticket = (Time, u64);

/// Frames in the order that they came, by what they wait for.
pub(crate) struct WaitingRoom<K> {
    timeout: Duration,
    queues: HashMap<K, VecDeque<(Ticket, Frame<'static>)>>,
    deadlines: BTreeMap<Ticket, K>,
    bytes: usize,
    issued: u64,
}

impl<K: Copy + Eq + Hash> WaitingRoom<K> {
    pub(crate) fn new(timeout: Duration) -> Self {
        Self { timeout, queues: HashMap::new(), deadlines: BTreeMap::new(), bytes: 0, issued: 0 }
    }

    /// When the oldest frame is given up.
    pub(crate) fn deadline(&self) -> Option<Time> {
        self.deadlines.first_key_value().map(|(&(deadline, _), _)| deadline)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    /// The frames that wait for `key`.
    pub(crate) fn waiting(&self, key: &K) -> impl Iterator<Item = &Frame<'static>> {
        self.queues.get(key).into_iter().flatten().map(|(_, frame)| frame)
    }

    /// Lets `frame` wait for `key`. The caller bounds how many do.
    pub(crate) fn hold(&mut self, key: K, frame: Frame<'static>, now: Time) {
        self.issued += 1;
        let ticket = (now + self.timeout, self.issued);
        self.bytes += frame.cost();
        self.queues.entry(key).or_default().push_back((ticket, frame));
        self.deadlines.insert(ticket, key);
    }

    pub(crate) fn release(&mut self, key: &K) -> Vec<Frame<'static>> {
        let mut released = Vec::new();
        for (ticket, frame) in self.queues.remove(key).unwrap_or_default() {
            self.deadlines.remove(&ticket);
            self.bytes -= frame.cost();
            released.push(frame);
        }
        released
    }

    pub(crate) fn release_if(&mut self, is_ready: impl FnMut(&K) -> bool) -> Vec<Frame<'static>> {
        let keys: Vec<_> = self.queues.keys().copied().filter(is_ready).collect();
        keys.iter().flat_map(|key| self.release(key)).collect()
    }

    /// Takes out the frames that have waited long enough.
    pub(crate) fn expire(&mut self, now: Time) -> Vec<Frame<'static>> {
        self.take_oldest_while(|deadline, _| deadline <= now)
    }

    /// Takes out the oldest frames, until the rest fit in `limit` bytes.
    pub(crate) fn shrink_to(&mut self, limit: usize) -> Vec<Frame<'static>> {
        self.take_oldest_while(|_, bytes| bytes > limit)
    }

    fn take_oldest_while(&mut self, must_go: impl Fn(Time, usize) -> bool) -> Vec<Frame<'static>> {
        let mut expired = Vec::new();
        while let Some(oldest) =
            self.deadlines.first_entry().filter(|oldest| must_go(oldest.key().0, self.bytes))
        {
            let key = oldest.remove();
            let Some(queue) = self.queues.get_mut(&key) else { continue };
            if let Some((_, frame)) = queue.pop_front() {
                self.bytes -= frame.cost();
                expired.push(frame);
            }
            if queue.is_empty() {
                self.queues.remove(&key);
            }
        }
        expired
    }
}
