//! The model of the gateway, which is H.248's: a context holds terminations, and a termination
//! holds streams.
//!
//! It does no I/O. A front end hands [`Gateway`] a command and the time. The command takes effect
//! whole or not at all, and leaves [`Change`]s for the datapath to carry out. [`Core`] joins the two,
//! and is what front ends give their [`Commands`] to.

#![forbid(unsafe_code)]

mod admission;
mod bearer;
mod binding;
mod commands;
mod context;
mod core;
mod destinations;
mod draft;
mod error;
mod event;
mod filter;
mod gateway;
mod history;
mod ids;
mod latch;
mod media;
mod ports;
mod realm;
mod request;
mod stream;
mod supervision;
mod topology;
mod treatment;

pub use admission::{Policy, ServiceState};
pub use bearer::{
    Bearer, BearerEvent, BearerEventKind, BearerOrder, BearerRequest, BearerSettings, BearerState,
    Codec,
};
pub use binding::{Binding, Change, Destination, LocalPort, Marking, Outlet};
pub use commands::{Commands, PortCounters};
pub use context::{Context, InterfaceType, Termination};
pub use destinations::{Destinations, HostAddresses, LocalServer, Remotes};
pub use error::{Error, ErrorKind};
pub use event::Event;
pub use filter::{AddressFilter, PortFilter, Senders};
pub use gateway::{Gateway, Moment, Numbers, RestingBlock, SavedCall, Unsaved};
pub use history::{History, Leaver, Usage};
pub use ids::{ContextId, RealmId, StreamId, TerminationId};
pub use latch::{Latch, Latching};
pub use media::{
    Amr, Detection, Dialling, Digit, DigitMap, Ending, Formats, LegId, LegPlan, Match, MediaEvent,
    MediaEventKind, MediaPlan, MediaSettings, Observation, Payload, Playlist, Processing, Reach,
    Seam, Sending, Services, Signal, SignalOrder, Sound, Splice, TONE_PACKAGES, Timing,
    TonePackage, Voice,
};
pub use realm::{IpVersion, PortRange, Realm, unfit_for_media};
pub use request::{ContextRequest, LocalRequest, Part, StreamRequest, TerminationRequest};
pub use stream::{Flow, Mode, Rtcp, Stream};
pub use supervision::{Activity, Alarm, AlarmKind, Inactivity, Watched};
pub use topology::{Association, Direction, Party, Topology};
pub use treatment::{Dscp, Ecn, Ect, PeakRate, Policing, SustainableRate, Tagging};
pub use trgw_ipbcp::wall_clock;

pub use self::core::{Backend, Core};

/// A field that has its default is not saved, so a default that is saved this way may never change.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
