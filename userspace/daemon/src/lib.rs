//! The running gateway: the control loop, and the sockets of gRPC, H.248, ng and metrics beside it.
//!
//! Each layer uses only those before it: `core`, `front_ends`, `control`, and then the sockets.

#![forbid(unsafe_code)]

mod announcements;
mod control;
mod core;
mod daemon;
mod endpoint;
mod front_ends;
mod grpc;
mod h248;
mod latency;
mod metrics;
mod ng;
mod pair;
mod plain;
mod settings;
mod survey;
mod udp;

pub use announcements::AnnouncementFolder;
pub use daemon::{Daemon, Reloader};
pub use endpoint::Endpoint;
pub use front_ends::CALLS;
pub use plain::plain;
pub use settings::{H248Settings, NgSettings, Protocol, Settings};
