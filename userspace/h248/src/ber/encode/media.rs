//! The Media descriptor.

use crate::ber::writer::Writer;
use crate::{EncodeError, Media, Stream, StreamId};

impl Writer {
    pub(super) fn media(&mut self, media: &Media) {
        self.optional(0, media.state.as_ref(), |writer, state| {
            writer.list(0, &state.properties, Self::property);
            writer.enumeration(1, state.buffer);
            writer.enumeration(2, state.service_state);
        });
        self.streams(&media.streams, |stream| stream.id, Self::stream);
    }

    /// The choice of one stream or several that a Media descriptor and an audit of one share.
    pub(super) fn streams<S>(
        &mut self,
        streams: &[S],
        id: fn(&S) -> Option<StreamId>,
        write: fn(&mut Self, &S),
    ) {
        match streams {
            [] => {}
            [only] if id(only).is_none() => {
                self.nested(1, |writer| writer.nested(0, |writer| write(writer, only)));
            }
            _ if streams.iter().any(|stream| id(stream).is_none()) => {
                self.fail(EncodeError::Missing("the identifier of one of several streams"));
            }
            _ => self.nested(1, |writer| {
                writer.list(1, streams, |writer, stream| {
                    writer.stream_id(0, id(stream));
                    writer.nested(1, |writer| write(writer, stream));
                });
            }),
        }
    }

    pub(super) fn stream_id(&mut self, number: u8, id: Option<StreamId>) {
        self.optional_integer(number, id.map(|id| id.0));
    }

    fn stream(&mut self, stream: &Stream) {
        self.optional(0, stream.control.as_ref(), |writer, control| {
            writer.enumeration(0, control.mode);
            writer.boolean(1, control.reserve_value);
            writer.boolean(2, control.reserve_group);
            writer.list(3, &control.properties, Self::property);
        });
        self.optional(1, stream.local.as_deref(), Self::session_description);
        self.optional(2, stream.remote.as_deref(), Self::session_description);
        if let Some(statistics) = &stream.statistics {
            self.list(3, statistics, Self::statistic);
        }
    }
}
