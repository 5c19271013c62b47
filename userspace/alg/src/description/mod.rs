//! An offer or an answer: what it says of its author, and how it is passed on.

mod ecn;
mod line;
mod rewrite;

use std::net::IpAddr;

use trgw_sdp::{MediaLine, Session};

pub(crate) use self::{
    ecn::{EcnEdit, EcnSupport},
    line::Line,
    rewrite::{LineEdit, Rewrite},
};
use crate::{Error, Options};

/// The most bytes in a description.
const LONGEST: usize = 32 << 10;
/// A host name has up to 255 bytes. This line may be copied into each media description.
const LONGEST_CONNECTION: usize = 270;
/// The most `m=` lines, rejected ones included.
const MOST_LINES: usize = 64;

/// A description that can be passed on. It may hold keys, and so cannot be printed for debugging.
pub(crate) struct Description<'a> {
    text: &'a [u8],
    session: Session,
    media_lines: Vec<MediaLine>,
    /// For each `m=` line, what it asks the gateway to relay, if anything.
    pub(crate) lines: Vec<Option<Line>>,
}

impl<'a> Description<'a> {
    pub(crate) fn read(text: &'a [u8], options: &Options) -> Result<Self, Error> {
        // Some user agents send the zero that ends a string in C.
        let text = text.strip_suffix(b"\0").unwrap_or(text);
        // Free text may be in any character set (RFC 8866 6.10). It is passed on from `text`.
        let readable = String::from_utf8_lossy(text);
        if readable.len() > LONGEST {
            return Err(Error::invalid(format_args!("the SDP is over {LONGEST} bytes")));
        }
        let mut session: Session = readable.parse()?;
        if session.line('c').is_some_and(|line| line.value().len() > LONGEST_CONNECTION) {
            return Err(Error::invalid("the c= line is longer than any address"));
        }
        if session.line('v').is_none() {
            return Err(Error::invalid("the SDP does not start with v="));
        }
        if session.media.len() > MOST_LINES {
            return Err(Error::invalid(format_args!("the SDP has over {MOST_LINES} media lines")));
        }
        let (mut media_lines, mut lines) = (Vec::new(), Vec::with_capacity(session.media.len()));
        for (media, number) in session.media.iter_mut().zip(1..) {
            let mut media_line = media.media_line()?;
            let is_relayed = line::is_open(&media_line) && line::is_udp(&media_line);
            if is_relayed && media_line.is_rtp() {
                options.codecs.apply(media, &mut media_line)?;
            }
            let read = || Line::read(number, &media_line, media, &session.section, options);
            lines.push(is_relayed.then(read).transpose()?);
            media_lines.push(media_line);
        }
        Ok(Self { text, session, media_lines, lines })
    }

    /// The place of each relayed line, with its address and port as they are written.
    pub(crate) fn targets(&self) -> impl Iterator<Item = (usize, Option<IpAddr>, u16)> {
        let lines = self.session.media.iter().zip(&self.lines).enumerate();
        lines.filter_map(|(index, (media, line))| {
            let connection = media.effective_connection(&self.session).ok().flatten();
            Some((index, connection.and_then(|it| it.ip()), line.as_ref()?.remote.port()))
        })
    }
}
