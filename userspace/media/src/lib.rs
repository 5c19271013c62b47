//! The media that the gateway makes and changes: tones, digits, announcements, conferences and
//! transcoding.
//!
//! An [`Engine`] follows the model's plans on threads of its own. Each context is a session, which
//! is handed packets, and moves on in steps of 10 ms:
//!
//! ```text
//! packets ─> input (jitter buffer, decoder, detectors) ─┐
//!                                     signals ──────────┴─> sum ─> output (encoder) ─> packets
//! ```

mod codec;
mod digits;
mod engine;
mod frame;
mod input;
mod jitter;
mod leg;
mod output;
mod rtp;
mod session;
mod signals;
mod spectrum;

pub use self::{
    engine::{Engine, Sink},
    output::Packet,
    signals::{Library, Provisions, TonePlan},
};

/// Whether this build has AMR and AMR-WB.
pub const HAS_AMR: bool = cfg!(feature = "amr");
