//! The text encoding (Annex B).

mod decode;
mod encode;
mod lexical;
mod token;

pub(crate) use self::decode::decode;
pub(crate) use self::encode::encode;
pub(crate) use self::lexical::{is_digit_map, is_domain_name, is_name, is_path_name, is_safe};
pub(crate) use self::token::Token;

/// Some editors put this at the start of a UTF-8 file.
pub(crate) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
