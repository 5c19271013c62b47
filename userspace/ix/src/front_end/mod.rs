//! The front end as its caller sees it, and what it does with the controller's messages.

mod bearers;
mod events;
mod saving;
mod timers;

use std::{
    collections::VecDeque,
    net::SocketAddr,
    time::{Instant, SystemTime},
};

use trgw_gateway::{Commands, ServiceState};
use trgw_h248::{
    Encoding, ErrorCode, MessageId, Reply, TimeStamp, TransactionId,
    transaction::{self, Endpoint, Event, Failure, Ticket},
};

pub use self::saving::{Exchange, Handled, Saved, SavedRecord, SavedReports, Unsaved};
use crate::{
    Settings, Status,
    association::Association,
    execution::Execution,
    records::Records,
    reports::Reports,
    root::Root,
    service::{self, ServiceOrders},
    state::State,
};

/// The errors of a controller that does not know the gateway, and waits for a registration.
const DISOWNING: [ErrorCode; 3] =
    [ErrorCode::UNAUTHORIZED, ErrorCode::UNAUTHORIZED_ENTITY, ErrorCode::NOT_REGISTERED];

/// Something for the transport to do.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Output {
    /// Send a message, over a new connection if there is none.
    Send(SocketAddr, Vec<u8>),
    /// Close the connection, if there is one: its controller has been given up.
    Close(SocketAddr),
}

/// An H.248 media gateway.
///
/// After each call that hands it something, call [`poll`](Self::poll) and then drain
/// [`next_output`](Self::next_output).
#[derive(Debug)]
pub struct FrontEnd {
    state: State,
    outputs: VecDeque<Output>,
    /// How many of the bearer events to come it has dealt with already, when it replied.
    bearer_events_seen: usize,
    /// One moment on both clocks. Time stamps count from it, and so never jump (clause 7.2.8).
    epoch: (Instant, SystemTime),
}

impl FrontEnd {
    /// A gateway that calls itself `mid`, and starts to register at `epoch`, which is the present
    /// on both clocks. `None` if `settings` name no controller.
    pub fn new(mid: MessageId, settings: Settings, epoch: (Instant, SystemTime)) -> Option<Self> {
        let root = Root::new(&settings, epoch.0);
        let mut timers = transaction::Settings {
            give_up_after: settings.give_up_after,
            any_peer_may_reply: true,
            binary_encoding: match settings.encoding {
                Encoding::BareBer => Encoding::BareBer,
                _ => Encoding::Ber,
            },
            ..transaction::Settings::default()
        };
        root.tune(&mut timers);
        let state = State {
            endpoint: Endpoint::new(mid, timers),
            association: Association::new(&settings, epoch.0)?,
            service: ServiceOrders::default(),
            records: Records::default(),
            reports: Reports::default(),
            forgets_exchanges: false,
            root,
            settings,
        };
        Some(Self { state, outputs: VecDeque::new(), bearer_events_seen: 0, epoch })
    }

    /// How it stands with its controllers.
    pub fn status(&self) -> Status {
        self.state.association.status()
    }

    /// Takes one message, unless it comes from an address that no controller has.
    pub fn handle_message(
        &mut self,
        core: &mut dyn Commands,
        now: Instant,
        peer: SocketAddr,
        message: &[u8],
    ) -> Handled {
        if self.state.settings.controller_at(peer.ip()).is_none() {
            return Handled::default();
        }
        if self.state.association.is_with(peer) {
            self.state.root.watch.hear(now);
        }
        self.state.endpoint.handle_input(now, peer, self.state.settings.transport, message);
        Handled { tickets: self.run_endpoint(core, now) }
    }

    /// Takes in that the connection to `peer` has ended, or could not be made.
    pub fn handle_disconnection(&mut self, now: Instant, peer: SocketAddr, cause: &str) {
        if peer == self.state.association.controller()
            && self.state.association.next_attempt().is_none()
        {
            self.give_up(now, cause);
        }
    }

