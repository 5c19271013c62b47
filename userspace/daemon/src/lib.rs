//! The running gateway: the control loop, and the sockets of gRPC, H.248, ng and metrics beside it.

#![forbid(unsafe_code)]

mod alg;
mod call_record;
mod control;
mod daemon;
mod endpoint;
mod grpc;
mod h248;
mod metrics;
mod pair;
mod plain;
mod settings;
mod survey;

pub use call_record::CALLS;
pub use daemon::{Daemon, Reloader};
pub use endpoint::Endpoint;
pub use plain::plain;
pub use settings::{H248Settings, NgSettings, Protocol, Settings};
