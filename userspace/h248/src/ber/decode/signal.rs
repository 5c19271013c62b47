//! The Signals descriptor.

use super::event::request_id;
use super::media::stream_id;
use super::parameter::{item_name, parameter};
use crate::ber::element::{Element, Fields};
use crate::progress::Parsed;
use crate::registry::ItemKind;
use crate::{Signal, SignalDirection, SignalRequest};

pub(super) fn signals(element: Element) -> Parsed<Vec<SignalRequest>> {
    element.each(|request| match (request.number()?, request.fields()?) {
        (0, fields) => signal(fields).map(SignalRequest::Signal),
        (1, list) => Ok(SignalRequest::List(list.required(0)?.integer()?, list.list(1, signal)?)),
        _ => request.expected("a signal or a signal list"),
    })
}

fn signal(fields: Fields) -> Parsed<Signal> {
    let (name, item) = item_name(&fields, ItemKind::Signal)?;
    Ok(Signal {
        name,
        stream: fields.optional(1, stream_id)?,
        kind: fields.optional(2, Element::enumeration)?,
        duration: fields.optional(3, Element::integer)?,
        notify_completion: fields.optional(4, Element::bits)?.unwrap_or_default(),
        keep_active: fields.optional(5, Element::boolean)?.unwrap_or(false),
        parameters: fields.list(6, |fields| parameter(&fields, item))?,
        direction: fields.optional(7, direction)?,
        request_id: fields.optional(8, request_id)?,
        intersignal_delay: fields.optional(9, Element::integer)?,
    })
}

/// Erlang's megaco numbers `both` 3, where Wireshark has 2.
fn direction(element: Element) -> Parsed<SignalDirection> {
    if element.integer::<u8>()? == 3 { Ok(SignalDirection::Both) } else { element.enumeration() }
}
