//! Closed sets of values, which have a token in text and a number in BER.

use crate::text::Token;

pub(crate) trait Enumeration: Copy {
    /// What an error message calls a value of this set.
    const DESCRIPTION: &str;

    fn token(self) -> Token;
    fn number(self) -> u8;
    fn from_token(token: Token) -> Option<Self>;
    fn from_number(number: u8) -> Option<Self>;
}

/// Declares an enum whose variants are named after their tokens and numbered as in Annex A.2.
macro_rules! enumeration {
    ($(#[$doc:meta])* $name:ident, $description:literal {
        $($(#[$variant_doc:meta])* $variant:ident = $number:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $($(#[$variant_doc])* $variant = $number,)*
        }

        impl $crate::model::Enumeration for $name {
            const DESCRIPTION: &str = $description;

            fn token(self) -> $crate::text::Token {
                match self {
                    $(Self::$variant => $crate::text::Token::$variant,)*
                }
            }

            fn number(self) -> u8 {
                self as u8
            }

            fn from_token(token: $crate::text::Token) -> Option<Self> {
                match token {
                    $($crate::text::Token::$variant => Some(Self::$variant),)*
                    _ => None,
                }
            }

            fn from_number(number: u8) -> Option<Self> {
                match number {
                    $($number => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str($crate::model::Enumeration::token(*self).long())
            }
        }
    };
}

pub(super) use enumeration;
