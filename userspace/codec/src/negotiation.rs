//! What happens to RTP on its way from one stream to another (TS 29.162 10.2.5).

use std::collections::BTreeMap;

use crate::{
    codec::DYNAMIC_TYPES,
    entry::Entry,
    formats::Formats,
    list::{CodecList, Subset},
    payload_type_map::PayloadTypeMap,
};

/// The outcome for one direction between two streams. Making one compares every pair of their
/// codecs, so whoever needs it keeps it for as long as their formats stay the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Negotiation {
    /// The codecs of the receiver's outgoing list that can be relayed to it.
    pub(crate) relayed: Subset,
    /// The payload types that change.
    changes: Box<[[u8; 2]]>,
}

impl Negotiation {
    /// Settles how what the stream `source` receives is sent on by the stream `sink`.
    pub fn new(source: &Formats, sink: &Formats) -> Self {
        let relayed = sink.relayable_from(source);
        // The header of SRTP is signed, and the payload type of Nb is its bearer's to settle.
        let is_opaque = source.obstacle().or(sink.obstacle()).is_some();
        if relayed.is_empty() || is_opaque {
            return Self { relayed, changes: Box::default() };
        }
        let pairs = Renumbering::new(source, sink).finish().into_iter();
        Self { relayed, changes: pairs.filter(|(from, to)| from != to).map(Into::into).collect() }
    }

    /// Whether the two share a codec, so that packets can be relayed and need no transcoding.
    pub fn is_relayable(&self) -> bool {
        !self.relayed.is_empty()
    }

    /// What gives each relayed packet the payload type that its receiver knows its codec by.
    pub fn payload_types(&self) -> PayloadTypeMap {
        self.changes.iter().copied().collect()
    }
}

/// Finds the sink's payload type for each of the source's. The first that is found stands.
struct Renumbering<'a> {
    source: &'a Formats,
    sink: &'a Formats,
    found: BTreeMap<u8, u8>,
}

impl<'a> Renumbering<'a> {
    fn new(source: &'a Formats, sink: &'a Formats) -> Self {
        Self { source, sink, found: BTreeMap::new() }
    }

    fn finish(mut self) -> BTreeMap<u8, u8> {
        self.match_codecs();
        self.match_retransmissions();
        self.match_events_of_other_rates();
        self.follow_own_numbers();
        self.divert_clashes();
        self.found
    }

    /// Each codec, and each rate of telephone events and comfort noise, goes to its nearest variant.
    fn match_codecs(&mut self) {
        for own in self.incoming().iter().filter(|own| !own.codec.is("rtx")) {
            // The blocks of a redundant payload name payload types too (RFC 2198), and those stay.
            let is_redundant = own.codec.is("red");
            let fits =
                |theirs: &&Entry| !is_redundant || own.codec.parameters == theirs.codec.parameters;
            self.pair(own, own.nearest(self.outgoing().iter().filter(fits)));
        }
    }

    /// A retransmission goes to that of the codec which it repeats (RFC 4588 8.1).
    fn match_retransmissions(&mut self) {
        let repeated = |entry: &Entry| {
            entry.codec.is("rtx").then(|| entry.codec.parameter("apt")?.parse::<u8>().ok())?
        };
        let theirs: Vec<_> =
            self.outgoing().iter().filter_map(|entry| Some((repeated(entry)?, entry))).collect();
        for own in self.incoming() {
            if let Some(&wanted) = repeated(own).and_then(|number| self.found.get(&number)) {
                let fitting = theirs.iter().find(|&&(number, _)| number == wanted);
                self.pair(own, fitting.map(|&(_, entry)| entry));
            }
        }
    }

    /// Where the sink lacks the rate of the events that go with a shared codec, its own events for
    /// that codec serve. Peers often list only 8,000 Hz beside a wideband codec.
    fn match_events_of_other_rates(&mut self) {
        let (source, sink) = (self.source, self.sink);
        for codec in source.received().filter(|own| sink.sent().any(|it| it.is_like(own))) {
            if let Some(events) = source.incoming().events_beside(codec) {
                self.pair(events, sink.outgoing().events_beside(codec));
            }
        }
    }

    /// A remote is to send with the payload types that it was given (RFC 3264 5.1), but many send
    /// with those that they gave. Such a type is taken for its codec, unless it has another meaning.
    fn follow_own_numbers(&mut self) {
        let (given, own) = (self.source.incoming(), self.source.outgoing());
        let renumbered = || given.entries().iter().filter(|it| !is_listed(it, own));
        for entry in renumbered() {
            if let Some(&to) = entry.number().and_then(|number| self.found.get(&number))
                && let Some(alias) = entry.nearest(own.entries())
                && alias.nearest(renumbered()).and_then(Entry::number) == entry.number()
                && let Some(from) = alias.number().filter(|&number| !given.has_number(number))
            {
                self.found.entry(from).or_insert(to);
            }
        }
    }

    /// A codec that the sink lacks must not pass for the one that has its number there. It gets a
    /// type that the sink has not listed, which a receiver ignores (RFC 3550 5.1).
    fn divert_clashes(&mut self) {
        let lists = [self.sink.local(), self.sink.remote()];
        // Types from 64 to 95 could be taken for RTCP (RFC 5761 4).
        let mut unassigned = DYNAMIC_TYPES.rev().chain(35..64);
        let Some(spare) = unassigned.find(|&it| lists.iter().all(|list| !list.has_number(it)))
        else {
            return;
        };
        for own in self.incoming() {
            let Some(number) = own.number() else { continue };
            let mut rivals =
                self.outgoing().iter().filter(|theirs| theirs.number() == Some(number)).peekable();
            if rivals.peek().is_some() && rivals.all(|theirs| own.contradicts(theirs)) {
                self.found.entry(number).or_insert(spare);
            }
        }
    }

    fn pair(&mut self, own: &Entry, theirs: Option<&Entry>) {
        if let Some((from, to)) = own.number().zip(theirs.and_then(Entry::number)) {
            self.found.entry(from).or_insert(to);
        }
    }

    fn incoming(&self) -> &'a [Entry] {
        self.source.incoming().entries()
    }

    fn outgoing(&self) -> &'a [Entry] {
        self.sink.outgoing().entries()
    }
}

/// Whether `list` has the codec of `entry` under the same payload type.
fn is_listed(entry: &Entry, list: &CodecList) -> bool {
    list.entries().iter().any(|other| other.number() == entry.number() && other.is_like(entry))
}
