//! Descriptors, the arguments and results of commands (clause 7.1).

use super::enumeration::enumeration;
use super::{
    Audit, DigitMap, ErrorDescriptor, Event, Events, Media, Name, ObservedEvents, Parameter,
    ServiceChange, SignalRequest, Statistic, TerminationId, Verb,
};

/// One descriptor of a command or reply.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Descriptor {
    /// The state and streams of a termination.
    Media(Media),
    /// Modem types and their properties.
    Modem(Modem),
    /// A multiplex and its bearers.
    Mux(Mux),
    /// Events to detect.
    Events(Events),
    /// Events to buffer, whose time stamps are unused (clause 7.1.10).
    EventBuffer(Vec<Event>),
    /// Signals to apply. An empty list stops all signals (clause 7.1.11).
    Signals(Vec<SignalRequest>),
    /// A dialling plan.
    DigitMap(DigitMap),
    /// What to return.
    Audit(Audit),
    /// Events that were detected.
    ObservedEvents(ObservedEvents),
    /// Counters.
    Statistics(Vec<Statistic>),
    /// The packages that a termination realises (clause 7.1.16).
    Packages(Vec<PackageVersion>),
    /// The parameters of a ServiceChange or of its reply.
    Services(Box<ServiceChange>),
    /// Why the command failed.
    Error(ErrorDescriptor),
    /// In a reply: descriptors that were audited and have no content.
    Empty(Vec<DescriptorKind>),
}

enumeration! {
    /// The descriptors that can be audited (clause 7.1.12).
    DescriptorKind, "the name of a descriptor" {
        /// [`Descriptor::Mux`]
        Mux = 0,
        /// [`Descriptor::Modem`]
        Modem = 1,
        /// [`Descriptor::Media`]
        Media = 2,
        /// [`Descriptor::Events`]
        Events = 3,
        /// [`Descriptor::Signals`]
        Signals = 4,
        /// [`Descriptor::DigitMap`]
        DigitMap = 5,
        /// [`Descriptor::Statistics`]
        Statistics = 6,
        /// [`Descriptor::ObservedEvents`]
        ObservedEvents = 7,
        /// [`Descriptor::Packages`]
        Packages = 8,
        /// [`Descriptor::EventBuffer`]
        EventBuffer = 9,
    }
}

impl Descriptor {
    /// The descriptor's name in the standard.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Media(_) => "Media",
            Self::Modem(_) => "Modem",
            Self::Mux(_) => "Mux",
            Self::Events(_) => "Events",
            Self::EventBuffer(_) => "EventBuffer",
            Self::Signals(_) => "Signals",
            Self::DigitMap(_) => "DigitMap",
            Self::Audit(_) => "Audit",
            Self::ObservedEvents(_) => "ObservedEvents",
            Self::Statistics(_) => "Statistics",
            Self::Packages(_) => "Packages",
            Self::Services(_) => "Services",
            Self::Error(_) => "Error",
            Self::Empty(_) => "empty",
        }
    }

    /// Whether Annexes A and B allow this descriptor in a request.
    pub(crate) fn is_legal_in_request(&self, verb: Verb) -> bool {
        match self {
            Self::Services(_) => verb == Verb::ServiceChange,
            Self::ObservedEvents(_) | Self::Error(_) => verb == Verb::Notify,
            Self::Audit(_) => !matches!(verb, Verb::Notify | Verb::ServiceChange),
            Self::Packages(_) | Self::Empty(_) => false,
            _ => matches!(verb, Verb::Add | Verb::Move | Verb::Modify),
        }
    }

    /// Whether Annexes A and B allow this descriptor in a reply.
    pub(crate) fn is_legal_in_reply(&self, verb: Verb) -> bool {
        match self {
            Self::Error(_) => true,
            Self::Services(_) => verb == Verb::ServiceChange,
            Self::Audit(_) => false,
            _ => !matches!(verb, Verb::Notify | Verb::ServiceChange),
        }
    }
}

macro_rules! into_descriptor {
    ($($variant:ident($content:ty)),*) => {$(
        impl From<$content> for Descriptor {
            fn from(content: $content) -> Self {
                Self::$variant(content.into())
            }
        }
    )*};
}

into_descriptor!(
    Media(Media),
    Events(Events),
    Signals(Vec<SignalRequest>),
    Audit(Audit),
    ObservedEvents(ObservedEvents),
    Statistics(Vec<Statistic>),
    Packages(Vec<PackageVersion>),
    Services(ServiceChange),
    Error(ErrorDescriptor)
);

/// A package and its version, as in `nt-1`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PackageVersion {
    /// The package.
    pub name: Name,
    /// Its version.
    pub version: u16,
}

/// A Modem descriptor (clause 7.1.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Modem {
    /// Long tokens such as `V34`, or extensions.
    pub types: Vec<Name>,
    /// Properties of packages.
    pub properties: Vec<Parameter>,
}

impl Modem {
    /// The standard types, in the order of their numbers in Annex A.2.
    pub(crate) const TYPES: &[&str] =
        &["V18", "V22", "V22b", "V32", "V32b", "V34", "V90", "V91", "SynchISDN"];
}

/// A Multiplex descriptor (clause 7.1.3).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mux {
    /// A long token such as `H221`, or an extension.
    pub kind: Name,
    /// The bearers.
    pub terminations: Vec<TerminationId>,
}

impl Mux {
    /// The standard types, in the order of their numbers in Annex A.2.
    pub(crate) const TYPES: &[&str] = &["H221", "H223", "H226", "V76", "Nx64Kservice"];
}
