//! The core that the daemon runs, without a datapath.

use std::time::{Duration, Instant};

use trgw_gateway::{
    Activity, Backend, ContextId, Core, Gateway, LocalPort, Policy, PortCounters, Realm,
    TerminationId,
};
use trgw_ix::FrontEnd;

pub type Model = Core<Counters>;

/// What every port has counted. The model keeps its changes, for the tests to look at.
#[derive(Default)]
pub struct Counters {
    pub port: PortCounters,
    pub activity: Activity,
}

impl Backend for Counters {
    fn apply(&mut self, _: &mut Gateway) {}

    fn counters(&self, _: LocalPort) -> PortCounters {
        self.port
    }

    fn activity(&self, _: LocalPort) -> Activity {
        self.activity
    }
}

pub fn model(max_calls: Option<usize>) -> Model {
    let realm = |name: &str, addresses: [&str; 2]| Realm {
        name: name.into(),
        interface: name.into(),
        addresses: addresses.map(|address| address.parse().unwrap()).into(),
        ports: "10000-10999".parse().unwrap(),
        zero_traffic_class: false,
        emergency_reserve: 0,
        remotes: Default::default(),
    };
    let realms = vec![
        realm("peer", ["192.0.2.1", "2001:db8:a::1"]),
        realm("ims", ["198.51.100.1", "2001:db8:b::1"]),
    ];
    let gateway =
        Gateway::new(realms, Policy { port_rest: Duration::ZERO, max_calls, max_backlog: 100 });
    Core::new(gateway, Counters::default(), Instant::now())
}

/// Runs the timers of both, hands over the events, and returns when to call again.
pub fn run_timers(model: &mut Model, front_end: &mut FrontEnd) -> Option<Instant> {
    let (now, due) = (model.now, model.run_timers());
    for event in model.take_events() {
        front_end.handle_event(&model.gateway, now, &event);
    }
    front_end.poll(model, now).into_iter().chain(due).min()
}

/// Every termination, with its context.
pub fn targets(model: &Model) -> Vec<(ContextId, TerminationId)> {
    let contexts = model.gateway.contexts(None);
    contexts.flat_map(|it| it.members().into_iter().map(|id| (it.id, id))).collect()
}
