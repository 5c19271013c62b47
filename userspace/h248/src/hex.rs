//! Octets as pairs of hexadecimal digits (Annex B.3).

pub(crate) fn encode(octets: &[u8]) -> String {
    const DIGITS: &[u8; 16] = b"0123456789ABCDEF";
    octets
        .iter()
        .flat_map(|octet| [octet >> 4, octet & 0x0f])
        .map(|digit| char::from(DIGITS[usize::from(digit)]))
        .collect()
}

/// Reads digits of either case. An odd count is read as if a zero came first.
pub(crate) fn decode(digits: &str) -> Option<Vec<u8>> {
    let octet = |pair: &[u8]| {
        pair.iter()
            .try_fold(0, |high: u8, &digit| Some(high << 4 | char::from(digit).to_digit(16)? as u8))
    };
    digits.as_bytes().rchunks(2).rev().map(octet).collect()
}

/// The digits after `0x`, if the text starts so.
pub(crate) fn strip_prefix(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}
