//! The tables that map and punt RTP by payload type. Rules that need the same one share it.

use trgw_gateway::{Binding, Destination};
use trgw_xdp::layout::{Classes, Flags, PayloadTable, Rule};

use super::pool::{Acquired, Pool};
use crate::shared_array::SharedArray;

/// What a table says.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Contents {
    /// The payload types that change, each with the one that it becomes.
    pairs: Vec<[u8; 2]>,
    /// A bit for each payload type that is punted.
    punted: u128,
}

impl Contents {
    fn of(binding: &Binding, destination: Option<&Destination>) -> Self {
        Self {
            pairs: destination.map(|it| it.payload_types.pairs().collect()).unwrap_or_default(),
            punted: u128::from(binding.listens) << 64 | u128::from(binding.listens),
        }
    }
}

pub(super) struct PayloadTables {
    tables: SharedArray<PayloadTable>,
    pool: Pool<Contents>,
}

impl PayloadTables {
    pub(super) fn new(tables: SharedArray<PayloadTable>) -> Self {
        Self { pool: Pool::new(u32::from(PayloadTable::NONE) + 1, tables.len()), tables }
    }

    /// Has `rule` punt what `binding` listens to, and give the rest the payload types of
    /// `destination`. Pair it with [`Self::release`].
    pub(super) fn acquire(
        &mut self,
        rule: &mut Rule,
        binding: &Binding,
        destination: Option<&Destination>,
    ) {
        let mut contents = Contents::of(binding, destination);
        if contents.punted == u128::MAX {
            (rule.punts, contents.punted) = (rule.punts | Classes::RTP, 0);
        }
        if contents == Contents::default() {
            return;
        }
        match self.pool.acquire(&contents) {
            Acquired::Shared(index) => rule.payload_table = index as u16,
            Acquired::Fresh(index) => {
                self.tables[index as usize].set(&contents.pairs, contents.punted);
                rule.payload_table = index as u16;
            }
            Acquired::Full => {
                let port = binding.port.address;
                tracing::warn!(%port, "there are too many payload-type maps, so media is dropped");
                rule.flags = rule.flags.without(Flags::DESTINATION);
            }
        }
    }

    /// Lets go of a table that a rule named, once that rule is no longer in force.
    pub(super) fn release(&mut self, index: u16) {
        self.pool.release(index.into());
    }
}
