//! The header, transactions and actions.

use std::net::IpAddr;

use crate::ber::INTEGER;
use crate::ber::writer::Writer;
use crate::{
    Action, ActionReply, Body, ContextAttributes, ErrorDescriptor, Message, MessageId, Reply,
    Segment, Topology, TopologyDirection, Transaction,
};

impl Writer {
    pub(super) fn message(&mut self, message: &Message) {
        self.optional(0, message.authentication.as_ref(), |writer, header| {
            writer.octets(0, header.security_parameter_index.to_be_bytes());
            writer.octets(1, header.sequence_number.to_be_bytes());
            writer.octets(2, &header.data);
        });
        self.nested(1, |writer| {
            writer.integer(0, message.version);
            writer.nested(1, |writer| writer.message_id(0, &message.mid));
            writer.nested(2, |writer| match &message.body {
                Body::Error(error) => writer.nested(0, |writer| writer.error(error)),
                Body::Transactions(transactions) => writer.nested(1, |writer| {
                    transactions.iter().for_each(|transaction| writer.transaction(transaction));
                }),
            });
        });
    }

    /// `first` numbers the first alternative, which differs in `ServiceChangeAddress`.
    pub(super) fn message_id(&mut self, first: u8, mid: &MessageId) {
        let mut host = |alternative: u8, host: &[u8], port: &Option<u16>| {
            self.nested(first + alternative, |writer| {
                writer.octets(0, host);
                writer.optional_integer(1, *port);
            });
        };
        match mid {
            MessageId::Address(IpAddr::V4(address), port) => host(0, &address.octets(), port),
            MessageId::Address(IpAddr::V6(address), port) => host(1, &address.octets(), port),
            MessageId::Domain(name, port) => host(2, name.as_str().as_bytes(), port),
            MessageId::Device(name) => self.octets(first + 3, name.as_str()),
            MessageId::Mtp(code) => self.octets(first + 4, code),
        }
    }

    fn transaction(&mut self, transaction: &Transaction) {
        match transaction {
            Transaction::Request(request) => self.nested(0, |writer| {
                writer.integer(0, request.id.0);
                writer.list(1, &request.actions, Self::action);
            }),
            Transaction::Pending(id) => self.nested(1, |writer| writer.integer(0, id.0)),
            Transaction::Reply(reply) => self.nested(2, |writer| writer.reply(reply)),
            Transaction::Acknowledgement(ranges) => self.list(3, ranges, |writer, range| {
                writer.integer(0, range.start().0);
                writer.optional_integer(1, (range.end() != range.start()).then_some(range.end().0));
            }),
            Transaction::SegmentReply(id, segment) => self.nested(4, |writer| {
                writer.integer(0, id.0);
                writer.segment(1, *segment);
            }),
        }
    }

    fn reply(&mut self, reply: &Reply) {
        self.integer(0, reply.id.0);
        self.flag(1, reply.acknowledge_immediately);
        self.nested(2, |writer| match &reply.outcome {
            Err(error) => writer.nested(0, |writer| writer.error(error)),
            Ok(actions) => writer.list(1, actions, Self::action_reply),
        });
        if let Some(segment) = reply.segment {
            self.segment(3, segment);
        }
    }

    fn segment(&mut self, first: u8, segment: Segment) {
        self.integer(first, segment.number);
        self.flag(first + 1, segment.last);
    }

    pub(super) fn error(&mut self, error: &ErrorDescriptor) {
        self.integer(0, error.code.0);
        if let Some(text) = error.printable_text() {
            self.octets(1, text);
        }
    }

    fn action(&mut self, action: &Action) {
        self.integer(0, action.context.0);
        self.context_attributes(1, &action.attributes);
        self.optional(2, action.audit.as_deref(), Self::context_audit);
        self.list(3, &action.commands, Self::command);
    }

    fn action_reply(&mut self, reply: &ActionReply) {
        self.integer(0, reply.context.0);
        self.optional(1, reply.error.as_ref(), Self::error);
        self.context_attributes(2, &reply.attributes);
        self.nested(3, |writer| {
            reply.commands.iter().for_each(|reply| writer.command_reply(reply));
        });
    }

    fn context_attributes(&mut self, number: u8, attributes: &ContextAttributes) {
        if attributes.is_empty() {
            return;
        }
        self.nested(number, |writer| {
            writer.optional_integer(0, attributes.priority);
            writer.boolean(1, attributes.emergency);
            writer.optional_list(2, &attributes.topology, Self::topology);
            writer.boolean(3, attributes.ieps);
            writer.optional_list(4, &attributes.properties, Self::property);
            if !attributes.contexts.is_empty() {
                let ids = attributes.contexts.iter().map(|context| context.0.into());
                writer.nested(5, |writer| {
                    ids.for_each(|id| writer.tagged_integer(INTEGER, id));
                });
            }
        });
    }

    fn topology(&mut self, triple: &Topology) {
        let (direction, extension) = match triple.direction {
            TopologyDirection::OnewayExternal => (TopologyDirection::Oneway, Some(0)),
            TopologyDirection::OnewayBoth => (TopologyDirection::Oneway, Some(1)),
            direction => (direction, None),
        };
        self.nested(0, |writer| writer.termination_id(&triple.from));
        self.nested(1, |writer| writer.termination_id(&triple.to));
        self.enumeration(2, Some(direction));
        self.stream_id(3, triple.stream);
        self.optional_integer(4, extension);
    }
}
