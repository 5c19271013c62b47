//! What `delete`, `query` and `list` say of sessions.

use std::{
    collections::HashSet,
    net::SocketAddr,
    time::{Instant, SystemTime},
};

use serde::{Deserialize, Serialize};
use trgw_gateway::{Commands, ContextId, Flow, Leg, LocalPort, Rtcp, Termination};

use super::{LONGEST_REPLY, bencode::Value, traffic::Traffic};
use crate::Alg;

/// When a call began, and what it has carried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Summary {
    /// In seconds since 1970.
    created: u64,
    /// Media, and RTCP.
    totals: [Traffic; 2],
}

/// The ports of a call, which can be read once more after it has ended.
pub(super) struct Meter {
    created: u64,
    ports: Vec<LocalPort>,
}

impl Meter {
    pub(super) fn new(
        core: &impl Commands,
        contexts: &[ContextId],
        clock: (Instant, SystemTime),
    ) -> Self {
        let contexts = contexts.iter().filter_map(|&id| core.gateway().context(id).ok());
        let terminations = contexts.flat_map(|context| &context.terminations);
        let start = terminations.clone().map(|it| it.created).min().unwrap_or(clock.0);
        let time = clock.1.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let ports = terminations.flat_map(Termination::legs).map(|leg| leg.port(Flow::Media));
        let created = time.saturating_sub(clock.0.saturating_duration_since(start)).as_secs();
        Self { created, ports: ports.collect() }
    }

    pub(super) fn read(&self, core: &impl Commands) -> Summary {
        let total = |flow| {
            let traffic = self.ports.iter().map(|port| Traffic::from(core.counters(port.of(flow))));
            traffic.fold(Traffic::default(), |sum, traffic| sum + traffic)
        };
        Summary { created: self.created, totals: [Flow::Media, Flow::Rtcp].map(total) }
    }
}

impl Summary {
    pub(super) fn has_carried_media(&self) -> bool {
        self.totals[0].packets > 0
    }

    pub(super) fn entries(&self) -> [(&'static str, Value<'static>); 2] {
        let totals = ["RTP", "RTCP"].into_iter().zip(self.totals.map(statistics));
        [("created", self.created.into()), ("totals", Value::dictionary(totals))]
    }
}

fn statistics(traffic: Traffic) -> Value<'static> {
    let Traffic { packets, octets, dropped } = traffic;
    Value::dictionary([
        ("packets", packets.into()),
        ("bytes", octets.into()),
        ("errors", dropped.into()),
    ])
}

/// The call IDs of the oldest calls, as many of `limit` as fit a reply.
pub(super) fn call_ids(alg: &Alg, limit: usize) -> Value<'_> {
    let (mut seen, mut room) = (HashSet::new(), LONGEST_REPLY - 1000);
    let ids = alg.sessions.all().map(|(_, it)| it.call_id()).filter(|&id| seen.insert(id));
    let fits = |id: &&str| room.checked_sub(id.len() + 4).map(|rest| room = rest).is_some();
    Value::List(ids.take(limit).take_while(fits).map(Value::from).collect())
}

/// The parties that media runs between, with the texts that a [`Value`] of them borrows.
pub(super) struct Parties<'a>(Vec<Described<'a>>);

struct Described<'a> {
    tag: &'a str,
    peer: Option<&'a str>,
    context: ContextId,
    media: Vec<(u16, Vec<Port>)>,
}

struct Port {
    local: Endpoint,
    remote: Option<Endpoint>,
    traffic: Traffic,
}

struct Endpoint(SocketAddr, String);

impl<'a> Parties<'a> {
    pub(super) fn new(alg: &'a Alg, core: &impl Commands, contexts: &[ContextId]) -> Self {
        let mut parties = Vec::new();
        for &id in contexts {
            let (Some(session), Ok(context)) = (alg.session(id), core.gateway().context(id)) else {
                continue;
            };
            let exit = session.exits.iter().rfind(|exit| !exit.forks.is_empty());
            let (opener, fork) = (&*session.opener.tag, session.current().map(|it| &*it.party.tag));
            let far = fork.zip(exit).map(|(tag, exit)| (tag, Some(opener), exit.side));
            for (tag, peer, side) in [(opener, fork, session.side)].into_iter().chain(far) {
                let Some(own) = side.of(context) else { continue };
                let media = own.legs().map(|it| (it.stream.id.0, ports(core, it))).collect();
                parties.push(Described { tag, peer, context: id, media });
            }
        }
        parties.sort_by_key(|party| party.tag);
        parties.dedup_by_key(|party| party.tag);
        Self(parties)
    }

    pub(super) fn value(&self) -> Value<'_> {
        Value::dictionary(self.0.iter().map(|party| {
            let media = party.media.iter().map(|(index, ports)| {
                let streams = Value::List(ports.iter().map(Port::value).collect());
                Value::dictionary([("index", u64::from(*index).into()), ("streams", streams)])
            });
            let entries = [
                ("tag", party.tag.into()),
                ("context", u64::from(party.context.0).into()),
                ("medias", Value::List(media.collect())),
            ];
            let peer = party.peer.map(|peer| ("in dialogue with", peer.into()));
            (party.tag, Value::dictionary(entries.into_iter().chain(peer)))
        }))
    }
}

fn ports(core: &impl Commands, leg: Leg) -> Vec<Port> {
    let flows = [Flow::Media]
        .into_iter()
        .chain((leg.transport.rtcp == Rtcp::Separate).then_some(Flow::Rtcp));
    let endpoint = |address: SocketAddr| Endpoint(address, address.ip().to_string());
    let port = |flow| {
        let local = leg.port(flow);
        let remote = leg.transport.destination(flow).map(endpoint);
        Port { local: endpoint(local.address), remote, traffic: core.counters(local).into() }
    };
    flows.map(port).collect()
}

impl Port {
    fn value(&self) -> Value<'_> {
        let [family, address, port] = self.local.values();
        let entries = [
            ("family", family),
            ("local address", address),
            ("local port", port),
            ("stats", statistics(self.traffic)),
        ];
        let remote = self.remote.as_ref().map(|remote| {
            let entries = ["family", "address", "port"].into_iter().zip(remote.values());
            ("endpoint", Value::dictionary(entries))
        });
        Value::dictionary(entries.into_iter().chain(remote))
    }
}

impl Endpoint {
    fn values(&self) -> [Value<'_>; 3] {
        let family = if self.0.is_ipv4() { "IPv4" } else { "IPv6" };
        [family.into(), self.1.as_str().into(), u64::from(self.0.port()).into()]
    }
}
