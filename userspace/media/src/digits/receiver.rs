//! Reading telephone events, each once (RFC 4733 2.5.2).

use std::collections::VecDeque;

use super::Stroke;
use crate::{frame::NARROW, rtp::Header};

/// A key whose packets have stopped for so many steps is up.
const TIMEOUT: u32 = 50;
/// How many events are remembered, to know their late packets.
const MEMORY: usize = 4;
/// Each event costs so many steps, and so many are lent. Every digit is work for the controller.
const COST: u32 = 3;
const CREDIT: u32 = 64 * COST;

struct Event {
    ssrc: u32,
    timestamp: u32,
    code: u8,
    /// The ticks of its earlier segments, and of this one.
    ticks: [u32; 2],
    is_down: bool,
}

#[derive(Default)]
pub(crate) struct EventReceiver {
    events: VecDeque<Event>,
    /// The steps since the last packet.
    quiet: u32,
    debt: u32,
}

impl EventReceiver {
    pub(crate) fn receive(
        &mut self,
        header: Header,
        payload: &[u8],
        clock_rate: u32,
    ) -> Vec<Stroke> {
        let Some(&[code, flags, high, low]) = payload.first_chunk() else { return Vec::new() };
        let ticks = u32::from(u16::from_be_bytes([high, low])) * NARROW / clock_rate;
        let (Header { ssrc, timestamp, marker, .. }, is_end) = (header, flags & 0x80 != 0);
        let is_it = |it: &Event| (it.ssrc, it.timestamp, it.code) == (ssrc, timestamp, code);
        // A tester that plays one capture twice presses the key twice.
        if std::mem::take(&mut self.quiet) >= TIMEOUT && marker && !is_end {
            self.events.clear();
        }
        let mut strokes = Vec::new();
        if !self.events.iter().any(is_it) && self.debt < CREDIT {
            self.debt += COST;
            // 2.5.1.3: a long event goes on in a new segment.
            let before = self.events.back_mut().filter(|it| it.is_down && it.code == code);
            let span = before.as_ref().map(|it| timestamp.wrapping_sub(it.timestamp));
            let is_segment = !marker && span.is_some_and(|span| (0xf000..=0xffff).contains(&span));
            let earlier = before.filter(|_| is_segment).map(|it| (it.is_down = false, it.held()).1);
            strokes.extend(self.release());
            if earlier.is_none() {
                strokes.push(Stroke::Down(code));
            }
            self.events.drain(..self.events.len().saturating_sub(MEMORY - 1));
            let ticks = [earlier.unwrap_or_default(), 0];
            self.events.push_back(Event { ssrc, timestamp, code, ticks, is_down: true });
        }
        if let Some(event) = self.events.back_mut().filter(|it| is_it(it) && it.is_down) {
            event.ticks[1] = event.ticks[1].max(ticks);
            strokes.push(Stroke::Held(event.held()));
            if is_end {
                strokes.extend(self.release());
            }
        }
        strokes
    }

    pub(crate) fn step(&mut self) -> Option<Stroke> {
        self.quiet = self.quiet.saturating_add(1);
        self.debt = self.debt.saturating_sub(1);
        if self.quiet == TIMEOUT { self.release() } else { None }
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.debt == 0 && (self.events.is_empty() || self.quiet >= TIMEOUT)
    }

    fn release(&mut self) -> Option<Stroke> {
        let event = self.events.back_mut().filter(|event| event.is_down)?;
        event.is_down = false;
        Some(Stroke::Up(event.code, event.held()))
    }
}

impl Event {
    fn held(&self) -> u32 {
        self.ticks[0].saturating_add(self.ticks[1])
    }
}
