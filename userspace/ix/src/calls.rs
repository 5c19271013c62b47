//! What the front end needs of the rest of the gateway.

use serde::{Deserialize, Serialize};
use trgw_gateway::{
    Alarm, BearerEvent, ContextId, ContextRequest, Error, Gateway, RealmId, ServiceState,
    Termination, TerminationId, TerminationRequest,
};

/// The model, joined to whatever makes packets obey it. The commands are those of [`Gateway`].
pub trait Calls {
    /// The model.
    fn gateway(&self) -> &Gateway;

    /// Adds a termination to `context`, or to a new one.
    fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        request: TerminationRequest,
    ) -> Result<(ContextId, TerminationId), Error>;

    /// Changes a termination.
    fn modify(
        &mut self,
        target: (ContextId, TerminationId),
        request: &TerminationRequest,
    ) -> Result<(), Error>;

    /// Moves a termination into the context `to`, or into a new one, and returns that.
    fn move_termination(
        &mut self,
        mover: (ContextId, TerminationId),
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<ContextId, Error>;

    /// Changes the attributes of a context.
    fn configure(&mut self, context: ContextId, attributes: &ContextRequest) -> Result<(), Error>;

    /// Releases a termination, and returns the final counters of its streams.
    fn subtract(&mut self, target: (ContextId, TerminationId)) -> Result<Vec<Usage>, Error>;

    /// The counters of the streams of `termination`, in their order.
    fn usage(&self, termination: &Termination) -> Vec<Usage>;

    /// Restarts the heartbeat of `termination`.
    fn touch(&mut self, termination: TerminationId);

    /// Takes the news of bearers that the commands have left. None of it comes as a [`Notice`].
    fn take_bearer_events(&mut self) -> Vec<BearerEvent>;

    /// Sets whether the gateway takes calls.
    fn set_service(&mut self, service: ServiceState);
}

/// What a stream has counted. Only `filtered` includes its RTCP port.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    /// Packets that left from it.
    pub packets_sent: u64,
    /// The octets of their UDP payloads.
    pub octets_sent: u64,
    /// Packets that arrived at it and were relayed.
    pub packets_received: u64,
    /// The octets of their UDP payloads.
    pub octets_received: u64,
    /// Packets that the source filter dropped.
    pub filtered: u64,
    /// The packets that RTP's sequence numbers say were sent to it.
    pub expected: u64,
    /// Those less the ones that came.
    pub lost: i64,
    /// The interarrival jitter, in units of the RTP clock.
    pub jitter: u32,
}

impl Usage {
    /// These and `other` together, without jitter.
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            packets_sent: self.packets_sent + other.packets_sent,
            octets_sent: self.octets_sent + other.octets_sent,
            packets_received: self.packets_received + other.packets_received,
            octets_received: self.octets_received + other.octets_received,
            filtered: self.filtered + other.filtered,
            expected: self.expected + other.expected,
            lost: self.lost + other.lost,
            jitter: 0,
        }
    }
}

/// Something that happened in the gateway, whoever caused it. None may be left out.
#[derive(Clone, Debug)]
pub enum Notice {
    /// A termination was changed or moved.
    Modified(TerminationId),
    /// A termination was released.
    Released(ContextId, TerminationId),
    /// Supervision has something to say.
    Alarm(Alarm),
    /// The operator has set whether the gateway takes calls, if only to what it was.
    Service,
    /// A bearer has news.
    Bearer(BearerEvent),
    /// A signal has ended, or a digit was heard.
    Media(trgw_gateway::MediaEvent),
    /// A realm came up, or went down.
    Realm {
        /// Which.
        realm: RealmId,
        /// Whether it can carry media.
        up: bool,
    },
}
