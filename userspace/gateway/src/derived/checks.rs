//! Whether a command asks of the media what the gateway cannot do.

use trgw_codec::{Coders, Formats};

use super::arrangement::{is_crowded, sending};
use crate::{
    context::{Context, Leg, Termination},
    error::Error,
    ids::{LegId, StreamId, TerminationId},
    media::{MediaSettings, Reach, Signal},
    request::TerminationRequest,
};

/// Refuses the signals and the detection of `request` if the streams of termination `id` cannot
/// have them.
pub(crate) fn check_services(
    context: &Context,
    id: TerminationId,
    request: &TerminationRequest,
    settings: &MediaSettings,
) -> Result<(), Error> {
    let (owner, coders) = (context.termination(id)?, settings.coders());
    for order in request.signals.iter().flatten().filter(|order| !order.keep_active) {
        let stream = owner.voice_stream(order.stream);
        for signal in &order.signals {
            check_signal(context, owner, stream, signal, coders).map_err(Error::CannotPlay)?;
        }
    }
    if let Some(Some(detection)) = &request.detection {
        let stream = owner.voice_stream(detection.stream);
        let leg = owner.leg(stream).ok_or_else(|| Error::CannotDetect(missing(owner, stream)))?;
        if leg.formats().is_none_or(|formats| formats.readable(coders).is_empty()) {
            return Err(Error::CannotDetect(obstacle(leg)));
        }
    }
    Ok(())
}

/// Refuses streams that could be neither relayed nor converted. Codecs change one side after the
/// other, so only those of `newcomers` must fit at once.
pub(crate) fn check_codecs(
    context: &Context,
    newcomers: &[TerminationId],
    settings: &MediaSettings,
) -> Result<(), Error> {
    let coders = settings.coders();
    for leg in context.legs() {
        if leg.is_connected() && is_crowded(context, leg.stream.id) && !leg.has_voice(coders) {
            let cause = format!("a conference of more than three cannot mix {}", obstacle(leg));
            return Err(Error::CannotConvert(cause));
        }
        if newcomers.contains(&leg.termination.id) && leg.termination.bearer.is_none() {
            check_newcomer(context, leg, coders)?;
        }
    }
    Ok(())
}

/// A new stream must fit at least one of its peers, if they name any codec.
fn check_newcomer(context: &Context, leg: Leg, coders: Coders) -> Result<(), Error> {
    let Some(own) = named_formats(leg) else { return Ok(()) };
    let peers = || context.peers(leg).filter_map(|peer| Some((peer, named_formats(peer)?)));
    let Some((first, _)) = peers().next() else { return Ok(()) };
    if peers().any(|(_, theirs)| own.can_convert(theirs, coders) || own.names_a_codec_of(theirs)) {
        return Ok(());
    }
    let unfit = obstacle(if leg.has_voice(coders) { first } else { leg });
    Err(Error::CannotConvert(format!("no codec is shared, and it cannot transcode {unfit}")))
}

fn named_formats(leg: Leg<'_>) -> Option<&Formats> {
    leg.stream.formats.as_ref().filter(|formats| formats.preferred().is_some())
}

/// Every stream that is to send `signal` must be able to.
fn check_signal(
    context: &Context,
    owner: &Termination,
    stream: StreamId,
    signal: &Signal,
    coders: Coders,
) -> Result<(), String> {
    let own = owner.leg(stream);
    let needs_no_stream = signal.reach == Reach::Internal && owner.streams.is_empty();
    if own.is_none() && !needs_no_stream {
        return Err(missing(owner, stream));
    }
    let player = LegId { termination: owner.id, stream };
    let sends_it = |leg: &Leg| {
        signal.reach != Reach::External && leg.is_connected() && context.overhears(*leg, player)
    };
    let can_carry = |leg: &Leg| {
        leg.has_voice(coders) || signal.is_digits() && sending(context, *leg, coders).is_some()
    };
    let own = own.filter(|_| signal.reach != Reach::Internal);
    match own.into_iter().chain(context.legs().filter(sends_it)).find(|leg| !can_carry(leg)) {
        Some(unfit) => Err(obstacle(unfit)),
        None => Ok(()),
    }
}

fn missing(owner: &Termination, stream: StreamId) -> String {
    format!("termination {} has no stream {stream}", owner.id)
}

/// Why the daemon cannot read or write the speech of `leg`.
fn obstacle(leg: Leg) -> String {
    let formats = leg.formats();
    let why = match (formats.and_then(Formats::obstacle), formats.and_then(Formats::preferred)) {
        (Some(why), _) => why.into(),
        (None, Some(codec)) => {
            format!("the gateway lacks its codec {:.40}, or those options", codec.encoding.name)
        }
        (None, None) => String::from("its codec has not been given"),
    };
    format!("stream {} of termination {}: {why}", leg.stream.id, leg.termination.id)
}
