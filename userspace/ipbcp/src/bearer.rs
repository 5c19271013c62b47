//! One end of one bearer: its states, and which procedure of clause 8 each input goes to.

mod establishment;
mod modification;

use std::net::SocketAddr;
use std::time::Instant;

use crate::checks::Layout;
use crate::decode::Received;
use crate::{
    Agreement, Error, Failure, Fault, Kind, Media, Offer, Output, Settings, Version, bctp,
};

/// One end of one IP bearer.
///
/// It becomes the initiating side through [`initiate`](Self::initiate), or the receiving side
/// when it is [handed](Self::receive) a Request. It is plain data: a clone taken before an order
/// undoes that order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Bearer {
    settings: Settings,
    state: State,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum State {
    Idle,
    /// Our Request is out, and T1 runs.
    Requested(Attempt),
    /// The caller has yet to answer the peer's Request.
    Offered(Offer, Layout),
    Established(Box<Link>),
    Released,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Attempt {
    layout: Layout,
    addresses: Vec<SocketAddr>,
    media: Media,
    #[cfg_attr(feature = "serde", serde(with = "crate::wall_clock"))]
    deadline: Instant,
    /// Whether this Request already follows a Confused.
    is_repeated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Link {
    agreement: Agreement,
    layout: Layout,
    modification: Option<Modification>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Modification {
    /// Our Request is out, and T2 runs.
    Requested {
        media: Media,
        #[cfg_attr(feature = "serde", serde(with = "crate::wall_clock"))]
        deadline: Instant,
    },
    /// The caller has yet to answer the peer's Request.
    Offered(Media),
}

impl Bearer {
    /// A bearer that has taken neither side yet.
    pub fn new(settings: Settings) -> Self {
        Self { settings, state: State::Idle }
    }

    /// What is in force, while the bearer is established.
    pub fn agreement(&self) -> Option<&Agreement> {
        match &self.state {
            State::Established(link) => Some(&link.agreement),
            _ => None,
        }
    }

    /// When [`handle_timeout`](Self::handle_timeout) is due, while T1 or T2 runs.
    pub fn deadline(&self) -> Option<Instant> {
        match &self.state {
            State::Requested(attempt) => Some(attempt.deadline),
            State::Established(link) => match link.modification {
                Some(Modification::Requested { deadline, .. }) => Some(deadline),
                _ => None,
            },
            _ => None,
        }
    }

    /// Lets T1 or T2 expire if it is due (clause 9). A Request is never sent again, as the tunnel
    /// is reliable (clause 7).
    #[must_use]
    pub fn handle_timeout(&mut self, now: Instant) -> Vec<Output> {
        match self.deadline() {
            Some(deadline) if deadline <= now => self.fail(Failure::TimedOut),
            _ => Vec::new(),
        }
    }

    /// Takes tunnel data from the peer, BCTP header included. A timer that is due expires first.
    #[must_use]
    pub fn receive(&mut self, data: &[u8], now: Instant) -> Vec<Output> {
        let mut outputs = self.handle_timeout(now);
        let handled = self.receive_tunnelled(data, now);
        outputs.extend(handled.unwrap_or_else(|fault| vec![Output::Discarded(fault)]));
        outputs
    }

    /// Answers what was offered with Rejected. After an [`Output::Offered`] the peer may offer
    /// again (8.5.1.2); after an [`Output::ModificationOffered`] the bearer stays as it was
    /// (8.5.2.2).
    pub fn reject(&mut self) -> Result<Vec<Output>, Error> {
        let rejected = match &mut self.state {
            State::Offered(offer, layout) => {
                let rejected = layout.message(Kind::Rejected, &[], &offer.media);
                self.state = State::Idle;
                rejected
            }
            State::Established(link) => {
                let Some(Modification::Offered(media)) = &link.modification else {
                    return Err(Error::WrongState);
                };
                let rejected = link.layout.message(Kind::Rejected, &[link.agreement.local], media);
                link.modification = None;
                rejected
            }
            _ => return Err(Error::WrongState),
        };
        Ok(vec![Output::Send(rejected.tunnelled())])
    }

    /// Ends the bearer and stops its timer. No message is sent (8.3), and later ones are discarded.
    pub fn release(&mut self) {
        self.state = State::Released;
    }

    /// An error is the reason to discard the data.
    fn receive_tunnelled(&mut self, data: &[u8], now: Instant) -> Result<Vec<Output>, Fault> {
        if self.state == State::Released {
            return Err(Fault::Unexpected);
        }
        let (header, text) = bctp::Header::decode(data)?;
        let is_waiting = self.deadline().is_some();
        if let Some(reply) = header.error_reply() {
            let fault = Fault::UnsupportedTunnel(header);
            return Ok(vec![Output::Send(reply.encode().into()), Output::Refused(fault)]);
        }
        if header.is_error() {
            return is_waiting.then(|| self.fail(Failure::Tunnel(header))).ok_or(Fault::Unexpected);
        }
        let received = Received::decode(text)?;
        match (&self.state, received.kind) {
            // 8.4. Confused is exempt, or two peers would confuse each other for ever.
            (State::Idle, kind)
                if kind != Some(Kind::Confused) && !self.settings.supports(received.version) =>
            {
                Ok(self.confuse(&received))
            }
            (State::Idle, Some(Kind::Request)) => Ok(self.receive_request(&received)),
            (State::Requested(_), Some(Kind::Accepted)) => self.receive_accepted(&received),
            (State::Requested(_), Some(Kind::Confused)) => self.receive_confused(&received, now),
            (State::Established(_), Some(Kind::Request)) => self.receive_modification(&received),
            (State::Established(_), Some(Kind::Accepted)) => self.receive_modified(&received),
            (_, Some(Kind::Rejected)) if is_waiting => Ok(self.fail(Failure::Rejected)),
            (_, Some(Kind::Confused)) if is_waiting => {
                Ok(self.fail(Failure::Confused(received.version)))
            }
            // 8.5.3
            _ => Err(Fault::Unexpected),
        }
    }

    /// Ends the procedure that waits for an answer (8.5.1.1, 8.5.2.1).
    fn fail(&mut self, failure: Failure) -> Vec<Output> {
        if let State::Established(link) = &mut self.state {
            link.modification = None;
            return vec![Output::ModificationFailed(failure)];
        }
        self.release();
        vec![Output::Failed(failure)]
    }

    /// 8.4: names the version that we support.
    fn confuse(&self, received: &Received) -> Vec<Output> {
        let fault = Fault::Version(received.version);
        self.refuse(Kind::Confused, self.settings.highest(), received, fault)
    }

    /// Answers a message that the caller is not asked about. Every message has an announcement
    /// (6.1), so this repeats the peer's if that is fit to be written.
    fn refuse(&self, kind: Kind, version: Version, to: &Received, fault: Fault) -> Vec<Output> {
        let announcements = to.announcements.as_deref().unwrap_or_default();
        let sound = announcements.iter().map(|one| &one.media).find(|media| media.check().is_ok());
        let media = sound.cloned().unwrap_or_else(|| Media::audio(0, None));
        let (layout, local) = match &self.state {
            State::Established(link) if kind == Kind::Rejected => {
                (link.layout.clone(), Some(link.agreement.local))
            }
            _ if version >= Version::TWO && !announcements.is_empty() => {
                (Layout::of(version, announcements), None)
            }
            _ => (Layout::new(version, &[self.settings.default_family.null()]), None),
        };
        let media = self.settings.profile.admit(&media).unwrap_or(media);
        let message = layout.message(kind, local.as_slice(), &media);
        vec![Output::Send(message.tunnelled()), Output::Refused(fault)]
    }
}
