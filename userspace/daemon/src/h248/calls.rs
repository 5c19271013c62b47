//! The core, as the front end commands it.

use trgw_datapath::{DropReason, PortStatistics};
use trgw_gateway::{
    BearerEvent, ContextId, ContextRequest, Error, Gateway, ServiceState, Termination,
    TerminationId, TerminationRequest,
};
use trgw_ix::{Calls, Usage};

use crate::control::{Core, StreamCounters};

impl Calls for Core {
    fn gateway(&self) -> &Gateway {
        self.gateway()
    }

    fn add(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        request: TerminationRequest,
    ) -> Result<(ContextId, TerminationId), Error> {
        let added = self.add(context, attributes, &[request])?;
        Ok((added[0].context, added[0].termination.id))
    }

    fn modify(
        &mut self,
        (context, id): (ContextId, TerminationId),
        request: &TerminationRequest,
    ) -> Result<(), Error> {
        self.modify(context, id, request).map(drop)
    }

    fn move_termination(
        &mut self,
        mover: (ContextId, TerminationId),
        to: Option<ContextId>,
        attributes: &ContextRequest,
        request: &TerminationRequest,
    ) -> Result<ContextId, Error> {
        Ok(self.move_termination(mover, to, attributes, request)?.context)
    }

    fn configure(&mut self, context: ContextId, attributes: &ContextRequest) -> Result<(), Error> {
        self.configure(context, attributes)
    }

    fn subtract(&mut self, (context, id): (ContextId, TerminationId)) -> Result<Vec<Usage>, Error> {
        let released = self.subtract(context, Some(id))?;
        Ok(released.iter().flat_map(|gone| &gone.counters).map(usage).collect())
    }

    fn usage(&self, termination: &Termination) -> Vec<Usage> {
        self.counters(termination).iter().map(usage).collect()
    }

    fn touch(&mut self, termination: TerminationId) {
        self.touch(termination);
    }

    fn take_bearer_events(&mut self) -> Vec<BearerEvent> {
        self.take_bearer_events()
    }

    fn set_service(&mut self, service: ServiceState) {
        self.set_service(service);
    }
}

fn usage(StreamCounters { media, rtcp }: &StreamCounters) -> Usage {
    Usage {
        packets_sent: media.sent.packets,
        octets_sent: media.sent.octets,
        packets_received: media.received.packets,
        octets_received: media.received.octets,
        filtered: filtered(media) + filtered(rtcp),
        expected: media.reception.expected,
        lost: media.reception.lost,
        jitter: media.reception.jitter,
    }
}

fn filtered(port: &PortStatistics) -> u64 {
    let by_filter = [DropReason::SourceAddress, DropReason::SourcePort];
    let counts = DropReason::ALL.iter().zip(port.dropped);
    counts.filter(|(reason, _)| by_filter.contains(reason)).map(|(_, count)| count).sum()
}
