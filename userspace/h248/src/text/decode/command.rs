//! Commands, their replies, and the choice of descriptor.

use super::scanner::{Parser, decimal};
use crate::model::Enumeration;
use crate::progress::{Parsed, check_reply, refusal};
use crate::text::lexical::is_extension;
use crate::text::{Token, is_name, is_path_name};
use crate::{
    Command, CommandReply, Descriptor, DescriptorKind, ErrorCode, Modem, Mux, Name, PackageVersion,
    TerminationId, Verb,
};

impl Parser<'_> {
    pub(super) fn command(
        &mut self,
        verb: Verb,
        optional: bool,
        wildcard_reply: bool,
    ) -> Parsed<()> {
        let start = self.word_start;
        self.progress.begin_command();
        let terminations = self.assigned(Self::termination_ids)?;
        let descriptors = self.optional_list(|parser| {
            let token = parser.token();
            parser.descriptor(token)
        })?;
        let command = Command { verb, optional, wildcard_reply, terminations, descriptors };
        self.progress.end_command(command, start)
    }

    /// A name with `=` after it has the shape of a command; anything else is a syntax error.
    pub(super) fn unknown_command(&self) -> Parsed<()> {
        if self.peek() != Some(b'=') || self.word_start == self.offset {
            return self.wrong_word("a command");
        }
        let cause = format!("{} is not a command", self.describe(self.word_start));
        refusal(self.word_start, ErrorCode::UNSUPPORTED_COMMAND, cause)
    }

    pub(super) fn command_reply(&mut self, verb: Verb) -> Parsed<CommandReply> {
        let start = self.word_start;
        self.expect(b'=')?;
        let lists_context = matches!(verb, Verb::AuditValue | Verb::AuditCapability)
            && self.eat_token(Token::Context);
        let mut reply =
            CommandReply { verb, lists_context, terminations: Vec::new(), descriptors: Vec::new() };
        if lists_context {
            self.block(|parser| {
                if parser.token() == Some(Token::Error) && parser.peek() == Some(b'=') {
                    reply.descriptors.push(parser.error_descriptor()?.into());
                } else {
                    reply.terminations.push(parser.reread(Self::termination_id)?);
                }
                Ok(())
            })?;
        } else {
            reply.terminations = self.termination_ids()?;
            self.optional_block(|parser| parser.returned_descriptor(&mut reply.descriptors))?;
        }
        check_reply(&reply, start).map(|()| reply)
    }

    pub(super) fn termination_id(&mut self) -> Parsed<TerminationId> {
        self.word_as("a termination ID", |word| is_path_name(word).then(|| word.into()))
    }

    fn termination_ids(&mut self) -> Parsed<Vec<TerminationId>> {
        self.one_or_bracketed(Self::termination_id)
    }

    /// `auditReturnParameter`, which may be a bare keyword.
    fn returned_descriptor(&mut self, descriptors: &mut Vec<Descriptor>) -> Parsed<()> {
        use DescriptorKind::{EventBuffer, Events, Signals};
        let token = self.token();
        let bare = token.and_then(DescriptorKind::from_token).filter(|kind| {
            matches!(self.peek(), Some(b',' | b'}'))
                && ![Events, Signals, EventBuffer].contains(kind)
        });
        match (bare, descriptors.last_mut()) {
            (Some(kind), Some(Descriptor::Empty(kinds))) => kinds.push(kind),
            (Some(kind), _) => descriptors.push(Descriptor::Empty(vec![kind])),
            (None, _) => descriptors.push(self.descriptor(token)?),
        }
        Ok(())
    }

    fn descriptor(&mut self, token: Option<Token>) -> Parsed<Descriptor> {
        Ok(match token {
            Some(Token::Media) => self.media()?.into(),
            Some(Token::Events) => self.events(0)?.into(),
            Some(Token::Signals) => self.signals()?.into(),
            Some(Token::Audit) => self.audit()?.into(),
            Some(Token::ObservedEvents) => self.observed_events()?.into(),
            Some(Token::Statistics) => self.statistics()?.into(),
            Some(Token::Services) => self.service_change()?.into(),
            Some(Token::Error) => self.error_descriptor()?.into(),
            Some(Token::Packages) => self.list(Self::package_version)?.into(),
            Some(Token::EventBuffer) => Descriptor::EventBuffer(self.optional_list(Self::event)?),
            Some(Token::DigitMap) => Descriptor::DigitMap(self.digit_map()?),
            Some(Token::Modem) => Descriptor::Modem(self.modem()?),
            Some(Token::Mux) => Descriptor::Mux(Mux {
                kind: self.assigned(|parser| parser.type_name("a multiplex type", Mux::TYPES))?,
                terminations: self.list(Self::termination_id)?,
            }),
            _ if self.word_start == self.offset => return self.wrong_word("a descriptor"),
            _ => {
                let cause = format!("{} is not a descriptor", self.describe(self.word_start));
                return refusal(self.word_start, ErrorCode::UNSUPPORTED_DESCRIPTOR, cause);
            }
        })
    }

    pub(super) fn package_version(&mut self) -> Parsed<PackageVersion> {
        self.word_as("a package and its version", |word| {
            let (name, version) = word.split_once('-').filter(|(name, _)| is_name(name))?;
            Some(PackageVersion { name: name.into(), version: decimal(version)? })
        })
    }

    fn modem(&mut self) -> Parsed<Modem> {
        if self.peek() != Some(b'[') {
            self.expect(b'=')?;
        }
        let types =
            self.one_or_bracketed(|parser| parser.type_name("a modem type", Modem::TYPES))?;
        Ok(Modem { types, properties: self.optional_list(Self::property)? })
    }

    fn type_name(&mut self, wanted: &str, standard: &[&str]) -> Parsed<Name> {
        self.word_as(wanted, |word| {
            let name = Name::from(Token::find(word).map_or(word, |token| token.long()));
            (is_extension(word) || standard.iter().any(|known| name == *known)).then_some(name)
        })
    }
}
