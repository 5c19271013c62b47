//! The character classes and name forms of Annex B.2.

/// Letters, digits and `others`, as a table.
const fn class(others: &[u8]) -> [bool; 256] {
    let mut table = [false; 256];
    let mut index = 0;
    while index < table.len() {
        table[index] = (index as u8).is_ascii_alphanumeric();
        index += 1;
    }
    index = 0;
    while index < others.len() {
        table[others[index] as usize] = true;
        index += 1;
    }
    table
}

static SAFE: [bool; 256] = class(b"+-&!_/'?@^`~*$\\()%|.");
static NAME: [bool; 256] = class(b"_");
static PATH: [bool; 256] = class(b"/*_$@-.");
static DOMAIN: [bool; 256] = class(b"-.");

fn is_made_of(text: &str, class: &[bool; 256], longest: usize) -> bool {
    (1..=longest).contains(&text.len()) && text.bytes().all(|byte| class[usize::from(byte)])
}

/// `SafeChar`
pub(crate) fn is_safe(byte: u8) -> bool {
    SAFE[usize::from(byte)]
}

/// `NAME`
pub(crate) fn is_name(text: &str) -> bool {
    text.as_bytes().first().is_some_and(u8::is_ascii_alphabetic) && is_made_of(text, &NAME, 64)
}

/// `pkgdName`
pub(super) fn is_item_name(text: &str) -> bool {
    let slash = text.bytes().position(|byte| byte == b'/');
    match slash.and_then(|slash| text.split_at_checked(slash)) {
        Some((package, "/*")) => package == "*" || is_name(package),
        Some((package, item)) => is_name(package) && item.get(1..).is_some_and(is_name),
        None => false,
    }
}

/// `pathNAME`, widened to what peers send: it may start with a digit, and hold `-` and `.`.
pub(crate) fn is_path_name(text: &str) -> bool {
    is_made_of(text, &PATH, 64)
}

/// What stands between the brackets of `domainName`.
pub(crate) fn is_domain_name(text: &str) -> bool {
    is_made_of(text, &DOMAIN, 64)
}

/// `extensionParameter`
pub(super) fn is_extension(text: &str) -> bool {
    matches!(text.as_bytes(), [b'x' | b'X', b'-' | b'+', rest @ ..]
        if (1..=6).contains(&rest.len()) && rest.iter().all(u8::is_ascii_alphanumeric))
}

/// Whether `text` has only the characters of `digitMap`, or the `*` and `#` that peers write for
/// E and F.
pub(crate) fn is_digit_map(text: &str) -> bool {
    let legal = |byte: u8| byte.is_ascii_alphanumeric() || b"()[]|.-*# \t\r\n".contains(&byte);
    !text.trim_ascii().is_empty() && text.bytes().all(legal)
}
