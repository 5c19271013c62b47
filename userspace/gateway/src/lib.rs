//! The model of the gateway, which is H.248's: a context holds terminations, and a termination
//! holds streams.
//!
//! It does no I/O. A front end hands [`Gateway`] a command and the time. The command takes effect
//! whole or not at all, and leaves [`Change`]s for the datapath to carry out.

#![forbid(unsafe_code)]

mod binding;
mod context;
mod draft;
mod error;
mod filter;
mod gateway;
mod ids;
mod ports;
mod realm;
mod request;
mod stream;

pub use binding::{Binding, Change, Destination, LocalPort, Marking, Senders};
pub use context::{Context, Termination};
pub use error::{Error, ErrorKind};
pub use filter::{AddressFilter, PortFilter};
pub use gateway::Gateway;
pub use ids::{ContextId, RealmId, StreamId, TerminationId};
pub use realm::{IpVersion, PortRange, Realm, unfit_for_media};
pub use request::{LocalRequest, NewTermination, StreamRequest};
pub use stream::{Mode, Rtcp, Stream};
