//! Commands, their replies, and the choice of descriptor.

use crate::ber::writer::Writer;
use crate::ber::{ENUMERATED, field};
use crate::model::Enumeration;
use crate::{
    Audit, Command, CommandReply, Descriptor, EncodeError, Modem, Mux, Name, ServiceChange,
    ServiceChangeAddress, TerminationId, Verb,
};

impl Writer {
    pub(super) fn command(&mut self, command: &Command) {
        self.check_descriptors(command.verb, &command.descriptors, Descriptor::is_legal_in_request);
        self.nested(0, |writer| {
            writer.nested(command.verb.number(), |writer| writer.arguments(command));
        });
        self.flag(1, command.optional);
        self.flag(2, command.wildcard_reply);
    }

    fn check_descriptors(
        &mut self,
        verb: Verb,
        all: &[Descriptor],
        is_legal: fn(&Descriptor, Verb) -> bool,
    ) {
        if let Some(descriptor) = all.iter().find(|descriptor| !is_legal(descriptor, verb)) {
            self.fail(EncodeError::IllegalDescriptor(verb, descriptor.name()));
        }
    }

    fn termination_ids(&mut self, number: u8, terminations: &[TerminationId]) {
        self.list(number, terminations, Self::termination_id);
    }

    fn required<T>(
        &mut self,
        number: u8,
        name: &'static str,
        value: Option<T>,
        write: fn(&mut Self, T),
    ) {
        if value.is_none() {
            self.fail(EncodeError::Missing(name));
        }
        self.optional(number, value, write);
    }

    fn arguments(&mut self, command: &Command) {
        let terminations = &command.terminations;
        if matches!(command.verb, Verb::AuditCapability | Verb::AuditValue) {
            self.required(0, "the termination", terminations.first(), Self::termination_id);
            self.required(1, "the Audit descriptor", command.audit(), Self::audit);
            if terminations.len() > 1 {
                self.termination_ids(2, terminations);
            }
            return;
        }
        self.termination_ids(0, terminations);
        match command.verb {
            Verb::Subtract => self.optional(1, command.audit(), Self::audit),
            Verb::Notify => {
                self.required(
                    1,
                    "ObservedEvents",
                    command.observed_events(),
                    Self::observed_events,
                );
                self.optional(2, command.error(), Self::error);
            }
            Verb::ServiceChange => {
                self.required(1, "Services", command.services(), Self::service_change);
            }
            _ => self.descriptors(&command.descriptors, false),
        }
    }

    pub(super) fn command_reply(&mut self, reply: &CommandReply) {
        self.check_descriptors(reply.verb, &reply.descriptors, Descriptor::is_legal_in_reply);
        self.nested(reply.verb.number(), |writer| {
            if matches!(reply.verb, Verb::AuditCapability | Verb::AuditValue) {
                return writer.audit_reply(reply);
            }
            writer.termination_ids(0, &reply.terminations);
            match reply.verb {
                Verb::Notify => writer.optional(1, reply.error(), Self::error),
                Verb::ServiceChange => {
                    writer.nested(1, |writer| writer.service_change_result(reply));
                }
                _ if reply.descriptors.is_empty() => {}
                _ => writer.descriptors(&reply.descriptors, true),
            }
        });
    }

    fn audit_reply(&mut self, reply: &CommandReply) {
        match (reply.lists_context, reply.error(), &reply.terminations[..]) {
            (true, None, terminations) => self.termination_ids(0, terminations),
            (true, Some(error), _) => self.nested(1, |writer| writer.error(error)),
            (false, _, [termination]) => self.nested(2, |writer| {
                writer.nested(0, |writer| writer.termination_id(termination));
                writer.descriptors(&reply.descriptors, true);
            }),
            (false, _, terminations) => self.nested(3, |writer| {
                writer.termination_ids(0, terminations);
                writer.descriptors(&reply.descriptors, true);
            }),
        }
    }

    /// Field 1 of a command or reply: `AmmDescriptor`s, or `AuditReturnParameter`s if `returned`.
    fn descriptors(&mut self, descriptors: &[Descriptor], returned: bool) {
        self.nested(1, |writer| {
            descriptors
                .iter()
                .for_each(|descriptor| writer.descriptor(descriptor, returned.into()));
        });
    }

