//! Seeded sequences of commands, right and wrong, with what must hold after each.

use std::collections::HashMap;

use fastrand::Rng;
use trgw_gateway::{
    Activity, AddressFilter, Association, BearerOrder, BearerRequest, Binding, Change, Context,
    Direction, Error, Flow, Latch, LocalPort, Mode, Party, RealmId, Rtcp, TerminationId,
};

use super::*;

const ALLOWED: [&str; 4] = [A, B, "192.0.2.9:65535", "192.0.2.1:10002"];
const OTHERS: [&str; 4] = ["0.0.0.0:0", "127.0.0.1:4000", "192.0.2.1:22", "[ff02::1]:4000"];

struct Run {
    random: Rng,
    gateway: Gateway,
    now: Instant,
    /// What a datapath would hold that has applied every change.
    bound: HashMap<LocalPort, Binding>,
}

impl Run {
    fn maybe<T: Copy>(&mut self, choices: &[T]) -> Option<T> {
        self.random.choice(choices).copied().filter(|_| self.random.u8(..3) == 0)
    }

    fn remote(&mut self) -> SocketAddr {
        let choices = if self.random.u8(..8) == 0 { OTHERS } else { ALLOWED };
        address(self.random.choice(choices).unwrap())
    }

    fn stream(&mut self) -> StreamRequest {
        StreamRequest {
            end: self.random.u8(..10) == 0,
            remote: self.random.bool().then(|| self.remote()),
            remote_rtcp: (self.random.u8(..10) == 0).then(|| self.remote()),
            mode: self.maybe(&[Mode::Inactive, Mode::SendOnly, Mode::SendReceive, Mode::Loopback]),
            rtcp: self.maybe(&[Rtcp::Off, Rtcp::Separate, Rtcp::Multiplexed]),
            address_filter: self.maybe(&[AddressFilter::Off, AddressFilter::Remote]),
            latch: self.maybe(&[Latch::Off, Latch::Once, Latch::Again]),
            ..StreamRequest::new(StreamId(self.random.u16(1..4)))
        }
    }

    fn termination(&mut self) -> TerminationRequest {
        let order = self.random.choice([BearerOrder::Establish, BearerOrder::Release]);
        let bearer = BearerRequest { stream: StreamId(1), codecs: None, order };
        TerminationRequest {
            realm: self.maybe(&["peer", "ims", "ims", "none"]).map(Into::into),
            streams: (0..self.random.u8(..3)).map(|_| self.stream()).collect(),
            heartbeat: self.maybe(&[None, Some(REST)]),
            bearer: (self.random.u8(..8) == 0).then_some(bearer),
            ..Default::default()
        }
    }

    /// A termination that exists, most of the time.
    fn target(&mut self) -> (ContextId, TerminationId) {
        let members = |it: &Context| it.members().into_iter().zip([it.id; 16]);
        let all = self.gateway.contexts(None).flat_map(members).map(|(id, context)| (context, id));
        let all: Vec<_> = all.chain([(ContextId(1), TerminationId(2))]).collect();
        self.random.choice(all).unwrap()
    }

    fn command(&mut self) -> Result<(), Error> {
        let ((context, id), (other, other_id)) = (self.target(), self.target());
        let (requests, now) = ([self.termination(), self.termination()], self.now);
        let topology = self.maybe(&[Direction::Isolate, Direction::OneWay]).map(|direction| {
            Association { from: Party::Termination(id), to: Party::All, direction, stream: None }
        });
        let attributes = ContextRequest {
            emergency: self.maybe(&[false, true]),
            topology: topology.into_iter().collect(),
        };
        let (to, source, gateway) = (self.maybe(&[other]), self.remote(), &mut self.gateway);
        match self.random.u8(..10) {
            0 | 1 => gateway.add(None, &PLAIN, &requests, now).map(drop),
            2 => gateway.add(Some(context), &attributes, &requests[..1], now).map(drop),
            3 | 4 => gateway.modify(context, id, &requests[0], now),
            5 => {
                gateway.move_termination(context, id, to, &attributes, &requests[0], now).map(drop)
            }
            6 => gateway.configure(context, &attributes, now),
            7 => gateway.subtract(context, to.and(Some(other_id)), now).map(drop),
            _ => {
                let termination = gateway.context(context)?.termination(id)?;
                let flow = if self.random.bool() { Flow::Media } else { Flow::Rtcp };
                let port = termination.transports.first().map(|it| termination.port(it, flow));
                port.and_then(|port| gateway.learn(context, port, source, now));
                Ok(())
            }
        }
    }

    fn state(&self) -> (Vec<Context>, [usize; 2]) {
        let free = [0, 1].map(|realm| self.gateway.free_blocks(RealmId(realm)));
        (self.gateway.contexts(None).cloned().collect(), free)
    }

    /// Each block is free or bound, and media goes only between bound ports and allowed remotes.
    fn check(&mut self) {
        for change in self.gateway.take_changes() {
            match change {
                Change::Bind(binding) => _ = self.bound.insert(binding.port, *binding),
                Change::Unbind(port) => assert!(self.bound.remove(&port).is_some()),
            }
        }
        let (contexts, free) = self.state();
        let blocks: usize = self.gateway.realms().iter().map(Realm::blocks).sum();
        assert_eq!(self.bound.len(), 2 * (blocks - free[0] - free[1]));
        for (context, member) in
            contexts.iter().flat_map(|it| it.terminations.iter().map(|member| (it.id, member)))
        {
            assert_eq!(self.gateway.owner(member.id).unwrap().id, context);
            assert_eq!(member.legs().count(), member.streams.len());
            assert_eq!(member.transports.len(), member.streams.len());
            for leg in member.legs() {
                assert_eq!(self.bound[&leg.port(Flow::Media)].owner, context);
            }
        }
        for binding in self.bound.values() {
            for destination in [binding.destination, binding.copy].into_iter().flatten() {
                let (from, to) = (destination.from, destination.to);
                let is_near = |it: SocketAddr| it.ip() == to.ip() && it.port() | 1 == to.port() | 1;
                assert!(ALLOWED.map(address).into_iter().any(is_near), "{to}");
                assert_eq!(self.bound[&from].owner, binding.owner);
                assert_eq!(from.address.is_ipv4(), to.is_ipv4());
            }
        }
    }
}

#[test]
fn a_refusal_changes_nothing_and_no_port_is_lost_or_shared() {
    let mut outcomes = [0; 2];
    for seed in 0..60 {
        let peer = realm("peer", &["192.0.2.1", "2001:db8:a::1"], "10000-10015");
        let ims = realm("ims", &["198.51.100.1", "2001:db8::1"], "20000-20009");
        let (random, gateway) = (Rng::with_seed(seed), Gateway::new(vec![peer, ims], POLICY));
        let mut run = Run { random, gateway, now: Instant::now(), bound: HashMap::new() };
        for _ in 0..300 {
            run.now += Duration::from_millis(run.random.u64(..1000));
            run.gateway.poll(run.now, |_| Activity::default());
            run.check();
            let (before, outcome) = (run.state(), run.command());
            if outcome.is_err() {
                assert_eq!((run.state(), run.gateway.take_changes()), (before, vec![]), "{seed}");
            }
            outcomes[usize::from(outcome.is_ok())] += 1;
        }
        for context in run.state().0 {
            run.gateway.subtract(context.id, None, run.now).unwrap();
        }
        run.check();
        assert!(run.bound.is_empty(), "{seed}");
    }
    assert!(outcomes.iter().all(|&count| count > 3000), "{outcomes:?}");
}
