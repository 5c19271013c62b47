//! Punctuation, indentation and values.

use std::fmt::{Display, Write};

use crate::model::Enumeration;
use crate::text::{Token, is_safe};
use crate::{Parameter, ParameterValue, Value, hex};

pub(super) struct Writer {
    text: String,
    pub(super) pretty: bool,
    pub(super) version: u8,
    depth: usize,
    /// Whether the open block has no item yet.
    empty: bool,
}

impl Writer {
    pub(super) fn new(pretty: bool, version: u8) -> Self {
        Self { text: String::with_capacity(512), pretty, version, depth: 0, empty: true }
    }

    pub(super) fn finish(mut self) -> String {
        // Blank space may follow a closing brace, but not the bare word of a segment reply.
        self.text.truncate(self.text.trim_end().len());
        if self.text.ends_with('}') {
            self.new_line();
        }
        self.text
    }

    pub(super) fn push(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    pub(super) fn display(&mut self, value: impl Display) -> &mut Self {
        // Writing to a string cannot fail.
        _ = write!(self.text, "{value}");
        self
    }

    /// Writes a sign, with a space on either side in pretty text.
    fn sign(&mut self, sign: &str) -> &mut Self {
        self.space().push(sign).space()
    }

    fn space(&mut self) -> &mut Self {
        self.push(if self.pretty { " " } else { "" })
    }

    fn new_line(&mut self) {
        if self.pretty {
            self.text.push('\n');
            self.text.extend(std::iter::repeat_n("  ", self.depth));
        }
    }

    pub(super) fn equals(&mut self) -> &mut Self {
        self.sign("=")
    }

    pub(super) fn token(&mut self, token: Token) -> &mut Self {
        self.push(if self.pretty { token.long() } else { token.short() })
    }

    /// Starts the next item of the open block, or the next transaction.
    pub(super) fn item(&mut self) -> &mut Self {
        if !self.empty && self.depth > 0 {
            self.text.push(',');
        }
        self.empty = false;
        self.new_line();
        self
    }

    /// Starts an item with a keyword.
    pub(super) fn keyword(&mut self, token: Token) -> &mut Self {
        self.item().token(token)
    }

    pub(super) fn flag(&mut self, token: Token, present: bool) {
        if present {
            self.keyword(token);
        }
    }

    /// The item `token = value`, if there is a value.
    pub(super) fn setting(&mut self, token: Token, value: Option<impl Display>) {
        if let Some(value) = value {
            self.keyword(token).equals().display(value);
        }
    }

    pub(super) fn choice(&mut self, token: Token, value: Option<impl Enumeration>) {
        if let Some(value) = value {
            self.keyword(token).equals().token(value.token());
        }
    }

    pub(super) fn switch(&mut self, token: Token, value: Option<bool>) {
        self.setting(token, value.map(Value::from));
    }

    /// `{ items }`. Returns whether there were any.
    pub(super) fn block(&mut self, items: impl FnOnce(&mut Self)) -> bool {
        if !self.text.ends_with(' ') {
            self.space();
        }
        self.text.push('{');
        (self.depth, self.empty) = (self.depth + 1, true);
        items(self);
        let filled = !self.empty;
        (self.depth, self.empty) = (self.depth - 1, false);
        if filled {
            self.new_line();
        }
        self.text.push('}');
        filled
    }

    /// `{ items }`, or nothing if there are none.
    pub(super) fn optional_block(&mut self, items: impl FnOnce(&mut Self)) {
        let length = self.text.len();
        if !self.block(items) {
            self.text.truncate(length);
        }
    }

    /// The item `head { items }`, or nothing if there are none, which the grammar would not allow.
    pub(super) fn group(
        &mut self,
        head: impl FnOnce(&mut Self) -> &mut Self,
        items: impl FnOnce(&mut Self),
    ) {
        let (length, empty) = (self.text.len(), self.empty);
        if !head(self.item()).block(items) {
            self.text.truncate(length);
            self.empty = empty;
        }
    }

    /// A [`group`](Self::group) whose head is a keyword.
    pub(super) fn section(&mut self, token: Token, items: impl FnOnce(&mut Self)) {
        self.group(|writer| writer.token(token), items);
    }

    /// Items on one line, between the two `brackets`.
    pub(super) fn row<T>(
        &mut self,
        brackets: [&str; 2],
        items: &[T],
        write: impl Fn(&mut Self, &T),
    ) {
        self.push(brackets[0]);
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.push(",").space();
            }
            write(self, item);
        }
        self.push(brackets[1]);
    }

    pub(super) fn one_or_bracketed<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.row(if items.len() == 1 { ["", ""] } else { ["[", "]"] }, items, write);
    }

    pub(super) fn parameters(&mut self, parameters: &[Parameter]) {
        for parameter in parameters {
            self.item().push(parameter.name.as_str()).parameter_value(&parameter.value);
        }
    }

    pub(super) fn parameter_value(&mut self, value: &ParameterValue) {
        match value {
            ParameterValue::Choose => _ = self.equals().push("$"),
            ParameterValue::Single(value) => self.equals().value(value),
            ParameterValue::List(values) => self.equals().row(["[", "]"], values, Self::value),
            ParameterValue::Alternatives(values) => {
                self.equals().row(["{", "}"], values, Self::value);
            }
            ParameterValue::Range([low, high]) => {
                self.equals().push("[").value(low);
                self.push(":").value(high);
                self.push("]");
            }
            ParameterValue::GreaterThan(value) => self.sign(">").value(value),
            ParameterValue::SmallerThan(value) => self.sign("<").value(value),
            ParameterValue::UnequalTo(value) => self.sign("#").value(value),
        }
    }

    pub(super) fn value(&mut self, value: &Value) {
        match value {
            Value::Token(text) if !text.is_empty() && text.bytes().all(is_safe) => {
                _ = self.push(text);
            }
            Value::Token(text) | Value::Quoted(text) => self.quoted(text),
            Value::Binary(octets) if octets.is_empty() => self.quoted(""),
            Value::Binary(octets) => _ = self.push(&hex::encode(octets)),
        }
    }

    /// Annex B has no escape within quotes, so what cannot stand there is replaced.
    pub(super) fn quoted(&mut self, text: &str) {
        self.text.push('"');
        self.text.extend(text.chars().map(|character| match character {
            '"' => '\'',
            '\t' | '\r' | '\n' => character,
            _ if character.is_ascii_control() => '?',
            _ => character,
        }));
        self.text.push('"');
    }
}
