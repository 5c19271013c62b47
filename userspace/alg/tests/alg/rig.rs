//! The ALG on the core that the daemon runs, with a table of bindings for a datapath.

use std::{
    collections::HashMap,
    net::SocketAddr,
    time::{Duration, Instant, SystemTime},
};

use trgw_alg::{
    Alg,
    ng::{Outcome, Server, bencode::Value},
};
use trgw_gateway::{
    Activity, Backend, Binding, Change, Context, Core, Gateway, Leg, LocalPort, Policy,
    PortCounters, Realm, RealmId,
};

pub const A: &str = "192.0.2.2:4000";
pub const B: &str = "[2001:db8:b::2]:5000";
pub const WAY: &str = "direction=peer direction=ims address-family=IP6";
pub const REST: Duration = Duration::from_secs(4);

#[derive(Default)]
pub struct Ports {
    pub bindings: HashMap<SocketAddr, Binding>,
    /// How many times a port has been bound or unbound.
    pub changes: usize,
    relayed: HashMap<SocketAddr, u64>,
}

impl Backend for Ports {
    fn apply(&mut self, gateway: &mut Gateway) {
        for change in gateway.take_changes() {
            self.changes += 1;
            match change {
                Change::Bind(binding) => self.bindings.insert(binding.port.address, *binding),
                Change::Unbind(port) => self.bindings.remove(&port.address),
            };
        }
    }

    fn counters(&self, port: LocalPort) -> PortCounters {
        let packets_received = self.relayed.get(&port.address).copied().unwrap_or(0);
        PortCounters { packets_received, ..PortCounters::default() }
    }

    fn activity(&self, port: LocalPort) -> Activity {
        Activity { arrived: self.counters(port).packets_received, ..Activity::default() }
    }
}

pub struct Rig {
    pub model: Core<Ports>,
    pub alg: Alg,
    cookies: u32,
}

fn realm(name: &str, addresses: &[&str], ports: &str) -> Realm {
    Realm {
        name: name.into(),
        interface: "eth0".into(),
        addresses: addresses.iter().map(|text| text.parse().unwrap()).collect(),
        ports: ports.parse().unwrap(),
        zero_traffic_class: false,
        emergency_reserve: 0,
        remotes: Default::default(),
    }
}

impl Rig {
    /// Each address has four port pairs.
    pub fn new() -> Self {
        let realms = vec![
            realm("peer", &["192.0.2.1", "2001:db8:a::1"], "10000-10007"),
            realm("ims", &["2001:db8:b::1", "198.51.100.1"], "20000-20007"),
            realm("old", &["203.0.113.1"], "30000-30007"),
        ];
        let gateway =
            Gateway::new(realms, Policy { port_rest: REST, max_calls: None, max_backlog: 100 });
        let model = Core::new(gateway, Ports::default(), Instant::now());
        Self { model, alg: Alg::default(), cookies: 0 }
    }

    /// With the call `c` between A with the tag `a` and B with `b`, and the ports that they send to.
    pub fn with_call() -> (Self, SocketAddr, SocketAddr) {
        let mut rig = Self::new();
        let b = target(&rig.pass("offer c a", WAY, &sdp(A, "")), 0);
        let a = target(&rig.pass("answer c a b", "", &sdp(B, "")), 0);
        (rig, a, b)
    }

    /// A request with a new cookie. `words` are the command, the call ID, the tags and the branch.
    pub fn request(&mut self, words: &str, flags: &str, sdp: &[u8]) -> Vec<u8> {
        let names = ["command", "call-id", "from-tag", "to-tag", "via-branch"].into_iter();
        let words = words.split(' ').map(|word| Value::from(word.trim_matches('-')));
        let flags = Value::List(flags.split_whitespace().map(Value::from).collect());
        let entries = names.zip(words).chain([("flags", flags), ("sdp", Value::Bytes(sdp))]);
        self.cookies += 1;
        let mut request = format!("{} ", self.cookies).into_bytes();
        Value::dictionary(entries).write(&mut request);
        request
    }

    pub fn handle(&mut self, request: &[u8]) -> Option<Vec<u8>> {
        self.handle_once(request, &mut None)
    }

