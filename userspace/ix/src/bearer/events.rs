//! The events of GB and BT (A.6.2, A.7.2), and `g/cause` for a set-up that has failed (7.2.6).

use serde::{Deserialize, Serialize};
use trgw_gateway::{BearerEventKind, StreamId};
use trgw_h248::{
    Event, Events, Parameter, ParameterValue, RequestedEvent, Value, registry::ItemKind,
};
use trgw_ipbcp::Failure;

use super::canonical;
use crate::{
    TunnelEncoding,
    descriptors::check_plain,
    packages,
    parameters::{Read, named},
    refusal::{Answer, refuse},
};

pub(crate) const TUNNEL: &str = "BT/TIND";
const CHANGE: &str = "GB/BNCChange";
const CHANGES: [&str; 4] = ["Est", "Mod", "Cut", "Mfail"];

/// Those that the controller has asked for.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Interests {
    pub(crate) tunnel: bool,
    /// In the order of [`CHANGES`].
    changes: [bool; 4],
}

pub(crate) fn is_own(event: &RequestedEvent) -> bool {
    ["gb/", "bt/"].iter().any(|package| canonical(&event.name).starts_with(package))
}

/// For AuditCapability.
pub(crate) fn possible() -> Vec<RequestedEvent> {
    Interests { tunnel: true, changes: [true; 4] }.write()
}

impl Interests {
    /// `GB/BNCChange` may come once for each type, or with several, or with none for all.
    pub(crate) fn read(events: &[RequestedEvent], stream: StreamId) -> Answer<Self> {
        let mut interests = Self::default();
        for event in events {
            let (name, parameters) = (&event.name, &event.parameters[..]);
            check_plain(&Events { request_id: None, events: vec![event.clone()] })?;
            if event.stream.is_some_and(|only| ![0, stream.0].contains(&only.0)) {
                refuse!(UNSUPPORTED_VALUE, "{name} is of the bearer, which is on stream {stream}");
            }
            match canonical(name).as_str() {
                "bt/tind" => interests.tunnel = named(name, parameters, []).map(|[]| true)?,
                "gb/bncchange" => match named(name, parameters, ["Type"])? {
                    [Some(types)] => interests.add_changes(types)?,
                    [None] => interests.changes = [true; 4],
                },
                _ => return Err(packages::unsupported(ItemKind::Event, name, "on a termination")),
            }
        }
        Ok(interests)
    }

    fn add_changes(&mut self, types: &Parameter) -> Answer<()> {
        use ParameterValue::{Alternatives, List, Single};
        let unfit = || types.unfit(CHANGES.join(" or "));
        if !matches!(types.value, Single(_) | List(_) | Alternatives(_)) {
            return Err(unfit());
        }
        for value in types.value.values() {
            self.changes[CHANGES.iter().position(|word| value.is(word)).ok_or_else(unfit)?] = true;
        }
        Ok(())
    }

    /// Its part of the Events descriptor in force.
    pub(crate) fn write(self) -> Vec<RequestedEvent> {
        let types: Vec<_> = self.types().map(Value::token).collect();
        let change = (!types.is_empty()).then(|| RequestedEvent {
            parameters: vec![Parameter {
                name: "Type".into(),
                value: ParameterValue::Alternatives(types),
            }],
            ..RequestedEvent::new(CHANGE)
        });
        change.into_iter().chain(self.tunnel.then(|| RequestedEvent::new(TUNNEL))).collect()
    }

    /// What to notify for `kind`, if it was asked for. `g/cause` is asked for with the events of
    /// any termination, so the caller says whether it is `wanted`.
    pub(crate) fn observe(
        self,
        kind: &BearerEventKind,
        wants_cause: bool,
        encoding: TunnelEncoding,
    ) -> Option<Event> {
        let change = |word| {
            let event = || Event::new(CHANGE, vec![Parameter::new("Type", Value::token(word))]);
            self.types().any(|wanted| wanted == word).then(event)
        };
        match kind {
            BearerEventKind::Tunnel(data) => self.tunnel.then(|| tunnel(data, encoding)),
            BearerEventKind::Established => change("Est"),
            BearerEventKind::CutThrough => change("Cut"),
            BearerEventKind::Modified => change("Mod"),
            BearerEventKind::ModificationFailed(_) => change("Mfail"),
            BearerEventKind::Failed(failure) => wants_cause.then(|| cause(failure)),
            BearerEventKind::Refused(_) => None,
        }
    }

    fn types(self) -> impl Iterator<Item = &'static str> {
        CHANGES.into_iter().zip(self.changes).filter_map(|(word, wanted)| wanted.then_some(word))
    }
}

/// Data that quotes could not hold goes in hexadecimal, whatever the setting.
fn tunnel(data: &[u8], encoding: TunnelEncoding) -> Event {
    let is_quotable = |&byte: &u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n') && byte != b'"';
    let value = match str::from_utf8(data) {
        Ok(text) if encoding == TunnelEncoding::Quoted && data.iter().all(is_quotable) => {
            Value::quoted(text)
        }
        _ => Value::octets(data),
    };
    Event::new(TUNNEL, vec![Parameter::new("BIT", value)])
}

/// H.248.1 E.1.2.
fn cause(failure: &Failure) -> Event {
    let general = match failure {
        Failure::TimedOut => "FT",
        Failure::Rejected => "UR",
        Failure::Confused(_) | Failure::Tunnel(_) => "UN",
        _ => "IW",
    };
    let general = Parameter::new("Generalcause", Value::token(general));
    let words = failure.to_string().replace(|it: char| !matches!(it, ' '..='~'), "?");
    Event::new("g/cause", vec![general, Parameter::new("Failurecause", Value::quoted(&words))])
}
