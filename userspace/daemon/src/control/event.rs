//! What front ends are told.

use std::{net::SocketAddr, time::SystemTime};

use trgw_gateway::{AlarmKind, BearerEvent, ServiceState};

use super::Snapshot;

#[derive(Debug)]
pub struct Event {
    pub time: SystemTime,
    pub happening: Happening,
}

#[derive(Debug)]
pub enum Happening {
    Added(Snapshot),
    /// It was changed, or moved.
    Modified(Snapshot),
    Released(Snapshot),
    Latched(Snapshot),
    Alarm(Snapshot, AlarmKind),
    Bearer(BearerEvent),
    Media(trgw_gateway::MediaEvent),
    Service(ServiceState),
    /// A realm went down for a fault, or came up.
    Realm {
        name: String,
        fault: Option<String>,
    },
    /// TS 29.162 9.2.2.2.
    ZeroChecksumFragment {
        realm: String,
        source: SocketAddr,
        destination: SocketAddr,
    },
}
