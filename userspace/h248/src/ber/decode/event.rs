//! Events and digit maps.

use super::media::stream_id;
use super::parameter::{item_name, parameter, short_id};
use super::signal::signals;
use crate::ber::element::{Element, Fields};
use crate::ber::identifier::numeric_name;
use crate::progress::{MAX_EMBEDDING, Parsed};
use crate::registry::ItemKind;
use crate::text::is_digit_map;
use crate::{
    DigitMap, DigitMapValue, Embedded, Event, Events, Name, NotifyBehaviour, ObservedEvents,
    RequestId, RequestedEvent, TimeStamp,
};

/// `depth` counts the Events descriptors that this one is embedded in.
pub(super) fn events(element: Element, depth: u8) -> Parsed<Events> {
    if depth > MAX_EMBEDDING {
        return element.expected("events that are embedded less deeply");
    }
    let fields = element.fields()?;
    let events = fields.list(1, |event| requested_event(&event, depth))?;
    if !events.is_empty() {
        fields.required(0)?;
    }
    Ok(Events { request_id: fields.optional(0, request_id)?, events })
}

pub(super) fn request_id(element: Element) -> Parsed<RequestId> {
    element.integer().map(RequestId)
}

fn requested_event(fields: &Fields, depth: u8) -> Parsed<RequestedEvent> {
    let (name, item) = item_name(fields, ItemKind::Event)?;
    let mut event = RequestedEvent::new(name);
    event.stream = fields.optional(1, stream_id)?;
    event.parameters = fields.list(3, |fields| parameter(&fields, item))?;
    if let Some(actions) = fields.optional(2, Element::fields)? {
        event.keep_active = actions.optional(0, Element::boolean)?.unwrap_or(false);
        event.digit_map = actions.optional(1, event_digit_map)?;
        // `SecondRequestedActions` has no embedded events, so its later fields come one earlier.
        let mut next = 2;
        if depth == 0 {
            event.embedded.events = actions.optional(next, |element| events(element, 1))?;
            next += 1;
        }
        event.embedded.signals = actions.optional(next, signals)?;
        event.notify = actions.optional(next + 1, |element| notify_behaviour(element, depth))?;
        event.reset_events = actions.has(next + 2);
    }
    Ok(event)
}

fn notify_behaviour(element: Element, depth: u8) -> Parsed<NotifyBehaviour> {
    match element.choice()? {
        (0, _) => Ok(NotifyBehaviour::Immediate),
        (1, regulated) => {
            let fields = regulated.fields()?;
            Ok(NotifyBehaviour::Regulated(Embedded {
                events: fields.optional(0, |element| events(element, depth + 1))?,
                signals: fields.optional(1, signals)?,
            }))
        }
        (2, _) => Ok(NotifyBehaviour::Never),
        (_, other) => other.expected("a notification behaviour"),
    }
}

pub(super) fn observed_events(element: Element) -> Parsed<ObservedEvents> {
    let fields = element.fields()?;
    Ok(ObservedEvents {
        request_id: request_id(fields.required(0)?)?,
        events: fields.list(1, event)?,
    })
}

/// `ObservedEvent` and `EventSpec`
pub(super) fn event(fields: Fields) -> Parsed<Event> {
    let (name, item) = item_name(&fields, ItemKind::Event)?;
    Ok(Event {
        name,
        stream: fields.optional(1, stream_id)?,
        parameters: fields.list(2, |fields| parameter(&fields, item))?,
        time: fields.optional(3, time_stamp)?,
    })
}

pub(super) fn time_stamp(element: Element) -> Parsed<TimeStamp> {
    let fields = element.fields()?;
    let stamp = TimeStamp::from_digits(&fields.required(0)?.text()?, &fields.required(1)?.text()?);
    stamp.map_or_else(|| element.expected("a date and a time of 8 digits each"), Ok)
}

pub(super) fn digit_map(element: Element) -> Parsed<DigitMap> {
    let fields = element.fields()?;
    Ok(DigitMap {
        name: fields.optional(0, digit_map_name)?,
        value: fields.optional(1, digit_map_value)?,
    })
}

/// `EventDM` is a CHOICE between the two fields of a DigitMap descriptor, so it reads alike.
fn event_digit_map(element: Element) -> Parsed<DigitMap> {
    match element.choice()? {
        (0 | 1, _) => digit_map(element),
        (_, other) => other.expected("the name or value of a digit map"),
    }
}

pub(super) fn digit_map_name(element: Element) -> Parsed<Name> {
    Ok(numeric_name(short_id(element)?).into())
}

fn digit_map_value(element: Element) -> Parsed<DigitMapValue> {
    let fields = element.fields()?;
    Ok(DigitMapValue {
        start_timer: fields.optional(0, Element::integer)?,
        short_timer: fields.optional(1, Element::integer)?,
        long_timer: fields.optional(2, Element::integer)?,
        body: fields.required(3)?.checked_text("a digit map", is_digit_map)?,
        duration_timer: fields.optional(4, Element::integer)?,
    })
}
