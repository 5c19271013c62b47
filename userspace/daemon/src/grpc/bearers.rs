//! BICC bearers over gRPC. The procedures are the model's, as they are for H.248.

use tonic::Status;
use trgw_codec::Codec;
use trgw_gateway::{
    Bearer, BearerEvent, BearerEventKind, BearerOrder, BearerRequest, BearerState, Commands,
    ContextId, Event, TerminationId, TerminationRequest,
};
use trgw_ipbcp::{Encoding, Role};
use trgw_proto::v1::{self, BearerChange};

use super::{
    describe::{self, refusal},
    parse::{self, Remotes, invalid},
    properties,
};
use crate::core::{Core, Snapshot};

/// Bounds the memory that a codec can claim.
const LONGEST_TEXT: usize = 256;

pub fn prepare(
    core: &mut Core,
    request: &v1::PrepareBearerRequest,
) -> Result<v1::PrepareBearerResponse, Status> {
    let settings = request.termination.as_ref();
    if settings.is_some_and(|it| it.streams.iter().any(|stream| !stream.remote.is_empty())) {
        return Err(invalid("PrepareBearer takes no remote: it comes through the tunnel"));
    }
    let mut termination = parse::termination(settings, Remotes::Forbidden)?;
    let (stream, codecs) = (termination.streams[0].id, codecs(&request.codecs)?);
    termination.bearer = Some(BearerRequest { stream, codecs, order: None });
    let attributes = properties::call(request.call.as_ref())?;
    let context =
        core.add(parse::context(request.context), &attributes, &[termination]).map_err(refusal)?;
    Ok(v1::PrepareBearerResponse {
        context: context.0,
        termination: describe::newest(core, context),
    })
}

pub fn control(
    core: &mut Core,
    request: &v1::ControlBearerRequest,
) -> Result<v1::ControlBearerResponse, Status> {
    let (context, id) = (ContextId(request.context), TerminationId(request.termination));
    let current = core.gateway().context(context).and_then(|it| it.termination(id));
    let Some(stream) = current.map_err(refusal)?.bearer.as_ref().map(|bearer| bearer.stream) else {
        return Err(Status::failed_precondition(format!("termination {id} has no bearer")));
    };
    let bearer = BearerRequest { stream, codecs: codecs(&request.codecs)?, order: order(request)? };
    let changes = TerminationRequest { bearer: Some(bearer), ..Default::default() };
    core.modify(context, id, &changes).map_err(refusal)?;
    let changed = Snapshot::of(core, context, id).map_err(refusal)?;
    let events = core.events().iter().filter_map(|event| match event {
        Event::Bearer(event) => Some(describe_event(event)),
        _ => None,
    });
    Ok(v1::ControlBearerResponse {
        termination: Some(describe::termination(&changed)),
        events: events.collect(),
    })
}

fn order(request: &v1::ControlBearerRequest) -> Result<Option<BearerOrder>, Status> {
    let order = v1::BearerOrder::try_from(request.order)
        .map_err(|_| invalid(format!("order has the unknown value {}", request.order)))?;
    if (order == v1::BearerOrder::Receive) == request.tunnel.is_empty() {
        return Err(invalid("tunnel and BEARER_ORDER_RECEIVE go together"));
    }
    Ok(match order {
        v1::BearerOrder::Unspecified => None,
        v1::BearerOrder::Establish => Some(BearerOrder::Establish),
        v1::BearerOrder::Receive => Some(BearerOrder::Receive(request.tunnel.clone())),
        v1::BearerOrder::Modify => Some(BearerOrder::Modify),
        v1::BearerOrder::Release => Some(BearerOrder::Release),
    })
}

fn codecs(given: &[v1::Codec]) -> Result<Option<Vec<Codec>>, Status> {
    (!given.is_empty()).then(|| given.iter().map(codec).collect()).transpose()
}

pub fn codec(given: &v1::Codec) -> Result<Codec, Status> {
    let name = &given.name;
    if name.len().max(given.parameters.len()) > LONGEST_TEXT {
        return Err(invalid(format!(
            "a codec's name and parameters have at most {LONGEST_TEXT} bytes"
        )));
    }
    let mut codec = match given.clock_rate {
        0 => Codec::named(name)
            .ok_or_else(|| invalid(format!("the codec {name:?} needs a clock_rate")))?,
        clock_rate => Codec::new(Encoding::new(name, clock_rate)),
    };
    if given.channels != 0 {
        codec.encoding.channels = parse::eight_bits("channels", given.channels)?;
    }
    Ok(Codec {
        payload_type: given
            .payload_type
            .map(|it| parse::eight_bits("payload_type", it))
            .transpose()?,
        parameters: Some(given.parameters.clone()).filter(|text| !text.is_empty()),
        packet_time: Some(given.packet_time_ms).filter(|&time| time != 0),
        ..codec
    })
}

pub fn describe(bearer: &Bearer) -> v1::Bearer {
    let state = match bearer.state() {
        BearerState::Prepared => v1::BearerState::Prepared,
        BearerState::Establishing => v1::BearerState::Establishing,
        BearerState::Established => v1::BearerState::Established,
        BearerState::Modifying => v1::BearerState::Modifying,
        BearerState::Released => v1::BearerState::Released,
    };
    let agreement = bearer.agreement();
    v1::Bearer {
        stream: bearer.stream.0.into(),
        state: state.into(),
        codecs: bearer.codecs.iter().map(describe_codec).collect(),
        agreed: agreement
            .and_then(|it| trgw_codec::ipbcp::codec(&it.local_media))
            .as_ref()
            .map(describe_codec),
        version: agreement.map_or(0, |it| it.version.0),
        initiating: agreement.is_some_and(|it| it.role == Role::Initiating),
    }
}

pub fn describe_codec(codec: &Codec) -> v1::Codec {
    v1::Codec {
        name: codec.encoding.name.clone(),
        clock_rate: codec.encoding.clock_rate,
        channels: codec.encoding.channels.into(),
        payload_type: codec.payload_type.map(u32::from),
        parameters: codec.parameters.clone().unwrap_or_default(),
        packet_time_ms: codec.packet_time.unwrap_or(0),
    }
}

pub fn describe_event(event: &BearerEvent) -> v1::BearerEvent {
    let change = match event.kind {
        BearerEventKind::Tunnel(_) => BearerChange::Tunnel,
        BearerEventKind::Established => BearerChange::Established,
        BearerEventKind::CutThrough => BearerChange::CutThrough,
        BearerEventKind::Modified => BearerChange::Modified,
        BearerEventKind::ModificationFailed(_) => BearerChange::ModificationFailed,
        BearerEventKind::Failed(_) => BearerChange::Failed,
        BearerEventKind::Refused(_) => BearerChange::Refused,
    };
    v1::BearerEvent {
        context: event.context.0,
        termination: event.termination.0,
        change: change.into(),
        tunnel: if let BearerEventKind::Tunnel(data) = &event.kind {
            data.clone()
        } else {
            Vec::new()
        },
        cause: event.kind.cause().unwrap_or_default(),
    }
}
