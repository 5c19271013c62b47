//! Call bearer control (ITU-T Q.1950), whose clauses the comments in here cite.
//!
//! What a command says about a bearer is taken out of it, and the rest is planned as any other
//! command is. The procedures themselves are the model's.

mod addresses;
pub(crate) mod description;
pub(crate) mod events;
mod lines;
pub(crate) mod properties;
pub(crate) mod signals;

use serde::{Deserialize, Serialize};
use trgw_gateway::{Stream, StreamId, Termination};
use trgw_h248::{self as h248, LocalControl, Media, Name, Parameter};

pub(crate) use self::{
    events::{Interests, possible as possible_events},
    properties::possible as possible_properties,
    signals::possible as possible_signals,
};

/// What H.248 says of a bearer and the model has no place for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct BearerRecord {
    pub stream: StreamId,
    /// As last set or chosen.
    properties: Vec<Parameter>,
    /// The descriptors as they were signalled.
    pub local: Option<Box<str>>,
    pub remote: Option<Box<str>>,
    pub interests: Interests,
}

/// What a command has left to the gateway, and the reply must tell.
#[derive(Debug, Default)]
pub(crate) struct Choices {
    pub properties: Vec<Parameter>,
    pub local: bool,
}

impl BearerRecord {
    pub(crate) fn new(stream: StreamId) -> Self {
        let (properties, local, remote, interests) = Default::default();
        Self { stream, properties, local, remote, interests }
    }

    /// Whether tunnel data goes in the same message as the reply that caused it (A.7.1.1).
    pub(crate) fn tunnels_with_reply(&self) -> bool {
        self.has(properties::TUNNEL_OPTION, "1")
    }

    /// Adds what it knows to the `audited` values of `stream`.
    pub(crate) fn describe(
        &self,
        owner: &Termination,
        stream: &Stream,
        audited: &mut h248::Stream,
    ) {
        if stream.id == self.stream {
            audited.control.get_or_insert_default().properties.extend_from_slice(&self.properties);
            audited.local = self.local(owner).or(audited.local.take());
            audited.remote = self.remote.as_deref().map(String::from).or(audited.remote.take());
        }
    }

    /// Adds the `choices` to the `media` of a reply.
    pub(crate) fn answer(&self, owner: &Termination, choices: &Choices, media: &mut Option<Media>) {
        let properties = choices.properties.clone();
        let control = LocalControl { properties, ..LocalControl::default() };
        let control = Some(control).filter(|control| !control.properties.is_empty());
        let local = self.local(owner).filter(|_| choices.local);
        if control.is_none() && local.is_none() {
            return;
        }
        let (id, streams) =
            (Some(h248::StreamId(self.stream.0)), &mut media.get_or_insert_default().streams);
        match streams.iter_mut().find(|told| told.id == id) {
            Some(told) => told.control = control,
            None => streams.push(h248::Stream { id, control, local, ..h248::Stream::default() }),
        }
    }

    fn local(&self, owner: &Termination) -> Option<String> {
        Some(addresses::fill_in(
            self.local.as_ref()?,
            owner.id,
            owner.leg(self.stream)?.transport.local,
        ))
    }

    pub(crate) fn has(&self, property: &str, value: &str) -> bool {
        Parameter::find(&self.properties, property)
            .and_then(|it| it.single())
            .is_some_and(|it| it.is(value))
    }
}

/// The name of an event or signal in lower case. Those of GB answer to XG too, which extends it.
pub(crate) fn canonical(name: &Name) -> String {
    let name = name.to_lowercase();
    name.strip_prefix("xg/").map(|item| format!("gb/{item}")).unwrap_or(name)
}
