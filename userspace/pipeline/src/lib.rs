//! What the daemon does with the packets that XDP punts: those that make more packets, must wait,
//! or belong to a media service.
//!
//! A [`Pipeline`] is handed packets and the time, and leaves packets and events in its [`Output`].
//! It has no thread, socket or clock, and reaches the maps through [`Maps`]. Each worker runs one:
//!
//! ```text
//! punt ─> ingress ─┬─> relay (options, RTP rewrite, RTCP, splitting) ─> output
//!            │     └─> mixers ─> generated (RTP rewrite) ─────────────> output
//!            └─> icmp, or a wait for a first fragment or a neighbour
//! ```
//!
//! Each call belongs to one pipeline. On the control thread, the [`Dispatcher`] turns the model's
//! bindings and plans into an [`Update`] for the pipeline that owns them. [`simulation`] joins the
//! two over maps in memory, for tests and the fuzzer.

mod assignment;
mod dispatcher;
mod env;
mod frame;
mod generated;
mod holding;
mod icmp;
mod ingress;
mod latch;
mod limits;
mod maps;
mod mixers;
mod options;
mod output;
mod pipeline;
mod port;
mod ports;
mod relay;
mod rtp;
pub mod rules;
mod shared;
pub mod simulation;
mod slots;
mod split;
mod time;
mod update;
mod waiting;

pub use self::{
    dispatcher::{Dispatcher, Workers},
    frame::Handoff,
    maps::Maps,
    output::{CapturedFrame, Event, Outgoing, Output, Packets, Recipient, Totals},
    pipeline::{Pipeline, RunningMedia},
    port::{Branch, BranchRules},
    shared::{LOOPBACK, Shared},
    slots::{MAX_SLOTS, Slots, Span, TooManyPorts},
    time::Time,
    update::{PortState, Update},
};
