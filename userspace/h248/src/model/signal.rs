//! The contents of a Signals descriptor (clause 7.1.11).

use super::enumeration::enumeration;
use super::{Name, Parameter, RequestId, StreamId};

/// A signal, or signals that play one after another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SignalRequest {
    /// One signal.
    Signal(Signal),
    /// A sequential signal list and its identifier.
    List(u16, Vec<Signal>),
}

/// A signal to apply.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signal {
    /// With its package, as in `cg/rt`.
    pub name: Name,
    /// The one stream to apply it to, if not all.
    pub stream: Option<StreamId>,
    /// Overrides the type that the package gives it.
    pub kind: Option<SignalType>,
    /// How long a signal of type TimeOut lasts.
    pub duration: Option<u16>,
    /// The endings that raise `g/sc`.
    pub notify_completion: Vec<CompletionReason>,
    /// Whether the signal goes on undisturbed if it is already playing.
    pub keep_active: bool,
    /// Those that the package defines.
    pub parameters: Vec<Parameter>,
    /// Where it is sent (version 3).
    pub direction: Option<SignalDirection>,
    /// Reported on completion (version 3).
    pub request_id: Option<RequestId>,
    /// The pause after it in a list (version 3).
    pub intersignal_delay: Option<u16>,
}

impl Signal {
    /// A signal with only the parameters of its package.
    pub fn new(name: impl Into<Name>, parameters: Vec<Parameter>) -> Self {
        Self { name: name.into(), parameters, ..Self::default() }
    }
}

enumeration! {
    /// How a signal ends.
    SignalType, "a signal type" {
        /// By itself, soon.
        Brief = 0,
        /// When it is turned off.
        OnOff = 1,
        /// When it is turned off or its duration is over.
        TimeOut = 2,
    }
}

enumeration! {
    /// Where a signal is sent.
    SignalDirection, "a signal direction" {
        /// Into the context.
        Internal = 0,
        /// Out of the gateway.
        External = 1,
        /// Both ways.
        Both = 2,
    }
}

enumeration! {
    /// Why a signal ended.
    CompletionReason, "a reason for completion" {
        /// It ran its course.
        TimeOut = 0,
        /// An event stopped it.
        InterruptedByEvent = 1,
        /// A new Signals descriptor stopped it.
        InterruptedBySignals = 2,
        /// Something else stopped it.
        OtherReason = 3,
        /// One repetition ended (version 3).
        Iteration = 4,
    }
}
