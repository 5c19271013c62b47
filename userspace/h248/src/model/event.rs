//! Events that are asked for and events that were seen (clauses 7.1.9, 7.1.14 and 7.1.17).

use super::{Name, Parameter, SignalRequest, StreamId, TimeStamp};

/// Ties notifications to the Events descriptor that asked for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RequestId(pub u32);

impl RequestId {
    /// `*`, for the reply to an AuditCapability.
    pub const ALL: Self = Self(u32::MAX);
}

/// An Events descriptor. Without events, it turns detection off.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Events {
    /// Present when there are events.
    pub request_id: Option<RequestId>,
    /// What to detect.
    pub events: Vec<RequestedEvent>,
}

/// An event to detect, and what to do then.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct RequestedEvent {
    /// With its package, as in `g/cause`.
    pub name: Name,
    /// The one stream to watch, if not all.
    pub stream: Option<StreamId>,
    /// Those that the package defines.
    pub parameters: Vec<Parameter>,
    /// Whether signals go on when the event occurs.
    pub keep_active: bool,
    /// The dialling plan to collect digits by: its name or its value.
    pub digit_map: Option<DigitMap>,
    /// What takes effect when the event occurs.
    pub embedded: Embedded,
    /// When to notify (version 3).
    pub notify: Option<NotifyBehaviour>,
    /// Whether the event restores the original Events descriptor (version 3).
    pub reset_events: bool,
}

impl RequestedEvent {
    /// An event with nothing but a name.
    pub fn new(name: impl Into<Name>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

/// Descriptors that take effect when an event occurs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Embedded {
    /// Replaces the Signals descriptor.
    pub signals: Option<Vec<SignalRequest>>,
    /// Replaces the Events descriptor.
    pub events: Option<Events>,
}

impl Embedded {
    /// Whether there is neither descriptor.
    pub fn is_empty(&self) -> bool {
        self.signals.is_none() && self.events.is_none()
    }
}

/// When a detected event is notified.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NotifyBehaviour {
    /// At once.
    Immediate,
    /// As the load allows; the descriptors apply when the notification is held back.
    Regulated(Embedded),
    /// Not at all.
    Never,
}

/// An ObservedEvents descriptor.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ObservedEvents {
    /// That of the Events descriptor that asked for them.
    pub request_id: RequestId,
    /// What was detected.
    pub events: Vec<Event>,
}

/// An event that was detected, or one that is to be buffered.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Event {
    /// With its package, as in `g/cause`.
    pub name: Name,
    /// The stream concerned.
    pub stream: Option<StreamId>,
    /// Those that the package defines.
    pub parameters: Vec<Parameter>,
    /// When it was detected.
    pub time: Option<TimeStamp>,
}

impl Event {
    /// An event without stream or time.
    pub fn new(name: impl Into<Name>, parameters: Vec<Parameter>) -> Self {
        Self { name: name.into(), parameters, ..Self::default() }
    }
}

/// A DigitMap descriptor: a name, a value, or a name for a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct DigitMap {
    /// BER has two octets for it, so only a name such as `x0001` can be sent there.
    pub name: Option<Name>,
    /// The plan itself.
    pub value: Option<DigitMapValue>,
}

/// A dialling plan and its timers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct DigitMapValue {
    /// T, in seconds.
    pub start_timer: Option<u8>,
    /// S, in seconds.
    pub short_timer: Option<u8>,
    /// L, in seconds.
    pub long_timer: Option<u8>,
    /// Z, in tenths of a second (version 2).
    pub duration_timer: Option<u8>,
    /// The patterns as written, such as `(0|[1-7]xxx)`.
    pub body: String,
}
