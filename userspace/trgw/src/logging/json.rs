//! The log as JSON, one object a line.

use std::io::{self, Write};

use serde_json::{Map, Value};
use tracing::Subscriber;
use tracing_subscriber::{Layer, registry::LookupSpan};
use trgw_daemon::plain;

use super::plain::{LONGEST, cut};

pub fn layer<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    tracing_subscriber::fmt::layer().json().flatten_event(true).with_writer(|| Lines(io::stderr()))
}

/// Takes a whole record with each write, and holds it to the rules of the log as text.
struct Lines<W>(W);

impl<W: Write> Write for Lines<W> {
    fn write(&mut self, record: &[u8]) -> io::Result<usize> {
        let mut line = String::from_utf8_lossy(record.trim_ascii_end());
        if line.len() > LONGEST {
            let mut fields: Map<_, _> = serde_json::from_str(&line)?;
            for field in fields.values_mut() {
                if let Value::String(text) = field {
                    cut(text);
                }
            }
            line = Value::from(fields).to_string().into();
        }
        self.0.write_all((plain(&line) + "\n").as_bytes()).map(|()| record.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_record_stays_json_when_it_is_escaped_and_cut() {
        let record = json!({ "quoted": "a\u{202e}\u{9b}\n", "long": "é".repeat(100_000) });
        let mut lines = Lines(Vec::new());
        lines.write_all(format!("{record}\n").as_bytes()).unwrap();
        let line = String::from_utf8(lines.0).unwrap();
        assert!(line.trim_end().chars().all(|it| it == 'é' || it == ' ' || it.is_ascii_graphic()));
        let long = "é".repeat(LONGEST) + " [cut]";
        assert_eq!(
            line.parse::<Value>().unwrap(),
            json!({ "quoted": record["quoted"], "long": long })
        );
    }
}
