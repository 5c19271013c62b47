//! What is remembered of a SIP session. It holds addresses, tags and codecs, and no SDP.
//!
//! The **opener** made the first offer, and has a termination. That offer went out by an **exit**:
//! another termination, in one realm and IP version. Each party that answers it there is a
//! **fork**. Media runs between the opener and the fork that was heard from last.

use std::{
    net::{IpAddr, SocketAddr},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use trgw_codec::CodecList;
use trgw_gateway::{Context, Ecn, IpVersion, StreamId, Tagging, Termination, TerminationId};

use crate::{Muxing, Options, description::Line};

/// One offer/answer session, which has one context.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SipSession {
    pub(crate) call_id: Box<str>,
    pub(crate) opener: Party,
    pub(crate) side: Side,
    /// The one that was used last comes last.
    #[serde(rename = "legs")]
    pub(crate) exits: Vec<Exit>,
    pub(crate) tagging: Option<Tagging>,
    /// If it has been deleted, how long it lasts all the same.
    pub(crate) ending: Option<Duration>,
    /// Whether the last that was heard of it may have been a BYE.
    #[serde(default)]
    pub(crate) may_be_over: bool,
}

/// A termination of the session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Side {
    /// `None` until the model has made it.
    pub(crate) termination: Option<TerminationId>,
    /// That of its new streams.
    pub(crate) version: IpVersion,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Exit {
    pub(crate) side: Side,
    pub(crate) branches: Vec<Branch>,
    /// The one that was heard from last comes last.
    pub(crate) forks: Vec<Fork>,
    /// Ports that the first offer gave, and that are free since a fork rejected their lines.
    pub(crate) rejected: Vec<(StreamId, SocketAddr)>,
}

/// A copy of the first offer that the proxy has named.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Branch {
    pub(crate) name: Box<str>,
    /// It is remembered, so that deleting it again does not delete the call.
    pub(crate) is_deleted: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fork {
    pub(crate) party: Party,
    /// The name of its branch, or empty.
    pub(crate) branch: Box<str>,
    /// By line, what the last answer agreed for the opener's stream and for its own.
    pub(crate) terms: Vec<[Terms; 2]>,
}

/// What takes both an offer and an answer to agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Terms {
    pub(crate) is_multiplexed: bool,
    pub(crate) ecn: Ecn,
    pub(crate) clock_rate: Option<u32>,
}

/// A user agent, as its last description has it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Party {
    pub(crate) tag: Box<str>,
    pub(crate) lines: Vec<Option<Line>>,
    pub(crate) received_from: Option<IpAddr>,
    pub(crate) asymmetric: bool,
    /// That of its last offer.
    pub(crate) muxing: Muxing,
    /// Whether it awaits an answer.
    pub(crate) is_offering: bool,
    /// While it does within a dialogue, the lines that hold if the offer is refused.
    pub(crate) before: Option<Vec<Option<Line>>>,
}

impl Party {
    pub(crate) fn new(tag: &str) -> Self {
        Self { tag: tag.into(), ..Self::default() }
    }

    pub(crate) fn line(&self, index: usize) -> Option<&Line> {
        self.lines.get(index)?.as_ref()
    }

    /// What it can receive on the line at `index`. Until its offer is answered, that includes what
    /// it could receive before (RFC 3264 8.3.2).
    pub(crate) fn codecs(&self, index: usize) -> CodecList {
        let codecs = self.line(index).map(|line| line.codecs.clone()).unwrap_or_default();
        match self.before.as_ref().and_then(|lines| lines.get(index)?.as_ref()) {
            Some(before) => codecs.with_earlier(&before.codecs),
            None => codecs,
        }
    }

    /// Takes in a description of its own.
    pub(crate) fn describe(&mut self, lines: &[Option<Line>], options: &Options) {
        self.set_lines(lines);
        self.received_from = options.received_from.or(self.received_from);
        self.asymmetric = options.asymmetric;
    }

    /// A line that is left out counts as removed.
    pub(crate) fn set_lines(&mut self, lines: &[Option<Line>]) {
        let count = self.lines.len().max(lines.len());
        self.lines = (0..count).map(|index| lines.get(index)?.clone()).collect();
    }

    /// Ends its offer, if it has made one.
    pub(crate) fn end_offer(&mut self) {
        (self.is_offering, self.before) = (false, None);
    }
}

impl Side {
    pub(crate) fn of(self, context: &Context) -> Option<&Termination> {
        context.termination(self.termination?).ok()
    }
}

impl Exit {
    pub(crate) fn new(version: IpVersion) -> Self {
        let side = Side { termination: None, version };
        Self { side, branches: Vec::new(), forks: Vec::new(), rejected: Vec::new() }
    }

    pub(crate) fn has_branch(&self, name: &str) -> bool {
        self.branches.iter().any(|branch| *branch.name == *name)
    }

    /// Whether a party has answered here, or a named branch may yet.
    pub(crate) fn is_in_use(&self) -> bool {
        !self.forks.is_empty() || self.branches.iter().any(|branch| !branch.is_deleted)
    }
}

impl SipSession {
    /// The Call-ID.
    pub fn call_id(&self) -> &str {
        &self.call_id
    }

    /// The places of the exit and the fork that have `tag`.
    pub(crate) fn fork(&self, tag: &str) -> Option<(usize, usize)> {
        self.exits.iter().enumerate().find_map(|(place, exit)| {
            Some((place, exit.forks.iter().position(|fork| *fork.party.tag == *tag)?))
        })
    }

    pub(crate) fn party(&self, tag: &str) -> Option<&Party> {
        let forks = self.forks().map(|fork| &fork.party);
        [&self.opener].into_iter().chain(forks).find(|party| *party.tag == *tag)
    }

    pub(crate) fn forks(&self) -> impl DoubleEndedIterator<Item = &Fork> {
        self.exits.iter().flat_map(|exit| &exit.forks)
    }

    /// The fork that the opener's media goes to.
    pub(crate) fn current(&self) -> Option<&Fork> {
        self.forks().next_back()
    }

    /// The opener's side, and then those of the exits.
    pub(crate) fn sides(&self) -> impl Iterator<Item = Side> {
        [self.side].into_iter().chain(self.exits.iter().map(|exit| exit.side))
    }

    /// Whether `context` still has all its terminations.
    pub(crate) fn is_whole(&self, context: &Context) -> bool {
        !self.exits.is_empty() && self.sides().all(|side| side.of(context).is_some())
    }
}

/// The stream of the media line at `index`.
pub(crate) fn stream_id(index: usize) -> StreamId {
    StreamId(index as u16 + 1)
}
