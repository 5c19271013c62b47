//! The Media descriptor.

use super::scanner::Parser;
use crate::progress::{Parsed, refusal, syntax_error};
use crate::text::Token;
use crate::{ErrorCode, LocalControl, Media, Stream, StreamId, StreamMode, TerminationState};

impl Parser<'_> {
    pub(super) fn media(&mut self) -> Parsed<Media> {
        let mut state = None;
        let streams = self.streams(
            |parser| parser.once(&mut state, Self::termination_state),
            |id| Stream { id, ..Stream::default() },
            Self::stream_item,
        )?;
        Ok(Media { state, streams })
    }

    /// The frame that a Media descriptor and an audit of one share: a TerminationState, and
    /// either Stream descriptors or the items of a single stream.
    pub(super) fn streams<S>(
        &mut self,
        mut state: impl FnMut(&mut Self) -> Parsed<()>,
        new_stream: impl Fn(Option<StreamId>) -> S,
        stream_item: impl Fn(&mut Self, Option<Token>, &mut S) -> Parsed<()>,
    ) -> Parsed<Vec<S>> {
        let mut streams = Vec::with_capacity(1);
        let mut shorthand = None;
        self.block(|parser| match parser.token() {
            Some(Token::TerminationState) => state(parser),
            Some(Token::Stream) if shorthand.is_none() => {
                let mut stream = new_stream(Some(parser.assigned(Self::stream_id)?));
                parser.block(|parser| {
                    let token = parser.token();
                    stream_item(parser, token, &mut stream)
                })?;
                streams.push(stream);
                Ok(())
            }
            token if streams.is_empty() => {
                stream_item(parser, token, shorthand.get_or_insert_with(|| new_stream(None)))
            }
            _ => parser.wrong_word("Stream or TerminationState"),
        })?;
        streams.extend(shorthand);
        Ok(streams)
    }

    pub(super) fn stream_id(&mut self) -> Parsed<StreamId> {
        self.number().map(StreamId)
    }

    fn stream_item(&mut self, token: Option<Token>, stream: &mut Stream) -> Parsed<()> {
        match token {
            Some(Token::LocalControl) => self.once(&mut stream.control, Self::local_control),
            Some(Token::Local) => self.once(&mut stream.local, Self::session_description),
            Some(Token::Remote) => self.once(&mut stream.remote, Self::session_description),
            Some(Token::Statistics) => self.once(&mut stream.statistics, Self::statistics),
            _ => self.wrong_word("LocalControl, Local, Remote or Statistics"),
        }
    }

    fn local_control(&mut self) -> Parsed<LocalControl> {
        let mut control = LocalControl::default();
        self.block(|parser| match parser.token() {
            Some(Token::Mode) => parser.assign(&mut control.mode, Self::stream_mode),
            Some(Token::ReservedValue) => {
                parser.assign(&mut control.reserve_value, Self::on_or_off)
            }
            Some(Token::ReservedGroup) => {
                parser.assign(&mut control.reserve_group, Self::on_or_off)
            }
            _ => parser.reread(Self::property).map(|property| control.properties.push(property)),
        })?;
        Ok(control)
    }

    fn stream_mode(&mut self) -> Parsed<StreamMode> {
        self.enumeration().or_else(|_| {
            let cause = format!("expected a stream mode, found {}", self.describe(self.word_start));
            refusal(self.word_start, ErrorCode::UNSUPPORTED_MODE, cause)
        })
    }

    fn termination_state(&mut self) -> Parsed<TerminationState> {
        let mut state = TerminationState::default();
        self.block(|parser| match parser.token() {
            Some(Token::ServiceStates) => {
                parser.assign(&mut state.service_state, Self::enumeration)
            }
            Some(Token::Buffer) => parser.assign(&mut state.buffer, Self::enumeration),
            _ => parser.reread(Self::property).map(|property| state.properties.push(property)),
        })?;
        Ok(state)
    }

    /// `{ octetString }`, in which `\}` stands for a brace.
    pub(super) fn session_description(&mut self) -> Parsed<String> {
        let start = self.offset;
        self.expect(b'{')?;
        let mut description = String::new();
        loop {
            let rest = self.text.get(self.offset..).unwrap_or_default();
            let Some((part, _)) = rest.split_once('}') else {
                return syntax_error(start, "the session description never ends");
            };
            if part.contains('\0') {
                return syntax_error(start, "the session description holds a zero octet");
            }
            self.offset += part.len() + 1;
            let Some(before_escape) = part.strip_suffix('\\') else {
                description.push_str(part.trim_ascii_end());
                self.skip_blanks();
                return Ok(description);
            };
            description.extend([before_escape, "}"]);
        }
    }
}
