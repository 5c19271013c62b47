//! Signal processing for the media that the gateway makes and changes: tones, digits,
//! announcements, conferences and transcoding. It has no threads and no clock, and does no I/O.
//!
//! A [`Mixer`] follows the model's plan for one context. It is handed packets, and is moved on by
//! one [`STEP`] at a time:
//!
//! ```text
//! packets ─> input (jitter buffer, decoder, detectors) ─┐
//!                                     signals ──────────┴─> sum ─> output (encoder) ─> packets
//! ```

mod channel;
mod codec;
mod digits;
mod frame;
mod input;
mod jitter;
mod mixer;
mod output;
mod rtp;
mod signals;
mod spectrum;

pub use self::{
    frame::STEP,
    mixer::{Mixer, MixerOutput},
    output::GeneratedPacket,
    signals::{Announcements, NoAnnouncements, Provisions, Recording, Samples, TonePlan},
};

/// Whether this build has AMR and AMR-WB.
pub const HAS_AMR: bool = cfg!(feature = "amr");
