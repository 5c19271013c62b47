//! What the threads that handle packets tell the control thread.

use std::sync::Arc;

use trgw_datapath::{Event, EventSink, PacketEvent};

/// What the datapath of a generation has noticed.
pub struct Report {
    pub(super) generation: u64,
    pub(super) event: Event,
}

/// Takes reports, on any thread. It must not block.
#[derive(Clone)]
pub struct Reports(pub Arc<dyn Fn(Report) + Send + Sync>);

impl Report {
    /// Whether a packet has caused it, and the next will again.
    pub fn recurs(&self) -> bool {
        use PacketEvent::{Source, ZeroChecksumFragment};
        matches!(self.event, Event::Packet(Source { .. } | ZeroChecksumFragment { .. }))
    }

    /// Whether it holds only under the realms of its generation. What is about a stream outlasts them.
    pub(super) fn is_about_realms(&self) -> bool {
        !matches!(
            self.event,
            Event::Packet(PacketEvent::Observed(..) | PacketEvent::Checkpoint(..))
        )
    }
}

impl Reports {
    pub(super) fn sink(&self, generation: u64) -> EventSink {
        let Self(report) = self.clone();
        Arc::new(move |event| report(Report { generation, event }))
    }
}
