//! Events, signals and digit maps.

use super::Writer;
use crate::model::Enumeration;
use crate::text::Token;
use crate::{
    DigitMap, Embedded, Event, Events, NotifyBehaviour, ObservedEvents, RequestId, RequestedEvent,
    Signal, SignalRequest, TimeStamp,
};

impl Writer {
    pub(super) fn events(&mut self, events: &Events) {
        self.keyword(Token::Events);
        if !events.events.is_empty() {
            self.request_id(events.request_id.unwrap_or(RequestId::ALL)).block(|writer| {
                events.events.iter().for_each(|event| writer.requested_event(event));
            });
        }
    }

    pub(super) fn request_id(&mut self, id: RequestId) -> &mut Self {
        match id {
            RequestId::ALL => self.equals().push("*"),
            RequestId(number) => self.equals().display(number),
        }
    }

    fn requested_event(&mut self, event: &RequestedEvent) {
        self.item().push(event.name.as_str()).optional_block(|writer| {
            writer.stream_setting(event.stream);
            writer.parameters(&event.parameters);
            writer.flag(Token::KeepActive, event.keep_active);
            if let Some(map) = &event.digit_map {
                writer.digit_map(map);
            }
            writer.embedded(&event.embedded);
            match &event.notify {
                None => {}
                Some(NotifyBehaviour::Immediate) => _ = writer.keyword(Token::ImmediateNotify),
                Some(NotifyBehaviour::Never) => _ = writer.keyword(Token::NeverNotify),
                Some(NotifyBehaviour::Regulated(embedded)) => writer
                    .keyword(Token::RegulatedNotify)
                    .optional_block(|writer| writer.embedded(embedded)),
            }
            writer.flag(Token::ResetEvents, event.reset_events);
        });
    }

    fn embedded(&mut self, embedded: &Embedded) {
        self.section(Token::Embed, |writer| {
            if let Some(signals) = &embedded.signals {
                writer.signals(signals);
            }
            if let Some(events) = &embedded.events {
                writer.events(events);
            }
        });
    }

    pub(super) fn observed_events(&mut self, observed: &ObservedEvents) {
        self.keyword(Token::ObservedEvents);
        if !observed.events.is_empty() {
            self.request_id(observed.request_id).block(|writer| {
                observed.events.iter().for_each(|event| writer.event(event, event.time));
            });
        }
    }

    pub(super) fn event(&mut self, event: &Event, time: Option<TimeStamp>) {
        self.item();
        if let Some(time) = time {
            self.display(time).push(":");
        }
        self.push(event.name.as_str()).optional_block(|writer| {
            writer.stream_setting(event.stream);
            writer.parameters(&event.parameters);
        });
    }

    /// The empty descriptor is a bare `Signals` in every version: that is the form of versions 2
    /// and 3, and the only one that Erlang's megaco reads in version 1.
    pub(super) fn signals(&mut self, requests: &[SignalRequest]) {
        self.keyword(Token::Signals).optional_block(|writer| {
            for request in requests {
                match request {
                    SignalRequest::Signal(signal) => writer.signal(signal),
                    SignalRequest::List(id, signals) => writer.signal_list(*id, signals),
                }
            }
        });
    }

    pub(super) fn signal_list(&mut self, id: u16, signals: &[Signal]) {
        self.keyword(Token::SignalList).equals().display(id);
        self.optional_block(|writer| signals.iter().for_each(|signal| writer.signal(signal)));
    }

    pub(super) fn signal(&mut self, signal: &Signal) {
        self.item().push(signal.name.as_str()).optional_block(|writer| {
            writer.stream_setting(signal.stream);
            writer.choice(Token::SignalType, signal.kind);
            writer.setting(Token::Duration, signal.duration);
            let reasons = signal.notify_completion.iter();
            writer.group(
                |writer| writer.token(Token::NotifyCompletion).equals(),
                |writer| reasons.for_each(|reason| _ = writer.keyword(reason.token())),
            );
            writer.flag(Token::KeepActive, signal.keep_active);
            writer.parameters(&signal.parameters);
            writer.choice(Token::Direction, signal.direction);
            if let Some(id) = signal.request_id {
                writer.keyword(Token::RequestId).request_id(id);
            }
            writer.setting(Token::Intersignal, signal.intersignal_delay);
        });
    }

    pub(super) fn digit_map(&mut self, map: &DigitMap) {
        self.keyword(Token::DigitMap);
        if map.name.is_some() || map.value.is_some() {
            self.equals().push(map.name.as_ref().map_or("", |name| name.as_str()));
        }
        let Some(value) = &map.value else {
            return;
        };
        self.push("{");
        let timers = [value.start_timer, value.short_timer, value.long_timer, value.duration_timer];
        for (letter, timer) in ["T:", "S:", "L:", "Z:"].into_iter().zip(timers) {
            if let Some(timer) = timer {
                self.push(letter).display(timer).push(",");
            }
        }
        self.push(&value.body).push("}");
    }
}
