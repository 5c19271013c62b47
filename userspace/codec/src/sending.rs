//! How the gateway writes the packets that it makes for a stream.

use crate::{
    formats::Formats,
    list::Subset,
    negotiation::Negotiation,
    voice::{Coders, Voice},
};

/// In milliseconds (RFC 3551 4.2).
pub(crate) const USUAL_PACKET_TIME: u32 = 20;
/// The longest packet of G.711 that fits the smallest MTU of IPv6, in milliseconds.
const LONGEST_PACKET_TIME: u32 = 140;

/// How to write the packets of a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sending {
    /// The codec, with its payload type, unless the gateway lacks it.
    pub voice: Option<(u8, Voice)>,
    /// The payload type of telephone events, if the remote takes them.
    pub events: Option<u8>,
    /// The rate of the timestamps.
    pub clock_rate: u32,
    /// The milliseconds in a packet: whole frames, and a multiple of ten.
    pub packet_time: u32,
}

impl Sending {
    /// For a stream with `formats`, if a gateway with `coders` can write anything there. It prefers
    /// a codec that is relayed to the stream, if `relaying` is the negotiation with its source.
    pub fn choose(
        formats: &Formats,
        relaying: Option<&Negotiation>,
        coders: Coders,
    ) -> Option<Self> {
        if formats.obstacle().is_some() {
            return None;
        }
        let relayed = relaying.map_or(Subset::default(), |negotiation| negotiation.relayed);
        let mut choices = formats.outgoing().members(relayed).chain(formats.sent());
        let voice = choices.find_map(|entry| Some((entry, entry.voice(coders)?)));
        let main = voice.map(|(entry, _)| entry).or(formats.sent().next())?;
        let events = formats.outgoing().events_beside(main);
        let frame = if matches!(voice, Some((_, Voice::Amr(_)))) { 20 } else { 10 };
        let packet_time = main.codec.packet_time.unwrap_or(USUAL_PACKET_TIME);
        let sending = Self {
            voice: voice.and_then(|(entry, voice)| Some((entry.number()?, voice))),
            events: events.filter(|it| it.payload(coders).is_some()).and_then(|it| it.number()),
            clock_rate: main.clock_rate(),
            packet_time: packet_time.clamp(frame, LONGEST_PACKET_TIME) / frame * frame,
        };
        (sending.voice.is_some() || sending.events.is_some()).then_some(sending)
    }
}
