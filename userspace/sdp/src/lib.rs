//! Session descriptions (RFC 8866) for a gateway, which changes a few lines and must pass on all
//! the others.
//!
//! A [`Session`] is its lines, in order. Each is interpreted only when it is asked for, so a line
//! that the gateway has no use for cannot make it refuse a call. It reads ordinary SIP SDP, the
//! SDP of H.248 (lines left out, [`$` and `-`](Field), [alternatives](Session::parse_alternatives))
//! and the looser spelling of the examples in Q.1970.
//!
//! ```
//! use trgw_sdp::{Connection, Field, Session};
//!
//! let mut session: Session = "v=0\nc=IN IP4 $\nm=audio $ RTP/AVP 8\na=x-kept".parse()?;
//! let media = &mut session.media[0];
//! assert_eq!(media.clock_rate(8)?, Some(8000));
//!
//! let mut line = media.media_line()?;
//! assert_eq!(line.port, Field::Choose);
//! line.port = Field::Value(4000);
//! media.set_media_line(&line);
//! session.set_connection(&Connection::from("192.0.2.1".parse::<std::net::IpAddr>()?));
//!
//! assert_eq!(
//!     session.to_string(),
//!     "v=0\r\nc=IN IP4 192.0.2.1\r\nm=audio 4000 RTP/AVP 8\r\na=x-kept\r\n"
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod bandwidth;
mod connection;
mod direction;
mod error;
mod field;
mod line;
mod media;
mod media_line;
mod origin;
mod rtcp;
mod rtp_map;
mod section;
mod session;

pub use crate::bandwidth::Bandwidth;
pub use crate::connection::{Address, AddressType, Connection};
pub use crate::direction::Direction;
pub use crate::error::{Cause, Error};
pub use crate::field::Field;
pub use crate::line::{Attribute, Line};
pub use crate::media::Media;
pub use crate::media_line::MediaLine;
pub use crate::origin::Origin;
pub use crate::rtcp::Rtcp;
pub use crate::rtp_map::RtpMap;
pub use crate::section::Section;
pub use crate::session::Session;
