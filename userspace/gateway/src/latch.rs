//! Latching: sending to where a peer behind NAT is seen to send from, in place of where it says it is.
//!
//! The first packet that the source filter admits sets the destination, and from then on only that
//! source is accepted. The one exception keeps a stranger who got in first from holding the call:
//! the signalled IP address outranks any other, and with the signalled port it outranks all.
//!
//! RTCP is learnt on its own, and once the media is latched, only from the same IP address.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::{filter::Senders, flow::Flow};

/// An order about latching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latch {
    /// Forget what was learnt, and send to the signalled remote.
    Off,
    /// Learn the remote, unless that is done.
    Once,
    /// Learn it again. Until then, what was learnt stays the destination.
    Again,
}

/// What a latching stream has learnt.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Latching {
    /// By flow, the source that it is latched to.
    learnt: [Option<SocketAddr>; 2],
    /// By flow, whether any admitted packet replaces that.
    reopened: [bool; 2],
    /// The last remote that was signalled and not on hold.
    signalled: Option<SocketAddr>,
}

impl Latching {
    /// The source that `flow` is latched to.
    pub fn learnt(&self, flow: Flow) -> Option<SocketAddr> {
        self.learnt[flow as usize]
    }

    pub(crate) fn reopen(&mut self) {
        self.reopened = [true; 2];
    }

    pub(crate) fn learn(&mut self, flow: Flow, source: SocketAddr) {
        self.learnt[flow as usize] = Some(source);
        if flow == Flow::Media {
            self.learnt[Flow::Rtcp as usize].take_if(|rtcp| rtcp.ip() != source.ip());
        }
        self.reopened[flow as usize] = false;
    }

    pub(crate) fn forget(&mut self, flow: Flow) {
        self.learnt[flow as usize] = None;
    }

    /// Takes in a signalled remote. Another than the last is another peer, who has yet to be learnt.
    pub(crate) fn signal(&mut self, remote: SocketAddr) {
        if self.signalled.replace(remote).is_some_and(|before| before != remote) {
            self.learnt = [None; 2];
        }
    }

    /// Of those whom the `filter` admits: who is accepted as they are, and who is learnt from.
    pub(crate) fn senders(
        &self,
        flow: Flow,
        filter: Senders,
        signalled: Option<SocketAddr>,
    ) -> (Senders, Senders) {
        let Some(learnt) = self.learnt(flow).filter(|_| !self.reopened[flow as usize]) else {
            return match (flow, self.learnt(Flow::Media)) {
                (Flow::Rtcp, Some(media)) => {
                    let elsewhere =
                        signalled.filter(|&to| to.ip() != media.ip() && filter.admits(to));
                    (elsewhere.map_or(Senders::Nobody, Senders::only), filter.at(media.ip()))
                }
                _ => (Senders::Nobody, filter),
            };
        };
        let challengers =
            signalled.filter(|&signalled| signalled != learnt).and_then(|signalled| {
                if signalled.ip() == learnt.ip() {
                    filter.admits(signalled).then(|| Senders::only(signalled))
                } else {
                    Some(filter.at(signalled.ip()))
                }
            });
        (Senders::only(learnt), challengers.unwrap_or(Senders::Nobody))
    }
}
