//! The maps, as the pipeline reaches them.

use std::cell::RefCell;

use trgw_xdp::{
    admission::Tables,
    layout::{
        Account, Backlog, Binding, ColdState, Datagram, DatagramKey, Directory, Identifications,
        PayloadTable, SharedNextHop, Slot,
    },
};

use crate::time::Time;

/// The maps of the XDP program: the kernel's in the daemon, and plain memory in a simulation.
pub trait Maps {
    /// The realms' addresses.
    fn directory(&self) -> &Directory;
    /// The rule and the counters of each slot.
    fn bindings(&self) -> &[Binding];
    /// The cold state of each slot.
    fn cold_states(&self) -> &[ColdState];
    /// What each slot has sent.
    fn accounts(&self) -> &[Account];
    /// The next hops.
    fn next_hops(&self) -> &[SharedNextHop];
    /// The payload tables.
    fn payload_tables(&self) -> &[PayloadTable];
    /// The counters that outgoing identifications are drawn from.
    fn identifications(&self) -> &Identifications;
    /// The bytes that have been punted and are not finished with.
    fn backlog(&self) -> &Backlog;
    /// What the first fragment of a datagram settled.
    fn datagram(&self, key: &DatagramKey) -> Option<Datagram>;
    /// Records that. False if it could not.
    fn set_datagram(&self, key: &DatagramKey, datagram: &Datagram) -> bool;
}

/// The maps with the time that was handed in, for the rules that are shared with XDP.
pub(crate) struct TimedMaps<M> {
    pub(crate) maps: M,
    pub(crate) now: Time,
    /// The datagrams whose first fragments have been seen here, until they are taken.
    pub(crate) first_fragments: RefCell<Vec<DatagramKey>>,
}

impl<M: Maps> Tables for TimedMaps<M> {
    fn directory(&self) -> Option<&Directory> {
        Some(self.maps.directory())
    }

    fn binding(&self, slot: Slot) -> Option<&Binding> {
        self.maps.bindings().get(slot.0 as usize)
    }

    fn cold(&self, slot: Slot) -> Option<&ColdState> {
        self.maps.cold_states().get(slot.0 as usize)
    }

    fn next_hop(&self, index: u32) -> Option<&SharedNextHop> {
        self.maps.next_hops().get(index as usize)
    }

    fn payload_table(&self, index: u16) -> Option<&PayloadTable> {
        self.maps.payload_tables().get(usize::from(index))
    }

    fn identifications(&self) -> Option<&Identifications> {
        Some(self.maps.identifications())
    }

    fn datagram(&self, key: &DatagramKey) -> Option<Datagram> {
        self.maps.datagram(key)
    }

    fn remember(&self, key: &DatagramKey, datagram: &Datagram) {
        if self.maps.set_datagram(key, datagram) {
            self.first_fragments.borrow_mut().push(*key);
        }
    }

    fn now(&self) -> u64 {
        self.now.0
    }
}
