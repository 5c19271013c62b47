//! What a stream carries, and whether another can take that as it is (TS 29.162 10.2.5).

use serde::{Deserialize, Serialize};

use super::{MediaSettings, Payload, Sending, Voice};
use crate::Codec;

const USUAL_PACKET_TIME: u32 = 20;
const VIDEO_CLOCK_RATE: u32 = 90_000;
/// The longest packet of G.711 that fits the smallest MTU of IPv6, in milliseconds.
const LONGEST_PACKET_TIME: u32 = 140;

/// The payload formats of a stream, the preferred first. Each has its payload type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Formats {
    /// What it may receive. If this names no codec, it is the same as `remote`.
    pub local: Vec<Codec>,
    /// What it may send. If this names no codec, it is the same as `local`.
    pub remote: Vec<Codec>,
    /// Whether it is SRTP.
    pub encrypted: bool,
}

/// The payload types that RTP changes on its way to another stream: from the first to the second.
#[derive(Clone, Copy, Default)]
pub(crate) struct Retyping {
    pub(crate) voice: Option<[u8; 2]>,
    pub(crate) events: Option<[u8; 2]>,
}

impl Formats {
    /// Whether the gateway could transcode between these and `other`.
    pub fn can_convert(&self, other: &Self, settings: &MediaSettings) -> bool {
        [self, other].iter().all(|formats| formats.voice(settings).is_some())
    }

    /// Whether they have a codec in common with `other`, under whichever payload types.
    pub fn share_a_codec(&self, other: &Self) -> bool {
        codecs(self.all()).any(|own| other.all().any(|theirs| own.is_like(theirs)))
    }

    /// The clock rate of the codec that it is most likely to receive.
    pub fn clock_rate(&self) -> Option<u32> {
        self.received()
            .next()
            .map(|codec| codec.encoding.clock_rate)
            .filter(|rate| (1..=crate::Stream::MAX_CLOCK_RATE).contains(rate))
    }

    /// Whether they have a codec in common with `other`, however each packs it.
    pub(super) fn names_a_codec_of(&self, other: &Self) -> bool {
        let is_same = |own: &Codec, theirs: &Codec| {
            let is_static = own.payload_type.is_some() && own.dynamic_type().is_none();
            own.encoding.name.eq_ignore_ascii_case(&theirs.encoding.name)
                || is_static && own.payload_type == theirs.payload_type
        };
        codecs(self.all()).any(|own| other.all().any(|theirs| is_same(own, theirs)))
    }

    /// Whether they name a codec, and that is not one of video.
    pub(super) fn is_speech(&self) -> bool {
        self.sent().any(|codec| codec.encoding.clock_rate != VIDEO_CLOCK_RATE)
    }

