//! From the model and the datapath to gRPC responses.

use std::{collections::BTreeMap, fmt::Display};

use tonic::{Code, Status};
use trgw_datapath::{DropReason, PortStatistics, Statistics, XdpMode};
use trgw_gateway::{
    AddressFilter, AlarmKind, Context, ContextId, Error, ErrorKind, Event, Flow, Leg, PortFilter,
    RealmId, Rtcp, Transport,
};
use trgw_proto::v1::{self, event::Kind};
use trgw_store::replication::Health;

use super::{
    bearers,
    enums::{ECN, MODES, RTCP, SERVICES},
    properties,
};
use crate::{
    control::{Node, Stopped},
    core::{Core, Snapshot, StreamCounters},
    front_ends::Published,
    plain::plain,
};

pub fn refusal(error: Error) -> Status {
    let code = match error.kind() {
        ErrorKind::NotFound => Code::NotFound,
        ErrorKind::Invalid => Code::InvalidArgument,
        ErrorKind::Conflict => Code::FailedPrecondition,
        ErrorKind::Exhausted => Code::ResourceExhausted,
        ErrorKind::Unavailable => Code::Unavailable,
    };
    Status::new(code, error.to_string())
}

pub fn unavailable(stopped: Stopped) -> Status {
    Status::unavailable(stopped.to_string())
}

/// A `context` that `core` has, or has just ended.
pub fn call(core: &Core, context: &Context) -> v1::Call {
    let topology = context.topology.associations(&context.members());
    v1::Call {
        context: context.id.0,
        terminations: Snapshot::of_call(core, context).iter().map(termination).collect(),
        emergency: context.emergency,
        topology: topology.into_iter().map(properties::describe_association).collect(),
        findings: Vec::new(),
        call_id: String::new(),
    }
}

/// The termination that has just been added to `context`.
pub fn newest(core: &Core, context: ContextId) -> Option<v1::Termination> {
    let added = core.gateway.context(context).ok()?.terminations.last()?;
    Some(termination(&Snapshot::new(core, context, added.clone())))
}

pub fn termination(snapshot: &Snapshot) -> v1::Termination {
    let streams = snapshot.termination.legs().zip(&snapshot.counters);
    v1::Termination {
        id: snapshot.termination.id.0,
        realm: snapshot.realm.clone(),
        streams: streams.map(|(leg, counters)| stream(leg, counters)).collect(),
        duration_ms: snapshot.age.as_millis() as u64,
        properties: Some(properties::describe_termination(&snapshot.termination)),
        bearer: snapshot.termination.bearer.as_deref().map(bearers::describe),
        signals: snapshot.termination.playlists().map(super::media::describe_playlist).collect(),
        digit_detection: snapshot.termination.detection().map(super::media::describe_detection),
    }
}

fn stream(leg: Leg, counters: &StreamCounters) -> v1::Stream {
    let Leg { stream, transport, .. } = leg;
    let has_rtcp = transport.rtcp != Rtcp::Off;
    let local_rtcp =
        if transport.rtcp == Rtcp::Multiplexed { transport.local } else { transport.local_rtcp() };
    let (reception, [not_ect, ect1, ect0, ce]) = (counters.media.reception, counters.media.ecn);
    v1::Stream {
        id: stream.id.0.into(),
        local: transport.local.to_string(),
        remote: or_empty(transport.remote),
        local_rtcp: or_empty(has_rtcp.then_some(local_rtcp)),
        remote_rtcp: or_empty(transport.destination(Flow::Rtcp).filter(|_| has_rtcp)),
        mode: MODES.write(stream.mode),
        rtcp: RTCP.write(transport.rtcp),
        source_filter: Some(source_filter(transport)),
        statistics: Some(flow(&counters.media)),
        rtcp_statistics: Some(flow(&counters.rtcp)),
        policing: properties::describe_policing(stream.policing),
        tagging: Some(properties::describe_tagging(stream.tagging)),
        ecn: ECN.write(stream.ecn),
        latching: transport.latching.is_some(),
        latched: or_empty(
            transport.latching.as_ref().and_then(|latching| latching.learnt(Flow::Media)),
        ),
        clock_rate: stream.clock_rate,
        codecs: stream
            .formats
            .iter()
            .flat_map(|it| if it.remote().is_empty() { it.local() } else { it.remote() }.iter())
            .map(bearers::describe_codec)
            .collect(),
        generated: stream.processing.generates,
        payload_type: stream.payload_type.unwrap_or(0).into(),
        rtp_statistics: Some(v1::RtpStatistics {
            packets_expected: reception.expected,
            packets_lost: reception.lost,
            jitter: reception.jitter,
            jitter_ms: f64::from(reception.jitter) * 1000.0 / f64::from(stream.clock_rate),
        }),
        ecn_statistics: Some(v1::EcnStatistics { not_ect, ect0, ect1, ce }),
    }
}

fn source_filter(transport: &Transport) -> v1::SourceFilter {
    v1::SourceFilter {
        check_address: transport.address_filter != AddressFilter::Off,
        network: match transport.address_filter {
            AddressFilter::Network(network) => network.to_string(),
            _ => String::new(),
        },
        check_port: transport.port_filter != PortFilter::Off,
        ports: match transport.port_filter {
            PortFilter::Range(ports) => ports.to_string(),
            _ => String::new(),
        },
    }
}

