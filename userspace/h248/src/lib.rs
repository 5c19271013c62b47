//! H.248.1 (Megaco), versions 1 to 3, without I/O.
//!
//! - [`Message`] is one model for text and BER, with [`Message::decode`] and [`Message::encode`].
//! - [`registry`] has the numbers and types that BER needs for each package.
//! - [`transaction::Endpoint`] repeats, stores and acknowledges transactions. It is handed bytes
//!   and the time, and polled for output.
//! - [`tpkt`] frames messages on TCP.
//!
//! Clause numbers are those of RFC 3525, which is version 1.
//!
//! ```
//! use trgw_h248::{
//!     ActionReply, CommandReply, ContextId, Encoding, Message, Reply, TerminationId, Transaction,
//! };
//!
//! let message = Message::decode(b"!/2 [192.0.2.1] T=7{C=${A=ip/1/core/${M{O{GM/SAF=ON}}}}}")?;
//! let [Transaction::Request(request)] = message.transactions() else { unreachable!() };
//! let add = &request.actions[0].commands[0];
//! let control = add.media().unwrap().streams[0].control.as_ref().unwrap();
//! assert!(control.properties[0].name == "gm/saf");
//!
//! let added = CommandReply::new(add.verb, TerminationId::ip(1, "core", 5));
//! let reply = Reply::new(request.id, Ok(vec![ActionReply::new(ContextId(9), vec![added])]));
//! let answer = Message::new(2, "<mg.example>".parse()?, vec![Transaction::Reply(reply)]);
//! assert_eq!(answer.encode(Encoding::Compact)?, b"!/2 <mg.example>\nP=7{C=9{A=ip/1/core/5}}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod ber;
mod code;
mod encoding;
mod error;
mod hex;
mod model;
mod progress;
pub mod registry;
mod text;
pub mod tpkt;
pub mod transaction;

pub use crate::code::{ErrorCode, Reason};
pub use crate::encoding::Encoding;
pub use crate::error::{Broken, BrokenRequest, DecodeError, EncodeError, Position, Salvage};
pub use crate::model::*;
pub use crate::progress::MAX_MESSAGE_LENGTH;
