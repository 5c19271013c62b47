//! Who hears whom in a context (H.248.1 7.1.18, TS 29.162 10.4.1.10). By default, everyone.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    error::Error,
    ids::{StreamId, TerminationId},
};

/// One end of an [`Association`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    /// A termination of the context.
    Termination(TerminationId),
    /// The termination that the same command adds or moves.
    Newcomer,
    /// Every termination of the context.
    All,
}

/// Which way media flows between two terminations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Neither.
    Isolate,
    /// From the first to the second.
    OneWay,
    /// Both.
    BothWay,
}

/// A topology triple.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Association {
    /// The first end.
    pub from: Party,
    /// The second end.
    pub to: Party,
    /// The flow between them.
    pub direction: Direction,
    /// The stream that it is about, or all.
    pub stream: Option<StreamId>,
}

/// The associations in force.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Topology(BTreeMap<(TerminationId, TerminationId, Option<StreamId>), bool>);

impl Topology {
    /// Whether what `from` receives on `stream` is sent out by `to`.
    pub fn flows(&self, from: TerminationId, to: TerminationId, stream: Option<StreamId>) -> bool {
        let entry = |stream| self.0.get(&(from, to, stream)).copied();
        entry(stream).or(entry(None)).unwrap_or(true)
    }

    /// One association for each pair of `members`, and then those for single streams.
    pub fn associations(&self, members: &[TerminationId]) -> Vec<Association> {
        let pairs = members.iter().enumerate().flat_map(|(index, &first)| {
            members[index + 1..].iter().map(move |&second| (first, second, None))
        });
        let singles = self.0.keys().copied().filter(|&(a, b, stream)| stream.is_some() && a < b);
        let describe = |(a, b, stream)| {
            let (from, to, direction) = match (self.flows(a, b, stream), self.flows(b, a, stream)) {
                (true, true) => (a, b, Direction::BothWay),
                (true, false) => (a, b, Direction::OneWay),
                (false, true) => (b, a, Direction::OneWay),
                (false, false) => (a, b, Direction::Isolate),
            };
            let [from, to] = [from, to].map(Party::Termination);
            Association { from, to, direction, stream }
        };
        pairs.chain(singles).map(describe).collect()
    }

    /// Puts `association` in force between each of `from` and each of `to`.
    pub(crate) fn apply(
        &mut self,
        from: &[TerminationId],
        to: &[TerminationId],
        &Association { direction, stream, .. }: &Association,
    ) -> Result<(), Error> {
        if direction == Direction::OneWay && from.iter().any(|party| to.contains(party)) {
            return Err(Error::UnfitTopology("a termination is on both sides of a one-way flow"));
        }
        let pairs = from.iter().flat_map(|&a| to.iter().map(move |&b| (a, b)));
        for (a, b) in pairs.filter(|(a, b)| a != b) {
            if stream.is_none() {
                self.0.retain(|&(x, y, _), _| ![(a, b), (b, a)].contains(&(x, y)));
            }
            self.0.insert((a, b, stream), direction != Direction::Isolate);
            self.0.insert((b, a, stream), direction == Direction::BothWay);
        }
        Ok(())
    }

    pub(crate) fn forget(&mut self, termination: TerminationId) {
        self.0.retain(|&(from, to, _), _| from != termination && to != termination);
    }
}
