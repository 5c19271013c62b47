//! The controller's orders to a bearer (Q.1950 7.1), as part of a command.

mod outputs;

use std::net::SocketAddr;

use trgw_codec::{
    Codec,
    ipbcp::{offer, offer_after, satisfy},
};
use trgw_ipbcp::{self as ipbcp, Output, Profile};

use super::draft::Draft;
use crate::{
    bearer::{Bearer, BearerEventKind, BearerOrder, BearerRequest, BearerSettings, BearerState},
    context::{Leg, Termination},
    error::Error,
    filter::AddressFilter,
    local_request::LocalRequest,
    realm::IpVersion,
    request::{StreamRequest, TerminationRequest},
};

/// A bearer at work. It is out of its termination meanwhile.
struct Procedure<'a, 'd> {
    draft: &'a mut Draft<'d>,
    settings: &'a BearerSettings,
    termination: &'a mut Termination,
    bearer: Box<Bearer>,
    events: Vec<BearerEventKind>,
}

/// Changes `termination` as `request` says, and returns the events of its bearer, if it has one.
/// A timer that is due expires first.
pub(crate) fn configure(
    draft: &mut Draft,
    termination: &mut Termination,
    request: &TerminationRequest,
    settings: &BearerSettings,
) -> Result<Vec<BearerEventKind>, Error> {
    let bearer = match (termination.bearer.take(), &request.bearer) {
        (Some(bearer), _) => bearer,
        (None, Some(wanted)) => {
            if termination.leg(wanted.stream).is_some_and(|leg| leg.transport.remote.is_some()) {
                return Err(Error::BearerConflict("its stream has a remote already"));
            }
            Box::new(Bearer::new(wanted.stream, settings))
        }
        (None, None) => return draft.configure(termination, request).map(|()| Vec::new()),
    };
    let mut procedure = Procedure { draft, settings, termination, bearer, events: Vec::new() };
    procedure.expire()?;
    procedure.configure_streams(request)?;
    if let Some(wanted) = &request.bearer {
        procedure.apply(wanted)?;
    }
    procedure.bearer.update_formats();
    procedure.termination.bearer = Some(procedure.bearer);
    Ok(procedure.events)
}

impl Procedure<'_, '_> {
    fn expire(&mut self) -> Result<(), Error> {
        let now = self.draft.now();
        let outputs = self.bearer.protocol.as_mut().map(|it| it.handle_timeout(now));
        self.follow(outputs.unwrap_or_default())
    }

    /// The addresses of the bearer's stream are IPBCP's to settle, and the rest the controller's.
    fn configure_streams(&mut self, request: &TerminationRequest) -> Result<(), Error> {
        let (id, state) = (self.bearer.stream, self.bearer.state());
        let mut request = request.clone();
        if state == BearerState::Released {
            // Q.1950 7.1.7.1 closes the gates of a bearer that may have failed meanwhile.
            request.streams.retain(|stream| stream.id != id);
        } else if let Some(own) = request.streams.iter().find(|stream| stream.id == id) {
            if own.end || own.remote.is_some() || own.remote_rtcp.is_some() {
                return Err(Error::BearerConflict("its stream cannot be ended or given a remote"));
            }
            if own.payload_type.is_some() {
                return Err(Error::BearerConflict("its payload type is agreed with the peer"));
            }
            if state != BearerState::Prepared && !own.local.fits(self.local()?) {
                return Err(Error::BearerConflict("its local address has been announced"));
            }
            if own.local != LocalRequest::default() {
                self.bearer.wish = own.local;
            }
        } else if self.termination.stream(id).is_none() {
            request.streams.push(StreamRequest::new(id));
        }
        self.draft.configure(self.termination, &request)
    }

    fn apply(&mut self, request: &BearerRequest) -> Result<(), Error> {
        if request.stream != self.bearer.stream {
            return Err(Error::BearerConflict("it is on another stream"));
        }
        if let Some(codecs) = &request.codecs {
            self.set_codecs(codecs)?;
        }
        let now = self.draft.now();
        let outputs = match &request.order {
            None => Vec::new(),
            Some(BearerOrder::Establish) => self.establish()?,
            Some(BearerOrder::Receive(data)) => self.protocol()?.receive(data, now),
            Some(BearerOrder::Modify) => self.modify()?,
            Some(BearerOrder::Release) => {
                self.release();
                Vec::new()
            }
        };
        self.follow(outputs)
    }

