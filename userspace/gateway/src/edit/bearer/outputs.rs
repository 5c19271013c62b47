//! What IPBCP asks of the gateway: to answer offers, and to make the stream follow what is agreed.

use std::net::SocketAddr;

use trgw_codec::{MAX_CLOCK_RATE, ipbcp};
use trgw_ipbcp::{Agreement, Failure, Fault, Media, Offer, Output};

use super::Procedure;
use crate::{
    bearer::BearerEventKind,
    context::{Stream, Transport},
    error::Error,
    mode::Mode,
    realm::IpVersion,
    request::StreamRequest,
};

impl Procedure<'_, '_> {
    pub(super) fn follow(&mut self, outputs: Vec<Output>) -> Result<(), Error> {
        for output in outputs {
            match output {
                Output::Send(data) => self.events.push(BearerEventKind::Tunnel(data)),
                Output::Offered(offer) => self.answer(&offer)?,
                Output::Established(agreement) => self.connect(&agreement),
                Output::Failed(failure) => self.fail(failure),
                Output::ModificationOffered(media) => self.answer_modification(&media)?,
                Output::Modified(agreement) => {
                    self.adopt(&agreement).map_err(Error::UnfitBearer)?;
                    self.events.push(BearerEventKind::Modified);
                }
                Output::ModificationFailed(failure) => {
                    self.events.push(BearerEventKind::ModificationFailed(failure));
                }
                Output::Refused(fault) | Output::Discarded(fault) => {
                    self.events.push(BearerEventKind::Refused(fault));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Accepts the first address offered that the realm can reach (Q.1970 8.1.2.2).
    fn answer(&mut self, offer: &Offer) -> Result<(), Error> {
        let Some(media) = self.acceptable(&offer.media) else {
            return self.reject(Fault::Unacceptable("encoding"));
        };
        let mut fault = Fault::Grouping;
        for &remote in &offer.addresses {
            fault = Fault::Address(remote);
            let Some(local) = self.block_towards(remote)? else { continue };
            if self.stream_between(local, remote, &media).is_ok() {
                let outputs = self.protocol()?.accept(local, &media)?;
                return self.follow(outputs);
            }
            if local != self.local()? {
                self.draft.abandon(self.termination.realm, local);
            }
        }
        self.reject(fault)
    }

    /// The gateway does not transcode, so it takes only what its controller has made ready for
    /// with Modify_Char (Q.1950 7.1.4.3).
    fn answer_modification(&mut self, offer: &Media) -> Result<(), Error> {
        let Some(media) = self.acceptable(offer) else {
            return self.reject(Fault::Unacceptable("encoding"));
        };
        let outputs = self.protocol()?.accept_modification(&media)?;
        self.follow(outputs)
    }

    fn acceptable(&self, offer: &Media) -> Option<Media> {
        self.bearer.choices().iter().find_map(|codec| ipbcp::answer(codec, offer))
    }

    fn reject(&mut self, fault: Fault) -> Result<(), Error> {
        let mut outputs = self.protocol()?.reject()?;
        outputs.push(Output::Refused(fault));
        self.follow(outputs)
    }

    /// The stream's own block, or a new one if `remote` is of the other IP version.
    fn block_towards(&mut self, remote: SocketAddr) -> Result<Option<SocketAddr>, Error> {
        let (own, version) = (self.local()?, IpVersion::of(remote.ip()));
        Ok(if IpVersion::of(own.ip()) == version { Some(own) } else { self.take(version) })
    }

    fn connect(&mut self, agreement: &Agreement) {
        match self.adopt(agreement) {
            Ok(mode) => {
                self.events.push(BearerEventKind::Established);
                if mode != Mode::Inactive {
                    self.events.push(BearerEventKind::CutThrough);
                }
            }
            Err(fault) => self.fail(Failure::IncorrectAccepted(fault)),
        }
    }

    fn fail(&mut self, failure: Failure) {
        self.release();
        self.events.push(BearerEventKind::Failed(failure));
    }

    /// Puts `agreement` in force, lets go of the block that was not chosen, and returns the mode.
    fn adopt(&mut self, agreement: &Agreement) -> Result<Mode, Fault> {
        let (stream, transport) =
            self.stream_between(agreement.local, agreement.remote, &agreement.local_media)?;
        self.abandon_blocks(Some(transport.local));
        let (own_stream, own_transport) =
            self.termination.stream_mut(stream.id).ok_or(Fault::Unexpected)?;
        (*own_stream, *own_transport) = (stream, transport);
        Ok(own_stream.mode)
    }

    /// The bearer's stream and its transport as they would be, unless the model's own rules forbid it.
    fn stream_between(
        &self,
        local: SocketAddr,
        remote: SocketAddr,
        media: &Media,
    ) -> Result<(Stream, Transport), Fault> {
        let codec = ipbcp::codec(media).ok_or(Fault::Unacceptable("encoding"))?;
        let current = self.leg().ok_or(Fault::Unexpected)?;
        let mut stream = current.stream.clone();
        let mut transport = Transport { local, ..current.transport.clone() };
        let request = StreamRequest {
            remote: Some(remote),
            clock_rate: Some(codec.encoding.clock_rate.min(MAX_CLOCK_RATE)),
            payload_type: Some(codec.dynamic_type()),
            ..StreamRequest::new(stream.id)
        };
        let allowed = self.draft.destinations(self.termination.realm);
        let outcome = transport.configure(&request, allowed).and(stream.configure(&request));
        outcome.map(|()| (stream, transport)).map_err(|_| Fault::Address(remote))
    }
}
