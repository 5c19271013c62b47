//! The payloads that the gateway can read and write.

use crate::codec::Codec;

/// A speech codec.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Voice {
    /// G.711 A-law.
    Pcma,
    /// G.711 µ-law.
    Pcmu,
    /// G.722 at 64 kbit/s.
    G722,
    /// AMR or AMR-WB.
    Amr(Amr),
}

/// The parameters of AMR and AMR-WB (RFC 4867 8.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Amr {
    /// Whether it is AMR-WB.
    pub wide: bool,
    /// Whether it is packed octet-aligned, and not bandwidth-efficient.
    pub octet_aligned: bool,
    /// A bit for each mode that may be used. At least one is set.
    pub modes: u16,
}

/// What a payload type stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// Speech.
    Voice(Voice),
    /// The telephone events of RFC 4733, at this clock rate.
    Events(u32),
}

/// The coders that a gateway has beside those of G.711 and G.722.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coders {
    /// Whether it has AMR and AMR-WB.
    pub amr: bool,
}

impl Voice {
    /// The samples in a second.
    pub const fn sample_rate(self) -> u32 {
        match self {
            Self::G722 | Self::Amr(Amr { wide: true, .. }) => 16_000,
            _ => 8000,
        }
    }

    /// The rate of its timestamps, which for G.722 is not that of its samples (RFC 3551 4.5.2).
    pub const fn clock_rate(self) -> u32 {
        if matches!(self, Self::G722) { 8000 } else { self.sample_rate() }
    }
}

impl Amr {
    fn of(codec: &Codec, wide: bool) -> Option<Self> {
        if codec.has("crc") || codec.has("robust-sorting") || codec.has("interleaving") {
            return None;
        }
        let count = if wide { 9 } else { 8 };
        let bit = |mode: &str| mode.trim().parse().ok().filter(|mode: &u8| *mode < count);
        let modes = match codec.parameter("mode-set") {
            Some(list) => list.split(',').try_fold(0, |set, mode| Some(set | 1 << bit(mode)?))?,
            None => (1 << count) - 1,
        };
        Some(Self { wide, octet_aligned: codec.is_octet_aligned(), modes })
    }
}

impl Payload {
    /// What `codec` is, if a gateway with every coder can read and write it.
    pub(crate) fn of(codec: &Codec) -> Option<Self> {
        let clock_rate = codec.encoding.clock_rate;
        if codec.is_events() {
            return (8000..=48_000).contains(&clock_rate).then_some(Self::Events(clock_rate));
        }
        let voice = match codec.encoding.name.to_uppercase().as_str() {
            "PCMA" => Voice::Pcma,
            "PCMU" => Voice::Pcmu,
            "G722" => Voice::G722,
            "AMR" => Voice::Amr(Amr::of(codec, false)?),
            "AMR-WB" => Voice::Amr(Amr::of(codec, true)?),
            _ => return None,
        };
        let is_usual = codec.encoding.channels == 1 && clock_rate == voice.clock_rate();
        is_usual.then_some(Self::Voice(voice))
    }
}

impl Coders {
    pub(crate) fn have(self, payload: Payload) -> bool {
        self.amr || !matches!(payload, Payload::Voice(Voice::Amr(_)))
    }
}
