//! The gateway's side of the Ix interface: an H.248 media gateway that does what TS 29.162
//! clause 10 asks, and controls BICC bearers as ITU-T Q.1950 does.
//!
//! It does no I/O. [`FrontEnd`] is handed messages, the gateway's events and the time, gives its
//! commands to the core that it is lent, and is polled for messages to send. Clause numbers
//! without the name of a standard are those of H.248.1 version 1, which is RFC 3525.

#![forbid(unsafe_code)]

mod association;
mod audit;
mod bearer;
mod descriptors;
mod execution;
mod front_end;
mod media;
mod names;
mod packages;
mod parameters;
mod plan;
mod records;
mod refusal;
mod reports;
mod root;
mod service;
mod settings;
mod state;
mod usage;

pub use association::Status;
pub use front_end::{
    Exchange, FrontEnd, Handled, Output, Saved, SavedRecord, SavedReports, Unsaved,
};
pub use root::SavedRoot;
pub use settings::{DscpReading, Omitted, Settings, TunnelEncoding};
