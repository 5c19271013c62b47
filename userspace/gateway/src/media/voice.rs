//! The payloads that the gateway can read and write.

use super::MediaSettings;
use crate::Codec;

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

impl Codec {
    /// What it is, if a gateway with `settings` can read and write it.
    pub fn payload(&self, settings: &MediaSettings) -> Option<Payload> {
        let clock_rate = self.encoding.clock_rate;
        if self.is_events() {
            return (8000..=48_000).contains(&clock_rate).then_some(Payload::Events(clock_rate));
        }
        let voice = match self.encoding.name.to_uppercase().as_str() {
            "PCMA" => Voice::Pcma,
            "PCMU" => Voice::Pcmu,
            "G722" => Voice::G722,
            "AMR" if settings.amr => Voice::Amr(self.amr(false)?),
            "AMR-WB" if settings.amr => Voice::Amr(self.amr(true)?),
            _ => return None,
        };
        let is_usual = self.encoding.channels == 1 && clock_rate == voice.clock_rate();
        is_usual.then_some(Payload::Voice(voice))
    }

    /// Whether it is `telephone-event`.
    pub fn is_events(&self) -> bool {
        self.encoding.name.eq_ignore_ascii_case("telephone-event")
    }

    /// Whether it only accompanies a codec.
    pub(super) fn is_auxiliary(&self) -> bool {
        self.is_events() || self.encoding.name.eq_ignore_ascii_case("CN")
    }

    /// Whether a receiver of `other` can read its packets, whatever their payload type.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.encoding == other.encoding && self.has("octet-align") == other.has("octet-align")
    }

    fn amr(&self, wide: bool) -> Option<Amr> {
        if self.has("crc") || self.has("robust-sorting") || self.has("interleaving") {
            return None;
        }
        let count = if wide { 9 } else { 8 };
        let bit = |mode: &str| mode.trim().parse().ok().filter(|mode: &u8| *mode < count);
        let modes = match self.parameter("mode-set") {
            Some(list) => list.split(',').try_fold(0, |set, mode| Some(set | 1 << bit(mode)?))?,
            None => (1 << count) - 1,
        };
        Some(Amr { wide, octet_aligned: self.has("octet-align"), modes })
    }

    fn has(&self, switch: &str) -> bool {
        self.parameter(switch).is_some_and(|value| value != "0")
    }

    fn parameter(&self, wanted: &str) -> Option<&str> {
        self.parameters.as_deref()?.split(';').find_map(|parameter| {
            let (name, value) = parameter.split_once('=').unwrap_or((parameter, "1"));
            name.trim().eq_ignore_ascii_case(wanted).then_some(value.trim())
        })
    }
}
