//! What H.248 says of a termination and the model has no place for.
//!
//! The model stays the one truth about addresses, gates and timers, so a termination that another
//! front end made or changed needs no record to be audited.

use std::{
    collections::{BTreeSet, HashMap},
    time::Instant,
};

use serde::{Deserialize, Serialize};
use trgw_codec::Codec;
use trgw_gateway::{Context, Gateway, Moment, StreamId, Termination, TerminationId};
use trgw_h248 as h248;

use crate::{
    bearer::BearerRecord,
    descriptors::{Description, Properties, Subscription},
    media::MediaRecord,
    names::{self, Stem},
    usage::Usage,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    /// Present if a controller made the termination.
    pub stem: Option<Stem>,
    /// That of its context. It is kept here so that it goes when the context does.
    pub priority: u16,
    pub subscription: Subscription,
    pub streams: Vec<StreamRecord>,
    /// The final counters of the streams that have been ended, together.
    pub retired: Option<Box<Usage>>,
    pub bearer: Option<Box<BearerRecord>>,
    #[serde(default)]
    pub media: Option<Box<MediaRecord>>,
    /// When it is to be released, after a ServiceChange with a delay.
    withdrawal: Option<Moment>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct StreamRecord {
    pub id: StreamId,
    pub local: Option<Description>,
    pub remote: Option<Description>,
    /// As last set. Only those that the model does not hold are read from here.
    pub properties: Properties,
    /// What its bearer is to carry, if it has one.
    pub bearer_codecs: Box<[Codec]>,
    /// The names of those inside its Nb user plane.
    pub inner_codecs: Box<[String]>,
}

impl Record {
    pub(crate) fn without_locals(mut self) -> Self {
        self.streams.iter_mut().for_each(|stream| stream.local = None);
        self
    }

    pub(crate) fn stream(&self, id: StreamId) -> StreamRecord {
        let found = self.streams.iter().find(|stream| stream.id == id).cloned();
        found.unwrap_or(StreamRecord {
            id,
            local: None,
            remote: None,
            properties: Default::default(),
            inner_codecs: Box::default(),
            bearer_codecs: Default::default(),
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Records {
    records: HashMap<TerminationId, Record>,
    withdrawals: BTreeSet<(Instant, TerminationId)>,
    pub unsaved: BTreeSet<TerminationId>,
}

impl Records {
    pub(crate) fn get(&self, id: TerminationId) -> Option<&Record> {
        self.records.get(&id)
    }

    pub(crate) fn entry(&mut self, id: TerminationId) -> &mut Record {
        self.unsaved.insert(id);
        self.records.entry(id).or_default()
    }

    pub(crate) fn restore(&mut self, id: TerminationId, record: Record) {
        self.withdrawals.extend(record.withdrawal.map(|due| (due.0, id)));
        self.records.insert(id, record);
    }

    pub(crate) fn remove(&mut self, id: TerminationId) -> Option<Record> {
        let record = self.records.remove(&id)?;
        if let Some(due) = record.withdrawal {
            self.withdrawals.remove(&(due.0, id));
        }
        self.unsaved.insert(id);
        Some(record)
    }

    /// Every termination that a controller made.
    pub(crate) fn of_controllers(&self) -> Vec<TerminationId> {
        self.records.iter().filter(|(_, record)| record.stem.is_some()).map(|(&id, _)| id).collect()
    }

    /// Forgets the streams that `termination` no longer has.
    pub(crate) fn prune(&mut self, termination: &Termination) {
        if let Some(record) = self.records.get_mut(&termination.id) {
            let before = record.streams.len();
            record.streams.retain(|stream| termination.stream(stream.id).is_some());
            if record.streams.len() < before {
                self.unsaved.insert(termination.id);
            }
        }
    }

    pub(crate) fn name(&self, gateway: &Gateway, termination: &Termination) -> h248::TerminationId {
        match self.get(termination.id).and_then(|record| record.stem.as_ref()) {
            Some(stem) => stem.name(termination.id),
            None => Stem::of(&gateway.realms()[termination.realm.0]).name(termination.id),
        }
    }

    /// Whether `pattern`, with or without wildcards, stands for `termination`.
    pub(crate) fn is_named(
        &self,
        gateway: &Gateway,
        termination: &Termination,
        pattern: &h248::TerminationId,
    ) -> bool {
        match names::number(pattern) {
            Some(id) => id == termination.id,
            None => pattern.matches(&self.name(gateway, termination)),
        }
    }

    pub(crate) fn priority(&self, context: &Context) -> u16 {
        let records = context.terminations.iter().filter_map(|member| self.get(member.id));
        records.map(|record| record.priority).max().unwrap_or_default()
    }

    pub(crate) fn set_priority(&mut self, context: &Context, priority: u16) {
        context.terminations.iter().for_each(|member| self.entry(member.id).priority = priority);
    }

    /// Sets, or calls off, the release of a termination.
    pub(crate) fn withdraw(&mut self, id: TerminationId, due: Option<Instant>) {
        let before = std::mem::replace(&mut self.entry(id).withdrawal, due.map(Moment));
        if let Some(before) = before {
            self.withdrawals.remove(&(before.0, id));
        }
        self.withdrawals.extend(due.map(|due| (due, id)));
    }

    pub(crate) fn next_withdrawal(&self) -> Option<(Instant, TerminationId)> {
        self.withdrawals.first().copied()
    }
}
