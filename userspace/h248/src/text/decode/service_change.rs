//! The ServiceChange descriptor.

use super::scanner::{Parser, decimal};
use crate::model::Enumeration;
use crate::progress::Parsed;
use crate::text::Token;
use crate::text::lexical::is_extension;
use crate::{DescriptorKind, ErrorCode, Parameter, Profile, ServiceChange, ServiceChangeAddress};

impl Parser<'_> {
    pub(super) fn service_change(&mut self) -> Parsed<ServiceChange> {
        let mut change = ServiceChange::default();
        self.block(|parser| parser.service_change_item(&mut change))?;
        Ok(change)
    }

    fn service_change_item(&mut self, change: &mut ServiceChange) -> Parsed<()> {
        let word = self.word();
        match Token::find(word) {
            Some(Token::Method) => self.method(change)?,
            Some(Token::Reason) => {
                self.assign(&mut change.reason, |parser| Ok(parser.value()?.to_string()))?;
            }
            Some(Token::Delay) => self.assign(&mut change.delay, Self::number)?,
            Some(Token::ServiceChangeAddress) => self.assign(&mut change.address, Self::address)?,
            Some(Token::MgcIdToTry) => self.assign(&mut change.controller, Self::message_id)?,
            Some(Token::Version) => self.assign(&mut change.version, Self::number)?,
            Some(Token::Profile) => self.assign(&mut change.profile, |parser| {
                parser.word_as("a profile and its version", Profile::parse)
            })?,
            Some(Token::Incomplete) => change.incomplete = true,
            Some(token) if DescriptorKind::from_token(token).is_some() => {
                self.reread(|parser| parser.audit_item(&mut change.changed))?;
            }
            _ if is_extension(word) => {
                let value = self.parameter_value()?;
                change.extensions.push(Parameter { name: word.into(), value });
            }
            _ if word.starts_with(|first: char| first.is_ascii_digit()) => {
                self.once(&mut change.time, |parser| parser.reread(Self::time_stamp))?;
            }
            _ => self.wrong_word("a ServiceChange parameter")?,
        }
        Ok(())
    }

    fn method(&mut self, change: &mut ServiceChange) -> Parsed<()> {
        if change.method.is_some() || change.extension_method.is_some() {
            return self.repeated(ErrorCode::PROPERTY_TWICE);
        }
        self.expect(b'=')?;
        match self.word() {
            word if is_extension(word) => change.extension_method = Some(word.into()),
            _ => change.method = Some(self.reread(Self::enumeration)?),
        }
        Ok(())
    }

    fn address(&mut self) -> Parsed<ServiceChangeAddress> {
        match decimal(self.word()) {
            Some(port) => Ok(ServiceChangeAddress::Port(port)),
            None => self.reread(Self::message_id).map(ServiceChangeAddress::Entity),
        }
    }
}
