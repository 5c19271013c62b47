//! Text that stays text: it cannot start a line, steer a terminal, or reorder what is shown.

use std::fmt::Write;

/// `text`, with each character that is not for showing written as an escape that JSON has too.
pub fn plain(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        // Unicode's line and paragraph separators, and its bidirectional controls.
        let steers = matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        );
        match character {
            '\n' => shown.push_str("\\n"),
            _ if steers || character.is_control() => {
                _ = write!(shown, "\\u{:04x}", u32::from(character));
            }
            _ => shown.push(character),
        }
    }
    shown
}
