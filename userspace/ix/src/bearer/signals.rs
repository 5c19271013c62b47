//! The signals of GB and BT (A.6.3, A.7.3). All are brief, so none is ever found playing.

use trgw_gateway::{BearerOrder, StreamId};
use trgw_h248::{Parameter, Signal, SignalType, Value, registry::ItemKind};

use super::canonical;
use crate::{
    packages,
    parameters::{Read, named},
    refusal::{Answer, refuse},
};

const CAUSES: [(&str, ()); 6] =
    [("NR", ()), ("UR", ()), ("FT", ()), ("FP", ()), ("IW", ()), ("UN", ())];

pub(crate) fn is_own(signal: &Signal) -> bool {
    ["gb/", "bt/"].iter().any(|package| canonical(&signal.name).starts_with(package))
}

/// For AuditCapability.
pub(crate) fn possible() -> [Signal; 4] {
    ["GB/EstBNC", "GB/ModBNC", "GB/RelBNC", "BT/BIT"].map(|name| Signal::new(name, Vec::new()))
}

/// What `signals` order for the bearer on `stream`.
pub(crate) fn read(signals: &[Signal], stream: StreamId) -> Answer<Option<BearerOrder>> {
    let orders = signals.iter().map(|signal| order(signal, stream));
    match &orders.collect::<Answer<Vec<_>>>()?[..] {
        [] => Ok(None),
        [order] => Ok(Some(order.clone())),
        // 7.1.5 lets the peer's Request come with Establish_BNC_notify. Answering it establishes.
        [BearerOrder::Establish, data @ BearerOrder::Receive(_)]
        | [data @ BearerOrder::Receive(_), BearerOrder::Establish] => Ok(Some(data.clone())),
        _ => refuse!(
            CONFLICTING_VALUES,
            "a bearer takes one signal at a time, or GB/EstBNC with BT/BIT"
        ),
    }
}

fn order(signal: &Signal, stream: StreamId) -> Answer<BearerOrder> {
    let (name, parameters) = (&signal.name, &signal.parameters[..]);
    if signal.stream.is_some_and(|only| ![0, stream.0].contains(&only.0)) {
        refuse!(UNSUPPORTED_VALUE, "{name} is for the bearer, which is on stream {stream}");
    }
    if signal.kind.is_some_and(|kind| kind != SignalType::Brief) || signal.duration.is_some() {
        refuse!(UNSUPPORTED_PARAMETER, "{name} is brief");
    }
    if !signal.notify_completion.is_empty() {
        refuse!(UNSUPPORTED_PARAMETER, "the outcome of {name} is told by GB/BNCChange and g/cause");
    }
    match canonical(name).as_str() {
        "gb/estbnc" => named(name, parameters, []).map(|[]| BearerOrder::Establish),
        "gb/modbnc" => named(name, parameters, []).map(|[]| BearerOrder::Modify),
        // IPBCP has no release message to put a cause into, and every release is as a reset.
        "gb/relbnc" => {
            let [cause, _, reset] =
                named(name, parameters, ["Generalcause", "Failurecause", "Reset"])?;
            cause.map(|cause| cause.choice(&CAUSES)).transpose()?;
            reset.map(check_reset).transpose()?;
            Ok(BearerOrder::Release)
        }
        "bt/bit" => match named(name, parameters, ["BIT"])? {
            [Some(data)] => {
                data.read("hexadecimal or quoted text", tunnel_data).map(BearerOrder::Receive)
            }
            [None] => refuse!(MISSING_PARAMETER, "{name} needs the parameter BIT"),
        },
        _ => Err(packages::unsupported(ItemKind::Signal, name, "on a termination")),
    }
}

/// A.6.3.3 writes this Boolean as a digit.
fn check_reset(reset: &Parameter) -> Answer<()> {
    reset.read("0 or 1", |it| (it.to_bool().is_some() || it.is("0") || it.is("1")).then_some(()))
}

/// No IPBCP message has only hexadecimal digits, so those are decoded even within quotes.
fn tunnel_data(value: &Value) -> Option<Vec<u8>> {
    value.as_str().and_then(|text| Value::token(text).to_octets()).or_else(|| value.to_octets())
}
