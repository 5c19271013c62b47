//! What is unusual about a call, in sentences.

use std::time::Duration;

use humantime::format_duration;
use trgw_proto::v1::{self, tagging::Behaviour};

pub fn of(call: &v1::Call) -> Vec<String> {
    let mut notes = Vec::from_iter(call.emergency.then(|| "It is an emergency call.".into()));
    // A peer has chosen it, so it is escaped.
    let call_id = Some(&call.call_id).filter(|id| !id.is_empty());
    notes.extend(call_id.map(|id| format!("It has the Call-ID {id:?}.")));
    notes.extend(call.topology.iter().filter_map(association));
    for member in &call.terminations {
        let v1::Termination { id, properties, streams, bearer, .. } = member;
        let items = termination(properties.unwrap_or_default()).into_iter();
        notes.extend(list(
            format!("Termination {id}"),
            items.chain([bearer.as_ref().map(state)]).chain(super::media::notes(member)),
        ));
        let about =
            |own: &v1::Stream| list(format!("Termination {id}, stream {}", own.id), stream(own));
        notes.extend(streams.iter().filter_map(about));
    }
    notes.extend(call.findings.iter().map(finding));
    notes
}

fn finding(finding: &v1::Finding) -> String {
    let v1::Finding { termination, stream, reason, packets, explanation, .. } = finding;
    let subject = match (reason.as_str(), finding.rtcp) {
        ("icmp_refused", false) => "ICMP about media to",
        ("icmp_refused", true) => "ICMP about RTCP to",
        (_, false) => "Media from",
        (_, true) => "RTCP from",
    };
    let fate = match (reason.as_str(), packets) {
        ("no_packets", _) => "no packets".into(),
        (_, 0) => format!("would be dropped as {reason}"),
        _ => format!("{packets} dropped as {reason}"),
    };
    format!("{subject} termination {termination}, stream {stream}: {fate}.\n  {explanation}")
}

fn list(subject: String, items: impl IntoIterator<Item = Option<String>>) -> Option<String> {
    let items: Vec<_> = items.into_iter().flatten().collect();
    (!items.is_empty()).then(|| format!("{subject}: {}.", items.join("; ")))
}

fn association(association: &v1::Association) -> Option<String> {
    let v1::Association { from_termination: from, to_termination: to, stream, .. } = association;
    let media = if *stream == 0 { "Media".into() } else { format!("Stream {stream}") };
    match association.direction() {
        v1::FlowDirection::Isolate => {
            Some(format!("{media} does not flow between {from} and {to}."))
        }
        v1::FlowDirection::OneWay => {
            Some(format!("{media} flows from {from} to {to}, and not back."))
        }
        _ => (*stream != 0).then(|| format!("{media} flows both ways between {from} and {to}.")),
    }
}

fn termination(properties: v1::TerminationProperties) -> [Option<String>; 3] {
    let time = |milliseconds| format_duration(Duration::from_millis(milliseconds));
    let kind = properties.interface_type().as_str_name().trim_start_matches("INTERFACE_TYPE_");
    [
        (properties.interface_type != 0).then(|| format!("interface type {}", kind.to_lowercase())),
        properties.inactivity.map(|watch| format!("inactive after {}", time(watch.time_ms))),
        properties.heartbeat_ms.map(|interval| format!("heartbeat after {}", time(interval))),
    ]
}

fn state(bearer: &v1::Bearer) -> String {
    let state = bearer.state().as_str_name().trim_start_matches("BEARER_STATE_").to_lowercase();
    let Some(codec) = &bearer.agreed else { return format!("bearer {state}") };
    let (name, number, version) = (&codec.name, codec.payload_type(), bearer.version);
    format!("bearer {state}, {name} as payload type {number}, IPBCP version {version}")
}

fn stream(stream: &v1::Stream) -> [Option<String>; 5] {
    let v1::Policing { peak_rate, sustainable_rate, max_burst, .. } =
        stream.policing.unwrap_or_default();
    let congested = stream.ecn_statistics.unwrap_or_default().ce;
    [
        (stream.rtcp() == v1::Rtcp::Multiplexed).then(|| "RTCP is multiplexed".into()),
        (peak_rate != 0).then(|| format!("peak rate {peak_rate} B/s")),
        (sustainable_rate != 0)
            .then(|| format!("sustainable rate {sustainable_rate} B/s, burst {max_burst} B")),
        stream.tagging.and_then(|tagging| tagging.behaviour).map(|behaviour| match behaviour {
            Behaviour::Dscp(dscp) => format!("DSCP {dscp}"),
            Behaviour::Copy(_) => "DSCP copied".into(),
        }),
        match stream.ecn() {
            v1::Ecn::Unspecified | v1::Ecn::Off => None,
            v1::Ecn::Transparent => Some("ECN passed through".into()),
            _ => Some(format!("ECN endpoint, {congested} CE marks")),
        },
    ]
}
