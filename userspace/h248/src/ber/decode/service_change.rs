//! The ServiceChange descriptor.

use super::audit::audit;
use super::event::time_stamp;
use super::message::{error_descriptor, message_id, tagged_message_id};
use crate::ber::element::Element;
use crate::ber::value::string;
use crate::progress::Parsed;
use crate::{Descriptor, Profile, ServiceChange, ServiceChangeAddress};

pub(super) fn service_change(element: Element) -> Parsed<ServiceChange> {
    let fields = element.fields()?;
    Ok(ServiceChange {
        method: Some(fields.required(0)?.enumeration()?),
        address: fields.optional(1, address)?,
        version: fields.optional(2, Element::integer)?,
        profile: fields.optional(3, profile)?,
        reason: fields.required(4)?.each(string)?.into_iter().next(),
        delay: fields.optional(5, Element::integer)?,
        controller: fields.optional(6, tagged_message_id)?,
        time: fields.optional(7, time_stamp)?,
        changed: fields.optional(9, audit)?.unwrap_or_default(),
        incomplete: fields.has(10),
        ..ServiceChange::default()
    })
}

/// A result without parameters is no descriptor, as in text.
pub(super) fn service_change_result(element: Element) -> Parsed<Option<Descriptor>> {
    let fields = match element.choice()? {
        (0, error) => return Ok(Some(error_descriptor(error)?.into())),
        (1, parameters) => parameters.fields()?,
        (_, other) => return other.expected("the result of a ServiceChange"),
    };
    let change = ServiceChange {
        controller: fields.optional(0, tagged_message_id)?,
        address: fields.optional(1, address)?,
        version: fields.optional(2, Element::integer)?,
        profile: fields.optional(3, profile)?,
        time: fields.optional(4, time_stamp)?,
        ..ServiceChange::default()
    };
    Ok((change != ServiceChange::default()).then(|| change.into()))
}

fn address(element: Element) -> Parsed<ServiceChangeAddress> {
    match element.choice()? {
        (0, port) => port.integer().map(ServiceChangeAddress::Port),
        (number, entity) => message_id(number - 1, entity).map(ServiceChangeAddress::Entity),
    }
}

fn profile(element: Element) -> Parsed<Profile> {
    let profile = Profile::parse(&element.fields()?.required(0)?.text()?);
    profile.map_or_else(|| element.expected("a profile and its version"), Ok)
}
