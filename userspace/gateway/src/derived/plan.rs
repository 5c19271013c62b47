//! From a context to the work that it has for the daemon.

use trgw_codec::Coders;

use super::arrangement::sending;
use crate::{
    context::{Context, Leg},
    ids::LegId,
    media::{LegPlan, MediaPlan, MediaSettings, Playlist},
    treatment::Ecn,
};

/// Whether the daemon has anything to do for `context`.
pub(crate) fn has_media_plan(context: &Context) -> bool {
    context.legs().any(is_involved) || playlists(context).next().is_some()
}

/// What that is.
pub(crate) fn media_plan(context: &Context, settings: &MediaSettings) -> MediaPlan {
    let involved = context.legs().filter(|&leg| is_involved(leg));
    let mut legs: Vec<_> = involved.map(|leg| leg_plan(context, leg, settings.coders())).collect();
    for (id, playlist) in playlists(context) {
        match legs.iter_mut().find(|leg| leg.id == id) {
            Some(leg) => leg.playlists.push(playlist.clone()),
            None => legs.push(LegPlan { playlists: vec![playlist.clone()], ..LegPlan::idle(id) }),
        }
    }
    MediaPlan { context: context.id, legs }
}

fn is_involved(leg: Leg) -> bool {
    leg.stream.processing.generates || leg.stream.processing.listens != 0
}

fn playlists(context: &Context) -> impl Iterator<Item = (LegId, &Playlist)> {
    context.terminations.iter().flat_map(|member| {
        let id = |it: &Playlist| LegId { termination: member.id, stream: it.stream };
        member.all_playlists().iter().map(move |playlist| (id(playlist), playlist))
    })
}

fn leg_plan(context: &Context, leg: Leg, coders: Coders) -> LegPlan {
    let detection = leg.termination.services.as_ref().and_then(|it| it.detection.as_ref());
    let detection = detection.filter(|_| leg.detects_digits());
    let sources = context.sources(leg).filter(|it| it.has_voice(coders) || it.is_connected());
    let players = playlists(context).map(|(id, _)| id);
    LegPlan {
        receives: leg.formats().map(|formats| formats.readable(coders)).unwrap_or_default(),
        sending: sending(context, leg, coders).filter(|_| leg.stream.processing.generates),
        hears: sources.map(Leg::id).collect(),
        overhears: players.filter(|&player| context.overhears(leg, player)).collect(),
        detection: detection.map(|&(serial, _)| serial),
        digit_map: detection.and_then(|(_, detection)| detection.map.clone()),
        detects_tones: leg.detects_tones(),
        heeds_congestion: matches!(leg.stream.ecn, Ecn::Endpoint(_)),
        ..LegPlan::idle(leg.id())
    }
}
