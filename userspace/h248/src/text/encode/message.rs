//! The header, transactions and actions.

use super::Writer;
use crate::model::Enumeration;
use crate::text::Token;
use crate::{
    Action, ActionReply, Body, ContextAttributes, ErrorDescriptor, Message, Reply, Segment,
    TopologyDirection, Transaction, TransactionId, hex,
};

impl Writer {
    pub(super) fn message(&mut self, message: &Message) {
        if let Some(header) = &message.authentication {
            let (index, sequence) = (header.security_parameter_index, header.sequence_number);
            let data = hex::encode(&header.data);
            self.token(Token::Authentication).equals();
            self.display(format_args!("0x{index:08X}:0x{sequence:08X}:0x{data}\n"));
        }
        self.token(Token::Megaco).display(format_args!("/{} {}", message.version, message.mid));
        self.separate();
        match &message.body {
            Body::Error(error) => self.error(error),
            Body::Transactions(transactions) => {
                for transaction in transactions {
                    self.transaction(transaction);
                }
            }
        }
    }

    /// Ends a word that another may follow. Pretty text starts a new line there anyway.
    fn separate(&mut self) {
        self.push(if self.pretty { "" } else { "\n" });
    }

    fn transaction(&mut self, transaction: &Transaction) {
        match transaction {
            Transaction::Request(request) => {
                self.keyword(Token::Transaction).equals().display(request.id).block(|writer| {
                    request.actions.iter().for_each(|action| writer.action(action));
                });
            }
            Transaction::Reply(reply) => self.reply(reply),
            Transaction::Pending(id) => {
                self.keyword(Token::Pending).equals().display(id).block(|_| {});
            }
            Transaction::Acknowledgement(ranges) => {
                self.section(Token::ResponseAcknowledgement, |writer| {
                    for range in ranges {
                        writer.item().display(range.start());
                        if range.end() != range.start() {
                            writer.push("-").display(range.end());
                        }
                    }
                });
            }
            Transaction::SegmentReply(id, segment) => {
                self.keyword(Token::Segment).reply_id(*id, Some(*segment)).separate();
            }
        }
    }

    fn reply_id(&mut self, id: TransactionId, segment: Option<Segment>) -> &mut Self {
        self.equals().display(id);
        if let Some(segment) = segment {
            self.push("/").display(segment.number);
            if segment.last {
                self.push("/").token(Token::End);
            }
        }
        self
    }

    fn reply(&mut self, reply: &Reply) {
        self.keyword(Token::Reply).reply_id(reply.id, reply.segment).block(|writer| {
            writer.flag(Token::ImmediateAcknowledgement, reply.acknowledge_immediately);
            match &reply.outcome {
                Ok(actions) => actions.iter().for_each(|action| writer.action_reply(action)),
                Err(error) => writer.error(error),
            }
        });
    }

    pub(super) fn error(&mut self, error: &ErrorDescriptor) {
        self.keyword(Token::Error).equals().display(error.code).block(|writer| {
            if let Some(text) = error.printable_text() {
                writer.item().quoted(&text);
            }
        });
    }

    fn action(&mut self, action: &Action) {
        self.keyword(Token::Context).equals().display(action.context).block(|writer| {
            writer.context_attributes(&action.attributes);
            if let Some(audit) = &action.audit {
                writer.context_audit(audit);
            }
            action.commands.iter().for_each(|command| writer.command(command));
        });
    }

    fn action_reply(&mut self, reply: &ActionReply) {
        self.keyword(Token::Context).equals().display(reply.context).optional_block(|writer| {
            writer.context_attributes(&reply.attributes);
            reply.commands.iter().for_each(|command| writer.command_reply(command));
            if let Some(error) = &reply.error {
                writer.error(error);
            }
        });
    }

    fn context_attributes(&mut self, attributes: &ContextAttributes) {
        self.setting(Token::Priority, attributes.priority);
        match (attributes.emergency, self.version) {
            (None, _) | (Some(false), 1) => {}
            (Some(true), _) => _ = self.keyword(Token::Emergency),
            // The long spelling differs between versions 2 and 3; the short one does not.
            (Some(false), 2) => _ = self.item().push(Token::EmergencyOff.short()),
            (Some(false), _) => _ = self.keyword(Token::EmergencyOff),
        }
        self.section(Token::Topology, |writer| {
            for triple in &attributes.topology {
                writer.item().display(&triple.from).item().display(&triple.to);
                // Erlang's megaco reads a direction of version 3 only after the one it refines.
                writer.flag(Token::Oneway, triple.direction > TopologyDirection::Oneway);
                writer.keyword(triple.direction.token()).stream_setting(triple.stream);
            }
        });
        self.switch(Token::Ieps, attributes.ieps);
        self.section(Token::ContextAttributes, |writer| {
            writer.parameters(&attributes.properties);
        });
        self.section(Token::ContextAttributes, |writer| {
            writer.group(
                |writer| writer.token(Token::ContextList).equals(),
                |writer| {
                    attributes.contexts.iter().for_each(|id| _ = writer.item().display(id));
                },
            );
        });
    }
}