fn flow(port: &PortStatistics) -> v1::FlowStatistics {
    v1::FlowStatistics {
        packets_received: port.received.packets,
        octets_received: port.received.octets,
        packets_sent: port.sent.packets,
        octets_sent: port.sent.octets,
        dropped: by_reason(&port.dropped, |count| count > 0),
    }
}

fn by_reason(counts: &[u64], wanted: impl Fn(u64) -> bool) -> BTreeMap<String, u64> {
    let counts = DropReason::ALL.iter().zip(counts).filter(|&(_, &count)| wanted(count));
    counts.map(|(reason, &count)| (reason.name().into(), count)).collect()
}

pub fn statistics(statistics: &Statistics) -> v1::GetStatisticsResponse {
    let counters = &statistics.counters;
    v1::GetStatisticsResponse {
        packets: counters.packets,
        octets: counters.octets,
        checksums_generated: counters.checksums_generated,
        checksums_completed: counters.checksums_completed,
        dropped: by_reason(&counters.dropped, |_| true),
        slow_path_packets: statistics.slow_path_packets,
        slow_path_backlog: statistics.slow_path_backlog,
        icmp_generated: statistics.icmp_generated,
        icmp_translated: statistics.icmp_translated,
    }
}

pub fn status(node: &mut Node) -> v1::GetStatusResponse {
    let warnings = node.warnings();
    let (gateway, host) = (&node.core.gateway, &node.core.backend);
    let realms = gateway.realms().iter().zip(host.datapath.realm_states()).enumerate();
    let realms = realms.map(|(index, (realm, state))| v1::Realm {
        name: realm.name.clone(),
        interface: realm.interface.clone(),
        addresses: realm.addresses.iter().map(ToString::to_string).collect(),
        ports: realm.ports.to_string(),
        free_port_pairs: gateway.free_blocks(RealmId(index)) as u32,
        xdp_mode: or_empty(state.mode.map(|mode| match mode {
            XdpMode::Native => "native",
            XdpMode::Generic => "generic",
        })),
        up: state.fault.is_none(),
        fault: or_empty(state.fault),
    });
    v1::GetStatusResponse {
        version: env!("CARGO_PKG_VERSION").into(),
        uptime_seconds: node.uptime().as_secs(),
        translation: if host.settings.translation.is_rfc7915() { "rfc7915" } else { "ts29162" }
            .into(),
        calls: gateway.context_count() as u32,
        realms: realms.collect(),
        warnings,
        service: SERVICES.write(gateway.service()),
        load_percent: gateway.load().into(),
        h248: node.front_ends.h248.as_ref().map(|h248| h248_status(h248.front_end.status())),
        replication: node.replica().map(|replica| v1::ReplicationStatus {
            active: node.is_active(),
            fault: if let Health::Behind(cause) = replica.health() { cause } else { String::new() },
            position: or_empty(
                replica.position().map(|it| format!("{}-{}", it.epoch, it.sequence)),
            ),
        }),
    }
}

fn h248_status(status: trgw_ix::Status) -> v1::H248Status {
    v1::H248Status {
        controller: status.controller.to_string(),
        registered: status.version.is_some(),
        version: status.version.unwrap_or(0).into(),
        fault: or_empty(status.fault.as_deref().map(plain)),
    }
}

pub fn event(published: &Published) -> v1::Event {
    v1::Event { time: Some(published.time.into()), kind: event_kind(published) }
}

fn event_kind(Published { event, snapshot, .. }: &Published) -> Option<Kind> {
    let subject = snapshot.as_ref().map(|snapshot| v1::TerminationEvent {
        context: snapshot.context.0,
        termination: Some(termination(snapshot)),
    });
    Some(match event {
        Event::Added(..) => Kind::TerminationAdded(subject?),
        Event::Modified(..) | Event::Moved { .. } => Kind::TerminationModified(subject?),
        Event::Released(..) => Kind::TerminationReleased(subject?),
        Event::Latched(..) => Kind::Latched(subject?),
        Event::Alarm(alarm) => match alarm.kind {
            AlarmKind::Inactive => Kind::MediaInactive(subject?),
            AlarmKind::Heartbeat => Kind::Heartbeat(subject?),
            AlarmKind::BearerReleased => Kind::BearerReleased(subject?),
            AlarmKind::EcnFailed { stream, in_use } => Kind::EcnFailed(v1::EcnFailureEvent {
                context: alarm.context.0,
                termination: alarm.termination.0,
                stream: stream.0.into(),
                in_use,
            }),
        },
        Event::Bearer(event) => Kind::BearerChanged(bearers::describe_event(event)),
        Event::Media(event) => Kind::Media(super::media::describe_event(event)),
        Event::Service(service) => Kind::ServiceChanged(SERVICES.write(*service)),
        Event::Realm { name, fault, .. } => Kind::RealmChanged(v1::RealmEvent {
            realm: name.clone(),
            up: fault.is_none(),
            fault: or_empty(fault.as_ref()),
        }),
        Event::ZeroChecksumFragment { realm, source, destination } => {
            Kind::ZeroChecksumFragment(v1::ZeroChecksumEvent {
                realm: realm.clone(),
                source: source.to_string(),
                destination: destination.to_string(),
            })
        }
        Event::Ended(..) | Event::ServiceOverruled => return None,
    })
}

fn or_empty(value: Option<impl Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
