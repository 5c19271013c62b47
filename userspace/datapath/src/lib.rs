//! The datapath: loads the XDP program, writes the model's bindings into its maps, follows the
//! host's links, routes and neighbours, and relays the packets that XDP cannot.
//!
//! [`Datapath`] runs threads of its own: the workers, each with a pipeline for the packets of its
//! calls; the watcher, which follows the host; and one for captures and the program's log.

mod attachments;
mod capture_feed;
mod clock;
mod diagnostics;
mod error;
mod forwarding;
mod host;
pub mod inspection;
mod launch;
mod maps;
mod pins;
mod program;
mod report;
mod settings;
mod shared_array;
mod succession;
mod taps;
mod thread;
mod watcher;
mod workers;

use std::sync::Arc;

use parking_lot::Mutex;
use trgw_gateway::{Activity, Change, ContextId, Gateway, LocalPort, MediaPlan, Realm};
use trgw_media::Provisions;
pub use trgw_pipeline::Event as PacketEvent;
use trgw_pipeline::Slots;
pub use trgw_xdp::{
    drop_reason::DropReason,
    layout::{Counters, MAX_WORKERS, Traffic, VERSION as LAYOUT_VERSION},
    translation::Translation,
};

pub use crate::{
    attachments::detach,
    error::Error,
    forwarding::{Capture, Collector, PathStatus, Ranking, Survey, TrafficGroup},
    report::{
        Event, EventSink, PortStatistics, RealmState, Reception, Statistics, Totals, XdpMode,
    },
    settings::{ModePolicy, Settings},
    taps::{CaptureSink, Captured},
};
use crate::{
    attachments::{Attachments, Hooks},
    forwarding::Forwarding,
    maps::Maps,
    thread::JobThread,
    workers::WorkerPool,
};

/// How many realms can share one address on one interface.
pub const MAX_REALMS_PER_ADDRESS: usize = trgw_xdp::layout::Directory::PROBES;

/// How many bindings are written before others get the lock, and the workers their changes.
const BINDINGS_AT_A_TIME: usize = 256;

/// Fails if `realms` have more ports than the maps can hold.
pub fn check_size(realms: &[Realm]) -> Result<(), Error> {
    Ok(Slots::new(realms).map(drop)?)
}

/// The running datapath. Once it is dropped, the program goes on alone if it is pinned.
pub struct Datapath {
    realms: Vec<Realm>,
    settings: Settings,
    hooks: Arc<Mutex<Hooks>>,
    forwarding: Arc<Mutex<Forwarding>>,
    attachments: Arc<Mutex<Attachments>>,
    maps: Arc<Maps>,
    provisions: Arc<Provisions>,
    /// What was found amiss at its start.
    findings: Vec<String>,
    threads: Vec<JobThread>,
    workers: WorkerPool,
}

impl Datapath {
    /// Whether its maps serve `realms` as they are.
    pub fn fits(&self, realms: &[Realm]) -> bool {
        let place =
            |it: &Realm| Realm { zero_traffic_class: false, emergency_reserve: 0, ..it.clone() };
        self.realms.iter().map(place).eq(realms.iter().map(place))
    }

    /// Writes every binding of `gateway`. A stream that is new here goes on from its checkpoint.
    pub fn bind_all(&self, gateway: &Gateway) {
        for (port, checkpoint) in gateway.checkpoints() {
            self.forwarding.lock().restore(port, checkpoint);
        }
        let mut bindings = gateway.bindings().peekable();
        while bindings.peek().is_some() {
            let (mut forwarding, mut last) = (self.forwarding.lock(), None);
            let mut count = 0;
            // The bindings of one context take effect together.
            while let Some(binding) =
                bindings.next_if(|next| count < BINDINGS_AT_A_TIME || Some(next.owner) == last)
            {
                forwarding.bind(&binding);
                (count, last) = (count + 1, Some(binding.owner));
            }
            forwarding.workers.flush();
        }
    }

    /// The tones and announcements of the signals that start from now on.
    pub fn provisions(&self) -> &Provisions {
        &self.provisions
    }

    /// Sets those.
    pub fn set_provisions(&mut self, provisions: &Arc<Provisions>) {
        self.workers.set_provisions(provisions);
        self.provisions = provisions.clone();
    }

    /// Carries out `changes` and `plans`. Packets follow them when this returns.
    pub fn apply(&self, changes: &[Change], plans: Vec<MediaPlan>) {
        if changes.is_empty() && plans.is_empty() {
            return;
        }
        let mut forwarding = self.forwarding.lock();
        for change in changes {
            match change {
                Change::Bind(binding) => forwarding.bind(binding),
                Change::Unbind(port) => forwarding.unbind(*port),
            }
        }
        for plan in plans {
            forwarding.workers.dispatcher.follow(plan);
        }
        forwarding.workers.flush();
    }

    /// What `port` has counted since it was last bound.
    pub fn port_statistics(&self, port: LocalPort) -> PortStatistics {
        self.forwarding.lock().statistics(port)
    }

    /// The same, as supervision needs it.
    pub fn activity(&self, port: LocalPort) -> Activity {
        self.port_statistics(port).activity()
    }

    /// What would become of a packet that the filters of `port` admitted, by what is in the maps.
    pub fn path_status(&self, port: LocalPort) -> PathStatus {
        self.forwarding.lock().path_status(port)
    }

    /// What makes a survey without holding up commands.
    pub fn collector(&self) -> Collector {
        Collector::new(self.forwarding.clone())
    }

    /// Gives `sink` the frames of `context`, which has `ports`, and of the ports that it gets later.
    /// The sink is dropped when the capture or the datapath is.
    pub fn capture(&self, context: ContextId, ports: &[LocalPort], sink: CaptureSink) -> Capture {
        Capture::start(&self.forwarding, context, ports, sink)
    }

    /// What the gateway has counted since it started.
    pub fn statistics(&self) -> Result<Statistics, Error> {
        let workers = self.workers.totals();
        let mut counters = self.maps.counters()?;
        counters.absorb(&workers.counters);
        Ok(Statistics {
            counters,
            slow_path_packets: workers.punted,
            slow_path_backlog: self.maps.backlog().total(),
            icmp_generated: workers.icmp_generated,
            icmp_translated: workers.icmp_translated,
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
        warnings.extend(self.threads.iter().filter_map(JobThread::failure));
        warnings.extend(self.workers.failures());
        let attachments = self.attachments.lock();
        warnings.extend(attachments.warnings());
        if attachments.any_native() {
            warnings.extend(self.forwarding.lock().warnings());
        }
        warnings
    }
}
