//! Transactions over a transport that may lose, repeat and reorder messages (Annex D).
//!
//! An [`Endpoint`] does no I/O and reads no clock. After each call that hands it something, drain
//! [`poll_event`](Endpoint::poll_event) and [`poll_transmit`](Endpoint::poll_transmit), and call
//! [`handle_timeout`](Endpoint::handle_timeout) at [`next_timeout`](Endpoint::next_timeout).
//!
//! ```
//! use std::time::Instant;
//! use trgw_h248::transaction::{Endpoint, Event, Settings, Transport};
//! use trgw_h248::{ActionReply, CommandReply, ContextId, Verb};
//!
//! let now = Instant::now();
//! let mut gateway = Endpoint::new("[192.0.2.2]:2944".parse()?, Settings::default());
//! let ping = b"!/2 [192.0.2.1] T=1{C=-{AV=ROOT{AT{}}}}";
//!
//! gateway.handle_input(now, "controller", Transport::Unreliable, ping);
//! let Some(Event::Request { ticket, .. }) = gateway.poll_event() else { unreachable!() };
//! let audited = vec![CommandReply::new(Verb::AuditValue, "ROOT")];
//! gateway.reply(now, &ticket, Ok(vec![ActionReply::new(ContextId::NULL, audited)]))?;
//! let reply = gateway.poll_transmit();
//!
//! // A repeat is answered from the store, and is not carried out again.
//! gateway.handle_input(now, "controller", Transport::Unreliable, ping);
//! assert_eq!((gateway.poll_event(), gateway.poll_transmit()), (None, reply));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod acknowledger;
mod endpoint;
mod event;
mod outbox;
mod reply_store;
mod requester;
mod responder;
mod schedule;
mod segments;
mod settings;

pub use self::endpoint::Endpoint;
pub use self::event::{Event, Failure, SendError, Ticket, Transmit};
pub use self::settings::{Link, Settings, Transport};
