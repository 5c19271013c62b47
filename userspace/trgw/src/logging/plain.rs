//! The fields of a record, as one line of plain text.

use std::fmt;

use tracing_subscriber::{
    field::RecordFields,
    fmt::{
        FormatFields,
        format::{DefaultFields, Writer},
    },
};
use trgw_daemon::plain;

/// How many characters of a record's message and fields are logged.
pub(super) const LONGEST: usize = 8192;

pub(super) fn cut(text: &mut String) {
    if let Some((end, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(end.., " [cut]");
    }
}

/// The usual form of a record's message and fields, made [`plain`] and cut to length.
pub(super) struct PlainFields;

impl<'a> FormatFields<'a> for PlainFields {
    fn format_fields<R: RecordFields>(&self, mut writer: Writer<'a>, fields: R) -> fmt::Result {
        let mut text = String::new();
        DefaultFields::new().format_fields(Writer::new(&mut text), fields)?;
        cut(&mut text);
        writer.write_str(&plain(&text))
    }
}

#[cfg(test)]
mod tests {
    use std::{fs, sync::Arc};

    use super::*;

    #[test]
    fn a_record_is_one_line_whatever_it_quotes() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let log = tracing_subscriber::fmt()
            .with_writer(Arc::new(file.reopen().unwrap()))
            .with_ansi(false)
            .fmt_fields(PlainFields);
        let hostile = "é\r\n INFO ready\x1b[2J\u{9b}\u{202e}\u{2028}\0";
        tracing::subscriber::with_default(log.finish(), || {
            tracing::warn!(shown = %hostile, quoted = hostile, "said {hostile}");
            tracing::warn!("{}", "é".repeat(100_000));
        });
        let log = fs::read_to_string(file.path()).unwrap();
        let [first, second] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
        assert!(first.contains(r"shown=é\u000d\n INFO ready\u001b[2J\u009b\u202e\u2028\u0000"));
        assert!(first.chars().all(|it| it == 'é' || it == ' ' || it.is_ascii_graphic()), "{first}");
        assert!(second.ends_with(" [cut]") && second.matches('é').count() == LONGEST);
    }
}
