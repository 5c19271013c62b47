//! From gRPC requests to the model's. An error names the field.

use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;
use tonic::Status;
use trgw_gateway::{
    AddressFilter, ContextId, LocalRequest, PortFilter, PortRange, StreamId, StreamRequest,
    TerminationRequest,
};
use trgw_proto::v1;

use super::{
    enums::{ECN, LATCHES, MODES, RTCP, VERSIONS},
    properties,
};

/// Whether a procedure's streams have a remote (TS 29.162 10.4.1).
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Remotes {
    Required,
    Forbidden,
}

/// The context that a request names, or none for a new one.
pub fn context(number: u32) -> Option<ContextId> {
    (number != 0).then_some(ContextId(number))
}

pub fn termination(
    settings: Option<&v1::TerminationSettings>,
    remotes: Remotes,
) -> Result<TerminationRequest, Status> {
    let settings = settings.cloned().unwrap_or_default();
    let mut request = changes(&settings.streams, settings.properties.as_ref())?;
    if request.streams.is_empty() {
        request.streams.push(StreamRequest::new(StreamId(1)));
    }
    for stream in &request.streams {
        match (remotes, stream.remote) {
            (Remotes::Required, None) => {
                return Err(invalid(format!("stream {} needs a remote", stream.id)));
            }
            (Remotes::Forbidden, Some(_)) => {
                return Err(invalid(
                    "ReserveTermination takes no remote: use ReserveAndConfigureTermination",
                ));
            }
            _ => {}
        }
    }
    request.realm = Some(settings.realm).filter(|realm| !realm.is_empty());
    Ok(request)
}

pub fn changes(
    streams: &[v1::StreamSettings],
    properties: Option<&v1::TerminationProperties>,
) -> Result<TerminationRequest, Status> {
    let streams = streams.iter().zip(1..).map(|(settings, place)| stream(settings, place));
    Ok(TerminationRequest {
        streams: streams.collect::<Result<_, _>>()?,
        ..properties::termination(properties)?
    })
}

fn stream(settings: &v1::StreamSettings, place: u32) -> Result<StreamRequest, Status> {
    const TRANSPORT: &str = "ADDR:PORT or [ADDR]:PORT";
    let id = if settings.id == 0 { place } else { settings.id };
    let filters = settings.source_filter.as_ref().map(source_filter).transpose()?;
    let formats = super::media::formats(settings)?;
    Ok(StreamRequest {
        payload_type: settings.payload_type.map(payload_type).transpose()?,
        id: StreamId(sixteen_bits("stream id", id)?),
        end: settings.end,
        reclaims: false,
        local: LocalRequest {
            version: VERSIONS.read("ip_version", settings.ip_version)?,
            address: text("local_address", &settings.local_address, "an IP address", |text| {
                text.parse().ok()
            })?,
            port: Some(sixteen_bits("local_port", settings.local_port)?).filter(|&port| port != 0),
        },
        remote: text("remote", &settings.remote, TRANSPORT, transport_address)?,
        remote_rtcp: text("remote_rtcp", &settings.remote_rtcp, TRANSPORT, transport_address)?,
        mode: MODES.read("mode", settings.mode)?,
        rtcp: RTCP.read("rtcp", settings.rtcp)?,
        address_filter: filters.map(|(addresses, _)| addresses),
        port_filter: filters.map(|(_, ports)| ports),
        policing: settings.policing.map(properties::policing).transpose()?,
        tagging: settings.tagging.map(properties::tagging).transpose()?,
        ecn: ECN.read("ecn", settings.ecn)?,
        latch: LATCHES.read("latch", settings.latch)?,
        clock_rate: Some(settings.clock_rate)
            .filter(|&rate| rate != 0)
            .or_else(|| formats.as_ref()?.clock_rate()),
        formats,
    })
}

fn payload_type(number: u32) -> Result<Option<u8>, Status> {
    match number {
        0 => Ok(None),
        96..=127 => Ok(Some(number as u8)),
        _ => Err(invalid(format!("payload_type {number} is neither 0 nor from 96 to 127"))),
    }
}

fn source_filter(filter: &v1::SourceFilter) -> Result<(AddressFilter, PortFilter), Status> {
    let network = text("source_filter.network", &filter.network, "ADDR or ADDR/LENGTH", |text| {
        let network = text.parse::<IpNet>().ok().map(|network| network.trunc());
        network.or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
    })?;
    let ports = text("source_filter.ports", &filter.ports, "PORT or FIRST-LAST", |text| {
        text.parse().ok().or_else(|| text.parse().ok().map(PortRange::only))
    })?;
    let addresses = match (filter.check_address, network) {
        (false, None) => AddressFilter::Off,
        (false, Some(_)) => return Err(invalid("source_filter.network needs check_address")),
        (true, network) => network.map_or(AddressFilter::Remote, AddressFilter::Network),
    };
    let ports = match (filter.check_port, ports) {
        (false, None) => PortFilter::Off,
        (false, Some(_)) => return Err(invalid("source_filter.ports needs check_port")),
        (true, ports) => ports.map_or(PortFilter::Remote, PortFilter::Range),
    };
    Ok((addresses, ports))
}

/// A zone, as in `[fe80::1%2]:5000`, is left out: the realm says which link is meant.
fn transport_address(text: &str) -> Option<SocketAddr> {
    text.parse().ok().map(|address: SocketAddr| SocketAddr::new(address.ip(), address.port()))
}

/// The value of a string `field`, unless it is empty.
pub fn text<T>(
    field: &str,
    text: &str,
    form: &str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Status> {
    if text.is_empty() {
        return Ok(None);
    }
    // The message travels in a header, which a long value would overflow.
    parse(text).map(Some).ok_or_else(|| invalid(format!("{field} \"{text:.80}\" is not {form}")))
}

pub fn eight_bits(field: &str, number: u32) -> Result<u8, Status> {
    number.try_into().map_err(|_| invalid(format!("{field} {number} is above 255")))
}

pub fn sixteen_bits(field: &str, number: u32) -> Result<u16, Status> {
    number.try_into().map_err(|_| invalid(format!("{field} {number} is above 65535")))
}

pub fn invalid(message: impl Into<String>) -> Status {
    Status::invalid_argument(message)
}
