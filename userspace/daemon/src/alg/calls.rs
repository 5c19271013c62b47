//! The core, as the ALG commands it.

use trgw_alg::{Calls, Traffic};
use trgw_gateway::{ContextId, ContextRequest, Error, Gateway, LocalPort, Part, TerminationId};

use crate::control::Core;

impl Calls for Core {
    fn gateway(&self) -> &Gateway {
        self.gateway()
    }

    fn arrange(
        &mut self,
        context: Option<ContextId>,
        attributes: &ContextRequest,
        parts: &[Part],
    ) -> Result<ContextId, Error> {
        self.arrange(context, attributes, parts)
    }

    fn release(&mut self, context: ContextId, termination: Option<TerminationId>) {
        // It fails only if that is gone already.
        self.subtract(context, termination).ok();
    }

    fn end(&mut self, context: ContextId, call_id: Option<&str>) {
        self.subtract_named(context, None, call_id.map(Into::into)).ok();
    }

    fn traffic(&self, port: LocalPort) -> Traffic {
        let statistics = self.datapath().port_statistics(port);
        Traffic {
            packets: statistics.received.packets,
            octets: statistics.received.octets,
            dropped: statistics.dropped.iter().sum(),
        }
    }
}
