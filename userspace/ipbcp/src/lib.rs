//! The BICC IP bearer control protocol (IPBCP, ITU-T Q.1970), versions 1 and 2, with the header
//! of its tunnel ([`bctp`]) and the Nb profile of 3GPP TS 29.414.
//!
//! A [`Bearer`] is one end of one bearer. It does no I/O, reads no clock and allocates no port:
//! it is handed orders, the peer's tunnel data and the time, and returns [`Output`]s. Clause
//! numbers are those of Q.1970 (09/2006) unless another standard is named.
//!
//! Here a gateway offers both address families to one that has only IPv6:
//!
//! ```
//! use std::time::Instant;
//! use trgw_ipbcp::{Bearer, Media, Output, Profile, Settings};
//!
//! let mut settings = Settings::default();
//! settings.profile = Profile::Nb;
//! let (mut initiating, mut receiving) = (Bearer::new(settings.clone()), Bearer::new(settings));
//! let now = Instant::now();
//!
//! let (ipv4, ipv6) = ("192.0.2.1:4000".parse()?, "[2001:db8::1]:4002".parse()?);
//! let outputs = initiating.initiate(&[ipv4, ipv6], &Media::nb(97), now)?;
//! let [Output::Send(request)] = &outputs[..] else { panic!() };
//! // Unless the peer has answered by then, call `handle_timeout` at this time.
//! assert!(initiating.deadline().is_some());
//!
//! // The receiving side learns what is offered, and only then allocates a port.
//! let outputs = receiving.receive(request, now);
//! let [Output::Offered(offer)] = &outputs[..] else { panic!() };
//! assert_eq!(offer.addresses, [ipv4, ipv6]);
//! let outputs = receiving.accept("[2001:db8::2]:5000".parse()?, &offer.media)?;
//! let [Output::Send(accepted), Output::Established(_)] = &outputs[..] else { panic!() };
//!
//! // The initiating side learns which address was chosen, and can free the other.
//! let outputs = initiating.receive(accepted, now);
//! let [Output::Established(agreement)] = &outputs[..] else { panic!() };
//! assert_eq!(agreement.local, ipv6);
//! assert_eq!(agreement.remote.port(), 5000);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod address;
pub mod bctp;
mod bearer;
mod checks;
mod decode;
mod encode;
mod error;
mod media;
mod message;
mod output;
mod profile;
mod settings;
#[cfg(feature = "serde")]
pub mod wall_clock;

pub use crate::address::Family;
pub use crate::bearer::Bearer;
pub use crate::error::{Error, Failure, Fault};
pub use crate::media::{Encoding, Media, Tones};
pub use crate::message::{Announcement, Kind, Message, Version};
pub use crate::output::{Agreement, Offer, Output, Role};
pub use crate::profile::Profile;
pub use crate::settings::{Settings, Timer};
