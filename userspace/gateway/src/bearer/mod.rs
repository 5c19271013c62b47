//! BICC bearers: a stream whose remote is agreed with a peer gateway by IPBCP (ITU-T Q.1970).
//!
//! A [`Bearer`] is plain data inside its termination, so a command that fails undoes its part of
//! the protocol along with everything else. Controllers carry the messages, and never read them.

mod event;

use std::{net::SocketAddr, time::Instant};

use serde::{Deserialize, Serialize};
use trgw_codec::{Codec, CodecList, Formats};
use trgw_ipbcp::{self as ipbcp, Agreement, Profile};

pub use self::event::{BearerEvent, BearerEventKind};
use crate::{ids::StreamId, local_request::LocalRequest};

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
    pub(crate) wish: LocalRequest,
    /// The block of the other IP version, while the peer may choose it (Q.1970 8.1.1.2).
    pub(crate) alternative: Option<SocketAddr>,
    /// `None` once it is released.
    pub(crate) protocol: Option<ipbcp::Bearer>,
    /// What it has agreed to carry, or until then what it may.
    #[serde(skip)]
    pub(crate) formats: Formats,
}

impl Bearer {
    /// How many codecs it can be given.
    pub const MAX_CODECS: usize = 16;

    pub(crate) fn new(stream: StreamId, settings: &BearerSettings) -> Self {
        let (codecs, wish, alternative, protocol, formats) = Default::default();
        let mut bearer = Self { stream, codecs, wish, alternative, protocol, formats };
        bearer.prepare(settings);
        bearer
    }

    /// Starts IPBCP anew, in the profile that the codecs call for.
    pub(crate) fn prepare(&mut self, settings: &BearerSettings) {
        let mut settings = settings.protocol.clone();
        settings.profile = self.profile();
        self.protocol = Some(ipbcp::Bearer::new(settings));
    }

    /// Brings its formats up to date with its codecs and its agreement.
    pub(crate) fn update_formats(&mut self) {
        let [local, remote] = match self.agreement() {
            Some(agreed) => {
                [&agreed.local_media, &agreed.remote_media].map(trgw_codec::ipbcp::codecs)
            }
            None => [self.choices().into_iter().collect(), CodecList::default()],
        };
        if *self.formats.local() != local || *self.formats.remote() != remote {
            self.formats = Formats::new(local, remote, false);
        }
    }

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

    /// The codecs, or that of Nb for want of any.
    pub(crate) fn choices(&self) -> Vec<Codec> {
        if self.codecs.is_empty() { vec![Codec::nb()] } else { self.codecs.clone() }
    }

    pub(crate) fn profile(&self) -> Profile {
        if self.codecs.iter().all(Codec::is_nb) { Profile::Nb } else { Profile::General }
    }
}
