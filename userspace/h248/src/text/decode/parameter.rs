//! Names and values.

use super::scanner::Parser;
use crate::progress::{Parsed, syntax_error};
use crate::text::lexical::is_item_name;
use crate::text::{Token, is_name};
use crate::{Name, Parameter, ParameterValue, Statistic, Value};

impl<'a> Parser<'a> {
    pub(super) fn name(&mut self) -> Parsed<Name> {
        self.word_as("a name", |word| is_name(word).then(|| word.into()))
    }

    pub(super) fn item_name(&mut self) -> Parsed<Name> {
        self.word_as("a name of the form package/item", |word| {
            is_item_name(word).then(|| word.into())
        })
    }

    pub(super) fn property(&mut self) -> Parsed<Parameter> {
        Ok(Parameter { name: self.item_name()?, value: self.parameter_value()? })
    }

    pub(super) fn parameter(&mut self) -> Parsed<Parameter> {
        Ok(Parameter { name: self.name()?, value: self.parameter_value()? })
    }

    pub(super) fn statistics(&mut self) -> Parsed<Vec<Statistic>> {
        self.optional_list(|parser| {
            let name = parser.item_name()?;
            let values = parser.eat(b'=').then(|| parser.one_or_bracketed(Self::value));
            Ok(Statistic { name, values: values.transpose()?.unwrap_or_default() })
        })
    }

    pub(super) fn parameter_value(&mut self) -> Parsed<ParameterValue> {
        if !self.eat(b'=') {
            let relation = match self.peek() {
                Some(b'>') => ParameterValue::GreaterThan,
                Some(b'<') => ParameterValue::SmallerThan,
                Some(b'#') => ParameterValue::UnequalTo,
                _ => return self.unexpected(self.offset, "'='"),
            };
            self.offset += 1;
            self.skip_blanks();
            return self.value().map(relation);
        }
        if self.peek() == Some(b'{') {
            return self.list(Self::value).map(ParameterValue::Alternatives);
        }
        if !self.eat(b'[') {
            return Ok(match self.value()? {
                Value::Token(text) if text == "$" => ParameterValue::Choose,
                value => ParameterValue::Single(value),
            });
        }
        let first = self.value()?;
        let value = if self.eat(b':') {
            ParameterValue::Range([first, self.value()?])
        } else {
            let mut values = vec![first];
            while self.eat(b',') {
                values.push(self.value()?);
            }
            ParameterValue::List(values)
        };
        self.expect(b']').map(|()| value)
    }

    pub(super) fn value(&mut self) -> Parsed<Value> {
        match self.quoted()? {
            Some(text) => Ok(Value::quoted(text)),
            None => self.word_as("a value", |word| (!word.is_empty()).then(|| Value::token(word))),
        }
    }

    /// `quotedString`, if one is next. It may hold line ends, because Q.1950 A.7 quotes SDP.
    pub(super) fn quoted(&mut self) -> Parsed<Option<&'a str>> {
        let start = self.offset;
        if self.peek() != Some(b'"') {
            return Ok(None);
        }
        self.offset += 1;
        let text = self.take_while(|byte| {
            byte != b'"' && (!byte.is_ascii_control() || b"\t\r\n".contains(&byte))
        });
        if self.peek().is_none() {
            return syntax_error(start, "the quoted string never ends");
        }
        self.expect(b'"').map(|()| Some(text))
    }

    pub(super) fn on_or_off(&mut self) -> Parsed<bool> {
        match self.token() {
            Some(Token::On) => Ok(true),
            Some(Token::Off) => Ok(false),
            _ => self.wrong_word("ON or OFF"),
        }
    }
}
