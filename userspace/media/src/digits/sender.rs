//! Writing telephone events (RFC 4733 2.5.1).

use super::{Key, tones::LEVEL};
use crate::frame::NARROW;

const END_PACKETS: u8 = 3;
const LONGEST_SEGMENT: u32 = 0xffff;

pub(crate) struct EventPacket {
    pub(crate) marker: bool,
    pub(crate) timestamp: u32,
    pub(crate) payload: [u8; 4],
}

#[derive(Clone, Copy)]
struct Event {
    code: u8,
    /// Of its present segment.
    timestamp: u32,
    /// In units of the clock: how long it has lasted, and how much of that was earlier segments.
    duration: u32,
    earlier: u32,
    steps: u32,
    ends_sent: u8,
}

#[derive(Default)]
pub(crate) struct EventSender(Option<Event>);

impl EventSender {
    /// The packets of a step that starts at `timestamp`, in which `key` is down.
    pub(crate) fn step(
        &mut self,
        key: Option<Key>,
        timestamp: u32,
        clock_rate: u32,
    ) -> Vec<EventPacket> {
        let mut packets = Vec::new();
        let goes_on = |event: &Event| {
            event.ends_sent == 0 && key.is_some_and(|key| !key.is_new && key.code == event.code)
        };
        // The end is repeated a step apart, unless the next key is down already.
        while let Some(event) = self.0.as_mut().filter(|event| !goes_on(event)) {
            event.ends_sent += 1;
            packets.push(event.packet(false));
            self.0.take_if(|event| event.ends_sent == END_PACKETS);
            if key.is_none() {
                break;
            }
        }
        let Some(Key { code, ticks, .. }) = key else { return packets };
        let new = Event { code, timestamp, duration: 0, earlier: 0, steps: 0, ends_sent: 0 };
        let event = self.0.get_or_insert(new);
        let duration = u64::from(ticks) * u64::from(clock_rate) / u64::from(NARROW);
        event.duration = event.duration.max(duration as u32);
        if event.duration - event.earlier > LONGEST_SEGMENT {
            packets.push(event.packet(false));
            event.earlier += LONGEST_SEGMENT;
            event.timestamp = event.timestamp.wrapping_add(LONGEST_SEGMENT);
        }
        if event.steps.is_multiple_of(2) {
            packets.push(event.packet(event.steps == 0));
        }
        event.steps = event.steps.wrapping_add(1);
        packets
    }
}

impl Event {
    fn packet(&self, marker: bool) -> EventPacket {
        let duration = (self.duration - self.earlier).min(LONGEST_SEGMENT) as u16;
        let ([high, low], end) = (duration.to_be_bytes(), u8::from(self.ends_sent > 0) << 7);
        EventPacket {
            marker,
            timestamp: self.timestamp,
            payload: [self.code, end | LEVEL, high, low],
        }
    }
}