    fn set_codecs(&mut self, codecs: &[Codec]) -> Result<(), Error> {
        if codecs.len() > Bearer::MAX_CODECS {
            return Err(Error::UnfitBearer(ipbcp::Fault::Unacceptable("number of codecs")));
        }
        if codecs.iter().any(Codec::is_nb) && !codecs.iter().all(Codec::is_nb) {
            return Err(Error::UnfitBearer(ipbcp::Fault::Unacceptable(
                "mix of Nb and other codecs",
            )));
        }
        let profile = self.bearer.profile();
        self.bearer.codecs = codecs.to_vec();
        for codec in codecs {
            let mut settings = self.settings.protocol.clone();
            settings.profile = self.bearer.profile();
            settings
                .check(&offer(codec, self.settings.payload_type))
                .map_err(Error::UnfitBearer)?;
        }
        match self.bearer.state() {
            BearerState::Prepared => self.bearer.prepare(self.settings),
            BearerState::Released => {}
            _ if self.bearer.profile() == profile => {}
            _ => return Err(Error::BearerConflict("it cannot change between Nb and other media")),
        }
        Ok(())
    }

    fn establish(&mut self) -> Result<Vec<Output>, Error> {
        if self.bearer.state() != BearerState::Prepared {
            return Err(Error::BearerConflict("its set-up has begun, or is over"));
        }
        let local = self.local()?;
        // Q.1970 8.1.1.2: both versions are offered if there is a block of each.
        let other = if local.is_ipv4() { IpVersion::V6 } else { IpVersion::V4 };
        self.bearer.alternative = self.take(other);
        let addresses: Vec<_> = [local].into_iter().chain(self.bearer.alternative).collect();
        let media = offer(&self.bearer.choices()[0], self.settings.payload_type);
        let now = self.draft.now();
        Ok(self.protocol()?.initiate(&addresses, &media, now)?)
    }

    /// Reserve_Char names the new codec with the old, and Confirm_Char the one to keep.
    fn modify(&mut self) -> Result<Vec<Output>, Error> {
        if self.bearer.profile() == Profile::Nb {
            return Err(Error::UnfitBearer(ipbcp::Fault::NotModifiable));
        }
        let (BearerState::Established, Some(agreement)) =
            (self.bearer.state(), self.bearer.agreement())
        else {
            return Err(Error::BearerConflict("it is not established, or is being modified"));
        };
        let current = &agreement.local_media;
        let Some(new) = self.bearer.codecs.iter().find(|codec| !satisfy(current, codec)) else {
            return Ok(Vec::new());
        };
        let media = offer_after(new, current, self.settings.payload_type);
        let now = self.draft.now();
        Ok(self.protocol()?.modify(&media, now)?)
    }

    fn release(&mut self) {
        self.abandon_blocks(None);
        self.termination.end_stream(self.bearer.stream);
        self.bearer.protocol = None;
    }

    /// Lets go of the stream's block and of the alternative, but for the one that is `kept`.
    fn abandon_blocks(&mut self, kept: Option<SocketAddr>) {
        let blocks = [self.local().ok(), self.bearer.alternative.take()];
        for block in blocks.into_iter().flatten().filter(|&block| Some(block) != kept) {
            self.draft.abandon(self.termination.realm, block);
        }
    }

    /// Another block, of `version`, if the realm has one and the controller has not ruled it out.
    fn take(&mut self, version: IpVersion) -> Option<SocketAddr> {
        let (leg, wish) = (self.leg()?, self.bearer.wish);
        let is_settled = wish.version.is_some()
            || wish.address.is_some()
            || matches!(leg.transport.address_filter, AddressFilter::Network(_));
        let local = LocalRequest { version: Some(version), ..wish };
        let request = StreamRequest { local, ..StreamRequest::new(leg.stream.id) };
        if is_settled { None } else { self.draft.try_take(self.termination, &request) }
    }

    fn leg(&self) -> Option<Leg<'_>> {
        self.termination.leg(self.bearer.stream)
    }

    fn local(&self) -> Result<SocketAddr, Error> {
        self.leg().map(|leg| leg.transport.local).ok_or(RELEASED)
    }

    fn protocol(&mut self) -> Result<&mut ipbcp::Bearer, Error> {
        self.bearer.protocol.as_mut().ok_or(RELEASED)
    }
}

const RELEASED: Error = Error::BearerConflict("it is released");
