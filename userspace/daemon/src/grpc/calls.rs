//! Making calls, and describing them.

use prost::Message;
use tonic::Status;
use trgw_gateway::{AddressFilter, Commands, ContextId, ContextRequest};
use trgw_proto::v1;

use super::{
    describe::{self, refusal},
    parse::{self, Remotes, invalid},
    properties,
};
use crate::{control::Node, core::Core};

const DEFAULT_PAGE: u32 = 100;
const LARGEST_PAGE: u32 = 1000;
/// A page ends early beyond this many bytes. Clients refuse a message of over 4 MiB by default.
const PAGE_BYTES: usize = 2 << 20;

/// Adds one termination, and returns it with its context.
pub fn reserve(
    core: &mut Core,
    context: u32,
    settings: Option<&v1::TerminationSettings>,
    call: Option<&v1::CallProperties>,
    remotes: Remotes,
) -> Result<(u32, Option<v1::Termination>), Status> {
    let request = parse::termination(settings, remotes)?;
    let context =
        core.add(parse::context(context), &properties::call(call)?, &[request]).map_err(refusal)?;
    Ok((context.0, describe::newest(core, context)))
}

pub fn create_call(
    Node { core, .. }: &mut Node,
    request: &v1::CreateCallRequest,
) -> Result<v1::CreateCallResponse, Status> {
    let [first, second] = &request.terminations[..] else {
        return Err(invalid(format!(
            "a call has two terminations, not {}",
            request.terminations.len()
        )));
    };
    let party = |settings| parse::termination(Some(settings), Remotes::Required);
    let mut parties = [party(first)?, party(second)?];
    for stream in parties.iter_mut().flat_map(|party| &mut party.streams) {
        stream.address_filter.get_or_insert(AddressFilter::Remote);
    }
    let attributes = ContextRequest { emergency: Some(request.emergency), topology: Vec::new() };
    let context = core.add(None, &attributes, &parties).map_err(refusal)?;
    let context = core.gateway.context(context).map_err(refusal)?;
    Ok(v1::CreateCallResponse { call: Some(describe::call(core, context)) })
}

pub fn call(node: &Node, context: ContextId) -> Result<v1::Call, Status> {
    let call = describe::call(&node.core, node.core.gateway.context(context).map_err(refusal)?);
    let call_id =
        node.front_ends.alg.session(context).map_or("", |session| session.call_id()).into();
    Ok(v1::Call { call_id, ..call })
}

pub fn list_calls(
    node: &Node,
    request: &v1::ListCallsRequest,
) -> Result<v1::ListCallsResponse, Status> {
    let after = match request.page_token.as_str() {
        "" => None,
        token => Some(ContextId(
            token.parse().map_err(|_| invalid("page_token is not one that ListCalls gave"))?,
        )),
    };
    let size =
        if request.page_size == 0 { DEFAULT_PAGE } else { request.page_size.min(LARGEST_PAGE) };
    let mut page = v1::ListCallsResponse {
        total: node.core.gateway.context_count() as u32,
        ..Default::default()
    };
    let mut bytes = 0;
    for context in node.core.gateway.contexts(after) {
        if let Some(last) =
            page.calls.last().filter(|_| page.calls.len() == size as usize || bytes > PAGE_BYTES)
        {
            page.next_page_token = last.context.to_string();
            break;
        }
        let call = call(node, context.id)?;
        bytes += call.encoded_len();
        page.calls.push(call);
    }
    Ok(page)
}
