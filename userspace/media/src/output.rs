//! From frames and digits to the packets of a stream.

use trgw_codec::Sending;
use trgw_gateway::LegId;

use crate::{
    codec::{self, Encode},
    digits::{EventSender, Key},
    frame::{Converter, Frame, NARROW, STEP_TICKS},
    input::Speech,
    rtp::Header,
};

/// An RTP packet for a stream to send. Its SSRC and numbers are the mixer's own.
#[derive(Clone, Debug)]
pub struct GeneratedPacket {
    /// The stream.
    pub leg: LegId,
    /// The packet.
    pub rtp: Vec<u8>,
    /// The timestamp that a packet straight after it would have.
    pub next_timestamp: u32,
}

pub(crate) struct Output {
    leg: LegId,
    pub(crate) sending: Sending,
    pub(crate) encoder: Option<Box<dyn Encode>>,
    converter: Converter,
    /// Those of the next packet, and its header.
    samples: Vec<i16>,
    next: Header,
    events: EventSender,
    /// The ticks since the last speech that have been filled with something else, or with nothing.
    filled: u32,
    empty: u32,
}

impl Output {
    pub(crate) fn new(leg: LegId, sending: Sending) -> Self {
        let (sequence, timestamp, ssrc) =
            (fastrand::u16(..), fastrand::u32(..), fastrand::u32(1..));
        Self {
            leg,
            sending,
            encoder: sending.voice.and_then(|(_, voice)| codec::encoder(voice)),
            converter: Converter::default(),
            samples: Vec::new(),
            next: Header { marker: true, payload_type: 0, sequence, timestamp, ssrc },
            events: EventSender::default(),
            filled: 0,
            empty: 0,
        }
    }

    /// Sends the `speech` of its one source, and leaves the silences that the source left.
    pub(crate) fn follow(&mut self, speech: Speech, packets: &mut Vec<GeneratedPacket>) {
        self.send_events(None, packets);
        self.skip(speech.after.saturating_sub(self.filled), packets);
        (self.filled, self.empty) = (0, 0);
        self.append(speech.frame, packets);
    }

    /// Sends a step of a signal or a mix, or else of a `key`, or of a pause.
    pub(crate) fn fill(
        &mut self,
        frame: Option<Frame>,
        key: Option<Key>,
        packets: &mut Vec<GeneratedPacket>,
    ) {
        let empty = std::mem::take(&mut self.empty);
        self.skip(empty, packets);
        self.filled = self.filled.saturating_add(empty).saturating_add(STEP_TICKS);
        match frame {
            Some(frame) => {
                self.send_events(None, packets);
                self.append(frame, packets);
            }
            None => {
                // What is left of a packet would put the event's start in the past.
                self.flush(packets);
                self.send_events(key, packets);
                self.skip(STEP_TICKS, packets);
            }
        }
    }

    /// Lets a step pass in which there is nothing to send. It may yet come, late.
    pub(crate) fn wait(&mut self, packets: &mut Vec<GeneratedPacket>) {
        self.send_events(None, packets);
        self.empty = self.empty.saturating_add(STEP_TICKS);
    }

    fn append(&mut self, frame: Frame, packets: &mut Vec<GeneratedPacket>) {
        let Some((_, voice)) = self.sending.voice else { return self.skip(STEP_TICKS, packets) };
        self.samples.extend(self.converter.convert(frame, voice.sample_rate()).iter());
        if self.samples.len() as u32 * 1000 >= self.sending.packet_time * voice.sample_rate() {
            self.flush(packets);
        }
    }

    /// Sends the samples that wait, with silence for those that are lacking, and returns its ticks.
    fn flush(&mut self, packets: &mut Vec<GeneratedPacket>) -> u32 {
        let (Some((payload_type, voice)), Some(encoder), false) =
            (self.sending.voice, &mut self.encoder, self.samples.is_empty())
        else {
            self.samples.clear();
            return 0;
        };
        let length = self.sending.packet_time * voice.sample_rate() / 1000;
        let lacking = length.saturating_sub(self.samples.len() as u32);
        self.samples.resize(length as usize, 0);
        let payload = encoder.encode(&self.samples);
        self.samples.clear();
        let header = Header { payload_type, ..self.next };
        self.advance(self.sending.packet_time * NARROW / 1000);
        self.next.marker = false;
        self.send(header, &payload, packets);
        lacking * NARROW / voice.sample_rate()
    }

    fn skip(&mut self, ticks: u32, packets: &mut Vec<GeneratedPacket>) {
        if ticks > 0 {
            let ticks = ticks.saturating_sub(self.flush(packets));
            self.advance(ticks);
            self.next.marker = true;
        }
    }

    fn advance(&mut self, ticks: u32) {
        let units = u64::from(ticks) * u64::from(self.sending.clock_rate) / u64::from(NARROW);
        self.next.timestamp = self.next.timestamp.wrapping_add(units as u32);
    }

    fn send_events(&mut self, key: Option<Key>, packets: &mut Vec<GeneratedPacket>) {
        let Some(payload_type) = self.sending.events else { return };
        for event in self.events.step(key, self.next.timestamp, self.sending.clock_rate) {
            let (marker, timestamp) = (event.marker, event.timestamp);
            self.send(
                Header { marker, payload_type, timestamp, ..self.next },
                &event.payload,
                packets,
            );
        }
    }

    fn send(&mut self, header: Header, payload: &[u8], packets: &mut Vec<GeneratedPacket>) {
        self.next.sequence = header.sequence.wrapping_add(1);
        let (leg, next_timestamp) = (self.leg, self.next.timestamp);
        packets.push(GeneratedPacket { leg, rtp: header.write(payload), next_timestamp });
    }
}
