//! Why a line could not be read.

/// A line that could not be read.
///
/// It quotes at most one field of a line that was asked for, so it is safe to log even if the
/// description holds keys.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("SDP line {line}: {cause}")]
pub struct Error {
    /// Counted from 1 in the text that was parsed, or 0 for a line that was added since.
    pub line: usize,
    /// What is wrong with it.
    pub cause: Cause,
}

/// What is wrong with a line.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// It does not have the form `x=…`.
    #[error("expected a letter and '='")]
    NotALine,
    /// It holds a zero octet.
    #[error("the line holds a zero octet")]
    ZeroOctet,
    /// There is no line at all.
    #[error("the description is empty")]
    Empty,
    /// Another description starts where only one is allowed.
    #[error("a second description starts here")]
    SecondSession,
    /// The line ends before this field.
    #[error("the {0} is missing")]
    Missing(&'static str),
    /// This field has this text, which it cannot have.
    #[error("'{1}' is not a valid {0}")]
    Invalid(&'static str, String),
    /// This follows the last field.
    #[error("'{0}' follows the last field")]
    Surplus(String),
    /// The address is not of the type that the line declares.
    #[error("the address {0} is not of the declared type")]
    WrongAddressType(std::net::IpAddr),
}
