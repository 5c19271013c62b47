//! The media half of an IMS-ALG (TS 29.162 9.1): an SDP offer or answer comes in, the gateway is
//! set up for it, and it goes out with the gateway's addresses. [`ng`] offers that to SIP proxies.
//!
//! It does no I/O. [`Alg`] is handed a message and lent the core. Each message is one
//! command of the model, and so takes effect whole or not at all.

#![forbid(unsafe_code)]

mod description;
mod error;
mod negotiation;
pub mod ng;
mod request;
mod session;
mod sessions;
mod settings;

pub use error::{Error, ErrorKind};
pub use negotiation::{Alg, Deletion, LONGEST_DELAY, Rewritten};
pub use request::{Dialogue, Muxing, Options};
pub use session::SipSession;
pub use settings::Settings;
