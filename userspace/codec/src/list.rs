//! The codecs of one description.
//!
//! Most calls bring one of a few lists, since they come from a few kinds of phone. So a list is
//! shared with an equal one that was made lately, and costs such a call only a pointer.

use std::{cell::RefCell, fmt, sync::Arc};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{
    codec::Codec,
    entry::{Entry, hash},
};

/// How many lists a thread remembers.
const REMEMBERED: usize = 1024;

thread_local! {
    /// The list that was made last with each hash.
    static RECENT: RefCell<Vec<CodecList>> = RefCell::new(vec![CodecList::default(); REMEMBERED]);
}

/// Codecs, the preferred first. It never changes, and a clone is cheap.
#[derive(Clone, Default)]
pub struct CodecList(Arc<[Entry]>);

impl CodecList {
    /// How many codecs it holds: one for each payload type. Any more are left out.
    pub const MAX_LENGTH: usize = 128;

    /// Its codecs.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Codec> + Clone {
        self.0.iter().map(|entry| &entry.codec)
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These, followed by the `earlier` ones whose payload types these do not use.
    pub fn with_earlier(&self, earlier: &Self) -> Self {
        let is_kept = |codec: &&Codec| codec.payload_type.is_some_and(|it| !self.has_number(it));
        self.iter().chain(earlier.iter().filter(is_kept)).cloned().collect()
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// Whether it has more than telephone events and comfort noise.
    pub(crate) fn names_a_codec(&self) -> bool {
        self.0.iter().any(|entry| !entry.is_auxiliary)
    }

    pub(crate) fn has_number(&self, number: u8) -> bool {
        self.0.iter().any(|entry| entry.number() == Some(number))
    }

    /// The telephone events that go with `codec`: those at its clock rate (RFC 4733 2.1), else any.
    pub(crate) fn events_beside(&self, codec: &Entry) -> Option<&Entry> {
        let events = self.0.iter().filter(|entry| entry.codec.is_events());
        events.min_by_key(|entry| entry.clock_rate() != codec.clock_rate())
    }

    /// Those of its codecs that `other` can read too.
    pub(crate) fn shared_with<'a>(&self, other: impl Iterator<Item = &'a Entry> + Clone) -> Subset {
        self.select(|own| !own.is_auxiliary && other.clone().any(|theirs| theirs.is_like(own)))
    }

    pub(crate) fn select(&self, is_member: impl Fn(&Entry) -> bool) -> Subset {
        let members = self.0.iter().enumerate().filter(|(_, entry)| is_member(entry));
        Subset(members.fold(0, |set, (place, _)| set | 1 << place))
    }

    pub(crate) fn members(&self, subset: Subset) -> impl Iterator<Item = &Entry> + Clone {
        let places = self.0.iter().enumerate();
        places.filter(move |(place, _)| subset.0 >> place & 1 != 0).map(|(_, entry)| entry)
    }
}

/// Some of the codecs of a list, with a bit for each place in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Subset(u128);

impl Subset {
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

/// All that a codec says, as it is spelt. It is saved in this form, which has no field names.
type Fields<'a> = ((&'a str, u32, u8), Option<u8>, Option<&'a str>, Option<u32>);

fn fields(codec: &Codec) -> Fields<'_> {
    let Codec { encoding, payload_type, parameters, packet_time } = codec;
    let encoding = (encoding.name.as_str(), encoding.clock_rate, encoding.channels);
    (encoding, *payload_type, parameters.as_deref(), *packet_time)
}

impl FromIterator<Codec> for CodecList {
    fn from_iter<I: IntoIterator<Item = Codec>>(codecs: I) -> Self {
        let codecs: Vec<_> = codecs.into_iter().take(Self::MAX_LENGTH).collect();
        let key = codecs.iter().fold(0, |key, codec| hash((key, fields(codec))));
        RECENT.with_borrow_mut(|recent| {
            let list = &mut recent[key as usize % REMEMBERED];
            if !list.iter().map(fields).eq(codecs.iter().map(fields)) {
                *list = Self(codecs.into_iter().map(Entry::new).collect());
            }
            list.clone()
        })
    }
}

impl PartialEq for CodecList {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.iter().map(fields).eq(other.iter().map(fields))
    }
}

impl Eq for CodecList {}

impl fmt::Debug for CodecList {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}

impl Serialize for CodecList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().map(fields))
    }
}

/// A [`Codec`] is read from its fields in order, or by their names.
impl<'de> Deserialize<'de> for CodecList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::<Codec>::deserialize(deserializer).map(Self::from_iter)
    }
}
