//! Events, signals and digit maps.

use crate::ber::identifier::numeric_id;
use crate::ber::writer::Writer;
use crate::registry::ItemKind;
use crate::{
    DigitMap, EncodeError, Event, Events, Name, NotifyBehaviour, ObservedEvents, RequestId,
    RequestedEvent, Signal, SignalDirection, SignalRequest, TimeStamp,
};

impl Writer {
    /// `EventsDescriptor`, or `SecondEventsDescriptor` if `embedded`.
    pub(super) fn events(&mut self, events: &Events, embedded: bool) {
        if events.request_id.is_none() && !events.events.is_empty() {
            self.fail(EncodeError::Missing("the request ID of an Events descriptor"));
        }
        self.request_id(0, events.request_id);
        self.list(1, &events.events, |writer, event| {
            writer.requested_event(event, embedded);
        });
    }

    pub(super) fn request_id(&mut self, number: u8, id: Option<RequestId>) {
        self.optional_integer(number, id.map(|id| id.0));
    }

    fn requested_event(&mut self, event: &RequestedEvent, embedded: bool) {
        let item = self.item_name(0, ItemKind::Event, &event.name);
        self.stream_id(1, event.stream);
        let has_actions = event.keep_active
            || event.digit_map.is_some()
            || !event.embedded.is_empty()
            || event.notify.is_some()
            || event.reset_events;
        if has_actions {
            self.nested(2, |writer| writer.requested_actions(event, embedded));
        }
        self.parameters(3, &event.parameters, item);
    }

    fn requested_actions(&mut self, event: &RequestedEvent, embedded: bool) {
        self.boolean(0, event.keep_active.then_some(true));
        self.optional(1, event.digit_map.as_ref(), |writer, map| {
            if map.name.is_some() == map.value.is_some() {
                writer
                    .fail(EncodeError::Missing("the choice between a digit map's name and value"));
            }
            writer.digit_map(map);
        });
        if embedded && event.embedded.events.is_some() {
            self.fail(EncodeError::Missing("a place for events embedded in embedded events"));
        }
        self.embedded_events(2, event.embedded.events.as_ref());
        let next = if embedded { 2 } else { 3 };
        self.optional(next, event.embedded.signals.as_deref(), Self::signals);
        self.optional(next + 1, event.notify.as_ref(), |writer, behaviour| match behaviour {
            NotifyBehaviour::Immediate => writer.flag(0, true),
            NotifyBehaviour::Regulated(regulated) => writer.nested(1, |writer| {
                writer.embedded_events(0, regulated.events.as_ref());
                writer.optional(1, regulated.signals.as_deref(), Self::signals);
            }),
            NotifyBehaviour::Never => writer.flag(2, true),
        });
        self.flag(next + 2, event.reset_events);
    }

    fn embedded_events(&mut self, number: u8, events: Option<&Events>) {
        self.optional(number, events, |writer, events| writer.events(events, true));
    }

    pub(super) fn observed_events(&mut self, observed: &ObservedEvents) {
        self.integer(0, observed.request_id.0);
        self.list(1, &observed.events, |writer, event| {
            writer.event_spec(event);
            writer.optional(3, event.time, Self::time_stamp);
        });
    }

    pub(super) fn event_spec(&mut self, event: &Event) {
        let item = self.item_name(0, ItemKind::Event, &event.name);
        self.stream_id(1, event.stream);
        self.parameters(2, &event.parameters, item);
    }

    pub(super) fn time_stamp(&mut self, stamp: TimeStamp) {
        self.octets(0, format!("{:08}", stamp.date));
        self.octets(1, format!("{:08}", stamp.time));
    }

    pub(super) fn signals(&mut self, requests: &[SignalRequest]) {
        for request in requests {
            match request {
                SignalRequest::Signal(signal) => self.nested(0, |writer| writer.signal(signal)),
                SignalRequest::List(id, signals) => self.nested(1, |writer| {
                    writer.integer(0, *id);
                    writer.list(1, signals, Self::signal);
                }),
            }
        }
    }

    fn signal(&mut self, signal: &Signal) {
        let item = self.item_name(0, ItemKind::Signal, &signal.name);
        self.stream_id(1, signal.stream);
        self.enumeration(2, signal.kind);
        self.optional_integer(3, signal.duration);
        self.bits(4, &signal.notify_completion);
        self.boolean(5, signal.keep_active.then_some(true));
        self.parameters(6, &signal.parameters, item);
        match signal.direction {
            // The peer that wants bare values also has its own number for this.
            Some(SignalDirection::Both) if !self.wrap_values => self.integer(7, 3),
            direction => self.enumeration(7, direction),
        }
        self.request_id(8, signal.request_id);
        self.optional_integer(9, signal.intersignal_delay);
    }

    pub(super) fn digit_map(&mut self, map: &DigitMap) {
        if let Some(name) = &map.name {
            self.digit_map_name(name);
        }
        self.optional(1, map.value.as_ref(), |writer, value| {
            writer.optional_integer(0, value.start_timer);
            writer.optional_integer(1, value.short_timer);
            writer.optional_integer(2, value.long_timer);
            writer.octets(3, &value.body);
            writer.optional_integer(4, value.duration_timer);
        });
    }

    pub(super) fn digit_map_name(&mut self, name: &Name) {
        self.short_id(name, numeric_id(name.as_str()));
    }
}
