//! SDP as the properties of Annex C.11: one for each line, and one group for each session.

use super::element::{Element, Fields};
use super::value::string;
use super::writer::Writer;
use super::{UNIVERSAL_SEQUENCE, bearer};
use crate::progress::{Parsed, refusal};
use crate::{EncodeError, ErrorCode, hex};

/// The types of line, in the order of their tags from B001.
const LINE_TYPES: &[u8] = b"vosiuepcbzkatrm";

fn line_type(name: Element) -> Parsed<char> {
    let octets = name.array()?;
    if let [0, 0, 0xb0, tag @ 1..=0xff] = octets
        && let Some(&letter) = LINE_TYPES.get(usize::from(tag - 1))
    {
        return Ok(letter.into());
    }
    let cause = format!("property {} is not an SDP line of Annex C.11", hex::encode(&octets));
    refusal(name.offset, ErrorCode::UNSUPPORTED_PROPERTY, cause)
}

/// A `PropertyParm` as lines. Several values make a line each, and none is CHOOSE.
fn lines(property: Fields) -> Parsed<Vec<String>> {
    if let Some(lines) = bearer::lines(property.required(0)?.array()?, property.required(1)?)? {
        return Ok(lines);
    }
    let letter = line_type(property.required(0)?)?;
    let lines = property.required(1)?.each(|element| match string(element)? {
        text if text.contains(['\r', '\n', '\0']) => element.expected("a single line of SDP"),
        text => Ok(format!("{letter}={text}")),
    })?;
    Ok(if lines.is_empty() { vec![format!("{letter}=$")] } else { lines })
}

/// `LocalRemoteDescriptor`
pub(super) fn session_description(descriptor: Element) -> Parsed<String> {
    let mut all = Vec::new();
    for group in descriptor.fields()?.required(0)?.children()? {
        let group = group?.tagged(UNIVERSAL_SEQUENCE)?.sequences(lines)?.concat();
        // In text only a `v=` line can tell where the next alternative starts (clause 7.1.8).
        if !all.is_empty() && group.first().is_some_and(|line| !line.starts_with("v=")) {
            all.push("v=0".into());
        }
        all.extend(group);
    }
    Ok(all.join("\n").trim_ascii_end().into())
}

/// `IndAudLocalRemoteDescriptor`. A line that is only named has no value.
pub(super) fn audited_lines(descriptor: Element) -> Parsed<String> {
    let fields = descriptor.fields()?;
    if let Some(group) = fields.get(0) {
        return refusal(
            group.offset,
            ErrorCode::NOT_IMPLEMENTED,
            "an audit names a property group",
        );
    }
    let all = fields.list(1, |property| match property.get(1) {
        Some(selection) => lines(selection.fields()?),
        None => Ok(vec![format!("{}=", line_type(property.required(0)?)?)]),
    })?;
    Ok(all.concat().join("\n"))
}

fn lines_of(description: &str) -> Vec<&str> {
    let lines = description.split(['\r', '\n']).map(str::trim_ascii_start);
    lines.filter(|line| !line.is_empty()).collect()
}

impl Writer {
    pub(super) fn session_description(&mut self, description: &str) {
        let lines = lines_of(description);
        let groups: Vec<_> = lines.chunk_by(|_, next| !next.starts_with("v=")).collect();
        let is_sdp = lines.first().is_some_and(|line| line.starts_with("v="));
        self.list(0, &groups, |writer, group| {
            match (!is_sdp).then(|| bearer::properties(group)).flatten() {
                Some(properties) => writer.sequences(&properties, Self::bearer_property),
                None => writer.sequences(group, |writer, line| writer.line(line)),
            }
        });
    }

    pub(super) fn audited_lines(&mut self, description: &str) {
        self.list(1, &lines_of(description), |writer, line| {
            let selects = !writer.line_name(line).is_empty();
            writer.optional(1, selects.then_some(*line), Self::line);
        });
    }

    fn line(&mut self, line: &str) {
        let value = self.line_name(line);
        self.nested(1, |writer| writer.string(value));
    }

    /// Writes the name of the line's property, and returns its value.
    fn line_name<'a>(&mut self, line: &'a str) -> &'a str {
        if let Some((name, value)) = line.split_once('=')
            && let Some(index) = LINE_TYPES.chunks(1).position(|letter| letter == name.as_bytes())
        {
            self.octets(0, [0, 0, 0xb0, index as u8 + 1]);
            return value;
        }
        self.fail(EncodeError::SdpLine(line.into()));
        ""
    }
}
