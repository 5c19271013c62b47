//! Answers as people read them.

use std::{collections::BTreeMap, fmt::Write, time::Duration};

use trgw_datapath::DropReason;
use trgw_proto::v1::{self, event::Kind};

use super::{
    columns::{fitted, table},
    notes,
};

/// `MODE_SEND_ONLY` as `send-only`.
fn word(name: &str) -> String {
    name.split_once('_').map_or(name, |(_, rest)| rest).to_lowercase().replace('_', "-")
}

fn or_dash(text: &str) -> String {
    if text.is_empty() { "-" } else { text }.into()
}

/// Each on a line of its own, after a blank one.
pub fn warnings(warnings: &[String]) -> String {
    warnings.iter().map(|warning| format!("\n\nWarning: {warning}")).collect()
}

fn service(number: i32) -> &'static str {
    match number.try_into() {
        Ok(v1::Service::Draining) => "draining",
        Ok(v1::Service::Out) => "out of service",
        _ => "ready",
    }
}

pub fn status(status: &v1::GetStatusResponse) -> String {
    let rows = status.realms.iter().map(|realm| {
        [
            realm.name.clone(),
            realm.interface.clone(),
            or_dash(&realm.xdp_mode),
            realm.addresses.join("\n"),
            realm.ports.clone(),
            realm.free_port_pairs.to_string(),
            if realm.up { "up".into() } else { format!("down: {}", realm.fault) },
        ]
    });
    format!(
        "{}\n\n{}{}",
        headline(status),
        fitted(1, ["REALM", "INTERFACE", "XDP", "ADDRESSES", "PORTS", "FREE PAIRS", "STATE"], rows),
        warnings(&status.warnings),
    )
}

pub fn headline(status: &v1::GetStatusResponse) -> String {
    format!(
        "trgw {} is {}. Up {}, translation {}, calls {}, load {}%{}{}",
        status.version,
        service(status.service),
        humantime::format_duration(Duration::from_secs(status.uptime_seconds)),
        status.translation,
        status.calls,
        status.load_percent,
        status.h248.as_ref().map(controller).unwrap_or_default(),
        status.replication.as_ref().map(pair).unwrap_or_default(),
    )
}

fn pair(replication: &v1::ReplicationStatus) -> String {
    let role = if replication.active { "active" } else { "standby" };
    let step = if replication.fault.is_empty() { "in step" } else { "out of step" };
    format!("\nPair: {role}, {step} with Redis")
}

fn controller(h248: &v1::H248Status) -> String {
    let v1::H248Status { controller, version, fault, .. } = h248;
    match (h248.registered, fault.as_str()) {
        (true, _) => format!("\nH.248: registered with {controller}, version {version}"),
        (false, "") => format!("\nH.248: registering with {controller}"),
        (false, _) => format!("\nH.248: registering with {controller}, after {fault}"),
    }
}

pub fn statistics(statistics: &v1::GetStatisticsResponse) -> String {
    let counters = [
        ("packets relayed", statistics.packets),
        ("payload octets relayed", statistics.octets),
        ("checksums generated", statistics.checksums_generated),
        ("checksums completed", statistics.checksums_completed),
        ("slow-path packets", statistics.slow_path_packets),
        ("slow-path backlog, bytes", statistics.slow_path_backlog),
        ("ICMP errors generated", statistics.icmp_generated),
        ("ICMP errors translated", statistics.icmp_translated),
    ];
    let counters = counters.map(|(name, count)| [name.into(), count.to_string()]);
    let mut text = table(["COUNTER", "VALUE"], counters);
    let drops = statistics.dropped.iter().filter(|&(_, &count)| count > 0).map(|(name, count)| {
        let reason = DropReason::ALL.iter().find(|reason| reason.name() == name);
        [name.clone(), count.to_string(), reason.map_or("", |reason| reason.meaning()).into()]
    });
    let drops: Vec<_> = drops.collect();
    if !drops.is_empty() {
        _ = write!(text, "\n\n{}", table(["DROPPED FOR", "PACKETS", "MEANING"], drops));
    }
    text
}

pub fn streams(call: &v1::Call) -> impl Iterator<Item = (&v1::Termination, &v1::Stream)> {
    let terminations = call.terminations.iter();
    terminations
        .flat_map(|termination| termination.streams.iter().map(move |stream| (termination, stream)))
}

pub fn calls(calls: &[v1::Call]) -> String {
    if calls.is_empty() {
        return "There are no calls.".into();
    }
    let rows = calls.iter().flat_map(|call| {
        streams(call).map(|(termination, stream)| {
            [
                call.context.to_string(),
                termination.id.to_string(),
                termination.realm.clone(),
                stream.id.to_string(),
                stream.local.clone(),
                remote(stream),
                word(stream.mode().as_str_name()),
                accepts(stream),
            ]
        })
    });
    let header =
        ["CONTEXT", "TERMINATION", "REALM", "STREAM", "LOCAL", "REMOTE", "MODE", "ACCEPTS"];
    if calls.len() == 1 { fitted(4, header, rows) } else { table(header, rows) }
}

