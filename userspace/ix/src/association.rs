//! Which controller the gateway belongs to: registration, failover and hand-off (clause 11).

use std::{collections::VecDeque, net::SocketAddr, time::Instant};

use trgw_h248::{
    MessageId, Method, Reason, Reply, ServiceChange, ServiceChangeAddress, TransactionId,
    transaction::Transport,
};

use crate::{
    Settings,
    refusal::{Answer, refuse},
};

/// Controllers that send the gateway on to each other are followed only so far.
const MOST_REDIRECTIONS: u8 = 8;

/// How the gateway stands with its controllers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Status {
    /// The controller that it is registered with, or is trying.
    pub controller: SocketAddr,
    /// The version that was agreed. There is none until it is registered.
    pub version: Option<u8>,
    /// Why the last controller was given up, until one has accepted.
    pub fault: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// It registers at this time.
    Waiting(Instant),
    Registering(TransactionId),
    /// Its requests go to this address, in this version.
    Registered(SocketAddr, u8),
}

#[derive(Debug)]
pub(crate) struct Association {
    settings: Settings,
    state: State,
    controller: SocketAddr,
    /// Whom to try after it, before the list starts again.
    untried: VecDeque<SocketAddr>,
    /// The last controller that accepted.
    previous: Option<SocketAddr>,
    is_handed_off: bool,
    /// Whether the gateway has kept its calls from before it started.
    pub is_warm: bool,
    redirections: u8,
    fault: Option<String>,
}

impl Association {
    /// `None` if `settings` name no controller.
    pub(crate) fn new(settings: &Settings, now: Instant) -> Option<Self> {
        let mut untried = VecDeque::from(settings.controllers.clone());
        Some(Self {
            settings: settings.clone(),
            state: State::Waiting(now),
            controller: untried.pop_front()?,
            untried,
            previous: None,
            is_handed_off: false,
            is_warm: false,
            redirections: 0,
            fault: None,
        })
    }

    pub(crate) fn status(&self) -> Status {
        let version = self.registered().map(|(_, version)| version);
        Status { controller: self.controller, version, fault: self.fault.clone() }
    }

    /// Where requests go and in which version, once a controller has accepted.
    pub(crate) fn registered(&self) -> Option<(SocketAddr, u8)> {
        let State::Registered(address, version) = self.state else { return None };
        Some((address, version))
    }

    pub(crate) fn controller(&self) -> SocketAddr {
        self.controller
    }

    /// Whether no controller has accepted since the gateway started with nothing.
    pub(crate) fn is_cold(&self) -> bool {
        self.previous.is_none() && !self.is_warm
    }

    /// Whether `peer` is the controller. It may send from any port that is not another's.
    pub(crate) fn is_with(&self, peer: SocketAddr) -> bool {
        let own = [self.controller, self.registered().map_or(self.controller, |(to, _)| to)];
        own.contains(&peer)
            || own.iter().any(|own| own.ip() == peer.ip())
                && !self.settings.controllers.contains(&peer)
    }

    /// Refuses the requests of `peer` unless it is in control.
    pub(crate) fn authorise(&self, peer: SocketAddr) -> Answer<()> {
        match self.registered() {
            None => refuse!(NOT_REGISTERED, "no controller has answered the registration yet"),
            Some(_) if self.is_with(peer) => Ok(()),
            Some(_) => {
                refuse!(UNAUTHORIZED_ENTITY, "the gateway is registered with {}", self.controller)
            }
        }
    }

    pub(crate) fn next_attempt(&self) -> Option<Instant> {
        let State::Waiting(until) = self.state else { return None };
        Some(until)
    }

    /// The registration that is awaiting its reply.
    pub(crate) fn outstanding(&self) -> Option<TransactionId> {
        let State::Registering(id) = self.state else { return None };
        Some(id)
    }

    /// What to register with (clauses 11.2 and 11.5).
    pub(crate) fn registration(&self) -> ServiceChange {
        let (method, reason) = match self.previous {
            None if self.is_warm => (Method::Restart, Reason::WARM_BOOT),
            None => (Method::Restart, Reason::COLD_BOOT),
            Some(_) if self.is_handed_off => (Method::HandOff, Reason::CONTROLLER_DIRECTED_CHANGE),
            Some(same) if same == self.controller => {
                (Method::Disconnected, Reason::SERVICE_RESTORED)
            }
            Some(_) => (Method::Failover, Reason::CONTROLLER_IMPENDING_FAILURE),
        };
        let (version, profile) = (Some(self.settings.version), self.settings.profile.clone());
        ServiceChange { version, profile, ..ServiceChange::new(method, reason) }
    }

