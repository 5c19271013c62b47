//! Audits (clauses 7.1.12, 7.2.5 and 7.2.6): whole descriptors, and single items picked from them.

mod capabilities;
mod items;
mod root;
mod termination;

use trgw_h248::{
    Audit, Descriptor, DescriptorKind, Events, Media, PackageVersion, SignalRequest, Statistic,
    Verb,
};

pub(crate) use self::{capabilities::Capabilities, root::RootView, termination::View};
use crate::refusal::{Answer, refuse};

/// What can be audited: a termination or ROOT, for its values or its capabilities.
pub(crate) trait Subject {
    /// With the statistics of each stream, which only an audit of single items returns.
    fn media(&self) -> Media;
    fn events(&self) -> Events;
    fn packages(&self) -> Vec<PackageVersion>;

    fn signals(&self) -> Vec<SignalRequest> {
        Vec::new()
    }

    fn digit_maps(&self) -> Vec<Descriptor> {
        Vec::new()
    }

    fn statistics(&self) -> Vec<Statistic> {
        Vec::new()
    }
}

/// Refuses an audit that could never be answered by one with these `capabilities`. It is called
/// before the command changes anything.
pub(crate) fn check(audit: &Audit, verb: Verb, capabilities: &Capabilities) -> Answer<()> {
    let illegal = [DescriptorKind::DigitMap, DescriptorKind::Packages];
    match audit.descriptors.iter().find(|kind| illegal.contains(kind)) {
        Some(kind) if verb == Verb::AuditCapability => {
            refuse!(ILLEGAL_DESCRIPTOR, "{kind} is not legal in {verb}; use AuditValue");
        }
        _ => audit.items.iter().try_for_each(|item| items::check(item, capabilities)),
    }
}

/// What `audit` asks of `subject`. Single items that have no value are left out.
pub(crate) fn describe(audit: &Audit, subject: &dyn Subject) -> Vec<Descriptor> {
    let mut kinds = audit.descriptors.clone();
    kinds.sort_unstable();
    kinds.dedup();
    let (mut found, mut empty) = (Vec::new(), Vec::new());
    for kind in kinds {
        let descriptors = match kind {
            DescriptorKind::DigitMap => subject.digit_maps(),
            _ => Vec::from_iter(whole(kind, subject)),
        };
        if descriptors.is_empty() {
            empty.push(kind);
        }
        found.extend(descriptors);
    }
    found.extend(items::pick(&audit.items, subject));
    if !empty.is_empty() {
        found.push(Descriptor::Empty(empty));
    }
    found
}

/// The same for a command that does nothing else, and so may fail for want of an answer.
pub(crate) fn answer(audit: &Audit, subject: &dyn Subject) -> Answer<Vec<Descriptor>> {
    let found = describe(audit, subject);
    if found.is_empty() && !audit.is_empty() {
        refuse!(AUDITED_ITEM_ABSENT, "none of the audited items is set");
    }
    Ok(found)
}

fn whole(kind: DescriptorKind, subject: &dyn Subject) -> Option<Descriptor> {
    match kind {
        DescriptorKind::Media => {
            let mut media = subject.media();
            media.streams.iter_mut().for_each(|stream| stream.statistics = None);
            Some(media.into())
        }
        DescriptorKind::Events => {
            Some(subject.events()).filter(|it| !it.events.is_empty()).map(Into::into)
        }
        DescriptorKind::Signals => filled(subject.signals()),
        DescriptorKind::Statistics => filled(subject.statistics()),
        DescriptorKind::Packages => filled(subject.packages()),
        _ => None,
    }
}

fn filled<T>(list: Vec<T>) -> Option<Descriptor>
where
    Vec<T>: Into<Descriptor>,
{
    (!list.is_empty()).then(|| list.into())
}
