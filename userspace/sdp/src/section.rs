//! The lines of the session level, or of one media description.

use std::fmt;

use crate::{Attribute, Bandwidth, Connection, Direction, Error, Line};

/// The order of the types of line (RFC 8866 clause 5). That of a media description agrees with it.
const ORDER: &str = "vosiuepcbtrzka";

/// Lines in their order, with what the session level and a media description have in common.
///
/// A setter replaces a line where it stands, and puts a new one where RFC 8866 wants it.
/// Attribute names and bandwidth types compare without regard to case.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Section {
    pub(crate) lines: Vec<Line>,
}

impl Section {
    /// Every line but `m=`.
    pub fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// The first line of this type.
    pub fn line(&self, kind: char) -> Option<&Line> {
        self.lines.iter().find(|line| line.kind() == kind)
    }

    /// Adds a line after those of its type and of the types that come before it.
    pub fn insert(&mut self, line: Line) {
        let rank = ORDER.find(line.kind()).unwrap_or(ORDER.len());
        let precedes = |other: &Line| ORDER.find(other.kind()).is_some_and(|other| other <= rank);
        let index = self.lines.iter().rposition(precedes).map_or(0, |index| index + 1);
        self.lines.insert(index, line);
    }

    /// Puts `line` in the place of the first line that is `replaced` and removes the others, or
    /// [inserts](Self::insert) it if there is none.
    pub fn replace(&mut self, replaced: impl Fn(&Line) -> bool, line: Line) {
        match self.lines.iter().position(&replaced) {
            Some(index) => {
                self.remove(replaced);
                self.lines.insert(index, line);
            }
            None => self.insert(line),
        }
    }

    /// Removes the lines that are `unwanted`, and returns whether there were any.
    pub fn remove(&mut self, unwanted: impl Fn(&Line) -> bool) -> bool {
        let before = self.lines.len();
        self.lines.retain(|line| !unwanted(line));
        self.lines.len() < before
    }

    /// The `c=` line of this section alone; see also
    /// [`Media::effective_connection`](crate::Media::effective_connection).
    pub fn connection(&self) -> Result<Option<Connection>, Error> {
        self.line('c').map(Line::read).transpose()
    }

    /// Sets the `c=` line.
    pub fn set_connection(&mut self, connection: &Connection) {
        self.replace(|line| line.kind() == 'c', Line::new('c', connection));
    }

    /// Every `b=` line.
    pub fn bandwidths(&self) -> Result<Vec<Bandwidth>, Error> {
        self.lines.iter().filter(|line| line.kind() == 'b').map(Line::read).collect()
    }

    /// The `b=` line of this type, such as `AS`.
    pub fn bandwidth(&self, kind: &str) -> Result<Option<Bandwidth>, Error> {
        self.lines.iter().find(|line| is_bandwidth(line, kind)).map(Line::read).transpose()
    }

    /// Sets the `b=` line of one type.
    pub fn set_bandwidth(&mut self, bandwidth: &Bandwidth) {
        self.replace(|line| is_bandwidth(line, &bandwidth.kind), Line::new('b', bandwidth));
    }

    /// Every attribute.
    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'_>> {
        self.lines.iter().filter_map(Line::attribute)
    }

    /// The value of each attribute with this name.
    pub fn attribute_values(&self, name: &str) -> impl Iterator<Item = &str> {
        self.lines.iter().filter_map(move |line| line.attribute_value(name))
    }

    /// The value of the first attribute with this name, which is empty for a flag.
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.lines.iter().find_map(|line| line.attribute_value(name))
    }

    /// Adds an attribute after all others. An empty value makes a flag.
    pub fn add_attribute(&mut self, name: &str, value: impl fmt::Display) {
        self.insert(attribute_line(name, value));
    }

    /// Makes this the only attribute of its name. An empty value makes a flag.
    pub fn set_attribute(&mut self, name: &str, value: impl fmt::Display) {
        self.replace(|line| line.attribute_value(name).is_some(), attribute_line(name, value));
    }

    /// Removes every attribute with this name, and returns whether there was one.
    pub fn remove_attribute(&mut self, name: &str) -> bool {
        self.remove(|line| line.attribute_value(name).is_some())
    }

    /// The direction attribute of this section alone; see also
    /// [`Media::effective_direction`](crate::Media::effective_direction).
    pub fn direction(&self) -> Option<Direction> {
        self.lines.iter().find_map(Direction::of_line)
    }

    /// Sets the direction attribute.
    pub fn set_direction(&mut self, direction: Direction) {
        self.replace(|line| Direction::of_line(line).is_some(), Line::new('a', direction.name()));
    }
}

fn is_bandwidth(line: &Line, kind: &str) -> bool {
    let (written, _) = crate::field::split(line.value(), ':');
    line.kind() == 'b' && written.trim_ascii().eq_ignore_ascii_case(kind)
}

pub(crate) fn attribute_line(name: &str, value: impl fmt::Display) -> Line {
    match value.to_string().as_str() {
        "" => Line::new('a', name),
        value => Line::new('a', format_args!("{name}:{value}")),
    }
}

impl fmt::Display for Section {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.iter().try_for_each(|line| write!(formatter, "{line}\r\n"))
    }
}