    pub(crate) fn await_reply(&mut self, id: TransactionId) {
        self.state = State::Registering(id);
    }

    /// Takes the reply to the registration. An error says why it is not one to go on from.
    pub(crate) fn conclude(&mut self, now: Instant, reply: &Reply) -> Result<(), String> {
        if let Some(error) = reply.error() {
            return Err(format!("it refused the registration with {error}"));
        }
        let mut commands = reply.outcome.iter().flatten().flat_map(|action| &action.commands);
        let terms = commands.find_map(|command| command.services()).cloned().unwrap_or_default();
        let locate = |mid| self.locate(mid).map_err(|error| error.text.unwrap_or_default());
        if let Some(other) = terms.controller.as_ref().map(locate).transpose()?
            && other != self.controller
        {
            if self.redirections == MOST_REDIRECTIONS {
                return Err("the controllers keep naming each other".into());
            }
            self.redirections += 1;
            (self.controller, self.state) = (other, State::Waiting(now));
            return Ok(());
        }
        let address = terms.address.and_then(|address| self.resolve(&address).ok());
        let address = address.unwrap_or(self.controller);
        let version = match terms.version.unwrap_or(self.settings.version) {
            0 => return Err("it asked for version 0".into()),
            version => version.min(self.settings.version),
        };
        tracing::info!(controller = %self.controller, version, "registered");
        (self.state, self.previous) = (State::Registered(address, version), Some(self.controller));
        (self.is_handed_off, self.redirections, self.fault) = (false, 0, None);
        Ok(())
    }

    /// Gives the controller up for `cause`, and turns to the next (clause 11.5).
    pub(crate) fn fail(&mut self, now: Instant, cause: &str) {
        let fault = format!("{}: {cause}", self.controller);
        match self.fault {
            None => tracing::warn!("gave up the controller {fault}"),
            Some(_) => tracing::debug!("gave up the controller {fault}"),
        }
        if self.registered().is_some() {
            self.untried = self.others_than(self.controller);
        }
        (self.fault, self.is_handed_off) = (Some(fault), false);
        self.state = State::Waiting(now);
        if self.untried.is_empty() {
            // The wait is random, lest all gateways come back at once (clause 9.2).
            let wait = self.settings.retry_after.mul_f64(0.5 + fastrand::f64() / 2.0);
            (self.state, self.redirections) = (State::Waiting(now + wait), 0);
            self.untried.extend(&self.settings.controllers);
        }
        self.controller = self.untried.pop_front().unwrap_or(self.controller);
    }

    /// Registers anew with `successor`, as the controller has ordered.
    pub(crate) fn hand_off(&mut self, now: Instant, successor: SocketAddr) {
        tracing::info!(%successor, "handed off");
        self.untried = self.others_than(self.controller);
        self.untried.retain(|&other| other != successor);
        (self.controller, self.state, self.is_handed_off) = (successor, State::Waiting(now), true);
    }

    /// Sends its requests to `address` from now on.
    pub(crate) fn readdress(&mut self, address: SocketAddr) {
        if let State::Registered(current, _) = &mut self.state {
            *current = address;
        }
    }

    /// Where a ServiceChangeAddress has requests go. Over a connection they stay on that.
    pub(crate) fn resolve(&self, address: &ServiceChangeAddress) -> Answer<SocketAddr> {
        match *address {
            _ if self.settings.transport == Transport::Reliable => Ok(self.controller),
            ServiceChangeAddress::Port(0) => {
                refuse!(UNSUPPORTED_VALUE, "nothing can be sent to port 0")
            }
            ServiceChangeAddress::Port(port) => Ok(SocketAddr::new(self.controller.ip(), port)),
            ServiceChangeAddress::Entity(ref mid) => self.locate(mid),
        }
    }

    /// The address of the controller that calls itself `mid`, if that is one to take orders from.
    pub(crate) fn locate(&self, mid: &MessageId) -> Answer<SocketAddr> {
        let &MessageId::Address(address, port) = mid else {
            refuse!(UNSUPPORTED_VALUE, "the controller {mid} is not named by its IP address");
        };
        let Some(configured) = self.settings.controller_at(address) else {
            refuse!(UNSUPPORTED_VALUE, "{address} is not among the configured controllers");
        };
        Ok(SocketAddr::new(address, port.unwrap_or(configured.port())))
    }

    fn others_than(&self, controller: SocketAddr) -> VecDeque<SocketAddr> {
        self.settings.controllers.iter().copied().filter(|&other| other != controller).collect()
    }
}
