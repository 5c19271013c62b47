//! Digits: as tones in the speech (Q.23), and as telephone events (RFC 4733).

mod collector;
mod receiver;
mod repeater;
mod sender;
mod tones;

pub(crate) use self::{
    collector::Collector,
    receiver::EventReceiver,
    repeater::Repeater,
    sender::EventSender,
    tones::{ToneDetector, sound},
};

/// What a key does, by its event code. Times are in ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stroke {
    Down(u8),
    /// It has been down for so long.
    Held(u32),
    Up(u8, u32),
}

/// A key that is down during a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Key {
    pub(crate) code: u8,
    /// Whether this is its first step.
    pub(crate) is_new: bool,
    /// For how many ticks it will have been down.
    pub(crate) ticks: u32,
}
