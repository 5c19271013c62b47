//! Commands, their replies, and the choice of descriptor.

use super::Writer;
use crate::model::Enumeration;
use crate::text::Token;
use crate::{
    Command, CommandReply, Descriptor, Modem, Name, PackageVersion, ServiceChange,
    ServiceChangeAddress, TerminationId,
};

impl Writer {
    pub(super) fn command(&mut self, command: &Command) {
        self.item();
        self.push(if command.optional { "O-" } else { "" });
        self.push(if command.wildcard_reply { "W-" } else { "" });
        self.token(command.verb.token()).equals();
        self.arguments(&command.terminations, &command.descriptors);
    }

    pub(super) fn command_reply(&mut self, reply: &CommandReply) {
        self.keyword(reply.verb.token()).equals();
        if !reply.lists_context {
            return self.arguments(&reply.terminations, &reply.descriptors);
        }
        self.token(Token::Context).block(|writer| match reply.error() {
            Some(error) => writer.error(error),
            None => writer.terminations(&reply.terminations),
        });
    }

    fn arguments(&mut self, terminations: &[TerminationId], descriptors: &[Descriptor]) {
        self.one_or_bracketed(terminations, |writer, id| _ = writer.push(id.as_str()));
        self.optional_block(|writer| descriptors.iter().for_each(|item| writer.descriptor(item)));
    }

    fn terminations(&mut self, terminations: &[TerminationId]) {
        terminations.iter().for_each(|id| _ = self.item().push(id.as_str()));
    }

    fn descriptor(&mut self, descriptor: &Descriptor) {
        match descriptor {
            Descriptor::Media(media) => self.media(media),
            Descriptor::Modem(modem) => self.modem(modem),
            Descriptor::Mux(mux) => {
                self.keyword(Token::Mux).equals().type_name(&mux.kind);
                self.block(|writer| writer.terminations(&mux.terminations));
            }
            Descriptor::Events(events) => self.events(events),
            Descriptor::EventBuffer(events) => self
                .keyword(Token::EventBuffer)
                .optional_block(|writer| events.iter().for_each(|event| writer.event(event, None))),
            Descriptor::Signals(signals) => self.signals(signals),
            Descriptor::DigitMap(map) => self.digit_map(map),
            Descriptor::Audit(audit) => {
                self.keyword(Token::Audit).block(|writer| writer.audit_items(audit));
            }
            Descriptor::ObservedEvents(observed) => self.observed_events(observed),
            Descriptor::Statistics(statistics) => self.statistics(statistics),
            Descriptor::Packages(packages) => self.packages(packages),
            Descriptor::Services(change) => {
                self.section(Token::Services, |writer| writer.service_change(change));
            }
            Descriptor::Error(error) => self.error(error),
            Descriptor::Empty(kinds) => {
                kinds.iter().for_each(|kind| _ = self.keyword(kind.token()));
            }
        }
    }

    pub(super) fn packages(&mut self, packages: &[PackageVersion]) {
        self.keyword(Token::Packages).optional_block(|writer| {
            for package in packages {
                writer.item().push(package.name.as_str()).push("-").display(package.version);
            }
        });
    }

    fn modem(&mut self, modem: &Modem) {
        self.keyword(Token::Modem);
        if modem.types.len() == 1 {
            self.equals();
        }
        self.one_or_bracketed(&modem.types, Self::type_name);
        self.optional_block(|writer| writer.parameters(&modem.properties));
    }

    fn type_name(&mut self, name: &Name) {
        match Token::find(name.as_str()) {
            Some(token) => self.token(token),
            None => self.push(name.as_str()),
        };
    }

    fn service_change(&mut self, change: &ServiceChange) {
        self.choice(Token::Method, change.method);
        self.setting(Token::Method, change.extension_method.as_ref());
        if let Some(reason) = &change.reason {
            self.keyword(Token::Reason).equals().quoted(reason);
        }
        self.setting(Token::Delay, change.delay);
        let address = change.address.as_ref().map(|address| match address {
            ServiceChangeAddress::Port(port) => port.to_string(),
            ServiceChangeAddress::Entity(mid) => mid.to_string(),
        });
        self.setting(Token::ServiceChangeAddress, address);
        self.setting(Token::MgcIdToTry, change.controller.as_ref());
        self.setting(Token::Version, change.version);
        self.setting(Token::Profile, change.profile.as_ref());
        if let Some(time) = change.time {
            self.item().display(time);
        }
        self.parameters(&change.extensions);
        self.flag(Token::Incomplete, change.incomplete);
        self.audit_items(&change.changed);
    }
}
