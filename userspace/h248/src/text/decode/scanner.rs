//! Words, punctuation and lists.

use crate::ErrorCode;
use crate::model::Enumeration;
use crate::progress::{Parsed, Progress, refusal, syntax_error};
use crate::text::{Token, is_safe};

pub(super) struct Parser<'a> {
    pub(super) text: &'a str,
    pub(super) offset: usize,
    /// Where the word that was read last begins.
    pub(super) word_start: usize,
    pub(super) progress: Progress,
}

impl<'a> Parser<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let mut parser = Self { text, offset: 0, word_start: 0, progress: Progress::default() };
        parser.skip_blanks();
        parser
    }

    pub(super) fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    /// Reads bytes while `wanted` holds. It must treat all bytes above ASCII alike.
    pub(super) fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let start = self.offset;
        let rest = self.text.as_bytes().get(start..).unwrap_or_default();
        self.offset += rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.text.get(start..self.offset).unwrap_or_default()
    }

    /// `LWSP`
    pub(super) fn skip_blanks(&mut self) {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | b'\r' | b'\n') => self.offset += 1,
                Some(b';') => _ = self.take_while(|byte| !matches!(byte, b'\r' | b'\n')),
                _ => return,
            }
        }
    }

    /// A run of `SafeChar`, which may be empty.
    pub(super) fn word(&mut self) -> &'a str {
        self.word_start = self.offset;
        let word = self.take_while(is_safe);
        self.skip_blanks();
        word
    }

    /// Reads a word and converts it, or reports that `wanted` was expected.
    pub(super) fn word_as<T>(
        &mut self,
        wanted: &str,
        convert: impl FnOnce(&'a str) -> Option<T>,
    ) -> Parsed<T> {
        convert(self.word()).map_or_else(|| self.wrong_word(wanted), Ok)
    }

    /// Reads a word, which may or may not be a keyword.
    pub(super) fn token(&mut self) -> Option<Token> {
        Token::find(self.word())
    }

    /// Reads `item` from the start of the word that was read last.
    pub(super) fn reread<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.offset = self.word_start;
        item(self)
    }

    pub(super) fn eat_token(&mut self, token: Token) -> bool {
        let found = self.token() == Some(token);
        if !found {
            self.offset = self.word_start;
        }
        found
    }

    pub(super) fn expect_token(&mut self, token: Token) -> Parsed<()> {
        if self.token() == Some(token) { Ok(()) } else { self.wrong_word(token.long()) }
    }

    pub(super) fn enumeration<T: Enumeration>(&mut self) -> Parsed<T> {
        self.word_as(T::DESCRIPTION, |word| T::from_token(Token::find(word)?))
    }

    pub(super) fn number<T: TryFrom<u64>>(&mut self) -> Parsed<T> {
        self.word_as("a number in range", decimal)
    }

    pub(super) fn eat(&mut self, punctuation: u8) -> bool {
        let found = self.peek() == Some(punctuation);
        if found {
            self.offset += 1;
            self.skip_blanks();
        }
        found
    }

    pub(super) fn expect(&mut self, punctuation: u8) -> Parsed<()> {
        if self.eat(punctuation) {
            return Ok(());
        }
        self.unexpected(self.offset, &format!("'{}'", char::from(punctuation)))
    }

    pub(super) fn end(&self) -> Parsed<()> {
        self.peek().map_or(Ok(()), |_| self.unexpected(self.offset, "the end of the message"))
    }

    /// `= item`
    pub(super) fn assigned<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(b'=')?;
        item(self)
    }

    /// `{ item }`
    pub(super) fn braced<T>(&mut self, item: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.expect(b'{')?;
        let value = item(self)?;
        self.expect(b'}').map(|()| value)
    }

    /// `item, item }`, once the opening brace has been read.
    pub(super) fn items(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        loop {
            item(self)?;
            if self.eat(b'}') {
                return Ok(());
            }
            if !self.eat(b',') {
                return self.unexpected(self.offset, "',' or '}'");
            }
        }
    }

    /// `{ item, item }`
    pub(super) fn block(&mut self, item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        self.expect(b'{')?;
        self.items(item)
    }

    /// `{ item, item }`, or nothing.
    pub(super) fn optional_block(
        &mut self,
        item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        if self.eat(b'{') { self.items(item) } else { Ok(()) }
    }

    /// `{ item, item }`, collected.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        self.block(|parser| item(parser).map(|value| items.push(value)))?;
        Ok(items)
    }

    /// `{ item, item }`, collected, or nothing.
    pub(super) fn optional_list<T>(
        &mut self,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.peek() == Some(b'{') { self.list(item) } else { Ok(Vec::new()) }
    }

    /// `[ item, item ]`, collected, or one item without brackets.
    pub(super) fn one_or_bracketed<T>(
        &mut self,
        item: impl Fn(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let bracketed = self.eat(b'[');
        let mut items = vec![item(self)?];
        if bracketed {
            while self.eat(b',') {
                items.push(item(self)?);
            }
            self.expect(b']')?;
        }
        Ok(items)
    }

    /// Reads the descriptor whose keyword was read last, unless `slot` already has one.
    pub(super) fn once<T>(
        &mut self,
        slot: &mut Option<T>,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<()> {
        if slot.is_some() {
            return self.repeated(ErrorCode::DESCRIPTOR_TWICE);
        }
        item(self).map(|value| *slot = Some(value))
    }

    /// Reads `= item` for the keyword that was read last, unless `slot` already has a value.
    pub(super) fn assign<T>(
        &mut self,
        slot: &mut Option<T>,
        item: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<()> {
        if slot.is_some() {
            return self.repeated(ErrorCode::PROPERTY_TWICE);
        }
        self.assigned(item).map(|value| *slot = Some(value))
    }

    #[cold]
    pub(super) fn repeated(&self, code: ErrorCode) -> Parsed<()> {
        let cause = format!("{} appears twice", self.describe(self.word_start));
        refusal(self.word_start, code, cause)
    }

    /// Reports that the word that was read last is not `wanted`.
    #[cold]
    pub(super) fn wrong_word<T>(&self, wanted: &str) -> Parsed<T> {
        self.unexpected(self.word_start, wanted)
    }

    #[cold]
    pub(super) fn unexpected<T>(&self, offset: usize, wanted: &str) -> Parsed<T> {
        syntax_error(offset, format!("expected {wanted}, found {}", self.describe(offset)))
    }

    /// Quotes what stands at `offset`, but never so much that the error outgrows the message.
    pub(super) fn describe(&self, offset: usize) -> String {
        let rest = self.text.get(offset..).unwrap_or_default();
        let word: String =
            rest.bytes().take(70).take_while(|&byte| is_safe(byte)).map(char::from).collect();
        match rest.chars().next() {
            None => "the end of the message".into(),
            Some(character) if word.is_empty() => format!("{character:?}"),
            Some(_) => format!("'{word}'"),
        }
    }
}

/// `UINT16` or `UINT32`, according to `T`.
pub(super) fn decimal<T: TryFrom<u64>>(digits: &str) -> Option<T> {
    if !(1..=10).contains(&digits.len()) {
        return None;
    }
    let number = digits.bytes().try_fold(0, |number: u64, digit| {
        digit.is_ascii_digit().then(|| number * 10 + u64::from(digit - b'0'))
    });
    number?.try_into().ok()
}