    /// The same for a request that is a repeat if it has an `outcome` already.
    pub fn handle_once(
        &mut self,
        request: &[u8],
        outcome: &mut Option<Outcome>,
    ) -> Option<Vec<u8>> {
        let clock = (self.model.now, SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000));
        let reply =
            Server::default().handle(&mut self.alg, &mut self.model, clock, request, outcome);
        self.hand_over_events();
        reply
    }

    pub fn hand_over_events(&mut self) {
        for event in self.model.take_events() {
            self.alg.handle_event(&mut self.model, &event);
        }
    }

    pub fn ask(&mut self, words: &str, flags: &str, sdp: &str) -> Vec<u8> {
        let request = self.request(words, flags, sdp.as_bytes());
        self.handle(&request).unwrap()
    }

    /// The description that is passed on, with line feeds alone.
    #[track_caller]
    pub fn pass(&mut self, words: &str, flags: &str, sdp: &str) -> String {
        text(&self.ask(words, flags, sdp), "sdp").replace("\r\n", "\n")
    }

    /// Why a request is refused, which must have changed nothing.
    #[track_caller]
    pub fn refusal(&mut self, words: &str, flags: &str, sdp: &str) -> String {
        let before = self.state();
        let reason = text(&self.ask(words, flags, sdp), "error-reason");
        assert_eq!(self.state(), before);
        reason
    }

    pub fn state(&self) -> (Vec<(Context, Option<trgw_alg::SipSession>)>, usize, usize) {
        let contexts = self.model.gateway.contexts(None);
        let calls = contexts.map(|it| (it.clone(), self.alg.session(it.id).cloned()));
        (calls.collect(), self.model.backend.changes, self.pairs())
    }

    /// The port pairs that are taken.
    pub fn pairs(&self) -> usize {
        20 - (0..3).map(|realm| self.model.gateway.free_blocks(RealmId(realm))).sum::<usize>()
    }

    pub fn leg(&self, local: SocketAddr) -> Leg<'_> {
        let mut legs = self.model.gateway.contexts(None).flat_map(|context| context.legs());
        legs.find(|leg| leg.transport.local == local).unwrap()
    }

    /// Where a packet from `source` to `port` goes, if anywhere.
    pub fn relay(&mut self, source: &str, port: SocketAddr) -> Option<String> {
        let (model, source) = (&mut self.model, source.parse().unwrap());
        let binding = model.backend.bindings.get(&port)?.clone();
        if binding.learns_from.admits(source) {
            model.learn(binding.owner, binding.port, source);
        } else if !binding.senders.admits(source) {
            return None;
        }
        assert_eq!(binding.copy, None);
        let destination = binding.destination.filter(|_| binding.gate_open)?;
        *model.backend.relayed.entry(port).or_default() += 1;
        Some(destination.to.to_string())
    }

    /// Fails unless media passes both ways between two parties, each with the port that it sends to.
    #[track_caller]
    pub fn converse(&mut self, one: (&str, SocketAddr), other: (&str, SocketAddr)) {
        assert_eq!(self.relay(one.0, one.1).as_deref(), Some(other.0));
        assert_eq!(self.relay(other.0, other.1).as_deref(), Some(one.0));
    }

    pub fn wait(&mut self, time: Duration) {
        let end = self.model.now + time;
        while let Some(due) = self.model.gateway.next_deadline().filter(|&due| due <= end) {
            self.model.now = due.max(self.model.now);
            self.model.run_timers();
            self.hand_over_events();
        }
        self.model.now = end;
    }
}

/// An audio description, with `more` lines.
pub fn sdp(address: &str, more: &str) -> String {
    let address: SocketAddr = address.parse().unwrap();
    let (ip, port, version) = (address.ip(), address.port(), if address.is_ipv4() { 4 } else { 6 });
    format!(
        "v=0\no=- 1 1 IN IP{version} {ip}\ns=-\nc=IN IP{version} {ip}\nt=0 0\n\
         m=audio {port} RTP/AVP 8\n{more}"
    )
}

/// Where `sdp` wants the medium at `index`.
pub fn target(sdp: &str, index: usize) -> SocketAddr {
    let session: trgw_sdp::Session = sdp.parse().unwrap();
    let media = &session.media[index];
    let address = media.effective_connection(&session).unwrap().unwrap().ip().unwrap();
    SocketAddr::new(address, *media.media_line().unwrap().port.value().unwrap())
}

/// The lines of `sdp` after its first `m=`.
pub fn attributes(sdp: &str) -> &str {
    sdp.split_once("\nm=").unwrap().1.split_once('\n').unwrap().1
}

pub fn body(reply: &[u8]) -> Value<'_> {
    Value::read(reply.splitn(2, |&byte| byte == b' ').nth(1).unwrap()).unwrap()
}

#[track_caller]
pub fn text(reply: &[u8], key: &str) -> String {
    let found = body(reply).get(key).and_then(Value::text);
    assert!(found.is_some(), "no {key} in {}", reply.escape_ascii());
    found.unwrap().into()
}

pub fn odd(port: SocketAddr) -> SocketAddr {
    SocketAddr::new(port.ip(), port.port() + 1)
}
