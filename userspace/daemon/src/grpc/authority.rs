//! Letting gRPC's C core, and so its Python, C++ and Ruby clients, in over a Unix socket.
//!
//! It sends the socket's path as `:authority`, with `%2F` for each slash, and the HTTP/2 server
//! refuses a host name with a percent sign. The value means nothing here, and is sent as a plain
//! literal (RFC 7541 6.2.1), so each such sign is overwritten as the bytes are read.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::UnixStream,
};

const PREFACE: usize = 24;
const FRAME_HEADER: usize = 9;
const HEADERS: u8 = 1;
/// The name as HPACK writes it, after its length.
const NAME: &[u8] = b"\x0a:authority";

/// Where the next byte lies in a header block.
#[derive(Clone, Copy)]
enum Field {
    /// After so many bytes of [`NAME`].
    Name(usize),
    /// In the value's length, at so much and with this shift for the next byte (RFC 7541 5.1).
    Length(usize, u32),
    /// In the value, with so many bytes to go.
    Value(usize),
}

impl Field {
    fn next(self, byte: &mut u8) -> Self {
        match (self, *byte) {
            (Self::Name(matched), _) if NAME.get(matched) == Some(byte) => Self::Name(matched + 1),
            (Self::Name(matched), 0x7f) if matched == NAME.len() => Self::Length(0x7f, 0),
            (Self::Name(matched), ..0x7f) if matched == NAME.len() => Self::Value((*byte).into()),
            (Self::Length(sum, shift @ ..14), _) => {
                let sum = sum + (usize::from(*byte & 0x7f) << shift);
                if *byte < 0x80 { Self::Value(sum) } else { Self::Length(sum, shift + 7) }
            }
            (Self::Value(left @ 1..), _) => {
                *byte = if *byte == b'%' { b'-' } else { *byte };
                Self::Value(left - 1)
            }
            _ => Self::Name((*byte == NAME[0]).into()),
        }
    }
}

/// Follows the frames that a client sends (RFC 9113 4.1).
struct Frames {
    header: Vec<u8>,
    /// What is left of the preface, or of a frame's payload.
    left: usize,
    field: Option<Field>,
}

impl Frames {
    const START: Self = Self { header: Vec::new(), left: PREFACE, field: None };

    fn mend(&mut self, bytes: &mut [u8]) {
        for byte in bytes {
            if self.left > 0 {
                self.left -= 1;
                self.field = self.field.map(|field| field.next(byte));
                continue;
            }
            self.header.push(*byte);
            if let (FRAME_HEADER, &[a, b, c, kind, ..]) = (self.header.len(), &self.header[..]) {
                self.left = u32::from_be_bytes([0, a, b, c]) as usize;
                self.field = (kind == HEADERS).then_some(Field::Name(0));
                self.header.clear();
            }
        }
    }
}

/// A client's connection, with its authority mended.
pub struct Connection(UnixStream, Frames);

impl Connection {
    pub fn new(stream: UnixStream) -> Self {
        Self(stream, Frames::START)
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let old = buffer.filled().len();
        ready!(Pin::new(&mut self.0).poll_read(context, buffer))?;
        self.1.mend(&mut buffer.filled_mut()[old..]);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_authority_in_a_headers_frame_changes() {
        for (length, repeats) in [(&[4][..], 1), (&[0x7f, 1], 32)] {
            let bytes = |sign: &str| {
                let block = |sign: &str| {
                    [b"%@", NAME, length, format!("a{sign}2F").repeat(repeats).as_bytes(), b"%"]
                        .concat()
                };
                let frame = |kind, body: Vec<u8>| {
                    [&[0, 0, body.len() as u8, kind, 0, 0, 0, 0, 1], &body[..]].concat()
                };
                [vec![b'%'; PREFACE], frame(0, block("%")), frame(HEADERS, block(sign))].concat()
            };
            let (mut frames, mut mended) = (Frames::START, bytes("%"));
            mended.chunks_mut(5).for_each(|piece| frames.mend(piece));
            assert_eq!(mended, bytes("-"));
        }
    }
}
