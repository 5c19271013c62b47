//! Frames that wait for something, bounded in time and size.

use std::{
    collections::{BTreeMap, HashMap, VecDeque},
    hash::Hash,
    time::{Duration, Instant},
};

use super::job::Frame;

/// What a frame costs beyond its bytes.
const OVERHEAD: usize = 256;

/// A frame's place in line: when it is given up, and a number to tell equals apart.
type Ticket = (Instant, u64);

#[derive(Default)]
struct Queue {
    frames: VecDeque<(Ticket, Frame)>,
    bytes: usize,
}

/// Frames in the order that they came, by what they wait for.
pub(super) struct WaitingRoom<K> {
    timeout: Duration,
    queue_limit: usize,
    total_limit: usize,
    queues: HashMap<K, Queue>,
    deadlines: BTreeMap<Ticket, K>,
    bytes: usize,
    issued: u64,
}

impl<K: Copy + Eq + Hash> WaitingRoom<K> {
    /// A room with so many bytes for the frames of one key, and for all.
    pub(super) fn new(timeout: Duration, queue_limit: usize, total_limit: usize) -> Self {
        Self {
            timeout,
            queue_limit,
            total_limit,
            queues: HashMap::new(),
            deadlines: BTreeMap::new(),
            bytes: 0,
            issued: 0,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.queues.is_empty()
    }

    /// The frames that wait for `key`.
    pub(super) fn waiting(&self, key: &K) -> impl Iterator<Item = &Frame> {
        let queue = self.queues.get(key).into_iter();
        queue.flat_map(|queue| &queue.frames).map(|(_, frame)| frame)
    }

    /// Lets `frame` wait for `key`. False if it may not, or there is no room.
    pub(super) fn hold(&mut self, key: K, frame: Frame, now: Instant) -> bool {
        let cost = cost(&frame);
        let queued = self.queues.get(&key).map_or(0, |queue| queue.bytes);
        if !frame.may_wait
            || queued + cost > self.queue_limit
            || self.bytes + cost > self.total_limit
        {
            return false;
        }
        self.issued += 1;
        let ticket = (now + self.timeout, self.issued);
        let queue = self.queues.entry(key).or_default();
        queue.frames.push_back((ticket, frame));
        queue.bytes += cost;
        self.bytes += cost;
        self.deadlines.insert(ticket, key);
        true
    }

    pub(super) fn release(&mut self, key: &K) -> Vec<Frame> {
        let queue = self.queues.remove(key).unwrap_or_default();
        self.bytes -= queue.bytes;
        let admit = |(ticket, frame)| {
            self.deadlines.remove(&ticket);
            frame
        };
        queue.frames.into_iter().map(admit).collect()
    }

    pub(super) fn release_if(&mut self, is_ready: impl FnMut(&K) -> bool) -> Vec<Frame> {
        let keys: Vec<_> = self.queues.keys().copied().filter(is_ready).collect();
        keys.iter().flat_map(|key| self.release(key)).collect()
    }

    /// Takes out the frames that have waited long enough.
    pub(super) fn expire(&mut self, now: Instant) -> Vec<Frame> {
        self.take_oldest_while(|deadline, _| deadline <= now)
    }

    /// Takes out the oldest frames, until the rest fit in `limit` bytes.
    pub(super) fn shrink_to(&mut self, limit: usize) -> Vec<Frame> {
        self.take_oldest_while(|_, bytes| bytes > limit)
    }

    fn take_oldest_while(&mut self, must_go: impl Fn(Instant, usize) -> bool) -> Vec<Frame> {
        let mut expired = Vec::new();
        while let Some(oldest) =
            self.deadlines.first_entry().filter(|oldest| must_go(oldest.key().0, self.bytes))
        {
            let key = oldest.remove();
            let Some(queue) = self.queues.get_mut(&key) else { continue };
            if let Some((_, frame)) = queue.frames.pop_front() {
                queue.bytes -= cost(&frame);
                self.bytes -= cost(&frame);
                expired.push(frame);
            }
            if queue.frames.is_empty() {
                self.queues.remove(&key);
            }
        }
        expired
    }
}

fn cost(frame: &Frame) -> usize {
    frame.bytes.len() + OVERHEAD
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(mark: u8) -> Frame {
        Frame {
            bytes: vec![mark; 1000 - OVERHEAD],
            arrival: Default::default(),
            hairpins: 0,
            may_wait: true,
            progress: Default::default(),
            fork: None,
            charge: None,
        }
    }

    fn marks(frames: Vec<Frame>) -> Vec<u8> {
        frames.iter().map(|frame| frame.bytes[0]).collect()
    }

    #[test]
    fn one_key_cannot_fill_the_room_and_time_empties_it() {
        let (start, second) = (Instant::now(), Duration::from_secs(1));
        let mut room = WaitingRoom::new(2 * second, 2000, 3000);
        let held = [('a', 1), ('a', 2), ('a', 3), ('b', 4), ('c', 5)]
            .map(|(key, mark)| room.hold(key, frame(mark), start + second * mark.into()));
        assert_eq!(held, [true, true, false, true, false]);

        assert_eq!(marks(room.expire(start + 3 * second)), [1]);
        assert_eq!(marks(room.release(&'a')), [2]);
        assert_eq!(marks(room.expire(start + 9 * second)), [4]);
        assert!(room.is_empty() && room.bytes == 0 && room.deadlines.is_empty());
    }
}