    /// Tells the controller that the gateway stops, in place of all that it had to say.
    pub fn take_leave(&mut self) {
        self.state.reports.clear();
        self.announce(service::announcement(ServiceState::Out));
    }

    /// Whether a controller has yet to answer something that it was, or will be, told.
    pub fn is_reporting(&self) -> bool {
        self.state.association.registered().is_some() && !self.state.reports.is_empty()
    }

    /// The next thing for the transport to do.
    pub fn next_output(&mut self) -> Option<Output> {
        self.collect_messages();
        self.outputs.pop_front()
    }

    fn collect_messages(&mut self) {
        let messages = std::iter::from_fn(|| self.state.endpoint.poll_transmit());
        self.outputs.extend(messages.map(|message| Output::Send(message.peer, message.bytes)));
    }

    /// Deals with what the endpoint has received or given up, and returns the requests that it ran.
    fn run_endpoint(&mut self, core: &mut dyn Commands, now: Instant) -> Vec<Ticket> {
        let mut tickets = Vec::new();
        while let Some(event) = self.state.endpoint.poll_event() {
            match event {
                Event::Request { ticket, link, actions } => {
                    let outcome = self.state.association.authorise(link.peer).map(|()| {
                        Execution::new(&mut self.state, core, now, &ticket.mid).run(&actions)
                    });
                    if let Err(error) = self.state.endpoint.reply(now, &ticket, outcome) {
                        tracing::warn!(transaction = %ticket.id, "cannot reply: {error}");
                    }
                    tickets.push(ticket);
                    self.follow_reply(core, now, &link);
                }
                Event::Reply { reply, .. } => self.handle_reply(core, now, &reply),
                Event::Failed { id, failure, .. } => self.handle_failure(now, id, failure),
                Event::PeerError { peer, error } => tracing::debug!(%peer, "it reports {error}"),
                Event::Malformed { peer, error } => tracing::debug!(%peer, "malformed: {error}"),
                Event::Abandoned(ticket) | Event::Dropped(ticket) => {
                    tracing::debug!(transaction = %ticket.id, "not carried out");
                }
            }
        }
        tickets
    }

    fn handle_reply(&mut self, core: &mut dyn Commands, now: Instant, reply: &Reply) {
        if self.state.association.outstanding() != Some(reply.id) {
            self.state.reports.conclude(reply.id);
            match reply.error() {
                Some(error)
                    if DISOWNING.contains(&error.code)
                        && self.state.association.registered().is_some() =>
                {
                    self.give_up(now, &format!("it answered a report with {error}"));
                }
                Some(error) => {
                    tracing::debug!(transaction = %reply.id, "the controller answers {error}")
                }
                None => {}
            }
            return;
        }
        let was_cold = self.state.association.is_cold();
        match self.state.association.conclude(now, reply) {
            Err(cause) => self.give_up(now, &cause),
            Ok(()) if self.state.association.registered().is_some() => {
                if was_cold {
                    self.state.reports.clear();
                }
                self.state.service.registered(core, now);
            }
            Ok(()) => {}
        }
    }

    /// A controller whose answer to a report cannot be used is still there.
    fn handle_failure(&mut self, now: Instant, id: TransactionId, failure: Failure) {
        let is_lost = failure == Failure::Timeout && self.state.association.registered().is_some();
        if is_lost || self.state.association.outstanding() == Some(id) {
            self.give_up(now, &failure.to_string());
        } else if failure != Failure::Timeout {
            self.state.reports.conclude(id);
        }
    }

    fn give_up(&mut self, now: Instant, cause: &str) {
        if let Some(id) = self.state.association.outstanding() {
            self.state.endpoint.cancel(id);
        }
        self.collect_messages();
        self.outputs.push_back(Output::Close(self.state.association.controller()));
        self.state.association.fail(now, cause);
    }

    fn time_stamp(&self, now: Instant) -> TimeStamp {
        (self.epoch.1 + now.saturating_duration_since(self.epoch.0)).into()
    }
}
