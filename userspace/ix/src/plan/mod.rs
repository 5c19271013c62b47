//! All that the descriptors of an Add, Modify or Move ask, worked out before anything changes.
//!
//! What is about media services or a bearer is taken out of the command first.

mod bearer;
mod codecs;
mod media;

use trgw_gateway::{
    BearerOrder, Leg, Rtcp, StreamId, StreamRequest, Termination, TerminationRequest,
};
use trgw_h248::{self as h248, Command, Descriptor, Media, TerminationState, registry::ItemKind};

use self::bearer::Part;
pub(crate) use self::codecs::{check_relayable, relayable_codecs};
pub(crate) use self::media::read;
use crate::{
    Omitted, Settings,
    bearer::Choices,
    descriptors::{
        Description, NOWHERE, Properties, Subscription, check_state, read_termination_property,
        signals, statistics,
    },
    packages,
    records::{Record, StreamRecord},
    refusal::{Answer, refuse},
};

pub(crate) struct Plan {
    pub request: TerminationRequest,
    /// The termination's record once the model has taken the request.
    pub record: Record,
    /// The streams whose SDP changes.
    pub described: Vec<StreamId>,
    /// The streams whose Local descriptor goes into the reply.
    pub locals: Vec<StreamId>,
    /// Those whose Remote descriptor does.
    pub remotes: Vec<StreamId>,
    /// What else does, about a bearer.
    pub choices: Choices,
    /// Whether it starts the set-up of a bearer.
    pub starts_bearer: bool,
}

impl Plan {
    fn without_media_services(
        command: &Command,
        current: Option<&Termination>,
        record: Record,
        settings: &Settings,
    ) -> Answer<Self> {
        let Some((bearer, rest)) = Part::split(command, current, &record)? else {
            return Self::without_bearer(command, current, record, settings);
        };
        let mut plan = Self::without_bearer(&rest, current, record, settings)?;
        bearer.complete(&mut plan).map(|()| plan)
    }

    fn without_bearer(
        command: &Command,
        current: Option<&Termination>,
        record: Record,
        settings: &Settings,
    ) -> Answer<Self> {
        let request = TerminationRequest::default();
        let (described, locals, remotes, choices, starts_bearer) = Default::default();
        let mut plan = Self { request, record, described, locals, remotes, choices, starts_bearer };
        for descriptor in &command.descriptors {
            match descriptor {
                Descriptor::Media(media) => plan.media(media, current, settings)?,
                Descriptor::Statistics(wanted) => statistics::read(wanted)?,
                Descriptor::Events(_)
                | Descriptor::Signals(_)
                | Descriptor::DigitMap(_)
                | Descriptor::Audit(_) => {}
                Descriptor::EventBuffer(events) if events.is_empty() => {}
                other => {
                    refuse!(
                        UNSUPPORTED_DESCRIPTOR,
                        "the {} descriptor is not supported",
                        other.name()
                    );
                }
            }
        }
        let streams = plan.streams_after(current);
        if let Some(events) = command.events() {
            plan.record.subscription = Subscription::read(events, &streams, &mut plan.request)?;
        }
        let latches = command.signals().map(|signals| signals::read(signals, &streams, current));
        for (id, latch) in latches.transpose()?.unwrap_or_default() {
            match plan.request.streams.iter_mut().find(|request| request.id == id) {
                Some(request) => request.latch = Some(latch),
                None => plan
                    .request
                    .streams
                    .push(StreamRequest { latch: Some(latch), ..StreamRequest::new(id) }),
            }
        }
        plan.record.streams.shrink_to_fit();
        Ok(plan)
    }

    pub(crate) fn sets_a_remote(&self) -> bool {
        self.request.streams.iter().any(|stream| stream.remote.is_some())
    }

    /// The streams that it ends, by their Local descriptors or by releasing a bearer.
    pub(crate) fn ending(&self) -> Vec<StreamId> {
        let bearer = self.request.bearer.as_ref();
        let released = bearer.filter(|it| it.order == Some(BearerOrder::Release));
        let ended = self.request.streams.iter().filter(|it| it.end).map(|it| it.id);
        ended.chain(released.map(|it| it.stream)).collect()
    }

    fn streams_after(&self, current: Option<&Termination>) -> Vec<StreamId> {
        let requests = &self.request.streams;
        let kept = current.into_iter().flat_map(|it| &it.streams).map(|stream| stream.id);
        let untouched = kept.filter(|&id| requests.iter().all(|request| request.id != id));
        untouched.chain(requests.iter().filter(|it| !it.end).map(|it| it.id)).collect()
    }