fn remote(stream: &v1::Stream) -> String {
    match (or_dash(&stream.remote), stream.latched.as_str()) {
        (remote, "") if stream.latching => format!("{remote}, latching"),
        (remote, "") => remote,
        (remote, latched) => format!("{remote}, latched to {latched}"),
    }
}

fn accepts(stream: &v1::Stream) -> String {
    let filter = stream.source_filter.clone().unwrap_or_default();
    let addresses = match (filter.check_address, filter.network.as_str()) {
        (false, _) => "any address",
        (true, "") => "remote address",
        (true, network) => network,
    };
    match (filter.check_port, filter.ports.as_str()) {
        (false, _) => addresses.into(),
        (true, "") => format!("{addresses}, remote port"),
        (true, ports) => format!("{addresses}, ports {ports}"),
    }
}

pub fn call(call: &v1::Call) -> String {
    let rows = streams(call).flat_map(|(termination, stream)| {
        let rtp = stream.rtp_statistics.filter(|rtp| rtp.packets_expected > 0);
        let flows = [("media", &stream.statistics, rtp), ("RTCP", &stream.rtcp_statistics, None)];
        flows.map(|(name, flow, rtp)| {
            let flow = flow.clone().unwrap_or_default();
            [
                termination.id.to_string(),
                format!("{} {name}", stream.id),
                flow.packets_received.to_string(),
                flow.octets_received.to_string(),
                flow.packets_sent.to_string(),
                flow.octets_sent.to_string(),
                rtp.map_or("-".into(), |rtp| rtp.packets_lost.to_string()),
                rtp.map_or("-".into(), |rtp| format!("{:.1} ms", rtp.jitter_ms)),
                drops(&flow.dropped),
            ]
        })
    });
    let header = [
        "TERMINATION",
        "STREAM",
        "PACKETS IN",
        "OCTETS IN",
        "PACKETS OUT",
        "OCTETS OUT",
        "LOST",
        "JITTER",
        "DROPPED",
    ];
    let notes = notes::of(call).into_iter().map(|note| format!("\n{note}")).collect::<String>();
    let gap = if notes.is_empty() { "" } else { "\n" };
    format!("{}\n\n{}{gap}{notes}", calls(std::slice::from_ref(call)), fitted(2, header, rows))
}

fn drops(dropped: &BTreeMap<String, u64>) -> String {
    let reasons: Vec<_> =
        dropped.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
    or_dash(&reasons.join(", "))
}

pub fn event(event: &v1::Event) -> String {
    let of = |verb, event: &v1::TerminationEvent| {
        let v1::Termination { id, realm, .. } = event.termination.clone().unwrap_or_default();
        format!("context {}: termination {id} in {realm} {verb}", event.context)
    };
    let text = match &event.kind {
        Some(Kind::TerminationAdded(event)) => of("added", event),
        Some(Kind::TerminationModified(event)) => of("modified", event),
        Some(Kind::TerminationReleased(event)) => of("released", event),
        Some(Kind::MediaInactive(event)) => of("has no media", event),
        Some(Kind::Heartbeat(event)) => of("is still there", event),
        Some(Kind::BearerReleased(event)) => of("has lost its bearer", event),
        Some(Kind::Latched(event)) => of("has latched", event),
        Some(Kind::EcnFailed(v1::EcnFailureEvent { context, termination, stream, .. })) => {
            format!(
                "context {context}: stream {stream} of termination {termination} gets no ECN marks"
            )
        }
        Some(Kind::BearerChanged(event)) => {
            let v1::BearerEvent { context, termination, cause, .. } = event;
            let change = match event.change() {
                v1::BearerChange::Tunnel => "has data for its peer".into(),
                v1::BearerChange::Established => "is established".into(),
                v1::BearerChange::CutThrough => "is cut through".into(),
                v1::BearerChange::Modified => "is modified".into(),
                v1::BearerChange::ModificationFailed => format!("is not modified: {cause}"),
                v1::BearerChange::Failed => format!("has failed: {cause}"),
                v1::BearerChange::Refused => format!("refused a message: {cause}"),
                v1::BearerChange::Unspecified => "has changed".into(),
            };
            format!("context {context}: the bearer of termination {termination} {change}")
        }
        Some(Kind::Media(event)) => super::media::event(event),
        Some(Kind::ServiceChanged(state)) => format!("the gateway is {}", service(*state)),
        Some(Kind::RealmChanged(event)) if event.up => format!("realm {} is up", event.realm),
        Some(Kind::RealmChanged(event)) => {
            format!("realm {} is down: {}", event.realm, event.fault)
        }
        Some(Kind::ZeroChecksumFragment(event)) => format!(
            "realm {}: dropped a fragmented datagram with UDP checksum 0 from {} to {}",
            event.realm, event.source, event.destination
        ),
        Some(Kind::EventsLost(count)) => format!("{count} events were missed"),
        None => "an event that this release does not know".into(),
    };
    format!("{} {text}", event.time.unwrap_or_default())
}
