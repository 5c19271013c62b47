//! A whole session description.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::str::FromStr;

use crate::{Cause, Error, Line, Media, Origin, Section};

/// A session description. It dereferences to the [`Section`] of its session-level lines.
///
/// It prints with CRLF line ends. Well-formed SDP prints exactly as it was read. Otherwise blank
/// lines and stray blanks are dropped, and `a=name value` regains its colon.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Session {
    /// The lines before the first `m=`.
    pub section: Section,
    /// The media descriptions, in order.
    pub media: Vec<Media>,
}

impl Session {
    /// A description with the lines that RFC 8866 requires: `v=`, `o=`, `s=` and `t=`.
    pub fn new(origin: &Origin) -> Self {
        let mut session = Self::default();
        session.complete(origin);
        session
    }

    /// Reads the alternatives in an H.248 Local or Remote descriptor, each after the first
    /// starting at a `v=` line (H.248.1 clause 7.1.8). An empty descriptor has none.
    pub fn parse_alternatives(text: &str) -> Result<Vec<Self>, Error> {
        let mut sessions: Vec<Self> = Vec::new();
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        for (index, text) in text.lines().flat_map(|line| line.split('\r')).enumerate() {
            let text = text.trim_ascii_start();
            if text.is_empty() {
                continue;
            }
            let line = Line::parse(text, index + 1)?;
            match sessions.last_mut() {
                Some(session) if line.kind() != 'v' => session.push(line),
                _ => {
                    let mut session = Self::default();
                    session.push(line);
                    sessions.push(session);
                }
            }
        }
        Ok(sessions)
    }

    fn push(&mut self, line: Line) {
        match (line.kind(), self.media.last_mut()) {
            ('m', _) => self.media.push(Media { line, section: Section::default() }),
            (_, Some(media)) => media.lines.push(line),
            (_, None) => self.section.lines.push(line),
        }
    }

    /// The `o=` line.
    pub fn origin(&self) -> Result<Option<Origin>, Error> {
        self.line('o').map(Line::read).transpose()
    }

    /// Sets the `o=` line.
    pub fn set_origin(&mut self, origin: &Origin) {
        self.replace(|line| line.kind() == 'o', Line::new('o', origin));
    }

    /// Adds what H.248 and Q.1970 leave out but RFC 8866 requires: `v=0`, `origin`, a session name
    /// that is not empty, and `t=0 0`. Lines that are there stay.
    pub fn complete(&mut self, origin: &Origin) {
        self.remove(|line| line.kind() == 's' && line.value().trim_ascii().is_empty());
        for line in
            [Line::new('v', 0), Line::new('o', origin), Line::new('s', '-'), Line::new('t', "0 0")]
        {
            if self.line(line.kind()).is_none() {
                self.insert(line);
            }
        }
    }

    /// Reads every line that this crate has a type for, and returns the first error. After this,
    /// no getter fails on a line that was there.
    pub fn validate(&self) -> Result<(), Error> {
        if let Some(line) = self.line('v').filter(|line| !["0", "$", "-"].contains(&line.value())) {
            return Err(Error {
                line: line.number(),
                cause: Cause::Invalid("version", line.value().into()),
            });
        }
        let shared = |section: &Section| section.connection().and(section.bandwidths()).map(drop);
        self.origin()?;
        shared(self)?;
        self.media.iter().try_for_each(|media| {
            media.media_line()?;
            shared(media)?;
            media.rtcp().and(media.rtp_maps()).map(drop)
        })
    }
}

impl FromStr for Session {
    type Err = Error;

    /// Reads exactly one description.
    fn from_str(text: &str) -> Result<Self, Error> {
        let mut sessions = Self::parse_alternatives(text)?.into_iter();
        match (sessions.next(), sessions.next()) {
            (Some(session), None) => Ok(session),
            (None, _) => Err(Error { line: 1, cause: Cause::Empty }),
            (_, Some(second)) => Err(Error {
                line: second.line('v').map_or(0, Line::number),
                cause: Cause::SecondSession,
            }),
        }
    }
}

impl Deref for Session {
    type Target = Section;

    fn deref(&self) -> &Section {
        &self.section
    }
}

impl DerefMut for Session {
    fn deref_mut(&mut self) -> &mut Section {
        &mut self.section
    }
}

impl fmt::Display for Session {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.section.fmt(formatter)?;
        self.media.iter().try_for_each(|media| media.fmt(formatter))
    }
}
