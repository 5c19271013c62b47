//! Audits of terminations and of contexts.

use super::Writer;
use crate::model::Enumeration;
use crate::text::Token;
use crate::{
    Audit, AuditItem, ContextAudit, Event, MediaAudit, Name, PropertyAudit, StreamAudit, StreamId,
};

impl Writer {
    pub(super) fn audit_items(&mut self, audit: &Audit) {
        audit.descriptors.iter().for_each(|kind| _ = self.keyword(kind.token()));
        audit.items.iter().for_each(|item| self.audit_item(item));
    }

    fn audit_item(&mut self, item: &AuditItem) {
        match item {
            AuditItem::Media(media) => {
                self.section(Token::Media, |writer| writer.media_audit(media));
            }
            AuditItem::Event { request_id, name, stream } => {
                self.keyword(Token::Events);
                if let Some(id) = request_id {
                    self.request_id(*id);
                }
                self.audited_name(name, *stream);
            }
            AuditItem::EventBuffer { name, stream } => {
                self.keyword(Token::EventBuffer).audited_name(name, *stream);
            }
            AuditItem::Signal(signal) => {
                self.section(Token::Signals, |writer| writer.signal(signal));
            }
            AuditItem::SignalList(id, signal) => {
                self.section(Token::Signals, |writer| {
                    writer.signal_list(*id, signal.as_slice());
                });
            }
            AuditItem::DigitMap(name) => self.setting(Token::DigitMap, Some(name)),
            AuditItem::Statistic(name) => self.keyword(Token::Statistics).audited_name(name, None),
            AuditItem::Package(package) => self.packages(std::slice::from_ref(package)),
        }
    }

    fn audited_name(&mut self, name: &Name, stream: Option<StreamId>) {
        let event = Event { name: name.clone(), stream, ..Event::default() };
        self.block(|writer| writer.event(&event, None));
    }

    fn media_audit(&mut self, audit: &MediaAudit) {
        if let Some(state) = &audit.state {
            self.section(Token::TerminationState, |writer| {
                writer.flag(Token::ServiceStates, state.service_state);
                writer.flag(Token::Buffer, state.buffer);
                state.properties.iter().for_each(|property| writer.property_audit(property));
                writer.choice(Token::ServiceStates, state.select_service_state);
            });
        }
        for stream in &audit.streams {
            self.within_stream(stream.id, |writer| writer.stream_audit(stream));
        }
    }

    fn stream_audit(&mut self, audit: &StreamAudit) {
        if let Some(control) = &audit.control {
            self.section(Token::LocalControl, |writer| {
                writer.flag(Token::Mode, control.mode);
                writer.flag(Token::ReservedValue, control.reserve_value);
                writer.flag(Token::ReservedGroup, control.reserve_group);
                for property in &control.properties {
                    // Here Erlang's megaco reads a selection only after its bare name.
                    if property.select.is_some() {
                        writer.item().push(property.name.as_str());
                    }
                    writer.property_audit(property);
                }
                writer.choice(Token::Mode, control.select_mode);
            });
        }
        self.session_description(Token::Local, audit.local.as_deref());
        self.session_description(Token::Remote, audit.remote.as_deref());
        if let Some(name) = &audit.statistic {
            self.keyword(Token::Statistics).audited_name(name, None);
        }
    }

    fn property_audit(&mut self, property: &PropertyAudit) {
        self.item().push(property.name.as_str());
        if let Some(value) = &property.select {
            self.parameter_value(value);
        }
    }

    pub(super) fn context_audit(&mut self, audit: &ContextAudit) {
        self.section(Token::ContextAudit, |writer| {
            writer.flag(Token::Topology, audit.topology);
            writer.flag(Token::Emergency, audit.emergency);
            writer.flag(Token::Priority, audit.priority);
            writer.flag(Token::Ieps, audit.ieps);
            for property in &audit.properties {
                if property.select.is_some() {
                    writer.section(Token::ContextAttributes, |writer| {
                        writer.property_audit(property);
                    });
                } else {
                    writer.property_audit(property);
                }
            }
            writer.setting(Token::Priority, audit.select_priority);
            if let Some(emergency) = audit.select_emergency {
                let value = if emergency { Token::Emergency } else { Token::EmergencyOff };
                writer.keyword(Token::EmergencyValue).equals().token(value);
            }
            writer.switch(Token::Ieps, audit.select_ieps);
            if let Some(logic) = audit.select_logic {
                writer.keyword(logic.token());
            }
        });
    }
}
