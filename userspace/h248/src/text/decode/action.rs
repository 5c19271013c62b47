//! Actions and the attributes of contexts.

use std::mem::take;

use super::scanner::{Parser, decimal};
use crate::model::Enumeration;
use crate::progress::Parsed;
use crate::text::Token;
use crate::{
    ActionReply, ContextAttributes, ContextAudit, ContextId, SelectLogic, Topology,
    TopologyDirection, Verb,
};

impl Parser<'_> {
    pub(super) fn action(&mut self) -> Parsed<()> {
        self.progress.begin_action();
        self.expect_token(Token::Context)?;
        let context = self.assigned(Self::context_id)?;
        self.progress.set_context(context);
        self.block(Self::action_item)?;
        self.progress.end_action();
        Ok(())
    }

    fn action_item(&mut self) -> Parsed<()> {
        let word = self.word();
        let (optional, word) = strip_flag(word, "O-");
        let (wildcard_reply, word) = strip_flag(word, "W-");
        let token = Token::find(word);
        if let Some(verb) = token.and_then(Verb::from_token) {
            return self.command(verb, optional, wildcard_reply);
        }
        if optional || wildcard_reply {
            return self.unknown_command();
        }
        let mut action = take(&mut self.progress.action);
        let result = match token {
            Some(Token::ContextAudit) => self.once(&mut action.audit, Self::context_audit),
            _ => self.context_attribute(token, &mut action.attributes),
        };
        self.progress.action = action;
        result
    }

    pub(super) fn action_reply(&mut self) -> Parsed<ActionReply> {
        self.expect_token(Token::Context)?;
        let mut reply = ActionReply::new(self.assigned(Self::context_id)?, Vec::new());
        self.optional_block(|parser| {
            let token = parser.token();
            match token.and_then(Verb::from_token) {
                Some(verb) => parser.command_reply(verb).map(|item| reply.commands.push(item)),
                None if token == Some(Token::Error) => {
                    parser.once(&mut reply.error, Self::error_descriptor)
                }
                None => parser.context_attribute(token, &mut reply.attributes),
            }
        })?;
        Ok(reply)
    }

    fn context_id(&mut self) -> Parsed<ContextId> {
        self.word_as("a context ID", |word| match word {
            "-" => Some(ContextId::NULL),
            "$" => Some(ContextId::CHOOSE),
            "*" => Some(ContextId::ALL),
            number => decimal(number).map(ContextId),
        })
    }

    fn context_attribute(
        &mut self,
        token: Option<Token>,
        attributes: &mut ContextAttributes,
    ) -> Parsed<()> {
        if let Some(emergency) = token.and_then(emergency) {
            return self.once(&mut attributes.emergency, |_| Ok(emergency));
        }
        match token {
            Some(Token::Priority) => self.assign(&mut attributes.priority, Self::number),
            Some(Token::Ieps) => self.assign(&mut attributes.ieps, Self::on_or_off),
            Some(Token::Topology) => {
                self.list(Self::topology).map(|triples| attributes.topology.extend(triples))
            }
            Some(Token::ContextAttributes) => self.block(|parser| {
                if parser.eat_token(Token::ContextList) {
                    parser.expect(b'=')?;
                    parser.list(Self::context_id).map(|list| attributes.contexts.extend(list))
                } else {
                    parser.property().map(|property| attributes.properties.push(property))
                }
            }),
            _ => self.unknown_command(),
        }
    }

    fn topology(&mut self) -> Parsed<Topology> {
        let from = self.termination_id()?;
        self.expect(b',')?;
        let to = self.termination_id()?;
        self.expect(b',')?;
        let mut triple = Topology { from, to, direction: self.enumeration()?, stream: None };
        // A comma leads to more of this triple or to the next one. Erlang's megaco writes the
        // directions of version 3 after the direction that they refine.
        loop {
            let comma = self.offset;
            match self.eat(b',').then(|| self.token()).flatten() {
                Some(Token::Stream) if self.peek() == Some(b'=') => {
                    self.assign(&mut triple.stream, Self::stream_id)?;
                }
                Some(Token::OnewayExternal) => triple.direction = TopologyDirection::OnewayExternal,
                Some(Token::OnewayBoth) => triple.direction = TopologyDirection::OnewayBoth,
                _ => {
                    self.offset = comma;
                    return Ok(triple);
                }
            }
        }
    }

    fn context_audit(&mut self) -> Parsed<Box<ContextAudit>> {
        let mut audit = Box::<ContextAudit>::default();
        self.block(|parser| {
            if parser.eat_token(Token::ContextAttributes) {
                parser.block(|parser| parser.context_audit_item(&mut audit))
            } else {
                parser.context_audit_item(&mut audit)
            }
        })?;
        Ok(audit)
    }

    fn context_audit_item(&mut self, audit: &mut ContextAudit) -> Parsed<()> {
        let token = self.token();
        let selects = self.peek() == Some(b'=');
        match token {
            Some(Token::Priority) if selects => {
                self.assign(&mut audit.select_priority, Self::number)?;
            }
            Some(Token::Ieps) if selects => self.assign(&mut audit.select_ieps, Self::on_or_off)?,
            Some(Token::EmergencyValue) => self.assign(&mut audit.select_emergency, |parser| {
                parser.word_as("Emergency or EmergencyOff", |word| emergency(Token::find(word)?))
            })?,
            Some(Token::Topology) => audit.topology = true,
            Some(Token::Emergency) => audit.emergency = true,
            Some(Token::Priority) => audit.priority = true,
            Some(Token::Ieps) => audit.ieps = true,
            Some(Token::And) => audit.select_logic = Some(SelectLogic::And),
            Some(Token::Or) => audit.select_logic = Some(SelectLogic::Or),
            _ => self.property_audit(&mut audit.properties)?,
        }
        Ok(())
    }
}

fn emergency(token: Token) -> Option<bool> {
    match token {
        Token::Emergency => Some(true),
        Token::EmergencyOff | Token::EmergencyOffVersion2 => Some(false),
        _ => None,
    }
}

fn strip_flag<'a>(word: &'a str, flag: &str) -> (bool, &'a str) {
    match word.split_at_checked(flag.len()) {
        Some((start, rest)) if start.eq_ignore_ascii_case(flag) => (true, rest),
        _ => (false, word),
    }
}