    /// The alternatives that requests and replies share come `shift` later in a reply.
    fn descriptor(&mut self, descriptor: &Descriptor, shift: u8) {
        match descriptor {
            Descriptor::Media(media) => self.nested(shift, |writer| writer.media(media)),
            Descriptor::Modem(modem) => self.nested(shift + 1, |writer| writer.modem(modem)),
            Descriptor::Mux(mux) => self.nested(shift + 2, |writer| {
                writer.type_number(field(0), &mux.kind, Mux::TYPES);
                writer.termination_ids(1, &mux.terminations);
            }),
            Descriptor::Events(events) => {
                self.nested(shift + 3, |writer| writer.events(events, false));
            }
            Descriptor::EventBuffer(events) => self.list(shift + 4, events, Self::event_spec),
            Descriptor::Signals(signals) => {
                self.nested(shift + 5, |writer| writer.signals(signals));
            }
            Descriptor::DigitMap(map) => self.nested(shift + 6, |writer| writer.digit_map(map)),
            Descriptor::Statistics(statistics) => self.list(shift + 8, statistics, Self::statistic),
            Descriptor::Audit(audit) => self.nested(7, |writer| writer.audit(audit)),
            Descriptor::Error(error) => self.nested(0, |writer| writer.error(error)),
            Descriptor::ObservedEvents(events) => {
                self.nested(8, |writer| writer.observed_events(events));
            }
            Descriptor::Packages(packages) => self.list(10, packages, Self::package_version),
            Descriptor::Empty(kinds) => self.nested(11, |writer| writer.bits(0, kinds)),
            // Legal only in ServiceChange, which has no list of descriptors.
            Descriptor::Services(_) => {}
        }
    }

    fn modem(&mut self, modem: &Modem) {
        self.nested(0, |writer| {
            modem.types.iter().for_each(|name| writer.type_number(ENUMERATED, name, Modem::TYPES));
        });
        self.list(1, &modem.properties, Self::property);
    }

    fn type_number(&mut self, tag: u8, name: &Name, names: &[&str]) {
        match names.iter().position(|known| name == known) {
            Some(number) => self.tagged_integer(tag, number as i128),
            None => self.unknown_name(name),
        }
    }

    fn service_change(&mut self, change: &ServiceChange) {
        let extensions = change.extensions.iter().map(|extension| &extension.name);
        extensions.chain(&change.extension_method).for_each(|name| self.unknown_name(name));
        if change.method.is_none() {
            self.fail(EncodeError::Missing("the ServiceChange method"));
        }
        self.enumeration(0, change.method);
        self.negotiated(change);
        self.nested(4, |writer| {
            change.reason.iter().for_each(|reason| writer.string(reason));
        });
        self.optional_integer(5, change.delay);
        self.optional(6, change.controller.as_ref(), |writer, mid| {
            writer.message_id(0, mid);
        });
        self.optional(7, change.time, Self::time_stamp);
        self.optional(
            9,
            Some(&change.changed).filter(|audit| !Audit::is_empty(audit)),
            Self::audit,
        );
        self.flag(10, change.incomplete);
    }

    fn service_change_result(&mut self, reply: &CommandReply) {
        match reply.error() {
            Some(error) => self.nested(0, |writer| writer.error(error)),
            None => self.nested(1, |writer| {
                if let Some(change) = reply.services() {
                    writer.optional(0, change.controller.as_ref(), |writer, mid| {
                        writer.message_id(0, mid);
                    });
                    writer.negotiated(change);
                    writer.optional(4, change.time, Self::time_stamp);
                }
            }),
        }
    }

    /// Address, version and profile, which have the same numbers in a ServiceChange and its reply.
    fn negotiated(&mut self, change: &ServiceChange) {
        self.optional(1, change.address.as_ref(), |writer, address| match address {
            ServiceChangeAddress::Port(port) => writer.integer(0, *port),
            ServiceChangeAddress::Entity(mid) => writer.message_id(1, mid),
        });
        self.optional_integer(2, change.version);
        self.optional(3, change.profile.as_ref(), |writer, profile| {
            writer.octets(0, profile.to_string());
        });
    }
}
