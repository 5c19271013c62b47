//! The orders of a request about signals and digits.

use crate::{
    context::Termination,
    error::Error,
    media::{Playlist, StreamEvents},
    request::TerminationRequest,
};

/// Takes over the signals and the detection of `request`, once the streams of `termination` are
/// as that says.
pub(crate) fn order_services(
    termination: &mut Termination,
    request: &TerminationRequest,
) -> Result<StreamEvents, Error> {
    let is_needed = request.signals.as_ref().is_some_and(|orders| !orders.is_empty())
        || matches!(request.detection, Some(Some(_)));
    let mut events = Vec::new();
    let Some(mut services) = termination.services.take().or_else(|| is_needed.then(Box::default))
    else {
        return Ok(events);
    };
    if let Some(orders) = &request.signals {
        services.replace(orders, |wanted| termination.voice_stream(wanted), &mut events)?;
    }
    if let Some(detection) = &request.detection {
        services.detect(detection.clone());
    }
    // A termination without any stream is there only to play to the others (Q.1950 7.1.10.3).
    let is_player = termination.streams.is_empty() && termination.bearer.is_none();
    let is_lost = |playlist: &Playlist| {
        termination.stream(playlist.stream).is_none() && !(is_player && playlist.is_internal())
    };
    services.fail(is_lost, &mut events);
    termination.services = Some(services);
    Ok(events)
}
