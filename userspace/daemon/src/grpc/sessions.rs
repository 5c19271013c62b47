//! Offers and answers.

use std::{net::IpAddr, time::Duration};

use tonic::{Code, Status};
use trgw_alg::{Deletion, Dialogue, Error, ErrorKind, Muxing, Options, Rewritten};
use trgw_proto::v1;

use super::{enums::VERSIONS, parse};
use crate::control::Node;

pub fn offer(node: &mut Node, request: &v1::OfferRequest) -> Result<v1::OfferResponse, Status> {
    let realms = [&request.from_realm, &request.to_realm];
    let options = Options {
        realms: realms.map(|name| Some(name.as_str()).filter(|name| !name.is_empty())),
        version: VERSIONS.read("ip_version", request.ip_version)?,
        emergency: request.emergency,
        muxing: Muxing { accepts: request.accept_rtcp_mux, offers: request.offer_rtcp_mux },
        ..options(request.options.as_ref())?
    };
    let (dialogue, sdp) = (dialogue(request.dialogue.as_ref()), request.sdp.as_bytes());
    let offered = node.front_ends.alg.offer(&mut node.core, dialogue, sdp, &options);
    let (context, sdp) = describe(offered)?;
    Ok(v1::OfferResponse { context, sdp })
}

pub fn answer(node: &mut Node, request: &v1::AnswerRequest) -> Result<v1::AnswerResponse, Status> {
    let options = options(request.options.as_ref())?;
    let (dialogue, sdp) = (dialogue(request.dialogue.as_ref()), request.sdp.as_bytes());
    let answered = node.front_ends.alg.answer(&mut node.core, dialogue, sdp, &options);
    let (context, sdp) = describe(answered)?;
    Ok(v1::AnswerResponse { context, sdp })
}

pub fn withdraw(
    node: &mut Node,
    request: &v1::WithdrawOfferRequest,
) -> Result<v1::WithdrawOfferResponse, Status> {
    let dialogue = dialogue(request.dialogue.as_ref());
    let withdrawn = node.front_ends.alg.withdraw(&mut node.core, dialogue);
    Ok(v1::WithdrawOfferResponse { withdrawn: withdrawn.map_err(refusal)? })
}

pub fn end(
    node: &mut Node,
    request: &v1::EndSessionRequest,
) -> Result<v1::EndSessionResponse, Status> {
    let dialogue = dialogue(request.dialogue.as_ref());
    let deletion = node.front_ends.alg.delete(&mut node.core, dialogue, Duration::ZERO);
    Ok(v1::EndSessionResponse { ended: deletion.map_err(refusal)? == Deletion::Session })
}

fn dialogue(dialogue: Option<&v1::Dialogue>) -> Dialogue<'_> {
    dialogue.map_or_else(Dialogue::default, |v1::Dialogue { call_id, from_tag, to_tag, branch }| {
        Dialogue { call_id, from_tag, to_tag, branch }
    })
}

fn options(options: Option<&v1::DescriptionOptions>) -> Result<Options<'static>, Status> {
    let Some(options) = options else { return Ok(Options::default()) };
    let address = |text: &str| text.parse().ok().map(|address: IpAddr| address.to_canonical());
    Ok(Options {
        received_from: parse::text(
            "received_from",
            &options.received_from,
            "an IP address",
            address,
        )?,
        uses_received_from: options.use_received_from,
        asymmetric: options.asymmetric,
        replaces_origin: options.replace_origin,
        ..Options::default()
    })
}

/// What came as UTF-8 is UTF-8 still.
fn describe(outcome: Result<Rewritten, Error>) -> Result<(u32, String), Status> {
    let Rewritten { context, sdp } = outcome.map_err(refusal)?;
    Ok((context.0, String::from_utf8_lossy(&sdp).into()))
}

fn refusal(error: Error) -> Status {
    let code = match error.kind {
        ErrorKind::Invalid => Code::InvalidArgument,
        ErrorKind::NotFound => Code::NotFound,
        ErrorKind::Conflict => Code::FailedPrecondition,
        ErrorKind::NoPorts | ErrorKind::Full => Code::ResourceExhausted,
        ErrorKind::OutOfService => Code::Unavailable,
    };
    Status::new(code, error.reason())
}
