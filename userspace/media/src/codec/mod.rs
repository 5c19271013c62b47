//! From payloads to samples, and back.

#[cfg(feature = "amr")]
mod amr;

use audio_codec::{g722, pcma, pcmu};
use trgw_codec::Voice;

/// Reads the payloads of one stream.
pub(crate) trait Decode: Send {
    /// Appends the samples of `payload`.
    fn decode(&mut self, payload: &[u8], samples: &mut Vec<i16>);

    /// Appends a guess at a frame that was lost, if the codec has a way to guess.
    fn conceal(&mut self, _samples: &mut Vec<i16>) {}
}

/// Writes the payloads of one stream.
pub(crate) trait Encode: Send {
    /// The payload for `samples`, which are whole frames.
    fn encode(&mut self, samples: &[i16]) -> Vec<u8>;

    /// Takes in a `payload` that the remote has sent in the same codec, for what it asks of this.
    fn heed(&mut self, _payload: &[u8], _congested: bool) {}
}

struct Waveform<T>(T);

impl<T: audio_codec::Decoder> Decode for Waveform<T> {
    fn decode(&mut self, payload: &[u8], samples: &mut Vec<i16>) {
        samples.extend(self.0.decode(payload));
    }
}

impl<T: audio_codec::Encoder> Encode for Waveform<T> {
    fn encode(&mut self, samples: &[i16]) -> Vec<u8> {
        self.0.encode(samples)
    }
}

pub(crate) fn decoder(voice: Voice) -> Option<Box<dyn Decode>> {
    Some(match voice {
        Voice::Pcma => Box::new(Waveform(pcma::PcmaDecoder::new())),
        Voice::Pcmu => Box::new(Waveform(pcmu::PcmuDecoder::new())),
        Voice::G722 => Box::new(Waveform(g722::G722Decoder::new())),
        #[cfg(feature = "amr")]
        Voice::Amr(format) => Box::new(amr::Decoder::new(format)?),
        #[cfg(not(feature = "amr"))]
        Voice::Amr(_) => return None,
    })
}

pub(crate) fn encoder(voice: Voice) -> Option<Box<dyn Encode>> {
    Some(match voice {
        Voice::Pcma => Box::new(Waveform(pcma::PcmaEncoder::new())),
        Voice::Pcmu => Box::new(Waveform(pcmu::PcmuEncoder::new())),
        Voice::G722 => Box::new(Waveform(g722::G722Encoder::new())),
        #[cfg(feature = "amr")]
        Voice::Amr(format) => Box::new(amr::Encoder::new(format)?),
        #[cfg(not(feature = "amr"))]
        Voice::Amr(_) => return None,
    })
}

/// How long `payload` lasts, in ticks. `None` if it is not of this codec.
pub(crate) fn ticks(voice: Voice, payload: &[u8]) -> Option<u32> {
    match voice {
        Voice::Pcma | Voice::Pcmu | Voice::G722 => u32::try_from(payload.len()).ok(),
        #[cfg(feature = "amr")]
        Voice::Amr(format) => amr::ticks(format, payload),
        #[cfg(not(feature = "amr"))]
        Voice::Amr(_) => None,
    }
}
