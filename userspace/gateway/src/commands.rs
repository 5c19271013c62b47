//! What a front end can ask of the gateway.

use crate::{
    admission::ServiceState,
    error::Error,
    event::Event,
    flow::LocalPort,
    gateway::Gateway,
    ids::{ContextId, TerminationId},
    request::{ContextRequest, Part, TerminationRequest},
};

/// The commands of every front end. Each takes effect whole or not at all, and packets follow it
/// when it returns.
pub trait Commands {
    /// The model, to read.
    fn gateway(&self) -> &Gateway;

    /// What `port` has counted. It can be read once more after the port is released.
    fn counters(&self, port: LocalPort) -> PortCounters;

    /// The events that the front ends have yet to be handed, in order.
    fn events(&self) -> &[Event];

    /// Adds terminations to the end of `context`, or to a new one, and returns the context.
    fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        requests: &[TerminationRequest],
    ) -> Result<ContextId, Error>;

    /// Adds some terminations and changes others in one command, and returns the context.
    fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
    ) -> Result<ContextId, Error>;

    /// Changes a termination.
    fn modify(
        &mut self,
        context: ContextId,
        termination: TerminationId,
        request: &TerminationRequest,
    ) -> Result<(), Error>;

    /// Moves a termination into the context `to`, or into a new one, and returns that.
    fn move_termination(
        &mut self,
        from: ContextId,
        termination: TerminationId,
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<ContextId, Error>;

    /// Changes the attributes of a context.
    fn configure(&mut self, context: ContextId, attributes: &ContextRequest) -> Result<(), Error>;

    /// Releases one termination, or all.
    fn subtract(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
    ) -> Result<(), Error> {
        self.subtract_named(context, termination, None)
    }

    /// The same, with the SIP Call-ID for the call's record.
    fn subtract_named(
        &mut self,
        context: ContextId,
        termination: Option<TerminationId>,
        call_id: Option<&str>,
    ) -> Result<(), Error>;

    /// Restarts the heartbeat of `termination`.
    fn touch(&mut self, termination: TerminationId);

    /// Sets whether the gateway takes calls. Once it is out of service, its timers release them all.
    fn set_service(&mut self, service: ServiceState);
}

/// What a port has counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PortCounters {
    /// Packets that arrived at it and were relayed.
    pub packets_received: u64,
    /// The octets of their UDP payloads.
    pub octets_received: u64,
    /// Packets that left from it.
    pub packets_sent: u64,
    /// The octets of their UDP payloads.
    pub octets_sent: u64,
    /// Packets that arrived at it and were dropped.
    pub dropped: u64,
    /// Those among them that the source filter dropped.
    pub filtered: u64,
    /// The packets that RTP's sequence numbers say were sent to it.
    pub expected: u64,
    /// Those less the ones that came.
    pub lost: i64,
    /// The interarrival jitter, in units of the RTP clock.
    pub jitter: u32,
}
