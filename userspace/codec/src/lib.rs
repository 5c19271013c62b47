//! What a codec is, how SDP and IPBCP name it, and the negotiation between two sides.
//!
//! A front end reads each party's [`Codec`]s into a [`CodecList`]. The two lists of a stream are its
//! [`Formats`], and a [`Negotiation`] settles what happens to RTP on its way from one stream to
//! another. Each of the three does its work when it is made, and never changes afterwards.
//!
//! The crate holds no coder, and does no I/O.

#![forbid(unsafe_code)]

mod codec;
mod entry;
mod filter;
mod formats;
pub mod ipbcp;
mod list;
mod negotiation;
mod payload_type_map;
pub mod sdp;
mod sending;
mod voice;

pub use codec::{Codec, MAX_CLOCK_RATE};
pub use filter::{CodecFilter, FilterError};
pub use formats::Formats;
pub use list::CodecList;
pub use negotiation::Negotiation;
pub use payload_type_map::PayloadTypeMap;
pub use sending::Sending;
pub use trgw_ipbcp::Encoding;
pub use voice::{Amr, Coders, Payload, Voice};
