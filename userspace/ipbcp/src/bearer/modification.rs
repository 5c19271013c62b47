//! Modifying an established bearer (8.2, 8.5.2).

use std::time::Instant;

use super::{Bearer, Link, Modification, State};
use crate::decode::Received;
use crate::{Error, Failure, Fault, Kind, Media, Output, Role, Settings, checks};

impl Bearer {
    /// Asks the peer for other media and starts T2 (8.2.1). Either side may, when no other
    /// modification is under way. Attributes that `media` leaves out keep their values.
    pub fn modify(&mut self, media: &Media, now: Instant) -> Result<Vec<Output>, Error> {
        let link = match &mut self.state {
            State::Established(link) if link.modification.is_none() => link,
            _ => return Err(Error::WrongState),
        };
        self.settings.profile.check_modifiable()?;
        let media = checks::media(&self.settings, &link.agreement.local_media.modified(media)?)?;
        let request = link.layout.message(Kind::Request, &[link.agreement.local], &media);
        let deadline = self.settings.t2.expiry(now);
        link.modification = Some(Modification::Requested { media, deadline });
        Ok(vec![Output::Send(request.tunnelled())])
    }

    /// Answers an [`Output::ModificationOffered`] with Accepted (8.2.2). `media` is what was
    /// offered, with our own packet time and tones if they differ.
    pub fn accept_modification(&mut self, media: &Media) -> Result<Vec<Output>, Error> {
        let State::Established(link) = &mut self.state else {
            return Err(Error::WrongState);
        };
        let Some(Modification::Offered(offered)) = &link.modification else {
            return Err(Error::WrongState);
        };
        let media = checks::answer(&self.settings, media, offered)?;
        let accepted = link.layout.message(Kind::Accepted, &[link.agreement.local], &media);
        Ok(vec![Output::Send(accepted.tunnelled()), link.change(media, offered.clone())])
    }

    /// 8.2.2, 8.5.2.2, 8.5.2.3
    pub(super) fn receive_modification(
        &mut self,
        request: &Received,
    ) -> Result<Vec<Output>, Fault> {
        let State::Established(link) = &mut self.state else {
            return Err(Fault::Unexpected);
        };
        let mut outputs = match (link.modification.as_ref(), link.agreement.role) {
            (None, _) => Vec::new(),
            // 8.5.2.3: the Request of the initiating side wins.
            (Some(Modification::Requested { .. }), Role::Receiving) => {
                link.modification = None;
                vec![Output::ModificationFailed(Failure::Superseded)]
            }
            (Some(_), _) => return Err(Fault::Unexpected),
        };
        let version = link.agreement.version;
        match link.offered(&self.settings, request) {
            Ok(media) => {
                link.modification = Some(Modification::Offered(media.clone()));
                outputs.push(Output::ModificationOffered(media));
            }
            Err(_) if !self.settings.supports(request.version) => {
                outputs.extend(self.confuse(request));
            }
            Err(fault) => outputs.extend(self.refuse(Kind::Rejected, version, request, fault)),
        }
        Ok(outputs)
    }

    /// 8.2.1, 8.5.2.1
    pub(super) fn receive_modified(&mut self, accepted: &Received) -> Result<Vec<Output>, Fault> {
        let State::Established(link) = &mut self.state else {
            return Err(Fault::Unexpected);
        };
        let Some(Modification::Requested { media, .. }) = &link.modification else {
            return Err(Fault::Unexpected);
        };
        let announced = link.announced(accepted);
        Ok(match announced.and_then(|answer| checks::answer(&self.settings, answer, media)) {
            Ok(answer) => vec![link.change(media.clone(), answer)],
            Err(fault) => self.fail(Failure::IncorrectAccepted(fault)),
        })
    }
}

impl Link {
    /// The media of a message about this bearer, which may not move it (8.2, 8.2.1.2).
    fn announced<'a>(&self, received: &'a Received) -> Result<&'a Media, Fault> {
        let announcement = self.layout.in_use(received)?;
        if announcement.address != self.agreement.remote {
            return Err(Fault::Address(announcement.address));
        }
        Ok(&announcement.media)
    }

    fn offered(&self, settings: &Settings, request: &Received) -> Result<Media, Fault> {
        settings.profile.check_modifiable()?;
        checks::media(settings, &self.agreement.remote_media.modified(self.announced(request)?)?)
    }

    fn change(&mut self, local: Media, remote: Media) -> Output {
        (self.agreement.local_media, self.agreement.remote_media) = (local, remote);
        self.modification = None;
        Output::Modified(self.agreement.clone())
    }
}
