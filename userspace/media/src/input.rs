//! From the speech packets of a stream to frames.

use trgw_codec::Voice;

use crate::{
    codec::{self, Decode},
    frame::{Converter, Frame, NARROW},
    jitter::{JitterBuffer, Turn, Waiting},
    rtp::Header,
};

/// The longest packet that is decoded, in ticks.
const LONGEST_PACKET: u32 = 240 * 8;

/// A frame of what a remote has sent.
#[derive(Clone, Copy)]
pub(crate) struct Speech {
    pub(crate) frame: Frame,
    /// The ticks before it in which the remote sent none.
    pub(crate) after: u32,
}

#[derive(Default)]
pub(crate) struct Input {
    pub(crate) buffer: JitterBuffer,
    decoder: Option<(Voice, Box<dyn Decode>)>,
    samples: Vec<i16>,
    /// The last frame, which stands in for those that are lost.
    last: Option<Frame>,
    silence: u32,
    converter: Converter,
}

impl Input {
    pub(crate) fn receive(&mut self, header: Header, voice: Voice, payload: &[u8]) {
        if let Some(ticks @ 1..=LONGEST_PACKET) = codec::ticks(voice, payload) {
            self.buffer.push(Waiting { header, voice, payload: payload.into(), ticks });
        }
    }

    /// The next frame at `rate`, if it is there.
    pub(crate) fn pull(&mut self, rate: u32) -> Option<Speech> {
        while self.samples.len() < Frame::silence(self.rate()).len() {
            match self.buffer.pop()? {
                Turn::Lost(ticks) => self.conceal(ticks),
                Turn::Packet(packet, silence) => {
                    self.silence = self.silence.saturating_add(silence);
                    self.decode(&packet);
                }
            }
        }
        let (own_rate, length) = (self.rate(), Frame::silence(self.rate()).len());
        let frame = *self.last.insert(Frame::of(own_rate, self.samples.drain(..length)));
        let after = std::mem::take(&mut self.silence);
        Some(Speech { frame: self.converter.convert(frame, rate), after })
    }

    fn rate(&self) -> u32 {
        self.decoder.as_ref().map_or(NARROW, |(voice, _)| voice.sample_rate())
    }

    fn decode(&mut self, packet: &Waiting) {
        if self.decoder.as_ref().is_none_or(|(voice, _)| *voice != packet.voice) {
            self.decoder = codec::decoder(packet.voice).map(|decoder| (packet.voice, decoder));
            self.samples.clear();
            self.last = None;
        }
        if let Some((_, decoder)) = &mut self.decoder {
            decoder.decode(&packet.payload, &mut self.samples);
        }
    }

    /// A codec that cannot guess has its last frame repeated, ever more softly.
    fn conceal(&mut self, ticks: u32) {
        let end = self.samples.len() + (ticks * self.rate() / NARROW) as usize;
        let mut echo = self.last.unwrap_or(Frame::silence(self.rate()));
        while self.samples.len() < end {
            let before = self.samples.len();
            if let Some((_, decoder)) = &mut self.decoder {
                decoder.conceal(&mut self.samples);
            }
            if self.samples.len() == before {
                echo.iter_mut().for_each(|sample| *sample -= *sample / 3);
                self.samples.extend(echo.iter());
            }
        }
        self.samples.truncate(end);
    }
}
