//! The Audit descriptor.

use super::event::{digit_map_name, request_id};
use super::media::{stream_id, streams};
use super::parameter::{item_name, package_version, property};
use crate::ber::element::{Element, Fields};
use crate::ber::identifier;
use crate::ber::session::audited_lines;
use crate::progress::Parsed;
use crate::registry::ItemKind;
use crate::{
    Audit, AuditItem, ControlAudit, MediaAudit, Name, PropertyAudit, Signal, StateAudit,
    StreamAudit, StreamId,
};

pub(super) fn audit(element: Element) -> Parsed<Audit> {
    let fields = element.fields()?;
    Ok(Audit {
        descriptors: fields.optional(0, Element::bits)?.unwrap_or_default(),
        items: fields.optional(1, |list| list.each(audit_item))?.unwrap_or_default(),
    })
}

/// `IndAuditParameter`
fn audit_item(element: Element) -> Parsed<AuditItem> {
    let fields = element.fields()?;
    Ok(match element.number()? {
        0 => AuditItem::Media(MediaAudit {
            state: fields.optional(0, state_audit)?,
            streams: streams(&fields, stream_audit)?,
        }),
        1 => AuditItem::Event {
            request_id: fields.optional(0, request_id)?,
            name: identifier::item_name(ItemKind::Event, fields.required(1)?.array()?).0,
            stream: fields.optional(2, stream_id)?,
        },
        2 => AuditItem::EventBuffer {
            name: item_name(&fields, ItemKind::Event)?.0,
            stream: fields.optional(1, stream_id)?,
        },
        3 => match element.choice()? {
            (0, signal) => AuditItem::Signal(signal_audit(signal)?),
            (1, list) => {
                let list = list.fields()?;
                AuditItem::SignalList(list.required(0)?.integer()?, list.optional(1, signal_audit)?)
            }
            (_, other) => return other.expected("a signal or signal list to audit"),
        },
        4 => AuditItem::DigitMap(digit_map_name(fields.required(0)?)?),
        5 => AuditItem::Statistic(statistic_name(element)?),
        6 => AuditItem::Package(package_version(fields)?),
        _ => return element.expected("an item to audit"),
    })
}

fn statistic_name(element: Element) -> Parsed<Name> {
    Ok(item_name(&element.fields()?, ItemKind::Statistic)?.0)
}

fn signal_audit(element: Element) -> Parsed<Signal> {
    let fields = element.fields()?;
    Ok(Signal {
        name: item_name(&fields, ItemKind::Signal)?.0,
        stream: fields.optional(1, stream_id)?,
        request_id: fields.optional(2, request_id)?,
        ..Signal::default()
    })
}

fn state_audit(element: Element) -> Parsed<StateAudit> {
    let fields = element.fields()?;
    Ok(StateAudit {
        properties: fields.list(0, property_audit)?,
        buffer: fields.has(1),
        service_state: fields.has(2),
        select_service_state: fields.optional(3, Element::enumeration)?,
    })
}

fn stream_audit(id: Option<StreamId>, fields: &Fields) -> Parsed<StreamAudit> {
    Ok(StreamAudit {
        id,
        control: fields.optional(0, control_audit)?,
        local: fields.optional(1, audited_lines)?,
        remote: fields.optional(2, audited_lines)?,
        statistic: fields.optional(3, statistic_name)?,
    })
}

fn control_audit(element: Element) -> Parsed<ControlAudit> {
    let fields = element.fields()?;
    Ok(ControlAudit {
        mode: fields.has(0),
        reserve_value: fields.has(1),
        reserve_group: fields.has(2),
        properties: fields.list(3, property_audit)?,
        select_mode: fields.optional(4, Element::enumeration)?,
    })
}

pub(super) fn property_audit(fields: Fields) -> Parsed<PropertyAudit> {
    Ok(PropertyAudit {
        name: item_name(&fields, ItemKind::Property)?.0,
        select: fields.optional(1, |element| Ok(property(element.fields()?)?.value))?,
    })
}
