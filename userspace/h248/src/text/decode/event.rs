//! Events and digit maps.

use super::scanner::{Parser, decimal};
use crate::progress::{MAX_EMBEDDING, Parsed, syntax_error};
use crate::text::{Token, is_digit_map};
use crate::{
    DigitMap, DigitMapValue, Embedded, ErrorCode, Event, Events, NotifyBehaviour, ObservedEvents,
    RequestId, RequestedEvent, TimeStamp,
};

impl Parser<'_> {
    /// `depth` counts the Events descriptors that this one is embedded in.
    pub(super) fn events(&mut self, depth: u8) -> Parsed<Events> {
        if depth > MAX_EMBEDDING {
            return syntax_error(self.word_start, "events are embedded too deeply");
        }
        if !self.eat(b'=') {
            return Ok(Events::default());
        }
        Ok(Events {
            request_id: Some(self.request_id()?),
            events: self.list(|parser| parser.requested_event(depth))?,
        })
    }

    pub(super) fn request_id(&mut self) -> Parsed<RequestId> {
        self.word_as("a request ID", |word| match word {
            "*" => Some(RequestId::ALL),
            number => decimal(number).map(RequestId),
        })
    }

    fn requested_event(&mut self, depth: u8) -> Parsed<RequestedEvent> {
        let mut event = RequestedEvent::new(self.item_name()?);
        self.optional_block(|parser| parser.event_item(&mut event, depth))?;
        Ok(event)
    }

    fn event_item(&mut self, event: &mut RequestedEvent, depth: u8) -> Parsed<()> {
        let token = self.token();
        // A package may give a parameter the name of a keyword that takes no value.
        let has_value = matches!(self.peek(), Some(b'=' | b'<' | b'>' | b'#'));
        match token {
            Some(Token::Stream) => self.assign(&mut event.stream, Self::stream_id)?,
            Some(Token::DigitMap) => self.once(&mut event.digit_map, Self::digit_map)?,
            _ if has_value => event.parameters.push(self.reread(Self::parameter)?),
            Some(Token::KeepActive) => event.keep_active = true,
            Some(Token::ResetEvents) => event.reset_events = true,
            Some(Token::Embed) if !event.embedded.is_empty() => {
                self.repeated(ErrorCode::DESCRIPTOR_TWICE)?;
            }
            Some(Token::Embed) => event.embedded = self.embedded(depth, depth == 0)?,
            Some(Token::ImmediateNotify) => event.notify = Some(NotifyBehaviour::Immediate),
            Some(Token::NeverNotify) => event.notify = Some(NotifyBehaviour::Never),
            Some(Token::RegulatedNotify) => {
                let mut embedded = Embedded::default();
                if self.eat(b'{') {
                    self.expect_token(Token::Embed)?;
                    embedded = self.embedded(depth, true)?;
                    self.expect(b'}')?;
                }
                event.notify = Some(NotifyBehaviour::Regulated(embedded));
            }
            _ => self.wrong_word("a parameter and its value")?,
        }
        Ok(())
    }

    fn embedded(&mut self, depth: u8, may_have_events: bool) -> Parsed<Embedded> {
        let mut embedded = Embedded::default();
        self.block(|parser| match parser.token() {
            Some(Token::Signals) => parser.once(&mut embedded.signals, Self::signals),
            Some(Token::Events) if may_have_events => {
                parser.once(&mut embedded.events, |parser| parser.events(depth + 1))
            }
            _ => parser.wrong_word(if may_have_events { "Signals or Events" } else { "Signals" }),
        })?;
        Ok(embedded)
    }

    pub(super) fn observed_events(&mut self) -> Parsed<ObservedEvents> {
        let request_id = self.assigned(Self::request_id)?;
        let events = self.list(|parser| {
            let mut time = None;
            if parser.peek().is_some_and(|byte| byte.is_ascii_digit()) {
                time = Some(parser.time_stamp()?);
                parser.expect(b':')?;
            }
            Ok(Event { time, ..parser.event()? })
        })?;
        Ok(ObservedEvents { request_id, events })
    }

    pub(super) fn event(&mut self) -> Parsed<Event> {
        let mut event = Event::new(self.item_name()?, Vec::new());
        self.optional_block(|parser| match parser.token() {
            Some(Token::Stream) => parser.assign(&mut event.stream, Self::stream_id),
            _ => parser.reread(Self::parameter).map(|parameter| event.parameters.push(parameter)),
        })?;
        Ok(event)
    }

    pub(super) fn time_stamp(&mut self) -> Parsed<TimeStamp> {
        self.word_as("a time stamp", |word| {
            let (date, time) = word.split_once(['T', 't'])?;
            TimeStamp::from_digits(date, time)
        })
    }

    pub(super) fn digit_map(&mut self) -> Parsed<DigitMap> {
        // Erlang's megaco leaves the sign out before a value that has no name.
        if self.peek() != Some(b'{') {
            self.expect(b'=')?;
        }
        let name = (self.peek() != Some(b'{')).then(|| self.name()).transpose()?;
        let value = (self.peek() == Some(b'{')).then(|| self.braced(Self::digit_map_value));
        Ok(DigitMap { name, value: value.transpose()? })
    }

    fn digit_map_value(&mut self) -> Parsed<DigitMapValue> {
        let mut value = DigitMapValue::default();
        while let Some(&[letter, b':']) = self.text.as_bytes().get(self.offset..self.offset + 2) {
            let timer = match letter.to_ascii_uppercase() {
                b'T' => &mut value.start_timer,
                b'S' => &mut value.short_timer,
                b'L' => &mut value.long_timer,
                b'Z' => &mut value.duration_timer,
                _ => break,
            };
            self.offset += 2;
            *timer =
                Some(self.word_as("0 to 99", |word| decimal(word).filter(|&time| time <= 99))?);
            self.expect(b',')?;
        }
        let start = self.offset;
        while !matches!(self.peek(), None | Some(b'}')) {
            value.body.push_str(self.take_while(|byte| !matches!(byte, b'}' | b';')));
            self.skip_blanks();
        }
        value.body.truncate(value.body.trim_ascii_end().len());
        if is_digit_map(&value.body) { Ok(value) } else { self.unexpected(start, "a digit map") }
    }
}
