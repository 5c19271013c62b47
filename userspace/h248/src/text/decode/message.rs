//! The header and the transactions.

use std::mem::take;
use std::net::{IpAddr, Ipv4Addr};
use std::ops::RangeInclusive;

use super::scanner::{Parser, decimal};
use crate::progress::{Parsed, check_version};
use crate::text::{Token, is_domain_name, is_path_name};
use crate::{
    Authentication, Body, Broken, ErrorCode, ErrorDescriptor, Message, MessageId, Reply, Segment,
    Transaction, TransactionId, hex,
};

impl Parser<'_> {
    pub(super) fn message(&mut self) -> Parsed<Message> {
        let authenticated = self.eat_token(Token::Authentication);
        let authentication = authenticated.then(|| self.authentication()).transpose()?;
        let header = self.offset;
        let version = self.word_as("MEGACO/ and a version", |word| {
            let (keyword, version) = word.split_once('/')?;
            decimal(version).filter(|_| Token::find(keyword) == Some(Token::Megaco))
        })?;
        self.progress.salvage.version = Some(version);
        let mid = self.message_id()?;
        self.progress.salvage.mid = Some(mid.clone());
        check_version(version, header)?;
        Ok(Message { authentication, version, mid, body: self.body()? })
    }

    fn authentication(&mut self) -> Parsed<Authentication> {
        let octets = |word| hex::decode(hex::strip_prefix(word)?);
        let number_and_colon = |parser: &mut Self| {
            let field = parser.word_as("0x and 8 digits", |word| octets(word)?.try_into().ok())?;
            parser.expect(b':').map(|()| u32::from_be_bytes(field))
        };
        Ok(Authentication {
            security_parameter_index: self.assigned(number_and_colon)?,
            sequence_number: number_and_colon(self)?,
            data: self.word_as("0x and 24 to 64 digits", |word| {
                octets(word).filter(|data| (12..=32).contains(&data.len()))
            })?,
        })
    }

    pub(super) fn message_id(&mut self) -> Parsed<MessageId> {
        if self.eat(b'[') {
            let start = self.offset;
            let text = self.take_while(|byte| byte.is_ascii_hexdigit() || b".:".contains(&byte));
            let Some(address) = ip_address(text) else {
                return self.unexpected(start, "an IP address");
            };
            self.expect(b']')?;
            return Ok(MessageId::Address(address, self.port()?));
        }
        if self.eat(b'<') {
            let name =
                self.word_as("a domain name", |word| is_domain_name(word).then(|| word.into()))?;
            self.expect(b'>')?;
            return Ok(MessageId::Domain(name, self.port()?));
        }
        let name = self.word_as("an mId", |word| is_path_name(word).then_some(word))?;
        if name.eq_ignore_ascii_case("MTP") && self.peek() == Some(b'{') {
            let code = |word| hex::decode(word).filter(|code| (2..=4).contains(&code.len()));
            return self.braced(|parser| parser.word_as("a point code", code)).map(MessageId::Mtp);
        }
        Ok(MessageId::Device(name.into()))
    }

    fn port(&mut self) -> Parsed<Option<u16>> {
        self.eat(b':').then(|| self.number()).transpose()
    }

    fn body(&mut self) -> Parsed<Body> {
        if self.eat_token(Token::Error) {
            self.progress.salvage.broken = Broken::Response;
            let error = self.error_descriptor()?;
            return self.end().map(|()| Body::Error(error));
        }
        loop {
            let transaction = self.transaction()?;
            self.progress.salvage.transactions.push(transaction);
            if self.peek().is_none() {
                return Ok(Body::Transactions(take(&mut self.progress.salvage.transactions)));
            }
        }
    }

    fn transaction(&mut self) -> Parsed<Transaction> {
        self.progress.salvage.broken = Broken::Response;
        match self.token() {
            Some(Token::Transaction) => {
                self.progress.salvage.broken = Broken::Transaction;
                let id = TransactionId(self.assigned(Self::number)?);
                self.progress.begin_request(id);
                self.block(Self::action)?;
                Ok(self.progress.end_request(id))
            }
            Some(Token::Reply) => self.reply().map(Transaction::Reply),
            Some(Token::Pending) => {
                let id = TransactionId(self.assigned(Self::number)?);
                self.braced(|_| Ok(Transaction::Pending(id)))
            }
            Some(Token::ResponseAcknowledgement) => self
                .list(|parser| parser.word_as("a transaction ID or a range of them", range))
                .map(Transaction::Acknowledgement),
            Some(Token::Segment) => match self.assigned(Self::reply_id)? {
                (id, Some(segment)) => Ok(Transaction::SegmentReply(id, segment)),
                _ => self.wrong_word("a transaction ID and a segment number"),
            },
            _ => {
                self.progress.salvage.broken = Broken::Transaction;
                self.wrong_word("a transaction")
            }
        }
    }

    /// `id`, `id/segment` or `id/segment/END`
    fn reply_id(&mut self) -> Parsed<(TransactionId, Option<Segment>)> {
        self.word_as("a transaction ID", |word| {
            let Some((id, segment)) = word.split_once('/') else {
                return Some((TransactionId(decimal(word)?), None));
            };
            let (number, last) = match segment.split_once('/') {
                Some((number, end)) if Token::find(end) == Some(Token::End) => (number, true),
                _ => (segment, false),
            };
            Some((TransactionId(decimal(id)?), Some(Segment { number: decimal(number)?, last })))
        })
    }

    fn reply(&mut self) -> Parsed<Reply> {
        let (id, segment) = self.assigned(Self::reply_id)?;
        self.progress.salvage.broken = Broken::Reply(id);
        self.expect(b'{')?;
        let acknowledge_immediately = self.eat_token(Token::ImmediateAcknowledgement);
        if acknowledge_immediately {
            self.expect(b',')?;
        }
        let outcome = if self.eat_token(Token::Error) {
            let error = self.error_descriptor()?;
            self.expect(b'}')?;
            Err(error)
        } else {
            let mut actions = Vec::new();
            self.items(|parser| parser.action_reply().map(|action| actions.push(action)))?;
            Ok(actions)
        };
        Ok(Reply { id, acknowledge_immediately, segment, outcome })
    }

    pub(super) fn error_descriptor(&mut self) -> Parsed<ErrorDescriptor> {
        let code = ErrorCode(self.assigned(Self::number)?);
        let text = self.braced(Self::quoted)?.map(String::from);
        Ok(ErrorDescriptor { code, text })
    }
}

fn range(word: &str) -> Option<RangeInclusive<TransactionId>> {
    let (first, last) = word.split_once('-').unwrap_or((word, word));
    Some(TransactionId(decimal(first)?)..=TransactionId(decimal(last)?))
}

/// Unlike the standard library, `V4hex` allows leading zeros.
fn ip_address(text: &str) -> Option<IpAddr> {
    if text.contains(':') {
        return text.parse().ok();
    }
    let mut parts = text.split('.');
    let mut octet = || decimal(parts.next()?);
    let address = Ipv4Addr::new(octet()?, octet()?, octet()?, octet()?);
    parts.next().is_none().then_some(address.into())
}
