//! A termination with its counters, for those who describe it.

use std::time::Duration;

use trgw_datapath::PortStatistics;
use trgw_gateway::{Context, ContextId, Error, Flow, Leg, Termination, TerminationId};

use super::host::Core;

/// The counters of a stream's two ports.
#[derive(Clone, Copy, Debug)]
pub struct StreamCounters {
    pub media: PortStatistics,
    pub rtcp: PortStatistics,
}

/// A termination at one moment, with all that a front end says of it.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub context: ContextId,
    pub termination: Termination,
    pub realm: String,
    pub age: Duration,
    /// In the order of the streams.
    pub counters: Vec<StreamCounters>,
}

impl Snapshot {
    /// That of a `termination` that `context` has, or has just released.
    pub fn new(core: &Core, context: ContextId, termination: Termination) -> Self {
        let port = |leg: Leg, flow| core.backend.datapath.port_statistics(leg.port(flow));
        let counters =
            |leg| StreamCounters { media: port(leg, Flow::Media), rtcp: port(leg, Flow::Rtcp) };
        Self {
            context,
            realm: core.gateway.realms()[termination.realm.0].name.clone(),
            age: termination.created.elapsed(),
            counters: termination.legs().map(counters).collect(),
            termination,
        }
    }

    /// That of the termination `id` of `context`.
    pub fn of(core: &Core, context: ContextId, id: TerminationId) -> Result<Self, Error> {
        Ok(Self::new(core, context, core.gateway.context(context)?.termination(id)?.clone()))
    }

    /// Those of all terminations of `context`.
    pub fn of_call(core: &Core, context: &Context) -> Vec<Self> {
        let terminations = context.terminations.iter().cloned();
        terminations.map(|termination| Self::new(core, context.id, termination)).collect()
    }
}
