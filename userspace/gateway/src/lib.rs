//! The model of the gateway, which is H.248's: a context holds terminations, a termination holds
//! transports, and streams run over those.
//!
//! It does no I/O. A front end hands [`Gateway`] a command and the time. The command takes effect
//! whole or not at all, and leaves [`Change`]s for the datapath to carry out. [`Core`] joins the two,
//! and is what front ends give their [`Commands`] to.
//!
//! The crate has four layers, and each uses only those before it:
//!
//! 1. Plain types, in `bearer`, `media` and every module that is not named below.
//! 2. `context`: a call as it stands.
//! 3. Functions of a context: `edit` changes one as a request says, `derived` works out its
//!    bindings and its media plan, and `supervision` watches its terminations.
//! 4. `gateway`: all calls, and the commands. `commands`, `event` and `core` offer it to front ends.

#![forbid(unsafe_code)]

mod admission;
mod bearer;
mod binding;
mod commands;
mod context;
mod core;
mod derived;
mod destinations;
mod edit;
mod error;
mod event;
mod filter;
mod flow;
mod gateway;
mod history;
mod ids;
mod inactivity;
mod interface_type;
mod latch;
mod limits;
mod local_request;
mod media;
mod mode;
mod ports;
mod realm;
mod request;
mod saved;
mod supervision;
mod topology;
mod treatment;

pub use admission::{Policy, ServiceState};
pub use bearer::{
    Bearer, BearerEvent, BearerEventKind, BearerOrder, BearerRequest, BearerSettings, BearerState,
};
pub use binding::{Binding, Change, Destination, Outlet};
pub use commands::{Commands, PortCounters};
pub use context::{Context, Leg, Stream, Termination, Transport};
pub use destinations::{Destinations, HostAddresses};
pub use error::{Error, ErrorKind};
pub use event::Event;
pub use filter::{AddressFilter, PortFilter, Senders};
pub use flow::{Flow, LocalPort, Rtcp};
pub use gateway::{Gateway, Numbers, RestingBlock, SavedCall, Unsaved};
pub use history::{History, Leaver, Usage};
pub use ids::{ContextId, LegId, RealmId, StreamId, TerminationId, TransportId};
pub use inactivity::{Inactivity, Watched};
pub use interface_type::InterfaceType;
pub use latch::{Latch, Latching};
pub use local_request::LocalRequest;
pub use media::{
    Checkpoint, Detection, Dialling, Digit, DigitMap, Ending, LegPlan, Match, MediaEvent,
    MediaEventKind, MediaPlan, MediaServices, MediaSettings, Observation, Playlist, Processing,
    Reach, Signal, SignalOrder, Sound, TONE_PACKAGES, Timing, TonePackage,
};
pub use mode::Mode;
pub use realm::{IpVersion, LocalServer, PortRange, Realm, Remotes, unfit_for_media};
pub use request::{ContextRequest, Part, StreamRequest, TerminationRequest};
pub use saved::Moment;
pub use supervision::{Activity, Alarm, AlarmKind};
pub use topology::{Association, Direction, Party, Topology};
pub use treatment::{Dscp, Ecn, Ect, Marking, PeakRate, Policing, SustainableRate, Tagging};
pub use trgw_ipbcp::wall_clock;

pub use self::core::{Backend, Core};
