//! What the front end knows, and a controller's transactions change.

use std::net::SocketAddr;

use trgw_gateway::{Commands, TerminationId};
use trgw_h248::transaction::Endpoint;

use crate::{
    Settings,
    association::Association,
    records::Records,
    reports::{Reports, Subject},
    root::Root,
    service::ServiceOrders,
};

#[derive(Debug)]
pub(crate) struct State {
    pub settings: Settings,
    pub endpoint: Endpoint<SocketAddr>,
    pub association: Association,
    pub service: ServiceOrders,
    pub root: Root,
    pub records: Records,
    pub reports: Reports,
    /// Whether the exchanges that were saved count no longer.
    pub forgets_exchanges: bool,
}

impl State {
    /// Releases a termination on the controller's order, so that it is not told.
    pub(crate) fn release(&mut self, core: &mut dyn Commands, id: TerminationId) {
        self.records.remove(id);
        self.reports.forget(Subject::Termination(id));
        if let Some(context) = core.gateway().owner(id).map(|owner| owner.id) {
            // It is there, and nothing else makes a release fail.
            core.subtract(context, Some(id)).ok();
        }
    }

    /// For a controller that has restarted, and may use the same transaction numbers anew.
    pub(crate) fn forget_replies(&mut self) {
        self.endpoint.forget_replies();
        self.forgets_exchanges = true;
    }
}
