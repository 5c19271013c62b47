//! Actions and the attributes of contexts.

use super::audit::property_audit;
use super::command::{command, command_reply};
use super::media::stream_id;
use super::message::error_descriptor;
use super::parameter::property;
use crate::ber::INTEGER;
use crate::ber::element::{Element, Fields};
use crate::ber::termination::termination_id;
use crate::model::Enumeration;
use crate::progress::{Parsed, Progress};
use crate::{
    ActionReply, ContextAttributes, ContextAudit, ContextId, SelectLogic, Topology,
    TopologyDirection,
};

pub(super) fn action(element: Element, progress: &mut Progress) -> Parsed<()> {
    progress.begin_action();
    let fields = element.sequence()?;
    progress.set_context(ContextId(fields.required(0)?.integer()?));
    progress.action.attributes = fields.optional(1, context_attributes)?.unwrap_or_default();
    progress.action.audit = fields.optional(2, context_audit)?.map(Box::new);
    for element in fields.required(3)?.children()? {
        progress.begin_command();
        let element = element?;
        progress.end_command(command(&element.sequence()?)?, element.offset)?;
    }
    progress.end_action();
    Ok(())
}

pub(super) fn action_reply(fields: Fields) -> Parsed<ActionReply> {
    Ok(ActionReply {
        context: ContextId(fields.required(0)?.integer()?),
        error: fields.optional(1, error_descriptor)?,
        attributes: fields.optional(2, context_attributes)?.unwrap_or_default(),
        commands: fields.required(3)?.each(command_reply)?,
    })
}

fn context_attributes(element: Element) -> Parsed<ContextAttributes> {
    let fields = element.fields()?;
    let context_id = |id: Element| id.tagged(INTEGER)?.integer().map(ContextId);
    Ok(ContextAttributes {
        priority: fields.optional(0, Element::integer)?,
        emergency: fields.optional(1, Element::boolean)?,
        topology: fields.list(2, topology)?,
        ieps: fields.optional(3, Element::boolean)?,
        properties: fields.list(4, property)?,
        contexts: fields.optional(5, |list| list.each(context_id))?.unwrap_or_default(),
    })
}

fn topology(fields: Fields) -> Parsed<Topology> {
    let extension = fields.optional(4, |element| match element.integer()? {
        0_u8 => Ok(TopologyDirection::OnewayExternal),
        1 => Ok(TopologyDirection::OnewayBoth),
        _ => element.expected(TopologyDirection::DESCRIPTION),
    })?;
    Ok(Topology {
        from: termination_id(fields.required(0)?.fields()?)?,
        to: termination_id(fields.required(1)?.fields()?)?,
        direction: extension.unwrap_or(fields.required(2)?.enumeration()?),
        stream: fields.optional(3, stream_id)?,
    })
}

fn context_audit(element: Element) -> Parsed<ContextAudit> {
    let fields = element.fields()?;
    let logic = |element: Element| {
        let logic = SelectLogic::from_number(element.choice()?.0);
        logic.map_or_else(|| element.expected(SelectLogic::DESCRIPTION), Ok)
    };
    Ok(ContextAudit {
        topology: fields.has(0),
        emergency: fields.has(1),
        priority: fields.has(2),
        ieps: fields.has(3),
        properties: fields.list(4, property_audit)?,
        select_priority: fields.optional(5, Element::integer)?,
        select_emergency: fields.optional(6, Element::boolean)?,
        select_ieps: fields.optional(7, Element::boolean)?,
        select_logic: fields.optional(8, logic)?,
    })
}
