//! Audits of terminations and of contexts.

use crate::ber::writer::Writer;
use crate::model::Enumeration;
use crate::registry::ItemKind;
use crate::{Audit, AuditItem, ContextAudit, MediaAudit, Name, PropertyAudit, Signal, StreamAudit};

impl Writer {
    pub(super) fn audit(&mut self, audit: &Audit) {
        self.bits(0, &audit.descriptors);
        if !audit.items.is_empty() {
            self.nested(1, |writer| {
                audit.items.iter().for_each(|item| writer.audit_item(item));
            });
        }
    }

    fn audit_item(&mut self, item: &AuditItem) {
        match item {
            AuditItem::Media(media) => self.nested(0, |writer| writer.media_audit(media)),
            AuditItem::Event { request_id, name, stream } => self.nested(1, |writer| {
                writer.request_id(0, *request_id);
                writer.item_name(1, ItemKind::Event, name);
                writer.stream_id(2, *stream);
            }),
            AuditItem::EventBuffer { name, stream } => self.nested(2, |writer| {
                writer.item_name(0, ItemKind::Event, name);
                writer.stream_id(1, *stream);
            }),
            AuditItem::Signal(signal) => {
                self.nested(3, |writer| {
                    writer.nested(0, |writer| writer.signal_audit(signal));
                });
            }
            AuditItem::SignalList(id, signal) => self.nested(3, |writer| {
                writer.nested(1, |writer| {
                    writer.integer(0, *id);
                    writer.optional(1, signal.as_ref(), Self::signal_audit);
                });
            }),
            AuditItem::DigitMap(name) => self.nested(4, |writer| writer.digit_map_name(name)),
            AuditItem::Statistic(name) => self.nested(5, |writer| writer.statistic_name(name)),
            AuditItem::Package(package) => self.nested(6, |writer| writer.package_version(package)),
        }
    }

    fn statistic_name(&mut self, name: &Name) {
        self.item_name(0, ItemKind::Statistic, name);
    }

    fn signal_audit(&mut self, signal: &Signal) {
        self.item_name(0, ItemKind::Signal, &signal.name);
        self.stream_id(1, signal.stream);
        self.request_id(2, signal.request_id);
    }

    fn media_audit(&mut self, audit: &MediaAudit) {
        self.optional(0, audit.state.as_ref(), |writer, state| {
            writer.list(0, &state.properties, Self::property_audit);
            writer.flag(1, state.buffer);
            writer.flag(2, state.service_state);
            writer.enumeration(3, state.select_service_state);
        });
        self.streams(&audit.streams, |stream| stream.id, Self::stream_audit);
    }

    fn stream_audit(&mut self, audit: &StreamAudit) {
        self.optional(0, audit.control.as_ref(), |writer, control| {
            writer.flag(0, control.mode);
            writer.flag(1, control.reserve_value);
            writer.flag(2, control.reserve_group);
            writer.optional_list(3, &control.properties, Self::property_audit);
            writer.enumeration(4, control.select_mode);
        });
        self.optional(1, audit.local.as_deref(), Self::audited_lines);
        self.optional(2, audit.remote.as_deref(), Self::audited_lines);
        self.optional(3, audit.statistic.as_ref(), Self::statistic_name);
    }

    fn property_audit(&mut self, audit: &PropertyAudit) {
        self.item_name(0, ItemKind::Property, &audit.name);
        self.optional(1, audit.select.as_ref(), |writer, value| {
            writer.named_property(&audit.name, value);
        });
    }

    pub(super) fn context_audit(&mut self, audit: &ContextAudit) {
        self.flag(0, audit.topology);
        self.flag(1, audit.emergency);
        self.flag(2, audit.priority);
        self.flag(3, audit.ieps);
        self.optional_list(4, &audit.properties, Self::property_audit);
        self.optional_integer(5, audit.select_priority);
        self.boolean(6, audit.select_emergency);
        self.boolean(7, audit.select_ieps);
        self.optional(8, audit.select_logic, |writer, logic| {
            writer.flag(logic.number(), true);
        });
    }
}
