//! The part of an Add, Modify or Move that is about a bearer (Q.1950 7.1, whose clauses the
//! comments here cite).

use trgw_codec::Codec;
use trgw_gateway::{BearerOrder, BearerRequest, BearerState, LocalRequest, StreamId, Termination};
use trgw_h248::{
    self as h248, Command, Descriptor, Media, Parameter, RequestedEvent, Signal, SignalRequest,
};

use super::Plan;
use crate::{
    bearer::{
        BearerRecord, Interests, canonical,
        description::{Side, Wishes},
        events, properties, signals,
    },
    records::Record,
    refusal::{Answer, refuse},
};

/// What has been taken out of a command.
pub(super) struct Part {
    record: BearerRecord,
    /// That of the model's bearer, if there is one yet.
    state: Option<BearerState>,
    properties: Vec<Parameter>,
    /// Present if the command has an Events descriptor.
    events: Option<Vec<RequestedEvent>>,
    signals: Vec<Signal>,
    /// Whether IPBCP sets the stream up. One that is only labelled keeps its ordinary SDP.
    is_tunnelled: bool,
    local: Option<String>,
    remote: Option<String>,
}

impl Part {
    /// Parts `command` into what is about a bearer and the rest, unless there is only the rest.
    pub(super) fn split(
        command: &Command,
        current: Option<&Termination>,
        record: &Record,
    ) -> Answer<Option<(Self, Command)>> {
        let bearer = current.and_then(|termination| termination.bearer.as_deref());
        let known = record.bearer.as_ref().map(|it| it.stream).or(bearer.map(|it| it.stream));
        let Some(id) = stream_of(command, known)? else { return Ok(None) };
        let record = record.bearer.as_deref().cloned().unwrap_or(BearerRecord::new(id));
        let (properties, events, signals, is_tunnelled, local, remote) = Default::default();
        let state = bearer.map(|bearer| bearer.state());
        let mut part =
            Self { record, state, properties, events, signals, is_tunnelled, local, remote };
        let mut rest = command.clone();
        rest.descriptors.iter_mut().for_each(|descriptor| part.take_items(descriptor));
        part.is_tunnelled = part.decide()?;
        if part.is_tunnelled {
            part.take_descriptions(&mut rest);
        }
        Ok(Some((part, rest)))
    }

    fn take_items(&mut self, descriptor: &mut Descriptor) {
        match descriptor {
            Descriptor::Media(media) => {
                for control in media.streams.iter_mut().filter_map(|it| it.control.as_mut()) {
                    self.properties
                        .extend(control.properties.extract_if(.., |it| properties::is_own(it)));
                }
            }
            Descriptor::Events(given) => {
                self.events = Some(given.events.extract_if(.., |it| events::is_own(it)).collect());
            }
            Descriptor::Signals(given) => given.retain(|request| match request {
                SignalRequest::Signal(signal) if signals::is_own(signal) => {
                    self.signals.push(signal.clone());
                    false
                }
                _ => true,
            }),
            _ => {}
        }
    }

    /// Whether the stream is an IPBCP bearer. `BT/TunOpt = NO` keeps it from becoming one.
    fn decide(&self) -> Answer<bool> {
        // Any leg is released with GB/RelBNC (7.1.7.1), and only a bearer has anything to do for it.
        let is_release = |signal: &Signal| canonical(&signal.name) == "gb/relbnc";
        let needs_tunnel = self.state.is_some() || !self.signals.iter().all(is_release);
        let given = |name| Parameter::find(&self.properties, name);
        let is_barred = match given(properties::TUNNEL_OPTION) {
            Some(option) => option.single().is_some_and(|value| value.is("NO")),
            None => self.record.has(properties::TUNNEL_OPTION, "NO"),
        };
        if is_barred && needs_tunnel {
            refuse!(CONFLICTING_VALUES, "IPBCP needs the tunnel, and BT/TunOpt is NO");
        }
        let is_asked_for =
            given(properties::TUNNEL_OPTION).or(given(properties::CHARACTERISTICS)).is_some()
                || self.events.iter().flatten().any(|event| event.name == events::TUNNEL);
        Ok(needs_tunnel || is_asked_for && !is_barred)
    }

    /// A new bearer gets its stream even if the command names none.
    fn take_descriptions(&mut self, rest: &mut Command) {
        let id = h248::StreamId(self.record.stream.0);
        if rest.media().is_none() {
            rest.descriptors.push(Media::default().into());
        }
        for descriptor in &mut rest.descriptors {
            let Descriptor::Media(media) = descriptor else { continue };
            match media.streams.iter_mut().find(|stream| stream.effective_id() == id) {
                Some(own) => (self.local, self.remote) = (own.local.take(), own.remote.take()),
                None if self.state.is_some() => {}
                None => media.streams.push(h248::Stream { id: Some(id), ..Default::default() }),
            }
        }
    }

