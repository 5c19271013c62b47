//! The maps that several threads use.

use aya::{
    Ebpf,
    maps::{Map, MapData, MapError, PerCpuArray},
};
use trgw_xdp::layout::{
    Account, Backlog, Binding, ColdState, Counters, Directory, Identifications, PayloadTable,
    PerCpu, Rule, SharedNextHop, Slot,
};

use crate::{error::Error, shared_array::SharedArray, taps::Taps};

type PerCpuWords = [u64; size_of::<PerCpu>() / size_of::<u64>()];

pub(crate) struct Maps {
    pub(crate) bindings: SharedArray<Binding>,
    pub(crate) cold: SharedArray<ColdState>,
    pub(crate) next_hops: SharedArray<SharedNextHop>,
    pub(crate) payload_tables: SharedArray<PayloadTable>,
    pub(crate) accounts: SharedArray<Account>,
    pub(crate) taps: Taps,
    directory: SharedArray<Directory>,
    identifications: SharedArray<Identifications>,
    backlog: SharedArray<Backlog>,
    per_cpu: PerCpuArray<MapData, PerCpuWords>,
}

impl Maps {
    pub(crate) fn open(object: &mut Ebpf) -> Result<Self, Error> {
        let maps = Self {
            bindings: SharedArray::map(object, "BINDINGS")?,
            cold: SharedArray::map(object, "COLD_STATE")?,
            next_hops: SharedArray::map(object, "NEXT_HOPS")?,
            payload_tables: SharedArray::map(object, "PAYLOAD_TABLES")?,
            accounts: SharedArray::map(object, "ACCOUNTS")?,
            taps: Taps::new(take(object, "TAPPED")?, SharedArray::map(object, "TAP")?)?,
            directory: SharedArray::map(object, "DIRECTORY")?,
            identifications: SharedArray::map(object, "IDENTIFICATIONS")?,
            backlog: SharedArray::map(object, "BACKLOG")?,
            per_cpu: take(object, "PER_CPU")?,
        };
        // A start that others cannot guess (RFC 7739), and that a restart does not repeat.
        for counter in &maps.identifications().0 {
            counter.set(fastrand::u64(..));
        }
        Ok(maps)
    }

    pub(crate) fn binding(&self, slot: Slot) -> &Binding {
        &self.bindings[slot.0 as usize]
    }

    /// Puts `rule` in force. Only the holder of the lock on the forwarding may call this.
    pub(crate) fn set_rule(&self, slot: Slot, rule: Rule) {
        self.binding(slot).set_rule(rule, self.binding(Slot::NONE));
    }

    pub(crate) fn cold(&self, slot: Slot) -> &ColdState {
        &self.cold[slot.0 as usize]
    }

    pub(crate) fn account(&self, slot: Slot) -> &Account {
        &self.accounts[slot.0 as usize]
    }

    pub(crate) fn directory(&self) -> &Directory {
        &self.directory[0]
    }

    pub(crate) fn identifications(&self) -> &Identifications {
        &self.identifications[0]
    }

    pub(crate) fn backlog(&self) -> &Backlog {
        &self.backlog[0]
    }

    /// The program's counters, summed over the CPUs.
    pub(crate) fn counters(&self) -> Result<Counters, Error> {
        let mut total = Counters::default();
        for words in self.per_cpu.get(&0, 0)?.iter() {
            let per_cpu: PerCpu = bytemuck::pod_read_unaligned(bytemuck::cast_slice(words));
            total.absorb(&per_cpu.counters);
        }
        Ok(total)
    }
}

/// Takes the map `name` out of `object`.
pub(crate) fn take<M>(object: &mut Ebpf, name: &'static str) -> Result<M, Error>
where
    M: TryFrom<Map, Error = MapError>,
{
    Ok(object.take_map(name).ok_or(Error::Missing(name))?.try_into()?)
}
