//! Establishing a bearer (8.1, 8.4, 8.5.1).

use std::net::SocketAddr;
use std::time::Instant;

use super::{Attempt, Bearer, Link, State};
use crate::checks::{self, Layout};
use crate::decode::Received;
use crate::{Agreement, Error, Failure, Family, Fault, Kind, Media, Output, Role, Version};

impl Bearer {
    /// Sends a Request and starts T1 (8.1.1).
    ///
    /// `addresses` is one local RTP address, or one of each family with the preferred one first.
    /// Of two, version 2 offers both and version 1 that of the default family. Keep both
    /// allocated until [`Output::Established`] or [`Output::Failed`].
    pub fn initiate(
        &mut self,
        addresses: &[SocketAddr],
        media: &Media,
        now: Instant,
    ) -> Result<Vec<Output>, Error> {
        if self.state != State::Idle {
            return Err(Error::WrongState);
        }
        match *addresses {
            [_] => {}
            [first, second] if Family::of(first) != Family::of(second) => {}
            _ => return Err(Fault::Grouping.into()),
        }
        addresses.iter().try_for_each(|&address| checks::address(&self.settings, address))?;
        let media = checks::media(&self.settings, media)?;
        Ok(self.request(self.settings.initial(), addresses.to_vec(), media, false, now))
    }

    /// Answers an [`Output::Offered`] with Accepted, which establishes the bearer (8.1.2).
    ///
    /// The family of `local` chooses among the addresses offered. `media` is that of the offer,
    /// with our own packet time and tones if they differ.
    pub fn accept(&mut self, local: SocketAddr, media: &Media) -> Result<Vec<Output>, Error> {
        let State::Offered(offer, layout) = &self.state else {
            return Err(Error::WrongState);
        };
        checks::address(&self.settings, local)?;
        let agreement = Agreement {
            role: Role::Receiving,
            version: offer.version,
            local,
            remote: checks::of_family(&offer.addresses, Family::of(local))
                .ok_or(Fault::Address(local))?,
            local_media: checks::answer(&self.settings, media, &offer.media)?,
            remote_media: offer.media.clone(),
        };
        let accepted = layout.message(Kind::Accepted, &[local], &agreement.local_media);
        Ok(vec![Output::Send(accepted.tunnelled()), self.establish(agreement, layout.clone())])
    }

    fn request(
        &mut self,
        version: Version,
        addresses: Vec<SocketAddr>,
        media: Media,
        is_repeated: bool,
        now: Instant,
    ) -> Vec<Output> {
        // 8.4.1: version 1 has no ANAT.
        let layout = match checks::of_family(&addresses, self.settings.default_family) {
            Some(address) if version == Version::ONE => Layout::new(version, &[address]),
            _ => Layout::new(version, &addresses),
        };
        let request = layout.message(Kind::Request, &addresses, &media);
        let deadline = self.settings.t1.expiry(now);
        self.state = State::Requested(Attempt { layout, addresses, media, deadline, is_repeated });
        vec![Output::Send(request.tunnelled())]
    }

    /// 8.1.2, 8.5.1.2
    pub(super) fn receive_request(&mut self, request: &Received) -> Vec<Output> {
        match checks::offer(&self.settings, request) {
            Ok((offer, layout)) => {
                self.state = State::Offered(offer.clone(), layout);
                vec![Output::Offered(offer)]
            }
            Err(fault) => self.refuse(Kind::Rejected, request.version, request, fault),
        }
    }

    /// 8.1.1, 8.5.1.1
    pub(super) fn receive_accepted(&mut self, accepted: &Received) -> Result<Vec<Output>, Fault> {
        let State::Requested(attempt) = &self.state else {
            return Err(Fault::Unexpected);
        };
        let checked = attempt.layout.in_use(accepted).and_then(|chosen| {
            checks::address(&self.settings, chosen.address)?;
            Ok(Agreement {
                role: Role::Initiating,
                version: accepted.version,
                local: checks::of_family(&attempt.addresses, Family::of(chosen.address))
                    .ok_or(Fault::Grouping)?,
                remote: chosen.address,
                local_media: attempt.media.clone(),
                remote_media: checks::answer(&self.settings, &chosen.media, &attempt.media)?,
            })
        });
        Ok(match checked {
            Ok(agreement) => vec![self.establish(agreement, attempt.layout.clone())],
            Err(fault) => self.fail(Failure::IncorrectAccepted(fault)),
        })
    }

    /// 8.4, 8.4.1. There are two versions, so one more attempt is all that can help.
    pub(super) fn receive_confused(
        &mut self,
        confused: &Received,
        now: Instant,
    ) -> Result<Vec<Output>, Fault> {
        let State::Requested(attempt) = &self.state else {
            return Err(Fault::Unexpected);
        };
        let version = confused.version;
        let is_new = !attempt.is_repeated && version != attempt.layout.version;
        Ok(if is_new && self.settings.supports(version) {
            self.request(version, attempt.addresses.clone(), attempt.media.clone(), true, now)
        } else {
            self.fail(Failure::Confused(version))
        })
    }

    fn establish(&mut self, agreement: Agreement, layout: Layout) -> Output {
        let link = Link { agreement: agreement.clone(), layout, modification: None };
        self.state = State::Established(Box::new(link));
        Output::Established(agreement)
    }
}
