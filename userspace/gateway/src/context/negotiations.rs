//! What has been negotiated between the streams of a context.
//!
//! Each result stands until the formats of one of its two streams change. A command's copy of the
//! context shares the results with the original, and a context without formats keeps none.

use std::sync::Arc;

use trgw_codec::{Formats, Negotiation};

use crate::ids::LegId;

/// A negotiation from each stream that has formats to each of its peers that has.
#[derive(Clone, Debug, Default)]
pub(super) struct Negotiations(Option<Arc<Table>>);

#[derive(Debug)]
struct Table {
    /// The formats that the results are for, in the order of the context.
    sides: Box<[(LegId, Formats)]>,
    /// By source and sink, in ascending order.
    results: Box<[([LegId; 2], Negotiation)]>,
    /// How many negotiations this table and those before it have taken.
    made: u64,
}

impl Negotiations {
    /// Brings the results up to date with `sides`: each stream that has formats, with those.
    pub(super) fn follow<'a>(&mut self, sides: impl Iterator<Item = (LegId, &'a Formats)> + Clone) {
        let known = self.0.as_ref().map_or(&[][..], |table| &table.sides);
        let is_known = |(id, formats): (LegId, &Formats), side: &(LegId, Formats)| {
            id == side.0 && *formats == side.1
        };
        let mut expected = known.iter();
        if sides.clone().all(|side| expected.next().is_some_and(|next| is_known(side, next)))
            && expected.next().is_none()
        {
            return;
        }

        let sides: Vec<_> =
            sides.map(|side| (side, known.iter().any(|other| is_known(side, other)))).collect();
        let (mut results, mut made) = (Vec::new(), self.made());
        for &((source, from), is_source_known) in &sides {
            for &((sink, to), is_sink_known) in &sides {
                if source.stream != sink.stream || source == sink {
                    continue;
                }
                let kept = self.get(source, sink).filter(|_| is_source_known && is_sink_known);
                made += u64::from(kept.is_none());
                let result = kept.cloned().unwrap_or_else(|| Negotiation::new(from, to));
                results.push(([source, sink], result));
            }
        }
        results.sort_unstable_by_key(|&(ends, _)| ends);
        let sides = sides.into_iter().map(|((id, formats), _)| (id, formats.clone())).collect();
        self.0 = Some(Arc::new(Table { sides, results: results.into(), made }));
    }

    pub(super) fn get(&self, source: LegId, sink: LegId) -> Option<&Negotiation> {
        let results = &self.0.as_ref()?.results;
        let place = results.binary_search_by_key(&[source, sink], |&(ends, _)| ends).ok()?;
        Some(&results[place].1)
    }

    pub(super) fn made(&self) -> u64 {
        self.0.as_ref().map_or(0, |table| table.made)
    }
}

/// The results follow from the rest of a context, so they do not tell two contexts apart.
impl PartialEq for Negotiations {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Negotiations {}