    /// Completes the `plan` that was made for the rest of the command.
    pub(super) fn complete(mut self, plan: &mut Plan) -> Answer<()> {
        plan.choices.properties =
            properties::read(&self.properties, &mut self.record, &mut plan.request)?;
        if let Some(events) = &self.events {
            self.record.interests = Interests::read(events, self.record.stream)?;
        }
        if self.is_tunnelled {
            let stream = self.record.stream;
            let order = self.order()?;
            let codecs = self.read_descriptions(plan)?;
            let is_new = matches!(self.state, None | Some(BearerState::Prepared));
            plan.starts_bearer =
                is_new && order.as_ref().is_some_and(|it| *it != BearerOrder::Release);
            self.note_codecs(codecs.as_deref(), plan);
            plan.request.bearer = Some(BearerRequest { stream, codecs, order });
        }
        plan.record.bearer = Some(Box::new(self.record));
        Ok(())
    }

    /// An order that makes tunnel data is refused if that could not be delivered (A.7.5).
    fn order(&self) -> Answer<Option<BearerOrder>> {
        let order = signals::read(&self.signals, self.record.stream)?;
        let awaits_answer =
            matches!(self.state, Some(BearerState::Establishing | BearerState::Modifying));
        match &order {
            None | Some(BearerOrder::Release) => {}
            Some(BearerOrder::Receive(_)) if awaits_answer => {}
            Some(_) if self.record.interests.tunnel => {}
            Some(_) => refuse!(INFORMATION_MISSING, "IPBCP needs the event {}", events::TUNNEL),
        }
        Ok(order)
    }

    /// Returns the codecs, if the descriptors name any.
    fn read_descriptions(&mut self, plan: &mut Plan) -> Answer<Option<Vec<Codec>>> {
        if self.state.is_some() && self.local.as_deref() == Some("") {
            refuse!(
                COMMAND_NOT_ALLOWED,
                "a bearer's stream is ended by GB/RelBNC, not by an empty Local"
            );
        }
        if self.state == Some(BearerState::Released) && self.local.is_some() {
            refuse!(COMMAND_NOT_ALLOWED, "the bearer is released, and cannot be prepared again");
        }
        let (id, is_nb) = (self.record.stream, properties::has_user_plane(&self.record));
        let read = |text: &Option<String>, side| {
            Wishes::read(text.as_deref().unwrap_or_default(), side, is_nb)
        };
        let (local, remote) = (read(&self.local, Side::Local)?, read(&self.remote, Side::Remote)?);
        if local.address != LocalRequest::default() {
            let own = plan.request.streams.iter_mut().filter(|stream| stream.id == id);
            own.for_each(|stream| stream.local = local.address);
        }
        plan.locals.retain(|&other| other != id);
        plan.choices.local = local.is_open;
        let kept = |text: String| (!text.is_empty()).then(|| text.into());
        if self.local.is_some() {
            self.record.local = kept(local.text);
        }
        if self.remote.is_some() {
            self.record.remote = kept(remote.text);
        }
        let mut codecs =
            [local.codecs, remote.codecs].into_iter().find(|codecs| !codecs.is_empty());
        if let Some(noted) = plan.record.streams.iter_mut().find(|stream| stream.id == id) {
            if let Some(inner) = [local.inner, remote.inner].into_iter().find(|it| !it.is_empty()) {
                noted.inner_codecs = inner.into();
                plan.described.push(id);
            }
            // What was named before `threegup` came is inside the user plane too.
            let is_late = is_nb && !noted.bearer_codecs.iter().all(Codec::is_nb);
            if is_late && self.state == Some(BearerState::Prepared) {
                codecs.get_or_insert_with(|| vec![Codec::nb()]);
            }
        }
        Ok(codecs)
    }

    /// Keeps the codecs for the check against the other side (7.1.1). Nb as a mere default counts
    /// only once the set-up starts, since a codec may yet be named.
    fn note_codecs(&self, codecs: Option<&[Codec]>, plan: &mut Plan) {
        let id = self.record.stream;
        let Some(stream) = plan.record.streams.iter().position(|it| it.id == id) else { return };
        let noted = &mut plan.record.streams[stream].bearer_codecs;
        let is_nb = plan.starts_bearer || properties::has_user_plane(&self.record);
        *noted = match codecs {
            Some(codecs) => codecs.into(),
            None if noted.is_empty() && is_nb => [Codec::nb()].into(),
            None => return,
        };
        plan.described.push(id);
    }
}

/// The stream that the bearer is on, if one is `known` or `command` speaks of one.
fn stream_of(command: &Command, known: Option<StreamId>) -> Answer<Option<StreamId>> {
    let streams = || command.media().into_iter().flat_map(|media| &media.streams);
    let id = |stream: &h248::Stream| StreamId(stream.effective_id().0);
    let has_own = |stream: &&h248::Stream| {
        stream.control.iter().flat_map(|control| &control.properties).any(properties::is_own)
    };
    let mut named = known.into_iter().chain(streams().filter(has_own).map(id));
    if let Some(first) = named.next() {
        if let Some(other) = named.find(|&other| other != first) {
            refuse!(
                UNSUPPORTED_VALUE,
                "a termination has one bearer: on stream {first}, not {other}"
            );
        }
        return Ok(Some(first));
    }
    let is_own_signal =
        |it: &SignalRequest| matches!(it, SignalRequest::Signal(it) if signals::is_own(it));
    let is_mentioned = command.signals().is_some_and(|all| all.iter().any(is_own_signal))
        || command.events().is_some_and(|all| all.events.iter().any(events::is_own));
    Ok(is_mentioned.then(|| streams().next().map_or(StreamId(1), id)))
}
