//! The work that a context has for the daemon.

use super::{DigitMap, LegId, MediaSettings, Payload, Playlist, Voice};
use crate::{Context, ContextId, Ecn, binding::Leg};

/// All that is to be done to the media of a context. It replaces the plan before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MediaPlan {
    /// The context.
    pub context: ContextId,
    /// The streams that have a part in it. If there is none, the work is over.
    pub legs: Vec<LegPlan>,
}

/// The part of one stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LegPlan {
    /// Which it is.
    pub id: LegId,
    /// The payload types that it may receive.
    pub receives: Vec<(u8, Payload)>,
    /// How to write its packets, if the daemon makes them.
    pub sending: Option<Sending>,
    /// The streams whose speech it sends.
    pub hears: Vec<LegId>,
    /// Those whose internal signals it sends.
    pub overhears: Vec<LegId>,
    /// What it plays.
    pub playlists: Vec<Playlist>,
    /// The serial number of its detection of digits, if it has one.
    pub detection: Option<u32>,
    /// The digit map of that.
    pub digit_map: Option<DigitMap>,
    /// Whether digits are looked for in its speech.
    pub detects_tones: bool,
    /// Whether congestion marks on what it receives make it ask for a lower mode of AMR.
    pub heeds_congestion: bool,
}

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

impl LegPlan {
    fn idle(id: LegId) -> Self {
        Self {
            id,
            receives: Vec::new(),
            sending: None,
            hears: Vec::new(),
            overhears: Vec::new(),
            playlists: Vec::new(),
            detection: None,
            digit_map: None,
            detects_tones: false,
            heeds_congestion: false,
        }
    }
}

impl Context {
    /// Whether the daemon has anything to do for it.
    pub(crate) fn has_media_plan(&self) -> bool {
        self.legs().any(is_involved)
            || self.terminations.iter().any(|member| !member.all_playlists().is_empty())
    }

    pub(crate) fn media_plan(&self, settings: &MediaSettings) -> MediaPlan {
        let involved = self.legs().filter(|&leg| is_involved(leg));
        let mut legs: Vec<_> = involved.map(|leg| self.leg_plan(leg, settings)).collect();
        for (id, playlist) in self.playlists() {
            if legs.iter().all(|leg| leg.id != id) {
                legs.push(LegPlan::idle(id));
            }
            let own = legs.iter_mut().filter(|leg| leg.id == id);
            own.for_each(|leg| leg.playlists.push(playlist.clone()));
        }
        MediaPlan { context: self.id, legs }
    }

    fn playlists(&self) -> impl Iterator<Item = (LegId, &Playlist)> {
        self.terminations.iter().flat_map(|member| {
            let id = |it: &Playlist| LegId { termination: member.id, stream: it.stream };
            member.all_playlists().iter().map(move |playlist| (id(playlist), playlist))
        })
    }

    fn leg_plan(&self, leg: Leg, settings: &MediaSettings) -> LegPlan {
        let formats = leg.formats().unwrap_or_default();
        let detection = leg.termination.services.as_ref().and_then(|it| it.detection.as_ref());
        let detection = detection.filter(|_| leg.detects_digits());
        let sources = self.legs().filter(|&source| self.passes(source, leg));
        let sources = sources.filter(|it| it.has_voice(settings) || it.is_connected());
        let players = self.playlists().map(|(id, _)| id);
        LegPlan {
            receives: formats.readable(settings),
            sending: self.sending(leg, settings).filter(|_| leg.stream.processing.generates),
            hears: sources.map(Leg::id).collect(),
            overhears: players
                .filter(|id| self.overhears(leg, (id.termination, id.stream)))
                .collect(),
            detection: detection.map(|&(serial, _)| serial),
            digit_map: detection.and_then(|(_, detection)| detection.map.clone()),
            detects_tones: detection.is_some() && !formats.has_agreed_events(),
            heeds_congestion: matches!(leg.stream.ecn, Ecn::Endpoint(_)),
            ..LegPlan::idle(leg.id())
        }
    }
}

fn is_involved(leg: Leg) -> bool {
    leg.stream.processing.generates || leg.stream.processing.listens != 0
}
