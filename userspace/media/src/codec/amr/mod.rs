//! AMR and AMR-WB over RTP (RFC 4867), with the adaptation of their mode.

mod library;
mod packing;

use trgw_codec::Amr;

use self::{
    library::{FrameDecoder, FrameEncoder, frame_length},
    packing::{NONE, Stored},
};
use super::{Decode, Encode};

const FRAME_TICKS: u32 = 160;
/// Marks within so many frames are one congestion: the remote has yet to follow the last request.
const ONE_CONGESTION: u32 = 25;
/// After so many frames without a mark, five seconds, the request goes up by one mode.
const CONGESTION_OVER: u32 = 250;

pub(super) fn ticks(format: Amr, payload: &[u8]) -> Option<u32> {
    packing::unpack(format, payload).map(|(_, frames)| frames.len() as u32 * FRAME_TICKS)
}

pub(super) struct Decoder(Amr, FrameDecoder);

impl Decoder {
    pub(super) fn new(format: Amr) -> Option<Self> {
        Some(Self(format, FrameDecoder::new(format.wide)?))
    }
}

impl Decode for Decoder {
    fn decode(&mut self, payload: &[u8], samples: &mut Vec<i16>) {
        let (_, frames) = packing::unpack(self.0, payload).unwrap_or_default();
        frames.iter().for_each(|frame| self.1.decode(frame, samples));
    }

    fn conceal(&mut self, samples: &mut Vec<i16>) {
        self.1.decode(&Stored::NO_DATA, samples);
    }
}

pub(super) struct Encoder {
    format: Amr,
    library: FrameEncoder,
    /// The mode in use, and the highest that the remote wants.
    mode: u8,
    wanted: u8,
    /// The mode that the remote last sent in, and the one that it is asked for.
    received: u8,
    request: u8,
    frames: u32,
    /// The counts of frames at the last change of the request, and at the last mark.
    requested_at: u32,
    marked_at: u32,
}

impl Encoder {
    pub(super) fn new(format: Amr) -> Option<Self> {
        let (library, mode) = (FrameEncoder::new(format.wide)?, below(format, NONE));
        let (frames, requested_at, marked_at) = (ONE_CONGESTION, 0, 0);
        let (wanted, received, request) = (NONE, mode, NONE);
        Some(Self {
            format,
            library,
            mode,
            wanted,
            received,
            request,
            frames,
            requested_at,
            marked_at,
        })
    }

    fn next_frame(&mut self, samples: &[i16]) -> Stored {
        self.frames = self.frames.wrapping_add(1);
        // Every other frame, and to a neighbour: no receiver may ask for less (RFC 4867 8.1).
        if self.frames.is_multiple_of(2) && self.mode > self.wanted {
            self.mode = below(self.format, self.mode);
        } else if self.frames.is_multiple_of(2) {
            let higher = above(self.format, self.mode).filter(|&mode| mode <= self.wanted);
            self.mode = higher.unwrap_or(self.mode);
        }
        let calm = self.since(self.marked_at).min(self.since(self.requested_at));
        if self.request != NONE && calm >= CONGESTION_OVER {
            self.ask_for(above(self.format, self.request).unwrap_or(NONE));
        }
        self.library.encode(self.mode, samples)
    }

    fn ask_for(&mut self, mode: u8) {
        (self.request, self.requested_at) = (mode, self.frames);
    }

    fn since(&self, count: u32) -> u32 {
        self.frames.wrapping_sub(count)
    }
}

impl Encode for Encoder {
    fn encode(&mut self, samples: &[i16]) -> Vec<u8> {
        let frames = samples.chunks(frame_length(self.format.wide));
        let frames: Vec<_> = frames.map(|frame| self.next_frame(frame)).collect();
        packing::pack(self.format, self.request, &frames)
    }

    fn heed(&mut self, payload: &[u8], congested: bool) {
        let Some((request, frames)) = packing::unpack(self.format, payload) else { return };
        let is_speech = |mode: &u8| *mode < 8 + u8::from(self.format.wide);
        if request == NONE || is_speech(&request) {
            self.wanted = request;
        }
        self.received = frames.iter().map(Stored::kind).rfind(is_speech).unwrap_or(self.received);
        if congested {
            self.marked_at = self.frames;
            if self.since(self.requested_at) >= ONE_CONGESTION {
                self.ask_for(below(self.format, self.received.min(self.request)));
            }
        }
    }
}

/// The next lower mode of the set, or its lowest.
fn below(format: Amr, mode: u8) -> u8 {
    let lower = (0..mode).rfind(|mode| format.modes >> mode & 1 == 1);
    lower.unwrap_or(format.modes.trailing_zeros() as u8)
}

fn above(format: Amr, mode: u8) -> Option<u8> {
    (mode + 1..NONE).find(|mode| format.modes >> mode & 1 == 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_lowers_the_request_once_and_calm_raises_it_again() {
        let format = Amr { wide: false, octet_aligned: false, modes: 0b1001_0101 };
        let mut encoder = Encoder::new(format).unwrap();
        let highest = encoder.encode(&[0; 160]);
        let mut request_after = |marks, frames| {
            (0..marks).for_each(|_| encoder.heed(&highest, true));
            (0..frames).map(|_| encoder.encode(&[0; 160])[0] >> 4).last().unwrap()
        };
        let steps =
            [(0, 1), (5, 30), (1, 30), (1, 30), (1, 240), (0, 10), (0, 250), (0, 250), (0, 250)];
        assert_eq!(
            steps.map(|(marks, frames)| request_after(marks, frames)),
            [15, 4, 2, 0, 0, 2, 4, 7, 15]
        );
    }

    #[test]
    fn the_remote_s_request_is_followed_by_steps() {
        let format = Amr { wide: true, octet_aligned: true, modes: 0b111 };
        let mut encoder = Encoder::new(format).unwrap();
        encoder.heed(&packing::pack(format, 0, &[Stored::NO_DATA]), false);
        assert_eq!([(); 5].map(|()| encoder.encode(&[0; 320])[1] >> 3), [1, 1, 0, 0, 0]);
    }
}
