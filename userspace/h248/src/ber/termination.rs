//! The binary form of termination names, as described at [`TerminationId`].

use super::OCTET_STRING;
use super::element::Fields;
use super::writer::Writer;
use crate::model::BinaryTerminationId;
use crate::progress::Parsed;
use crate::{EncodeError, IpId, TerminationId, hex};

/// In a wildcard octet (Annex A.1): ALL rather than CHOOSE.
const ALL: u8 = 0x80;
/// In a wildcard octet: the lower levels too. The six bits below hold the first bit covered.
const LOWER_LEVELS: u8 = 0x40;

/// The three high bits of an `ip/` name.
const EPHEMERAL: u32 = 1 << ID_BITS;
const ID_BITS: u8 = 29;

fn name_of(binary: &BinaryTerminationId) -> String {
    let BinaryTerminationId { wildcards, octets } = binary;
    let word = octets.as_slice().try_into().map(u32::from_be_bytes).ok();
    let ephemeral = word.filter(|word| word >> ID_BITS == 1);
    let sign = if wildcards.iter().all(|wildcard| wildcard & ALL != 0) { "*" } else { "$" };
    let covered_bits = match wildcards[..] {
        [only] if only & LOWER_LEVELS != 0 => usize::from(only & 0x3f) + 1,
        _ => 0,
    };
    match ephemeral {
        _ if covered_bits >= octets.len() * 8 => sign.into(),
        Some(_) if covered_bits == usize::from(ID_BITS) => format!("ip/{sign}"),
        _ if !wildcards.is_empty() => {
            format!("bin/{}/{sign}{}", hex::encode(octets), hex::encode(wildcards))
        }
        Some(word) => format!("ip/{}", word - EPHEMERAL),
        None if word == Some(u32::MAX) || octets[..] == [0xff; 8] => "ROOT".into(),
        None => format!("bin/{}", hex::encode(octets)),
    }
}

fn binary_of(id: &TerminationId) -> Option<BinaryTerminationId> {
    let word = |wildcards: &[u8], word: u32| (wildcards.to_vec(), word.to_be_bytes().to_vec());
    let choose_low = |bits: u8| LOWER_LEVELS | (bits - 1);
    let (wildcards, octets) = match (id.as_str(), id.as_ip().map(|name| name.id)) {
        _ if id.is_root() => (Vec::new(), vec![0xff; 8]),
        ("$", _) => word(&[choose_low(32)], 0),
        ("*", _) => word(&[ALL | choose_low(32)], 0),
        (_, Some(IpId::Choose)) => word(&[choose_low(ID_BITS)], EPHEMERAL),
        (_, Some(IpId::All)) => word(&[ALL | choose_low(ID_BITS)], EPHEMERAL),
        (_, Some(IpId::Number(number @ ..EPHEMERAL))) => word(&[], EPHEMERAL | number),
        (name, _) => {
            let (_, rest) =
                name.split_once('/').filter(|(first, _)| first.eq_ignore_ascii_case("bin"))?;
            let (octets, wildcards) = rest.split_once('/').unwrap_or((rest, "*"));
            (hex::decode(wildcards.strip_prefix(['$', '*'])?)?, hex::decode(octets)?)
        }
    };
    (1..=8).contains(&octets.len()).then_some(BinaryTerminationId { wildcards, octets })
}

pub(super) fn termination_id(fields: Fields) -> Parsed<TerminationId> {
    let (levels, id) = (fields.required(0)?, fields.required(1)?);
    let wildcards = levels.each(|wildcard| Ok(wildcard.tagged(OCTET_STRING)?.array::<1>()?[0]))?;
    let octets = id.octets()?.into_owned();
    if !(1..=8).contains(&octets.len()) {
        return id.expected("a termination ID of 1 to 8 octets");
    }
    let binary = BinaryTerminationId { wildcards, octets };
    let mut id = TerminationId::from(name_of(&binary).as_str());
    id.binary = Some(Box::new(binary));
    Ok(id)
}

impl Writer {
    pub(super) fn termination_id(&mut self, id: &TerminationId) {
        let Some(binary) = id.binary.as_deref().cloned().or_else(|| binary_of(id)) else {
            return self.fail(EncodeError::Termination(id.clone()));
        };
        self.nested(0, |writer| {
            binary
                .wildcards
                .chunks(1)
                .for_each(|wildcard| writer.primitive(OCTET_STRING, wildcard));
        });
        self.octets(1, binary.octets);
    }
}
