//! A codec whose text has been read once, so that comparing it with another compares numbers.

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::{
    codec::{Codec, STATIC_TYPES},
    voice::{Coders, Payload, Voice},
};

/// How many of a codec's parameters tell it from its other variants.
const MOST_PARAMETERS: usize = 16;

/// One codec of a list.
#[derive(Debug)]
pub(crate) struct Entry {
    pub(crate) codec: Codec,
    pub(crate) is_auxiliary: bool,
    payload: Option<Payload>,
    /// The hash of its name, in lower case.
    name: u64,
    is_octet_aligned: bool,
    /// The hash of each parameter that is not switched off, in ascending order.
    parameters: Box<[u64]>,
}

impl Entry {
    pub(crate) fn new(codec: Codec) -> Self {
        let given = codec.parameter_pairs().filter(|&(_, value)| value != "0");
        let mut parameters: Box<[_]> = given
            .take(MOST_PARAMETERS)
            .map(|(name, value)| hash((name.to_lowercase(), value.to_lowercase().replace(' ', ""))))
            .collect();
        parameters.sort_unstable();
        Self {
            is_auxiliary: codec.is_auxiliary(),
            payload: Payload::of(&codec),
            name: hash(codec.encoding.name.to_ascii_lowercase()),
            is_octet_aligned: codec.is_octet_aligned(),
            parameters,
            codec,
        }
    }

    pub(crate) fn number(&self) -> Option<u8> {
        self.codec.payload_type
    }

    pub(crate) fn clock_rate(&self) -> u32 {
        self.codec.encoding.clock_rate
    }

    /// What it is, if a gateway with `coders` can read and write it.
    pub(crate) fn payload(&self, coders: Coders) -> Option<Payload> {
        self.payload.filter(|&payload| coders.have(payload))
    }

    /// The same, if it is speech.
    pub(crate) fn voice(&self, coders: Coders) -> Option<Voice> {
        match self.payload(coders)? {
            Payload::Voice(voice) => Some(voice),
            Payload::Events(_) => None,
        }
    }

    pub(crate) fn has_name_of(&self, other: &Self) -> bool {
        self.name == other.name
    }

    pub(crate) fn has_name_and_rate_of(&self, other: &Self) -> bool {
        self.has_name_of(other) && self.clock_rate() == other.clock_rate()
    }

    /// Whether both have the same static payload type. Peers spell the names of those freely, as
    /// in `18 G729a/8000`.
    pub(crate) fn has_static_type_of(&self, other: &Self) -> bool {
        self.number() == other.number()
            && self.number().is_some_and(|it| STATIC_TYPES.contains(&it))
    }

    /// Whether a receiver of `other` can read its packets, whatever their payload type.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.has_name_and_rate_of(other)
            && self.is_octet_aligned == other.is_octet_aligned
            && self.codec.encoding.channels == other.codec.encoding.channels
    }

    /// Whether its packets are surely not those of `other`. Peers often leave the channels out.
    pub(crate) fn contradicts(&self, other: &Self) -> bool {
        let is_same =
            self.has_name_and_rate_of(other) && self.is_octet_aligned == other.is_octet_aligned;
        !is_same && !self.has_static_type_of(other)
    }

    /// Of the `candidates` that can read its packets, the variant that is nearest to it: by its
    /// parameters, then by its payload type, and then the first.
    pub(crate) fn nearest<'a>(
        &self,
        candidates: impl IntoIterator<Item = &'a Self>,
    ) -> Option<&'a Self> {
        let alike = candidates.into_iter().filter(|other| self.is_like(other));
        alike.min_by_key(|other| (self.distance(other), self.number() != other.number()))
    }

    /// How many parameters only one of the two has.
    fn distance(&self, other: &Self) -> usize {
        let lacking = |own: &[u64], theirs: &[u64]| {
            own.iter().filter(|parameter| theirs.binary_search(parameter).is_err()).count()
        };
        lacking(&self.parameters, &other.parameters) + lacking(&other.parameters, &self.parameters)
    }
}

pub(crate) fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
