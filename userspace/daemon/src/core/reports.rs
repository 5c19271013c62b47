//! What the threads that handle packets tell the control thread.

use std::sync::Arc;

use trgw_datapath::{Event, EventSink};
use trgw_gateway::{LegId, Observation};

pub enum Report {
    /// What the datapath of a generation has noticed.
    Datapath { generation: u64, event: Event },
    /// What the media engine has noticed.
    Media(LegId, Observation),
}

/// Takes reports, on any thread. It must not block.
#[derive(Clone)]
pub struct Reports(pub Arc<dyn Fn(Report) + Send + Sync>);

impl Report {
    /// Whether a packet has caused it, and the next will again.
    pub fn recurs(&self) -> bool {
        use Event::{Source, ZeroChecksumFragment};
        matches!(self, Self::Datapath { event: Source { .. } | ZeroChecksumFragment { .. }, .. })
    }
}

impl Reports {
    pub(super) fn send(&self, report: Report) {
        (self.0)(report);
    }

    pub(super) fn sink(&self, generation: u64) -> EventSink {
        let reports = self.clone();
        Arc::new(move |event| reports.send(Report::Datapath { generation, event }))
    }
}
