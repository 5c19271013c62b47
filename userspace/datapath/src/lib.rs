//! The datapath: loads the XDP program, writes the model's bindings into its maps, follows the
//! host's links, routes and neighbours, and relays the packets that XDP cannot.
//!
//! [`Datapath`] runs two threads of its own, the watcher and the slow path.

mod annex;
mod attachments;
mod error;
mod forwarding;
mod host;
pub mod inspection;
mod launch;
mod maps;
mod media;
mod pins;
mod program;
mod report;
mod shared_array;
mod slots;
mod slow_path;
mod succession;
mod taps;
mod watcher;
mod worker;

use std::sync::Arc;

use parking_lot::Mutex;
use trgw_gateway::{Activity, Change, Gateway, LocalPort, Realm};
pub use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Counters, Traffic, VERSION as LAYOUT_VERSION},
    translation::Translation,
};

use crate::{
    attachments::{Attachments, Hooks},
    forwarding::Forwarding,
    maps::Maps,
    slots::Slots,
    worker::Worker,
};
pub use crate::{
    attachments::{ModePolicy, detach},
    error::Error,
    forwarding::{Account, Collector, Prospect, Ranking, Survey},
    media::{Heard, Made, MediaLink},
    report::{
        Event, EventSink, PortStatistics, RealmState, Reception, Statistics, Totals, XdpMode,
    },
    taps::{Capture, CaptureSink, Captured},
};

/// How many realms can share one address on one interface.
pub const MAX_REALMS_PER_ADDRESS: usize = trgw_xdp::layout::Directory::PROBES;

/// Fails if `realms` have more ports than the maps can hold.
pub fn check_size(realms: &[Realm]) -> Result<(), Error> {
    Slots::new(realms).map(drop)
}

/// How the datapath is to run.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Which text translation follows.
    pub translation: Translation,
    /// Which XDP mode to attach in.
    pub mode: ModePolicy,
    /// Whether the program logs each drop.
    pub diagnostics: bool,
}

/// The running datapath. Once it is dropped, the program goes on alone if it is pinned.
pub struct Datapath {
    realms: Vec<Realm>,
    settings: Settings,
    hooks: Arc<Mutex<Hooks>>,
    forwarding: Arc<Mutex<Forwarding>>,
    attachments: Arc<Mutex<Attachments>>,
    maps: Arc<Maps>,
    slow_path: Arc<Mutex<slow_path::SlowPathCounters>>,
    /// What was found amiss at its start.
    findings: Vec<String>,
    workers: Vec<Worker>,
}

impl Datapath {
    /// Whether its maps serve `realms` as they are.
    pub fn fits(&self, realms: &[Realm]) -> bool {
        let place =
            |it: &Realm| Realm { zero_traffic_class: false, emergency_reserve: 0, ..it.clone() };
        self.realms.iter().map(place).eq(realms.iter().map(place))
    }

    /// Writes every binding of `gateway`.
    pub fn bind_all(&self, gateway: &Gateway) {
        gateway.bindings().for_each(|binding| self.forwarding.lock().bind(&binding));
    }

    /// Joins it to the worker of media services. Only the first call counts.
    pub fn connect_media(&self, link: &Arc<MediaLink>) {
        self.maps.link.get_or_init(|| link.clone());
    }

    /// Carries out `changes`. Packets obey them when this returns.
    pub fn apply(&self, changes: &[Change]) {
        let mut forwarding = self.forwarding.lock();
        for change in changes {
            match change {
                Change::Bind(binding) => forwarding.bind(binding),
                Change::Unbind(port) => forwarding.unbind(*port),
            }
        }
    }

    /// What `port` has counted since it was last bound.
    pub fn port_statistics(&self, port: LocalPort) -> PortStatistics {
        self.forwarding.lock().statistics(port)
    }

    /// The same, as supervision needs it.
    pub fn activity(&self, port: LocalPort) -> Activity {
        self.port_statistics(port).activity()
    }

    /// What the gateway has counted since it started.
    pub fn statistics(&self) -> Result<Statistics, Error> {
        let slow_path = *self.slow_path.lock();
        let mut counters = self.maps.counters()?;
        counters.absorb(&slow_path.counters);
        Ok(Statistics {
            counters,
            slow_path_packets: slow_path.packets,
            slow_path_backlog: self.maps.backlog().total(),
            icmp_generated: slow_path.icmp_generated,
            icmp_translated: slow_path.icmp_translated,
        })
    }

    /// The state of each realm, in the order of their IDs.
    pub fn realm_states(&self) -> Vec<RealmState> {
        self.attachments.lock().states()
    }

    /// A warning for each address of a realm that the host does not have.
    pub fn missing_addresses(&self) -> Vec<String> {
        self.attachments.lock().missing_addresses()
    }

    /// What else an operator should mend, each in a sentence or two.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.findings.clone();
        warnings.extend(self.workers.iter().filter_map(Worker::failure));
        let attachments = self.attachments.lock();
        warnings.extend(attachments.warnings());
        if attachments.any_native() {
            warnings.extend(self.forwarding.lock().warnings());
        }
        warnings
    }
}
