//! The properties of Annex C that Q.1950 5.7 puts into Local and Remote descriptors, as the lines
//! of SDP that it gives for them.
//!
//! The lines for TMR and ACodec say less than the octets, so `a=tmr` and `a=acodec` keep those. A
//! description that has only these lines, and does not start with `v=`, is written back as
//! properties.

use super::element::{Element, Elements};
use super::writer::Writer;
use super::{ENUMERATED, INTEGER, OCTET_STRING};
use crate::hex;
use crate::progress::Parsed;

const TMR: u16 = 0x9001;
const ACODEC: u16 = 0x1006;
/// Each tag, with what comes before its octets in the line.
const PROPERTIES: [(u16, &str); 5] = [
    (ACODEC, "a=acodec:"),
    (0x3002, "a=eecid:"),
    (0x3003, "c=IN NSAP "),
    (TMR, "a=tmr:"),
    (0x9023, "a=isup_usi:"),
];

/// The lines for the property `name` with its `values`, if it is one of these. No value is CHOOSE.
pub(super) fn lines(name: [u8; 4], values: Element) -> Parsed<Option<Vec<String>>> {
    let is_it = |(tag, _): &(u16, _)| u32::from(*tag) == u32::from_be_bytes(name);
    let Some((tag, start)) = PROPERTIES.into_iter().find(is_it) else { return Ok(None) };
    let mut lines = Vec::new();
    for octets in values.each(unwrapped)?.iter().filter(|octets| !octets.is_empty()) {
        match (tag, &octets[..]) {
            (TMR, &[requirement]) => lines.extend(medium(requirement)),
            (TMR, _) => return values.expected("a TMR of one octet"),
            (ACODEC, _) => lines.push(format!("a=vsel:{} - -", codec(octets))),
            _ => {}
        }
        lines.push(format!("{start}{}", hex::encode(octets)));
    }
    Ok(Some(if lines.is_empty() { vec![format!("{start}$")] } else { lines }))
}

/// The octets of a value, with or without the double wrapping of Annex A.2.
fn unwrapped(value: Element) -> Parsed<Vec<u8>> {
    let content = value.tagged(OCTET_STRING)?.octets()?;
    let inner = Elements::new(&content).only().ok();
    let inner = inner.filter(|inner| [OCTET_STRING, INTEGER, ENUMERATED].contains(&inner.tag));
    Ok(inner.and_then(|inner| Some(inner.octets().ok()?.to_vec())).unwrap_or(content.to_vec()))
}

/// Q.1950 Table 1.
fn medium(requirement: u8) -> Vec<String> {
    let circuits = match requirement {
        0 | 3 => return vec!["m=audio - - -".into()],
        2 | 4..=6 => 1,
        7 => 2,
        8 => 6,
        9 => 24,
        10 => 30,
        16..=18 | 20..=36 | 38..=42 => u32::from(requirement) - 13,
        _ => return Vec::new(),
    };
    vec!["m=data - - -".into(), format!("b=AS:{}", circuits * 64)]
}

/// The IANA name for an organisation and a codec type of Q.765.5, by Wireshark's numbers.
fn codec(octets: &[u8]) -> &'static str {
    match octets {
        [1, 1, ..] => "PCMA",
        [1, 2, ..] => "PCMU",
        [1, 5, ..] => "G722",
        [1, 6 | 7, ..] => "G723",
        [1, 10, ..] => "G728",
        [1, 11 | 12, ..] => "G729",
        [2, 0, ..] => "GSM",
        [2, 1, ..] => "GSM-HR-08",
        [2, 2, ..] => "GSM-EFR",
        [2, 3..=6 | 11, ..] => "AMR",
        [2, 9 | 10 | 12 | 13, ..] => "AMR-WB",
        _ => "unknown",
    }
}

/// A tag, and its octets unless they are CHOOSE.
pub(super) type Property = (u16, Option<Vec<u8>>);

/// The properties that the `lines` of one alternative stand for, if that is all they do.
pub(super) fn properties(lines: &[&str]) -> Option<Vec<Property>> {
    let property = |line: &&str| {
        let found =
            PROPERTIES.iter().find_map(|&(tag, start)| Some((tag, line.strip_prefix(start)?)));
        match found? {
            (tag, "$") => Some((tag, None)),
            (tag, digits) => Some((tag, Some(hex::decode(&digits.replace('.', ""))?))),
        }
    };
    let properties: Vec<_> = lines.iter().filter_map(property).collect();
    let has = |wanted| properties.iter().any(|&(tag, _)| tag == wanted);
    let is_implied = |line: &str| {
        line == "v=0"
            || has(TMR) && (line.starts_with("m=") || line.starts_with("b="))
            || has(ACODEC) && line.starts_with("a=vsel:")
    };
    let is_all = lines.iter().all(|line| is_implied(line) || property(line).is_some());
    (is_all && !properties.is_empty()).then_some(properties)
}

impl Writer {
    pub(super) fn bearer_property(&mut self, (tag, octets): &Property) {
        self.octets(0, u32::from(*tag).to_be_bytes());
        self.nested(1, |writer| match octets {
            None => {}
            Some(octets) if writer.wrap_values => {
                writer.element(OCTET_STRING, |writer| writer.primitive(OCTET_STRING, octets));
            }
            Some(octets) => writer.primitive(OCTET_STRING, octets),
        });
    }
}
