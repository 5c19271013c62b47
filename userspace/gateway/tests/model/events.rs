//! What front ends are told of commands.

use trgw_gateway::{Activity, Backend, Commands, Core, Event, LocalPort, PortCounters};

use super::*;

struct NoPackets;

impl Backend for NoPackets {
    fn apply(&mut self, _: &mut Gateway) {}

    fn counters(&self, _: LocalPort) -> PortCounters {
        PortCounters::default()
    }

    fn activity(&self, _: LocalPort) -> Activity {
        Activity::default()
    }
}

#[test]
fn each_event_shows_the_termination_as_its_own_command_left_it() {
    let mut core = Core::new(gateway(), NoPackets, Instant::now());
    let remotes = [A, "192.0.2.3:4000", "192.0.2.4:4000"];
    let context = core.add(None, &PLAIN, &[party("peer", towards(A))]).unwrap();
    let id = core.gateway.context(context).unwrap().terminations[0].id;
    for remote in &remotes[1..] {
        core.modify(context, id, &party("peer", towards(remote))).unwrap();
    }
    let shown = core.take_events().into_iter().map(|event| match event {
        Event::Added(_, it) | Event::Modified(_, it) => it.transports[0].remote,
        _ => None,
    });
    assert_eq!(Vec::from_iter(shown), remotes.map(|remote| Some(address(remote))));
}
