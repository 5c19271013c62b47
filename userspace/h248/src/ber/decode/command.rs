//! Commands, their replies, and the choice of descriptor.

use super::audit::audit;
use super::event::{digit_map, event, events, observed_events};
use super::media::media;
use super::message::error_descriptor;
use super::parameter::{package_version, property, statistics};
use super::service_change::{service_change, service_change_result};
use super::signal::signals;
use crate::ber::ENUMERATED;
use crate::ber::element::{Element, Fields};
use crate::ber::termination::termination_id;
use crate::model::Enumeration;
use crate::progress::{Parsed, refusal};
use crate::{Command, CommandReply, Descriptor, ErrorCode, Modem, Mux, Name, TerminationId, Verb};

fn verb(element: Element) -> Parsed<Verb> {
    let number = element.number()?;
    let unknown = || {
        refusal(
            element.offset,
            ErrorCode::UNSUPPORTED_COMMAND,
            format!("[{number}] is not a command"),
        )
    };
    Verb::from_number(number).map_or_else(unknown, Ok)
}

fn termination_ids(element: Element) -> Parsed<Vec<TerminationId>> {
    element.sequences(termination_id)
}

fn single_termination_id(element: Element) -> Parsed<Vec<TerminationId>> {
    Ok(vec![termination_id(element.fields()?)?])
}

pub(super) fn command(outer: &Fields) -> Parsed<Command> {
    let (_, element) = outer.required(0)?.choice()?;
    let (verb, fields) = (verb(element)?, element.fields()?);
    let terminations = match (verb, fields.get(2)) {
        (Verb::AuditCapability | Verb::AuditValue, Some(list)) => termination_ids(list)?,
        (Verb::AuditCapability | Verb::AuditValue, None) => {
            single_termination_id(fields.required(0)?)?
        }
        _ => termination_ids(fields.required(0)?)?,
    };
    let descriptors = match verb {
        Verb::Add | Verb::Move | Verb::Modify => fields.required(1)?.each(amm_descriptor)?,
        Verb::Subtract | Verb::AuditCapability | Verb::AuditValue => {
            Vec::from_iter(fields.optional(1, audit)?.map(Descriptor::Audit))
        }
        Verb::Notify => {
            let observed = observed_events(fields.required(1)?)?.into();
            let error = fields.optional(2, error_descriptor)?.map(Descriptor::Error);
            std::iter::once(observed).chain(error).collect()
        }
        Verb::ServiceChange => vec![service_change(fields.required(1)?)?.into()],
    };
    Ok(Command {
        verb,
        optional: outer.has(1),
        wildcard_reply: outer.has(2),
        terminations,
        descriptors,
    })
}

pub(super) fn command_reply(element: Element) -> Parsed<CommandReply> {
    let verb = verb(element)?;
    if matches!(verb, Verb::AuditCapability | Verb::AuditValue) {
        return audit_reply(verb, element);
    }
    let fields = element.fields()?;
    let descriptors = fields.optional(1, |result| match verb {
        Verb::Notify => Ok(vec![error_descriptor(result)?.into()]),
        Verb::ServiceChange => service_change_result(result).map(Vec::from_iter),
        _ => result.each(returned_descriptor),
    })?;
    Ok(CommandReply {
        verb,
        lists_context: false,
        terminations: termination_ids(fields.required(0)?)?,
        descriptors: descriptors.unwrap_or_default(),
    })
}

fn audit_reply(verb: Verb, element: Element) -> Parsed<CommandReply> {
    let (alternative, element) = element.choice()?;
    let subject = || element.fields()?.required(0);
    let results = || element.fields()?.required(1)?.each(returned_descriptor);
    let (terminations, descriptors) = match alternative {
        0 => (termination_ids(element)?, Vec::new()),
        1 => (Vec::new(), vec![error_descriptor(element)?.into()]),
        2 => (single_termination_id(subject()?)?, results()?),
        3 => (termination_ids(subject()?)?, results()?),
        _ => return element.expected("the result of an audit"),
    };
    Ok(CommandReply { verb, lists_context: alternative < 2, terminations, descriptors })
}

fn amm_descriptor(element: Element) -> Parsed<Descriptor> {
    match element.number()? {
        7 => audit(element).map(Descriptor::Audit),
        8 => statistics(element).map(Descriptor::Statistics),
        number => shared_descriptor(number, element),
    }
}

/// `AuditReturnParameter`
fn returned_descriptor(element: Element) -> Parsed<Descriptor> {
    match element.number()? {
        0 => error_descriptor(element).map(Descriptor::Error),
        8 => observed_events(element).map(Descriptor::ObservedEvents),
        9 => statistics(element).map(Descriptor::Statistics),
        10 => element.sequences(package_version).map(Descriptor::Packages),
        11 => audit(element).map(|empty| Descriptor::Empty(empty.descriptors)),
        number => shared_descriptor(number - 1, element),
    }
}

/// The seven descriptors that requests and replies list in the same order.
fn shared_descriptor(number: u8, element: Element) -> Parsed<Descriptor> {
    match number {
        0 => media(element).map(Descriptor::Media),
        1 => modem(&element.fields()?).map(Descriptor::Modem),
        2 => mux(&element.fields()?).map(Descriptor::Mux),
        3 => events(element, 0).map(Descriptor::Events),
        4 => element.sequences(event).map(Descriptor::EventBuffer),
        5 => signals(element).map(Descriptor::Signals),
        6 => digit_map(element).map(Descriptor::DigitMap),
        _ => {
            refusal(element.offset, ErrorCode::UNSUPPORTED_DESCRIPTOR, "the descriptor is unknown")
        }
    }
}

fn modem(fields: &Fields) -> Parsed<Modem> {
    let types =
        fields.required(0)?.each(|kind| type_name(kind.tagged(ENUMERATED)?, Modem::TYPES))?;
    Ok(Modem { types, properties: fields.list(1, property)? })
}

fn mux(fields: &Fields) -> Parsed<Mux> {
    let kind = type_name(fields.required(0)?, Mux::TYPES)?;
    Ok(Mux { kind, terminations: termination_ids(fields.required(1)?)? })
}

fn type_name(element: Element, names: &[&str]) -> Parsed<Name> {
    let name = names.get(element.integer::<usize>()?);
    name.map_or_else(|| element.expected("a modem or multiplex type"), |&name| Ok(name.into()))
}
