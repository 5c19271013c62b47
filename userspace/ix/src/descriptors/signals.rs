//! The signal `ipnapt/latch`, once those of bearers and media are out of the Signals descriptor.

use trgw_gateway::{Flow, Latch, Leg, StreamId, Termination};
use trgw_h248::{self as h248, Parameter, Signal, SignalRequest, registry::ItemKind};

use crate::{
    packages,
    parameters::{Read, named, word},
    refusal::{Answer, refuse},
};

pub(crate) const LATCHES: [(&str, Latch); 3] =
    [("OFF", Latch::Off), ("LATCH", Latch::Once), ("RELATCH", Latch::Again)];

/// What `signals` order for each of `streams`, which are those that `current` will have.
pub(crate) fn read(
    signals: &[SignalRequest],
    streams: &[StreamId],
    current: Option<&Termination>,
) -> Answer<Vec<(StreamId, Latch)>> {
    // A new descriptor stops the signals that are playing. What one has learnt stays.
    let waiting = current.into_iter().flat_map(waiting);
    let mut orders: Vec<_> =
        waiting.filter(|id| streams.contains(id)).map(|id| (id, Latch::Off)).collect();
    for request in signals {
        let SignalRequest::Signal(signal) = request else { continue };
        let name = &signal.name;
        if *name != "ipnapt/latch" {
            return Err(packages::unsupported(ItemKind::Signal, name, "on a termination"));
        }
        if signal.duration.or(signal.intersignal_delay).is_some()
            || !signal.notify_completion.is_empty()
        {
            refuse!(
                UNSUPPORTED_PARAMETER,
                "{name} takes no duration, and its completion is not notified"
            );
        }
        let [order] = named(name, &signal.parameters, ["napt"])?;
        let order = order.map_or(Ok(Latch::Once), |order| order.choice(&LATCHES))?;
        let is_meant =
            |id: &&StreamId| signal.stream.is_none_or(|only| [0, id.0].contains(&only.0));
        let meant: Vec<_> = streams.iter().filter(is_meant).copied().collect();
        if meant.is_empty() {
            refuse!(UNSUPPORTED_VALUE, "{name} is for a stream that is not there");
        }
        orders.retain(|(id, _)| !meant.contains(id));
        orders.extend(meant.into_iter().map(|id| (id, order)));
    }
    Ok(orders)
}

/// The Signals descriptor in force: the streams that have yet to latch.
pub(crate) fn playing(termination: &Termination) -> Vec<SignalRequest> {
    let signal = |stream: StreamId| Signal {
        stream: Some(h248::StreamId(stream.0)),
        ..Signal::new("ipnapt/latch", vec![Parameter::new("napt", word(&LATCHES, Latch::Once))])
    };
    waiting(termination).map(signal).map(SignalRequest::Signal).collect()
}

/// The streams whose transports have yet to latch.
fn waiting(termination: &Termination) -> impl Iterator<Item = StreamId> {
    let is_waiting = |leg: &Leg| {
        leg.transport.latching.as_ref().is_some_and(|it| it.learnt(Flow::Media).is_none())
    };
    termination.legs().filter(is_waiting).map(|leg| leg.stream.id)
}
