//! The Signals descriptor.

use super::scanner::Parser;
use crate::progress::Parsed;
use crate::text::Token;
use crate::{CompletionReason, Signal, SignalRequest};

impl Parser<'_> {
    /// The empty descriptor is `Signals {}` in RFC 3525 and `Signals` in later versions.
    pub(super) fn signals(&mut self) -> Parsed<Vec<SignalRequest>> {
        let mut signals = Vec::new();
        if self.eat(b'{') && !self.eat(b'}') {
            self.items(|parser| parser.signal_request().map(|signal| signals.push(signal)))?;
        }
        Ok(signals)
    }

    fn signal_request(&mut self) -> Parsed<SignalRequest> {
        if self.eat_token(Token::SignalList) {
            return Ok(SignalRequest::List(self.assigned(Self::number)?, self.list(Self::signal)?));
        }
        self.signal().map(SignalRequest::Signal)
    }

    pub(super) fn signal(&mut self) -> Parsed<Signal> {
        let mut signal = Signal::new(self.item_name()?, Vec::new());
        self.optional_block(|parser| parser.signal_item(&mut signal))?;
        Ok(signal)
    }

    fn signal_item(&mut self, signal: &mut Signal) -> Parsed<()> {
        // Before version 3, that version's keywords are names that a package may use.
        let reserved = self.progress.salvage.version >= Some(3);
        let token = self.token().filter(|token| {
            reserved || !matches!(token, Token::Direction | Token::RequestId | Token::Intersignal)
        });
        match token {
            Some(Token::Stream) => self.assign(&mut signal.stream, Self::stream_id)?,
            Some(Token::SignalType) => self.assign(&mut signal.kind, Self::enumeration)?,
            Some(Token::Duration) => self.assign(&mut signal.duration, Self::number)?,
            Some(Token::Direction) => self.assign(&mut signal.direction, Self::enumeration)?,
            Some(Token::RequestId) => self.assign(&mut signal.request_id, Self::request_id)?,
            Some(Token::Intersignal) => self.assign(&mut signal.intersignal_delay, Self::number)?,
            Some(Token::KeepActive) => signal.keep_active = true,
            Some(Token::NotifyCompletion) => {
                self.expect(b'=')?;
                signal.notify_completion.extend(self.list(Self::enumeration::<CompletionReason>)?);
            }
            _ => signal.parameters.push(self.reread(Self::parameter)?),
        }
        Ok(())
    }
}
