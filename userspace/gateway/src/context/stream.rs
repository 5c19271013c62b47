//! A stream: one medium of a termination.

use serde::{Deserialize, Serialize};
use trgw_codec::{Formats, MAX_CLOCK_RATE};

use crate::{
    error::Error,
    ids::{StreamId, TransportId},
    media::{Checkpoint, Processing},
    mode::Mode,
    request::StreamRequest,
    saved::is_default,
    treatment::{Ecn, Policing, Tagging},
};

/// One medium, with its gates, its codecs and the treatment of its packets.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stream {
    /// Its number.
    pub id: StreamId,
    /// The transport that it runs over.
    pub transport: TransportId,
    /// Its gates.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mode: Mode,
    /// The limits on what it receives.
    #[serde(default, skip_serializing_if = "is_default")]
    pub policing: Policing,
    /// The code point of what it sends.
    #[serde(default, skip_serializing_if = "is_default")]
    pub tagging: Tagging,
    /// Its part in ECN.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ecn: Ecn,
    /// The RTP clock rate of what it receives, which jitter is measured by.
    pub clock_rate: u32,
    /// The one payload type that its bearer has agreed. RTP between two such streams is given the
    /// type of the one that it leaves by.
    #[serde(default, skip_serializing_if = "is_default")]
    pub payload_type: Option<u8>,
    /// What it carries, if that has been said. See [`super::Leg::formats`] for a bearer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formats: Option<Formats>,
    /// The daemon's part in it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub processing: Processing,
    /// What the datapath has saved with it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub checkpoint: Checkpoint,
}

impl Stream {
    pub(crate) fn new(id: StreamId, transport: TransportId) -> Self {
        Self {
            id,
            transport,
            mode: Mode::default(),
            policing: Policing::default(),
            tagging: Tagging::default(),
            ecn: Ecn::default(),
            clock_rate: 8000,
            payload_type: None,
            formats: None,
            processing: Processing::default(),
            checkpoint: Checkpoint::default(),
        }
    }

    /// Takes over what `request` sets for the stream itself.
    pub(crate) fn configure(&mut self, request: &StreamRequest) -> Result<(), Error> {
        self.mode = request.mode.unwrap_or(self.mode);
        self.policing = request.policing.unwrap_or(self.policing);
        self.tagging = request.tagging.unwrap_or(self.tagging);
        self.ecn = request.ecn.unwrap_or(self.ecn);
        self.clock_rate = request.clock_rate.unwrap_or(self.clock_rate);
        self.payload_type = request.payload_type.unwrap_or(self.payload_type);
        if request.formats.is_some() && request.formats != self.formats {
            self.formats = request.formats.clone().filter(|formats| !formats.is_empty());
        }
        self.check()
    }

    fn check(&self) -> Result<(), Error> {
        if !(1..=MAX_CLOCK_RATE).contains(&self.clock_rate) {
            return Err(Error::UnfitClockRate(self.clock_rate));
        }
        if let Some(payload_type @ 128..) = self.payload_type {
            return Err(Error::UnfitPayloadType(payload_type));
        }
        self.policing.check()
    }
}
