//! The header and the transactions.

use std::mem::take;

use super::action::{action, action_reply};
use crate::ber::element::{Element, Elements, Fields};
use crate::progress::{Parsed, Progress, check_length, check_version};
use crate::text::{is_domain_name, is_path_name};
use crate::{
    Authentication, Body, Broken, ErrorCode, ErrorDescriptor, Message, MessageId, Reply, Segment,
    Transaction, TransactionId,
};

pub(super) fn message(input: &[u8], progress: &mut Progress) -> Parsed<Message> {
    check_length(input)?;
    let outer = Elements::new(input).only()?.sequence()?;
    let authentication = outer.optional(0, authentication)?;
    let fields = outer.required(1)?.fields()?;
    let version = fields.required(0)?.integer()?;
    progress.salvage.version = Some(version);
    let mid = tagged_message_id(fields.required(1)?)?;
    progress.salvage.mid = Some(mid.clone());
    check_version(version, fields.required(0)?.offset)?;
    Ok(Message { authentication, version, mid, body: body(fields.required(2)?, progress)? })
}

fn authentication(element: Element) -> Parsed<Authentication> {
    let fields = element.fields()?;
    let data = fields.required(2)?.octets()?.into_owned();
    if !(12..=32).contains(&data.len()) {
        return element.expected("12 to 32 octets of authentication data");
    }
    Ok(Authentication {
        security_parameter_index: u32::from_be_bytes(fields.required(0)?.array()?),
        sequence_number: u32::from_be_bytes(fields.required(1)?.array()?),
        data,
    })
}

pub(super) fn tagged_message_id(element: Element) -> Parsed<MessageId> {
    let (number, alternative) = element.choice()?;
    message_id(number, alternative)
}

pub(super) fn message_id(alternative: u8, element: Element) -> Parsed<MessageId> {
    let host = || element.fields()?.required(0);
    let port = || element.fields()?.optional(1, Element::integer);
    Ok(match alternative {
        0 => MessageId::Address(host()?.array::<4>()?.into(), port()?),
        1 => MessageId::Address(host()?.array::<16>()?.into(), port()?),
        2 => MessageId::Domain(
            host()?.checked_text("a domain name", is_domain_name)?.into(),
            port()?,
        ),
        3 => MessageId::Device(element.checked_text("a device name", is_path_name)?.into()),
        4 if (2..=4).contains(&element.octets()?.len()) => MessageId::Mtp(element.octets()?.into()),
        _ => return element.expected("an mId"),
    })
}

fn body(element: Element, progress: &mut Progress) -> Parsed<Body> {
    match element.choice()? {
        (0, error) => {
            progress.salvage.broken = Broken::Response;
            error_descriptor(error).map(Body::Error)
        }
        (1, list) => {
            progress.salvage.broken = Broken::Transaction;
            for element in list.children()? {
                let transaction = transaction(element?, progress)?;
                progress.salvage.transactions.push(transaction);
                progress.salvage.broken = Broken::Transaction;
            }
            if progress.salvage.transactions.is_empty() {
                return list.expected("a transaction");
            }
            Ok(Body::Transactions(take(&mut progress.salvage.transactions)))
        }
        (_, other) => other.expected("transactions or an error"),
    }
}

fn transaction(element: Element, progress: &mut Progress) -> Parsed<Transaction> {
    let kind = element.number()?;
    if (1..=4).contains(&kind) {
        progress.salvage.broken = Broken::Response;
    }
    match kind {
        0 => {
            let id = leading_id(element)?;
            progress.begin_request(id);
            let actions = element.fields()?.required(1)?;
            if actions.each(|element| action(element, progress))?.is_empty() {
                return actions.expected("an action");
            }
            Ok(progress.end_request(id))
        }
        1 => transaction_id(element.fields()?.required(0)?).map(Transaction::Pending),
        2 => {
            let id = leading_id(element)?;
            progress.salvage.broken = Broken::Reply(id);
            reply(id, &element.fields()?).map(Transaction::Reply)
        }
        3 => element
            .sequences(|range| {
                let first = transaction_id(range.required(0)?)?;
                Ok(first..=range.optional(1, transaction_id)?.unwrap_or(first))
            })
            .map(Transaction::Acknowledgement),
        4 => {
            let fields = element.fields()?;
            let segment = Segment { number: fields.required(1)?.integer()?, last: fields.has(2) };
            Ok(Transaction::SegmentReply(leading_id(element)?, segment))
        }
        _ => element.expected("a transaction"),
    }
}

/// Reads the identifier alone, so that it is known even if the next field is broken.
fn leading_id(transaction: Element) -> Parsed<TransactionId> {
    match transaction.children()?.next().transpose()? {
        Some(first) if first.number()? == 0 => transaction_id(first),
        _ => transaction.expected("a transaction ID"),
    }
}

fn transaction_id(element: Element) -> Parsed<TransactionId> {
    element.integer().map(TransactionId)
}

fn reply(id: TransactionId, fields: &Fields) -> Parsed<Reply> {
    let outcome = match fields.required(2)?.choice()? {
        (0, error) => Err(error_descriptor(error)?),
        (1, actions) => Ok(actions.sequences(action_reply)?),
        (_, other) => return other.expected("replies to actions or an error"),
    };
    let number = fields.optional(3, Element::integer)?;
    let segment = number.map(|number| Segment { number, last: fields.has(4) });
    Ok(Reply { id, acknowledge_immediately: fields.has(1), segment, outcome })
}

pub(super) fn error_descriptor(element: Element) -> Parsed<ErrorDescriptor> {
    let fields = element.fields()?;
    let code = ErrorCode(fields.required(0)?.integer()?);
    Ok(ErrorDescriptor { code, text: fields.optional(1, Element::text)? })
}
