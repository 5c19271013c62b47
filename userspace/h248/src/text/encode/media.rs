//! The Media and Statistics descriptors.

use super::Writer;
use crate::text::Token;
use crate::{Media, Statistic, Stream, StreamId};

impl Writer {
    pub(super) fn media(&mut self, media: &Media) {
        self.keyword(Token::Media).optional_block(|writer| {
            if let Some(state) = &media.state {
                writer.section(Token::TerminationState, |writer| {
                    writer.choice(Token::ServiceStates, state.service_state);
                    writer.choice(Token::Buffer, state.buffer);
                    writer.parameters(&state.properties);
                });
            }
            for stream in &media.streams {
                writer.within_stream(stream.id, |writer| writer.stream_items(stream));
            }
        });
    }

    /// Writes `items` in a Stream descriptor, or as they are in the shorthand for one stream.
    pub(super) fn within_stream(&mut self, id: Option<StreamId>, items: impl FnOnce(&mut Self)) {
        match id {
            Some(id) => {
                self.group(|writer| writer.token(Token::Stream).equals().display(id.0), items)
            }
            None => items(self),
        }
    }

    pub(super) fn stream_setting(&mut self, id: Option<StreamId>) {
        self.setting(Token::Stream, id.map(|id| id.0));
    }

    fn stream_items(&mut self, stream: &Stream) {
        if let Some(control) = &stream.control {
            self.section(Token::LocalControl, |writer| {
                writer.choice(Token::Mode, control.mode);
                writer.switch(Token::ReservedValue, control.reserve_value);
                writer.switch(Token::ReservedGroup, control.reserve_group);
                writer.parameters(&control.properties);
            });
        }
        self.session_description(Token::Local, stream.local.as_deref());
        self.session_description(Token::Remote, stream.remote.as_deref());
        if let Some(statistics) = &stream.statistics {
            self.statistics(statistics);
        }
    }

    /// Nothing is indented here, because SDP allows no blank at the start of a line.
    pub(super) fn session_description(&mut self, token: Token, description: Option<&str>) {
        let Some(description) = description.map(str::trim_ascii) else {
            return;
        };
        let opening = if self.pretty { " {" } else { "{" };
        self.keyword(token).push(opening);
        if !description.is_empty() {
            let line_end = if description.contains("\r\n") { "\r\n" } else { "\n" };
            self.push(line_end).push(&description.replace('}', "\\}")).push(line_end);
        }
        self.push("}");
    }

    pub(super) fn statistics(&mut self, statistics: &[Statistic]) {
        self.keyword(Token::Statistics).optional_block(|writer| {
            for statistic in statistics {
                writer.item().push(statistic.name.as_str());
                if !statistic.values.is_empty() {
                    writer.equals().one_or_bracketed(&statistic.values, Self::value);
                }
            }
        });
    }
}