    fn media(
        &mut self,
        media: &Media,
        current: Option<&Termination>,
        settings: &Settings,
    ) -> Answer<()> {
        media.state.iter().try_for_each(|state| self.state(state))?;
        if media.streams.len() > 2 * Termination::MAX_STREAMS {
            refuse!(INSUFFICIENT_RESOURCES, "{}", trgw_gateway::Error::TooManyStreams);
        }
        for stream in &media.streams {
            let id = StreamId(stream.effective_id().0);
            if id.0 == 0 {
                refuse!(INCORRECT_IDENTIFIER, "streams are numbered from 1");
            }
            if self.request.streams.iter().any(|earlier| earlier.id == id) {
                refuse!(DESCRIPTOR_TWICE, "stream {id} is given twice");
            }
            let mut record = self.record.stream(id);
            let current = current.and_then(|termination| termination.leg(id));
            let request = self.stream(stream, current, &mut record, settings)?;
            self.record.streams.retain(|other| other.id != id);
            if !request.end {
                self.record.streams.push(record);
            }
            self.request.streams.push(request);
        }
        Ok(())
    }

    fn state(&mut self, state: &TerminationState) -> Answer<()> {
        check_state(state)?;
        for property in &state.properties {
            if !read_termination_property(property, &mut self.request)? {
                let place = "in a termination's TerminationState";
                return Err(packages::unsupported(ItemKind::Property, &property.name, place));
            }
        }
        Ok(())
    }

    fn stream(
        &mut self,
        given: &h248::Stream,
        current: Option<Leg>,
        record: &mut StreamRecord,
        settings: &Settings,
    ) -> Answer<StreamRequest> {
        let mut request = StreamRequest::new(record.id);
        given.statistics.iter().try_for_each(|wanted| statistics::read(wanted))?;
        let before = current.map(|leg| record.properties.following(leg)).unwrap_or_default();
        let control = given.control.as_ref();
        let read = control.map(|it| Properties::read(it, settings.dscp, &mut self.request));
        record.properties = match (read.transpose()?, settings.omitted) {
            (None, _) => before,
            (Some(new), Omitted::Keep) => new.over(before),
            (Some(new), Omitted::Reset) => new,
        };
        if control.is_some() || current.is_none() {
            record.properties.apply(&mut request)?;
        }
        self.descriptions(given, record, &mut request)?;
        if record.properties.ends_ecn()
            && (control.is_some() || self.described.contains(&record.id))
        {
            [&record.local, &record.remote]
                .into_iter()
                .flatten()
                .try_for_each(Description::check_ecn_feedback)?;
        }
        if !request.end && (given.local.is_some() || current.is_none()) {
            self.locals.push(record.id);
        }

        // RFC 5761 5.1.1: RTCP shares the port once the remote has said that it can take it so.
        let deciding = record.remote.as_ref().or(record.local.as_ref());
        let shares_port = match current.map(|leg| leg.transport).filter(|it| it.rtcp != Rtcp::Off) {
            Some(transport) if !self.described.contains(&record.id) => {
                transport.rtcp == Rtcp::Multiplexed
            }
            _ => deciding.and_then(|it| it.media().next()).is_some_and(|media| media.rtcp_mux()),
        };
        request.rtcp = Some(match record.properties.rsb.unwrap_or(settings.rtcp) {
            false => Rtcp::Off,
            true if shares_port => Rtcp::Multiplexed,
            true => Rtcp::Separate,
        });
        Ok(request)
    }

    /// An empty Local descriptor ends the stream, and an empty Remote stops its sending (7.1.8 b).
    fn descriptions(
        &mut self,
        given: &h248::Stream,
        record: &mut StreamRecord,
        request: &mut StreamRequest,
    ) -> Answer<()> {
        let reserve_group = record.properties.reserve_group == Some(true);
        match given.remote.as_deref() {
            None => {}
            Some("") => (record.remote, request.remote) = (None, Some(NOWHERE)),
            Some(text) => {
                let remote = Description::remote(text, reserve_group)?;
                (request.remote, request.remote_rtcp) = (Some(remote.wish.0), remote.wish.1);
                record.remote = Some(remote.description);
                if remote.was_chosen {
                    self.remotes.push(record.id);
                }
            }
        }
        match given.local.as_deref() {
            None => {}
            Some("") if given.remote.as_ref().is_some_and(|remote| !remote.is_empty()) => {
                refuse!(
                    MISSING_LOCAL_OR_REMOTE,
                    "stream {} cannot send without a Local",
                    record.id
                );
            }
            Some("") => request.end = true,
            Some(text) => {
                let local = Description::local(text, reserve_group)?;
                // Port 0 is how SDP disables a stream (RFC 3264 8.2).
                request.end = local.wish.port == Some(0);
                (record.local, request.local) = (Some(local.description), local.wish);
            }
        }
        if !request.end && (given.local.is_some() || given.remote.is_some()) {
            let formats = codecs::formats(record);
            request.clock_rate = codecs::clock_rate(&formats);
            request.payload_type = Some(codecs::nb_payload_type(&formats));
            request.formats = Some(formats);
            self.described.push(record.id);
        }
        Ok(())
    }
}
