//! Which streams of a context the daemon must listen to, or make the packets of.

use trgw_codec::{Coders, Formats, Payload, Sending};

use crate::{
    context::{Context, Leg},
    ids::{LegId, StreamId},
    media::{Checkpoint, MediaSettings, Processing, Reach, Signal, Sound},
};

/// How many parties XDP and the slow path can connect by copying packets.
const MOST_RELAYED: usize = 3;

/// Where the packets come from that a stream sends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    Relayed,
    Generated,
    /// They are generated from the speech of several parties.
    Mixed,
}

/// Works out the daemon's part in each stream, after negotiating between those that need it.
pub(crate) fn arrange(context: &mut Context, settings: &MediaSettings) {
    context.negotiate();
    let coders = settings.coders();
    let outputs: Vec<_> = context.legs().map(|leg| (leg, output(context, leg, coders))).collect();
    let generated = || outputs.iter().filter(|(_, output)| *output != Output::Relayed);
    let processing = |&(leg, output): &(Leg, Output)| {
        let generates = output != Output::Relayed;
        let is_heard = generated().any(|&(sink, _)| context.passes(leg, sink));
        let listens = if is_heard { u64::MAX } else { own_interest(context, leg, coders) };
        // The header of SRTP is signed.
        let is_srtp = leg.stream.formats.as_ref().is_some_and(Formats::is_encrypted);
        let renumbers = generates || leg.stream.processing.renumbers && !is_srtp;
        Processing { generates, mixes: output == Output::Mixed, listens, renumbers }
    };
    let arranged: Vec<_> = outputs.iter().map(processing).collect();
    let streams = context.terminations.iter_mut().flat_map(|member| &mut member.streams);
    for (stream, processing) in streams.zip(arranged) {
        stream.processing = processing;
        if !processing.renumbers {
            stream.checkpoint = Checkpoint::default();
        }
    }
}

/// How the daemon would write the packets of `leg`, if it could.
pub(super) fn sending(context: &Context, leg: Leg, coders: Coders) -> Option<Sending> {
    let relaying = context.sole_source(leg).and_then(|source| context.negotiation(source, leg));
    Sending::choose(leg.formats()?, relaying, coders)
}

/// Whether `stream` has too many parties for each to get a copy of the others' packets.
pub(super) fn is_crowded(context: &Context, stream: StreamId) -> bool {
    let legs = context.terminations.iter().filter_map(|member| member.leg(stream));
    context.terminations.len() > MOST_RELAYED
        && legs.filter(|leg| leg.is_connected()).nth(MOST_RELAYED).is_some()
}

fn output(context: &Context, leg: Leg, coders: Coders) -> Output {
    if leg.formats().is_none() {
        return Output::Relayed;
    }
    let has_voice = leg.has_voice(coders);
    if has_voice {
        let speakers = || context.sources(leg).filter(|source| source.has_voice(coders));
        let can_be_mixed = |source: Leg| source.has_voice(coders) || !source.is_connected();
        if speakers().nth(1).is_some() && context.sources(leg).all(can_be_mixed) {
            return Output::Mixed;
        }
        let is_crowded = is_crowded(context, leg.stream.id);
        let is_foreign =
            |source| context.negotiation(source, leg).is_some_and(|it| !it.is_relayable());
        if speakers().any(|source| is_crowded || is_foreign(source)) {
            return Output::Generated;
        }
    }
    let plays = signals_for(context, leg).any(|signal| has_voice || signal.is_digits());
    if plays && sending(context, leg, coders).is_some() {
        Output::Generated
    } else {
        Output::Relayed
    }
}

/// The signals that `leg` is sending, or will send when their turn comes.
fn signals_for<'a>(context: &'a Context, leg: Leg<'a>) -> impl Iterator<Item = &'a Signal> {
    context.terminations.iter().flat_map(move |member| {
        member.all_playlists().iter().flat_map(move |playlist| {
            let player = LegId { termination: member.id, stream: playlist.stream };
            let (is_own, is_overheard) = (player == leg.id(), context.overhears(leg, player));
            playlist.remaining().iter().filter(move |signal| {
                is_own && signal.reach != Reach::Internal
                    || is_overheard && signal.reach != Reach::External
            })
        })
    })
}

/// The packets of `leg` that its own termination needs the daemon to see.
fn own_interest(context: &Context, leg: Leg, coders: Coders) -> u64 {
    let Some(formats) = leg.formats().filter(|_| leg.termination.services.is_some()) else {
        return 0;
    };
    let needs_echo = |it: &Signal| matches!(it.sound, Sound::ContinuityCheck | Sound::Loopback);
    let needs_speech = leg.detects_tones() || signals_for(context, leg).any(needs_echo);
    if needs_speech && formats.has_voice(coders) {
        return u64::MAX;
    }
    if !leg.detects_digits() {
        return 0;
    }
    let readable = formats.readable(coders).into_iter();
    let events = readable.filter(|(_, payload)| matches!(payload, Payload::Events(_)));
    events.fold(0, |set, (number, _)| set | 1 << (number % 64))
}
