//! Audits of single items, which came with version 2.

use trgw_h248::{
    AuditItem, Descriptor, Events, LocalControl, Media, MediaAudit, Name, Parameter, PropertyAudit,
    SignalRequest, Stream, StreamAudit, TerminationState, registry::ItemKind,
};

use super::{Capabilities, Subject, filled};
use crate::{
    packages::{self, covers},
    refusal::{Answer, refuse},
};

/// Refuses an item that is not among the `capabilities`.
pub(super) fn check(item: &AuditItem, capabilities: &Capabilities) -> Answer<()> {
    let (kind, name) = match item {
        AuditItem::Media(media) => return check_media(media, capabilities),
        AuditItem::Package(package) if packages::is_realised(package.name.as_str()) => {
            return Ok(());
        }
        AuditItem::Package(package) => {
            refuse!(UNSUPPORTED_PACKAGE, "package {} is not supported", package.name);
        }
        AuditItem::Event { name, .. } => (ItemKind::Event, name),
        AuditItem::Signal(signal) => (ItemKind::Signal, &signal.name),
        AuditItem::Statistic(name) => (ItemKind::Statistic, name),
        AuditItem::EventBuffer { .. } | AuditItem::SignalList(..) | AuditItem::DigitMap(_) => {
            refuse!(
                UNSUPPORTED_DESCRIPTOR,
                "an event buffer, a signal list or a digit map cannot be audited alone"
            );
        }
    };
    if pick(std::slice::from_ref(item), capabilities).is_empty() {
        return Err(packages::unsupported(kind, name, capabilities.place()));
    }
    Ok(())
}

fn check_media(audit: &MediaAudit, capabilities: &Capabilities) -> Answer<()> {
    let controls = || audit.streams.iter().filter_map(|stream| stream.control.as_ref());
    let in_state = audit.state.iter().flat_map(|state| &state.properties);
    let wanted: Vec<_> = in_state.chain(controls().flat_map(|it| &it.properties)).collect();
    if wanted.iter().any(|property| property.select.is_some())
        || controls().any(|control| control.select_mode.is_some())
        || audit.state.as_ref().is_some_and(|state| state.select_service_state.is_some())
    {
        refuse!(NOT_IMPLEMENTED, "an audit cannot select terminations by a value");
    }
    let offered = capabilities.properties();
    let is_offered = |wanted: &Name| offered.iter().any(|property| covers(wanted, &property.name));
    if let Some(missing) = wanted.iter().find(|property| !is_offered(&property.name)) {
        return Err(packages::unsupported(ItemKind::Property, &missing.name, capabilities.place()));
    }
    let mut statistics = audit.streams.iter().filter_map(|stream| stream.statistic.clone());
    statistics.try_for_each(|name| check(&AuditItem::Statistic(name), capabilities))
}

/// The `items` of `subject`, those of one kind together in one descriptor.
pub(super) fn pick(items: &[AuditItem], subject: &dyn Subject) -> Vec<Descriptor> {
    if items.is_empty() {
        return Vec::new();
    }
    let wants = |test: &dyn Fn(&AuditItem) -> bool| items.iter().any(test);
    let Events { request_id, mut events } = subject.events();
    events.retain(|event| {
        wants(&|item| matches!(item, AuditItem::Event { name, .. } if covers(name, &event.name)))
    });
    let mut signals = subject.signals();
    signals.retain(|signal| {
        wants(&|item| match (item, signal) {
            (AuditItem::Signal(wanted), SignalRequest::Signal(it)) => {
                covers(&wanted.name, &it.name)
            }
            _ => false,
        })
    });
    let mut statistics = subject.statistics();
    statistics.retain(|it| {
        wants(&|item| matches!(item, AuditItem::Statistic(name) if covers(name, &it.name)))
    });
    let mut packages = subject.packages();
    packages.retain(|it| {
        wants(&|item| matches!(item, AuditItem::Package(wanted) if wanted.name == it.name))
    });

    let whole_media = subject.media();
    let media = items.iter().filter_map(|item| match item {
        AuditItem::Media(audit) => pick_media(audit, &whole_media).map(Descriptor::from),
        _ => None,
    });
    let events = (!events.is_empty()).then(|| Events { request_id, events }.into());
    let others = [events, filled(signals), filled(statistics), filled(packages)];
    media.chain(others.into_iter().flatten()).collect()
}

fn pick_media(audit: &MediaAudit, media: &Media) -> Option<Media> {
    let state =
        audit.state.as_ref().zip(media.state.as_ref()).map(|(wanted, state)| TerminationState {
            service_state: state.service_state.filter(|_| wanted.service_state),
            buffer: state.buffer.filter(|_| wanted.buffer),
            properties: pick_properties(&wanted.properties, &state.properties),
        });
    let streams = media.streams.iter().filter_map(|stream| {
        let is_it =
            |wanted: &&StreamAudit| wanted.id.map_or(1, |id| id.0) == stream.effective_id().0;
        pick_stream(audit.streams.iter().find(is_it)?, stream)
    });
    let state = state.filter(|state| *state != TerminationState::default());
    Some(Media { state, streams: streams.collect() }).filter(|it| *it != Media::default())
}

fn pick_stream(wanted: &StreamAudit, stream: &Stream) -> Option<Stream> {
    let control =
        wanted.control.as_ref().zip(stream.control.as_ref()).map(|(wanted, it)| LocalControl {
            mode: it.mode.filter(|_| wanted.mode),
            reserve_value: wanted.reserve_value.then(|| it.reserve_value.unwrap_or_default()),
            reserve_group: wanted.reserve_group.then(|| it.reserve_group.unwrap_or_default()),
            properties: pick_properties(&wanted.properties, &it.properties),
        });
    let statistics =
        wanted.statistic.as_ref().zip(stream.statistics.as_ref()).map(|(name, all)| {
            all.iter().filter(|statistic| covers(name, &statistic.name)).cloned().collect()
        });
    let picked = Stream {
        id: None,
        control: control.filter(|control| *control != LocalControl::default()),
        local: stream.local.clone().filter(|_| wanted.local.is_some()),
        remote: stream.remote.clone().filter(|_| wanted.remote.is_some()),
        statistics,
    };
    (picked != Stream::default()).then_some(Stream { id: stream.id, ..picked })
}

fn pick_properties(wanted: &[PropertyAudit], properties: &[Parameter]) -> Vec<Parameter> {
    let is_wanted = |it: &&Parameter| wanted.iter().any(|wanted| covers(&wanted.name, &it.name));
    properties.iter().filter(is_wanted).cloned().collect()
}