    /// Why the gateway cannot touch the payload, if it cannot.
    pub(super) fn obstacle(&self) -> Option<&'static str> {
        if self.encrypted {
            Some("it is encrypted")
        } else {
            self.all().any(Codec::is_nb).then_some("it carries the Nb user plane")
        }
    }

    /// The name of the codec that it prefers to send.
    pub(super) fn preferred(&self) -> Option<&str> {
        self.sent().next().map(|codec| codec.encoding.name.as_str())
    }

    /// The first codec that it may send and the gateway has.
    pub(super) fn voice(&self, settings: &MediaSettings) -> Option<(&Codec, Voice)> {
        self.sent().find_map(|codec| self.voice_of(codec, settings))
    }

    /// How the daemon writes its packets. It prefers a codec that it could relay from `source`.
    pub(super) fn sending(
        &self,
        source: Option<&Self>,
        settings: &MediaSettings,
    ) -> Option<Sending> {
        let is_relayed = |own: &&Codec| {
            source.is_some_and(|source| source.received().any(|theirs| theirs.is_like(own)))
        };
        let mut choices = self.sent().filter(is_relayed).chain(self.sent());
        let voice = choices.find_map(|codec| self.voice_of(codec, settings));
        let main = voice.map(|(codec, _)| codec).or(self.sent().next())?;
        let events = events_beside(self.sides().1, main)
            .filter(|events| self.obstacle().is_none() && events.payload(settings).is_some());
        let frame = if matches!(voice, Some((_, Voice::Amr(_)))) { 20 } else { 10 };
        let packet_time = main.packet_time.unwrap_or(USUAL_PACKET_TIME);
        let sending = Sending {
            voice: voice.and_then(|(codec, voice)| Some((codec.payload_type?, voice))),
            events: events.and_then(|events| events.payload_type),
            clock_rate: main.encoding.clock_rate,
            packet_time: packet_time.clamp(frame, LONGEST_PACKET_TIME) / frame * frame,
        };
        (sending.voice.is_some() || sending.events.is_some()).then_some(sending)
    }

    /// What the daemon can read of the packets that may come.
    pub(super) fn readable(&self, settings: &MediaSettings) -> Vec<(u8, Payload)> {
        let clear = self.all().filter(|_| self.obstacle().is_none());
        clear.filter_map(|codec| Some((codec.payload_type?, codec.payload(settings)?))).collect()
    }

    /// Whether both ends have agreed to telephone events.
    pub(super) fn has_agreed_events(&self) -> bool {
        <[_; 2]>::from(self.sides()).iter().all(|side| side.iter().any(Codec::is_events))
    }

    /// How what these receive is relayed to `other`. `None` if it could not read any of it.
    pub(crate) fn retyping(&self, other: &Self) -> Option<Retyping> {
        let pairs = || {
            self.received().flat_map(|own| {
                other.sent().filter(move |theirs| theirs.is_like(own)).map(move |it| (own, it))
            })
        };
        let unchanged = pairs().find(|(own, theirs)| own.payload_type == theirs.payload_type);
        let (own, theirs) = unchanged.or_else(|| pairs().next())?;
        if self.obstacle().or(other.obstacle()).is_some() {
            return Some(Retyping::default());
        }
        let change = |(from, to): (&Codec, &Codec)| {
            Some([from.payload_type?, to.payload_type?]).filter(|[from, to]| from != to)
        };
        let events = events_beside(self.sides().0, own).zip(events_beside(other.sides().1, theirs));
        Some(Retyping { voice: change((own, theirs)), events: events.and_then(change) })
    }

    fn voice_of<'a>(
        &self,
        codec: &'a Codec,
        settings: &MediaSettings,
    ) -> Option<(&'a Codec, Voice)> {
        match codec.payload(settings)? {
            Payload::Voice(voice) if self.obstacle().is_none() => Some((codec, voice)),
            _ => None,
        }
    }

    fn all(&self) -> impl Iterator<Item = &Codec> {
        self.local.iter().chain(&self.remote)
    }

    /// `local` and `remote`, each standing in for the other if that names no codec.
    fn sides(&self) -> (&[Codec], &[Codec]) {
        match [&self.local, &self.remote].map(|side| codecs(side).next().is_some()) {
            [false, true] => (&self.remote, &self.remote),
            [true, false] => (&self.local, &self.local),
            _ => (&self.local, &self.remote),
        }
    }

    fn received(&self) -> impl Iterator<Item = &Codec> {
        let (local, remote) = self.sides();
        agreed(local, remote)
    }

    fn sent(&self) -> impl Iterator<Item = &Codec> {
        let (local, remote) = self.sides();
        agreed(remote, local)
    }
}

fn codecs<'a>(all: impl IntoIterator<Item = &'a Codec>) -> impl Iterator<Item = &'a Codec> {
    all.into_iter().filter(|codec| !codec.is_auxiliary())
}

/// The codecs of `own` that `other` has too, as an answer narrows an offer. All, if it has none.
fn agreed<'a>(own: &'a [Codec], other: &'a [Codec]) -> impl Iterator<Item = &'a Codec> {
    let is_shared = |codec: &Codec| other.iter().any(|theirs| theirs.is_like(codec));
    let any_is_shared = codecs(own).any(is_shared);
    codecs(own).filter(move |codec| !any_is_shared || is_shared(codec))
}

/// The telephone events that go with `codec`: those at its clock rate (RFC 4733 2.1), else any.
fn events_beside<'a>(all: &'a [Codec], codec: &Codec) -> Option<&'a Codec> {
    let events = all.iter().filter(|it| it.is_events());
    events.min_by_key(|it| it.encoding.clock_rate != codec.encoding.clock_rate)
}
