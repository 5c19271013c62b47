//! The maps, as the shared rules reach them from the daemon.

use std::{cell::RefCell, sync::Arc, time::Duration};

use nix::time::ClockId;
use trgw_xdp::{
    admission::Tables,
    layout::{
        Binding, ColdState, Datagram, DatagramKey, Directory, Identifications, PayloadTable,
        SharedNextHop, Slot,
    },
};

use crate::{maps::Maps, program::DatagramMap};

pub(super) struct SlowTables {
    maps: Arc<Maps>,
    datagrams: RefCell<DatagramMap>,
    remembered: RefCell<Vec<DatagramKey>>,
}

impl SlowTables {
    pub(super) fn new(maps: Arc<Maps>, datagrams: DatagramMap) -> Self {
        Self { maps, datagrams: datagrams.into(), remembered: RefCell::default() }
    }

    pub(super) fn maps(&self) -> &Arc<Maps> {
        &self.maps
    }

    /// The datagrams whose first fragments have been seen here since the last call.
    pub(super) fn take_remembered(&self) -> Vec<DatagramKey> {
        self.remembered.take()
    }
}

impl Tables for SlowTables {
    fn directory(&self) -> Option<&Directory> {
        Some(self.maps.directory())
    }

    fn binding(&self, slot: Slot) -> Option<&Binding> {
        self.maps.bindings.get(slot.0 as usize)
    }

    fn payload_table(&self, index: u16) -> Option<&PayloadTable> {
        self.maps.payload_tables.get(usize::from(index))
    }

    fn cold(&self, slot: Slot) -> Option<&ColdState> {
        self.maps.cold.get(slot.0 as usize)
    }

    fn next_hop(&self, index: u32) -> Option<&SharedNextHop> {
        self.maps.next_hops.get(index as usize)
    }

    fn identifications(&self) -> Option<&Identifications> {
        Some(self.maps.identifications())
    }

    fn datagram(&self, key: &DatagramKey) -> Option<Datagram> {
        let found = self.datagrams.borrow().get(bytemuck::must_cast_ref(key), 0);
        found.ok().map(bytemuck::must_cast)
    }

    fn remember(&self, key: &DatagramKey, datagram: &Datagram) {
        let (key_bytes, value): ([u8; _], [u8; _]) =
            (bytemuck::must_cast(*key), bytemuck::must_cast(*datagram));
        if self.datagrams.borrow_mut().insert(key_bytes, value, 0).is_ok() {
            self.remembered.borrow_mut().push(*key);
        }
    }

    fn now(&self) -> u64 {
        let now = ClockId::CLOCK_MONOTONIC.now().map(Duration::from);
        now.unwrap_or_default().as_nanos() as u64
    }
}
