//! What is measured, and what each metric is called.

use prometheus::Result;
use trgw_datapath::{DropReason, Statistics, Traffic};
use trgw_gateway::PortRange;
use trgw_proto::v1;

use super::page::Page;
use crate::survey::RealmTraffic;

pub fn gateway(page: &Page, status: &v1::GetStatusResponse) -> Result<()> {
    let release = [([status.version.as_str(), &status.translation], 1)];
    page.gauges("info", "The release and its translation.", ["version", "translation"], release)?;
    page.gauge("uptime_seconds", "How long the daemon has run.", status.uptime_seconds as f64)?;
    page.gauge("calls", "The calls that there are.", status.calls)?;
    let load = f64::from(status.load_percent) / 100.0;
    page.gauge("load_ratio", "How full the gateway is, by max_calls or its fullest realm.", load)?;
    page.gauge("warnings", "The warnings that `trgw status` shows.", status.warnings.len() as u32)?;
    let states =
        [("in", v1::Service::In), ("draining", v1::Service::Draining), ("out", v1::Service::Out)];
    let states = states.map(|(name, state)| ([name], status.service() == state));
    page.gauges(
        "service",
        "1 for the state of service that the gateway is in.",
        ["state"],
        states,
    )?;
    let is_standby = status.replication.as_ref().is_some_and(|pair| !pair.active);
    page.gauge("standby", "Whether the other gateway of a pair has the calls.", is_standby)?;
    let in_step = status.replication.iter().map(|pair| ([], pair.fault.is_empty()));
    page.gauges("replication_in_step", "Whether the gateway is in step with Redis.", [], in_step)?;
    page.gauges(
        "h248_registered",
        "Whether the H.248 controller in use has accepted the gateway.",
        ["controller"],
        status.h248.iter().map(|h248| ([h248.controller.as_str()], h248.registered)),
    )
}

pub fn realms(page: &Page, realms: &[v1::Realm]) -> Result<()> {
    let gauge = |name, help, reading: fn(&v1::Realm) -> u32| {
        let series = realms.iter().map(|realm| ([realm.name.as_str()], reading(realm)));
        page.gauges(name, help, ["realm"], series)
    };
    gauge("realm_up", "Whether the realm can carry media.", |realm| realm.up.into())?;
    gauge(
        "realm_native_xdp",
        "Whether XDP runs in the driver of the realm's interface.",
        |realm| (realm.xdp_mode == "native").into(),
    )?;
    gauge("realm_free_port_pairs", "Pairs of RTP and RTCP ports that no stream has.", |realm| {
        realm.free_port_pairs
    })?;
    gauge("realm_port_pairs", "Pairs of RTP and RTCP ports, on all addresses.", |realm| {
        let each = realm.ports.parse().map_or(0, |ports: PortRange| ports.blocks().count());
        (each * realm.addresses.len()) as u32
    })
}

pub fn traffic(page: &Page, traffic: &[RealmTraffic]) -> Result<()> {
    let counter = |name, help, reading: fn(Traffic) -> u64| {
        let series = traffic.iter().flat_map(|RealmTraffic { realm, interface_type, totals }| {
            let kind = interface_type.map_or("none".into(), |kind| kind.to_string());
            [("received", totals.received), ("sent", totals.sent)]
                .map(|(way, traffic)| ([realm.clone(), kind.clone(), way.into()], reading(traffic)))
        });
        page.counters(name, help, ["realm", "interface_type", "direction"], series)
    };
    counter("packets_total", "Datagrams relayed from a realm, or sent into it.", |it| it.packets)?;
    counter("bytes_total", "The UDP payload of those datagrams.", |it| it.octets)
}

pub fn datapath(page: &Page, statistics: &Statistics) -> Result<()> {
    let counters = &statistics.counters;
    let drops = DropReason::ALL.iter().map(|reason| [reason.name()]).zip(counters.dropped);
    page.counters("dropped_packets_total", "Packets that were not relayed.", ["reason"], drops)?;
    page.counters(
        "checksums_total",
        "UDP checksums computed for senders that gave none, or left them to an offload.",
        ["kind"],
        [
            (["generated"], counters.checksums_generated),
            (["completed"], counters.checksums_completed),
        ],
    )?;
    page.counters(
        "icmp_errors_total",
        "ICMP errors that the gateway raised, or passed back to a sender.",
        ["kind"],
        [(["generated"], statistics.icmp_generated), (["translated"], statistics.icmp_translated)],
    )?;
    let (packets, backlog) = (statistics.slow_path_packets, statistics.slow_path_backlog as f64);
    page.counter("slow_path_packets_total", "Packets that XDP handed to the daemon.", packets)?;
    page.gauge("slow_path_backlog_bytes", "What waits for the slow path, of 16 MiB.", backlog)
}
