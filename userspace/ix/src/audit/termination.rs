//! The values of a termination.

use std::time::Duration;

use trgw_gateway::{StreamId, Termination};
use trgw_h248::{
    self as h248, BufferControl, Events, Media, PackageVersion, ServiceState, SignalRequest,
    Statistic, Stream, TerminationState,
};

use super::Subject;
use crate::{
    DscpReading,
    descriptors::{Description, playing, statistics},
    media, packages,
    records::Record,
    usage::Usage,
};

/// A termination at one moment.
pub(crate) struct View<'a> {
    pub termination: &'a Termination,
    pub record: &'a Record,
    pub realm: &'a str,
    pub usage: Vec<Usage>,
    pub age: Duration,
    pub dscp: DscpReading,
}

impl View<'_> {
    /// The Media descriptor that tells a controller what the gateway chose, if it chose anything.
    pub(crate) fn choices(&self, locals: &[StreamId], remotes: &[StreamId]) -> Option<Media> {
        let streams = self.termination.legs().filter_map(|leg| {
            let (id, record) = (leg.stream.id, self.record.stream(leg.stream.id));
            let local =
                locals.contains(&id).then(|| Description::of_local(record.local.as_ref(), leg));
            let remote =
                remotes.contains(&id).then(|| Description::of_remote(record.remote.as_ref(), leg));
            let id = Some(h248::StreamId(id.0));
            let told = Stream { id, local, remote: remote.flatten(), ..Stream::default() };
            (told.local.is_some() || told.remote.is_some()).then_some(told)
        });
        Some(Media { state: None, streams: streams.collect() }).filter(|it| !it.streams.is_empty())
    }
}

impl Subject for View<'_> {
    fn media(&self) -> Media {
        let owner = self.termination;
        let streams = owner.legs().zip(&self.usage).map(|(leg, &usage)| {
            let stream = leg.stream;
            let record = self.record.stream(stream.id);
            let mut audited = Stream {
                id: Some(h248::StreamId(stream.id.0)),
                control: Some(record.properties.following(leg).write(owner, self.realm, self.dscp)),
                local: Some(Description::of_local(record.local.as_ref(), leg)),
                remote: Description::of_remote(record.remote.as_ref(), leg),
                statistics: Some(statistics::write(&[usage], self.age)),
            };
            if let Some(bearer) = &self.record.bearer {
                bearer.describe(owner, stream, &mut audited);
            }
            audited
        });
        let state = TerminationState {
            service_state: Some(ServiceState::InService),
            buffer: Some(BufferControl::Off),
            properties: Vec::new(),
        };
        Media { state: Some(state), streams: streams.collect() }
    }

    fn events(&self) -> Events {
        let mut events = self.record.subscription.write(self.termination);
        events.events.extend(self.record.bearer.iter().flat_map(|bearer| bearer.interests.write()));
        events
            .events
            .extend(self.record.media.iter().flat_map(|it| it.interests.write(self.termination)));
        events
    }

    fn packages(&self) -> Vec<PackageVersion> {
        packages::realised(false)
    }

    fn signals(&self) -> Vec<SignalRequest> {
        playing(self.termination).into_iter().chain(media::playing(self.termination)).collect()
    }

    fn digit_maps(&self) -> Vec<h248::Descriptor> {
        self.record.media.as_ref().map(|it| it.digit_maps.describe()).unwrap_or_default()
    }

    fn statistics(&self) -> Vec<Statistic> {
        let streams = self.usage.iter().chain(self.record.retired.as_deref());
        statistics::write(&streams.copied().collect::<Vec<_>>(), self.age)
    }
}
