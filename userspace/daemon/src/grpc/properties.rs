//! The messages of `properties.proto`, read and written.

use std::time::Duration;

use tonic::Status;
use trgw_gateway::{
    Association, ContextRequest, Dscp, Inactivity, Party, PeakRate, Policing, StreamId,
    SustainableRate, Tagging, Termination, TerminationId, TerminationRequest,
};
use trgw_proto::v1::{self, tagging::Behaviour};

use super::{
    enums::{DIRECTIONS, INTERFACES, WATCHED},
    parse::{invalid, sixteen_bits},
};

pub fn call(properties: Option<&v1::CallProperties>) -> Result<ContextRequest, Status> {
    let Some(properties) = properties else { return Ok(ContextRequest::default()) };
    let party = |id| if id == 0 { Party::Newcomer } else { Party::Termination(TerminationId(id)) };
    let association = |written: &v1::Association| {
        Ok(Association {
            from: party(written.from_termination),
            to: party(written.to_termination),
            direction: DIRECTIONS.required("topology.direction", written.direction)?,
            stream: Some(sixteen_bits("topology.stream", written.stream)?)
                .filter(|&id| id != 0)
                .map(StreamId),
        })
    };
    let topology = properties.topology.iter().map(association).collect::<Result<_, Status>>()?;
    Ok(ContextRequest { emergency: properties.emergency, topology })
}

pub fn describe_association(association: Association) -> v1::Association {
    let number = |party| if let Party::Termination(TerminationId(id)) = party { id } else { 0 };
    v1::Association {
        from_termination: number(association.from),
        to_termination: number(association.to),
        direction: DIRECTIONS.write(association.direction),
        stream: association.stream.map_or(0, |id| id.0.into()),
    }
}

/// A request that sets only `properties`.
pub fn termination(
    properties: Option<&v1::TerminationProperties>,
) -> Result<TerminationRequest, Status> {
    let Some(properties) = properties else { return Ok(TerminationRequest::default()) };
    let period = |milliseconds| (milliseconds != 0).then(|| Duration::from_millis(milliseconds));
    let inactivity = |written: v1::Inactivity| {
        let direction =
            WATCHED.read("inactivity.direction", written.direction)?.unwrap_or_default();
        Ok::<_, Status>(period(written.time_ms).map(|time| Inactivity { time, direction }))
    };
    Ok(TerminationRequest {
        interface_type: INTERFACES.read("interface_type", properties.interface_type)?,
        inactivity: properties.inactivity.map(inactivity).transpose()?,
        heartbeat: properties.heartbeat_ms.map(period),
        ..TerminationRequest::default()
    })
}

pub fn describe_termination(termination: &Termination) -> v1::TerminationProperties {
    v1::TerminationProperties {
        interface_type: termination.interface_type.map_or(0, |kind| INTERFACES.write(kind)),
        inactivity: termination.inactivity.map(|inactivity| v1::Inactivity {
            time_ms: inactivity.time.as_millis() as u64,
            direction: WATCHED.write(inactivity.direction),
        }),
        heartbeat_ms: termination.heartbeat.map(|interval| interval.as_millis() as u64),
    }
}

pub fn policing(written: v1::Policing) -> Result<Policing, Status> {
    let v1::Policing { peak_rate, delay_variation_us, sustainable_rate, max_burst } = written;
    if peak_rate == 0 && delay_variation_us.is_some() {
        return Err(invalid("policing.delay_variation_us needs peak_rate"));
    }
    if sustainable_rate == 0 && max_burst != 0 {
        return Err(invalid("policing.max_burst needs sustainable_rate"));
    }
    let tolerance = delay_variation_us
        .map_or(PeakRate::USUAL_TOLERANCE, |micros| Duration::from_micros(micros.into()));
    Ok(Policing {
        peak: (peak_rate != 0).then_some(PeakRate { rate: peak_rate, tolerance }),
        sustainable: (sustainable_rate != 0)
            .then_some(SustainableRate { rate: sustainable_rate, burst: max_burst }),
    })
}

pub fn describe_policing(policing: Policing) -> Option<v1::Policing> {
    policing.is_on().then(|| v1::Policing {
        peak_rate: policing.peak.map_or(0, |peak| peak.rate),
        delay_variation_us: policing.peak.map(|peak| peak.tolerance.as_micros() as u32),
        sustainable_rate: policing.sustainable.map_or(0, |limit| limit.rate),
        max_burst: policing.sustainable.map_or(0, |limit| limit.burst),
    })
}

pub fn tagging(written: v1::Tagging) -> Result<Tagging, Status> {
    match written.behaviour {
        None | Some(Behaviour::Copy(false)) => Ok(Tagging::Realm),
        Some(Behaviour::Copy(true)) => Ok(Tagging::Copy),
        Some(Behaviour::Dscp(value)) => {
            let dscp = u8::try_from(value).ok().and_then(Dscp::new);
            dscp.map(Tagging::Mark)
                .ok_or_else(|| invalid(format!("tagging.dscp {value} is above 63")))
        }
    }
}

pub fn describe_tagging(tagging: Tagging) -> v1::Tagging {
    let behaviour = match tagging {
        Tagging::Realm => None,
        Tagging::Copy => Some(Behaviour::Copy(true)),
        Tagging::Mark(dscp) => Some(Behaviour::Dscp(dscp.get().into())),
    };
    v1::Tagging { behaviour }
}
