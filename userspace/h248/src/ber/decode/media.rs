//! The Media descriptor.

use super::parameter::{property, statistics};
use crate::ber::element::{Element, Fields};
use crate::ber::session::session_description;
use crate::progress::Parsed;
use crate::{LocalControl, Media, Stream, StreamId, TerminationState};

pub(super) fn media(element: Element) -> Parsed<Media> {
    let fields = element.fields()?;
    Ok(Media { state: fields.optional(0, termination_state)?, streams: streams(&fields, stream)? })
}

/// The choice of one stream or several that a Media descriptor and an audit of one share.
pub(super) fn streams<S>(
    media: &Fields,
    stream: impl Fn(Option<StreamId>, &Fields) -> Parsed<S>,
) -> Parsed<Vec<S>> {
    match media.optional(1, Element::choice)? {
        None => Ok(Vec::new()),
        Some((0, one)) => Ok(vec![stream(None, &one.fields()?)?]),
        Some((1, several)) => several.sequences(|fields| {
            stream(Some(stream_id(fields.required(0)?)?), &fields.required(1)?.fields()?)
        }),
        Some((_, other)) => other.expected("one stream or several"),
    }
}

pub(super) fn stream_id(element: Element) -> Parsed<StreamId> {
    element.integer().map(StreamId)
}

fn stream(id: Option<StreamId>, fields: &Fields) -> Parsed<Stream> {
    Ok(Stream {
        id,
        control: fields.optional(0, local_control)?,
        local: fields.optional(1, session_description)?,
        remote: fields.optional(2, session_description)?,
        statistics: fields.optional(3, statistics)?,
    })
}

fn local_control(element: Element) -> Parsed<LocalControl> {
    let fields = element.fields()?;
    Ok(LocalControl {
        mode: fields.optional(0, Element::enumeration)?,
        reserve_value: fields.optional(1, Element::boolean)?,
        reserve_group: fields.optional(2, Element::boolean)?,
        properties: fields.list(3, property)?,
    })
}

fn termination_state(element: Element) -> Parsed<TerminationState> {
    let fields = element.fields()?;
    Ok(TerminationState {
        properties: fields.list(0, property)?,
        buffer: fields.optional(1, Element::enumeration)?,
        service_state: fields.optional(2, Element::enumeration)?,
    })
}
