//! What every front end is told.

use std::net::SocketAddr;

use crate::{
    admission::ServiceState,
    bearer::BearerEvent,
    context::Termination,
    history::History,
    ids::{ContextId, RealmId, TerminationId},
    media::MediaEvent,
    supervision::Alarm,
};

/// Something that happened in the gateway, whoever caused it.
#[derive(Clone, Debug)]
pub enum Event {
    /// A termination was made. This is how it stood then, whatever later commands have done.
    Added(ContextId, Box<Termination>),
    /// A termination was changed to this.
    Modified(ContextId, Box<Termination>),
    /// A termination was moved, and may have been changed too.
    Moved {
        /// The context that it has left.
        from: ContextId,
        /// The context that it has joined.
        to: ContextId,
        /// The termination, as the move has left it.
        termination: Box<Termination>,
    },
    /// A termination was released. This is all that is left of it.
    Released(ContextId, Box<Termination>),
    /// A call is over. One whose terminations have all moved to other calls has no such event.
    Ended(ContextId, Box<History>),
    /// A port of a termination has learnt its sender.
    Latched(ContextId, TerminationId),
    /// A timer of a termination has expired.
    Alarm(Alarm),
    /// A bearer has changed, or has data for its peer.
    Bearer(BearerEvent),
    /// A signal has ended, or a digit was heard.
    Media(MediaEvent),
    /// The state of service has changed.
    Service(ServiceState),
    /// The operator has set the state of service, if only to what it was.
    ServiceOverruled,
    /// A realm came up, or went down.
    Realm {
        /// The realm.
        realm: RealmId,
        /// Its name.
        name: String,
        /// Why it is down, if it is.
        fault: Option<String>,
    },
    /// The first fragment of a datagram had UDP checksum zero (TS 29.162 9.2.2.2).
    ZeroChecksumFragment {
        /// The name of the realm that it came from.
        realm: String,
        /// Its sender.
        source: SocketAddr,
        /// The port that it came to.
        destination: SocketAddr,
    },
}
