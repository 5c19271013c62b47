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
mod maps;
mod program;
mod report;
mod shared_array;
mod slots;
mod slow_path;
mod taps;
mod watcher;
mod worker;

use std::sync::Arc;

use parking_lot::Mutex;
use trgw_gateway::{Activity, Change, LocalPort, Realm};
pub use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Counters, VERSION as LAYOUT_VERSION},
    translation::Translation,
};

use crate::{
    attachments::Attachments, forwarding::Forwarding, maps::Maps, program::Program, slots::Slots,
    slow_path::SlowPath, watcher::Watcher, worker::Worker,
};
pub use crate::{
    attachments::ModePolicy,
    error::Error,
    forwarding::{Account, Prospect, Ranking, Survey, Surveyor, Turnover},
    report::{
        Event, EventSink, PortStatistics, RealmState, Reception, Statistics, Traffic, XdpMode,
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

/// The running datapath. Dropping it detaches the program.
pub struct Datapath {
    forwarding: Arc<Mutex<Forwarding>>,
    attachments: Arc<Mutex<Attachments>>,
    maps: Arc<Maps>,
    slow_path: Arc<Mutex<slow_path::Totals>>,
    port_conflicts: Vec<String>,
    workers: [Worker; 2],
}

impl Datapath {
    /// Loads the program and attaches it to the interfaces of `realms`.
    pub fn start(realms: &[Realm], settings: Settings, events: EventSink) -> Result<Self, Error> {
        host::privileges::check()?;
        let slots = Arc::new(Slots::new(realms)?);
        let (program, maps, upcalls) = Program::load(&slots, settings)?;
        let maps = Arc::new(maps);

        // Listen before looking, so that no change of the host falls in between.
        let notifications = host::Notifications::subscribe()?;
        let attachments = Attachments::attach(program, realms, &slots, &maps, settings.mode)?;
        let attachments = Arc::new(Mutex::new(attachments));
        let mut forwarding = Forwarding::new(maps.clone(), slots.clone())?;
        forwarding.follow_links(&attachments.lock().interfaces());
        let forwarding = Arc::new(Mutex::new(forwarding));

        let slow_path = SlowPath::new(maps.clone(), slots, upcalls, settings, events.clone())?;
        let totals = slow_path.totals();
        let watcher = Watcher::new(notifications, forwarding.clone(), attachments.clone(), events);
        Ok(Self {
            forwarding,
            attachments,
            maps,
            slow_path: totals,
            port_conflicts: host::port_conflicts::find(realms),
            workers: [Worker::spawn(watcher)?, Worker::spawn(slow_path)?],
        })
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

    /// What an operator should mend, each in a sentence or two.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = self.port_conflicts.clone();
        warnings.extend(self.workers.iter().filter_map(Worker::failure));
        let attachments = self.attachments.lock();
        warnings.extend(attachments.warnings());
        if attachments.any_native() {
            warnings.extend(self.forwarding.lock().warnings());
        }
        warnings
    }
}
