//! BICC bearers: a stream whose remote is agreed with a peer gateway by IPBCP (ITU-T Q.1970).
//!
//! A [`Bearer`] is plain data inside its termination, so a command that fails undoes its part of
//! the protocol along with everything else. Controllers carry the messages, and never read them.

mod codec;
mod event;
mod procedures;

use std::{net::SocketAddr, time::Instant};

use serde::{Deserialize, Serialize};
use trgw_ipbcp::{self as ipbcp, Agreement, Profile};

pub use self::{
    codec::Codec,
    event::{BearerEvent, BearerEventKind},
};
use crate::{LocalRequest, Stream, StreamId, Termination};

/// What is provisioned for all bearers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BearerSettings {
    /// Those of IPBCP. Each bearer has the profile that its codecs call for.
    pub protocol: ipbcp::Settings,
    /// The dynamic payload type that is offered when the controller names none.
    pub payload_type: u8,
}

impl Default for BearerSettings {
    fn default() -> Self {
        Self { protocol: ipbcp::Settings::default(), payload_type: 96 }
    }
}

/// A bearer to prepare (Q.1950 7.1.1), or to change.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BearerRequest {
    /// The stream that it carries. A termination has one bearer.
    pub stream: StreamId,
    /// What it may carry, the preferred first. A bearer without any is an Nb bearer.
    pub codecs: Option<Vec<Codec>>,
    /// What to do then.
    pub order: Option<BearerOrder>,
}

/// What a controller can have a bearer do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BearerOrder {
    /// Send the peer a Request (Q.1950 7.1.2).
    Establish,
    /// Take this tunnel data from the peer, BCTP header included (7.1.5).
    Receive(Vec<u8>),
    /// Ask the peer for the first of the codecs that is not in force, if there is one (7.1.4).
    Modify,
    /// Free the ports (7.1.7). IPBCP has no message for this.
    Release,
}

/// How far a bearer has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BearerState {
    /// It waits for the peer's Request, or for the order to send its own.
    Prepared,
    /// Its Request is out.
    Establishing,
    /// Media passes as the stream's mode says.
    Established,
    /// The same, and its Request for another codec is out.
    Modifying,
    /// It was released, or its set-up failed. The stream and its ports are gone.
    Released,
}

/// One end of an IP bearer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bearer {
    /// The stream that it carries.
    pub stream: StreamId,
    /// What it may carry, as the controller gave them.
    pub codecs: Vec<Codec>,
    /// What the controller has asked of the local address. IPBCP settles the rest.
    wish: LocalRequest,
    /// The block of the other IP version, while the peer may choose it (Q.1970 8.1.1.2).
    alternative: Option<SocketAddr>,
    /// `None` once it is released.
    protocol: Option<ipbcp::Bearer>,
}

impl Bearer {
    /// How many codecs it can be given.
    pub const MAX_CODECS: usize = 16;

    /// How far it has come.
    pub fn state(&self) -> BearerState {
        match (&self.protocol, self.agreement(), self.deadline()) {
            (None, ..) => BearerState::Released,
            (_, None, None) => BearerState::Prepared,
            (_, None, Some(_)) => BearerState::Establishing,
            (_, Some(_), None) => BearerState::Established,
            (_, Some(_), Some(_)) => BearerState::Modifying,
        }
    }

    /// What it has agreed with its peer, while it is established.
    pub fn agreement(&self) -> Option<&Agreement> {
        self.protocol.as_ref()?.agreement()
    }

    /// When T1 or T2 expires, while one runs.
    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.protocol.as_ref()?.deadline()
    }

    /// What it has agreed to carry, or until then what it may.
    pub(crate) fn formats(&self) -> crate::Formats {
        let Some(agreement) = self.agreement() else {
            return crate::Formats { local: self.choices(), ..Default::default() };
        };
        let [local, remote] = [&agreement.local_media, &agreement.remote_media].map(|media| {
            let events = media.tones.as_ref().map(|tones| Codec {
                payload_type: Some(tones.payload_type),
                ..Codec::new(ipbcp::Encoding::new("telephone-event", tones.clock_rate))
            });
            Codec::of(media).into_iter().chain(events).collect()
        });
        crate::Formats { local, remote, encrypted: false }
    }

    /// The codecs, or that of Nb for want of any.
    fn choices(&self) -> Vec<Codec> {
        if self.codecs.is_empty() { vec![Codec::nb()] } else { self.codecs.clone() }
    }

    fn profile(&self) -> Profile {
        if self.codecs.iter().all(Codec::is_nb) { Profile::Nb } else { Profile::General }
    }
}

impl Termination {
    /// Whether `stream` waits for its bearer. Its gates count from then on (Q.1950 7.1.3.1).
    pub fn awaits_bearer(&self, stream: StreamId) -> bool {
        self.bearer.as_ref().is_some_and(|it| it.stream == stream && it.agreement().is_none())
    }

    pub(crate) fn has_nb_bearer(&self, stream: StreamId) -> bool {
        self.bearer.as_ref().is_some_and(|it| it.stream == stream && it.profile() == Profile::Nb)
    }

    /// Whether its bearer and that of `other` carry different codecs on `stream`, as they do while
    /// a modification has reached only one. The packets of one must not pass for the other's.
    pub(crate) fn differs_in_codec(&self, other: &Self, stream: StreamId) -> bool {
        let [own, theirs] = [self, other].map(|termination| {
            let bearer = termination.bearer.as_ref().filter(|bearer| bearer.stream == stream)?;
            bearer.agreement()?.local_media.encoding.as_ref()
        });
        own.zip(theirs).is_some_and(|(own, theirs)| own != theirs)
    }

    /// A stand-in for the block that its bearer holds besides the stream's own.
    pub(crate) fn alternative_stream(&self) -> Option<Stream> {
        let bearer = self.bearer.as_ref()?;
        Some(Stream::new(bearer.stream, bearer.alternative?))
    }

    pub(crate) fn bearer_deadline(&self) -> Option<Instant> {
        self.bearer.as_ref()?.deadline()
    }
}
