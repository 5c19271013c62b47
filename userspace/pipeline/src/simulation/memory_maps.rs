//! The maps in plain memory.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use trgw_xdp::layout::{
    Account, Backlog, Binding, ColdState, Datagram, DatagramKey, Directory, Identifications,
    PayloadTable, SharedNextHop,
};

use crate::maps::Maps;

/// Maps that need no kernel.
pub struct MemoryMaps {
    directory: Box<Directory>,
    bindings: Vec<Binding>,
    cold_states: Vec<ColdState>,
    accounts: Vec<Account>,
    next_hops: Vec<SharedNextHop>,
    payload_tables: Vec<PayloadTable>,
    identifications: Box<Identifications>,
    backlog: Box<Backlog>,
    datagrams: RefCell<HashMap<DatagramKey, Datagram>>,
}

impl MemoryMaps {
    /// Empty ones for so many `slots`, with three next hops and three payload tables for each.
    pub(super) fn new(slots: usize) -> Self {
        fn empty<T: Default>(length: usize) -> Vec<T> {
            (0..length).map(|_| T::default()).collect()
        }
        Self {
            directory: Box::default(),
            bindings: empty(slots),
            cold_states: empty(slots),
            accounts: empty(slots),
            next_hops: empty(3 * slots),
            payload_tables: empty(3 * slots),
            identifications: Box::default(),
            backlog: Box::default(),
            datagrams: RefCell::default(),
        }
    }
}

impl Maps for Rc<MemoryMaps> {
    fn directory(&self) -> &Directory {
        &self.directory
    }

    fn bindings(&self) -> &[Binding] {
        &self.bindings
    }

    fn cold_states(&self) -> &[ColdState] {
        &self.cold_states
    }

    fn accounts(&self) -> &[Account] {
        &self.accounts
    }

    fn next_hops(&self) -> &[SharedNextHop] {
        &self.next_hops
    }

    fn payload_tables(&self) -> &[PayloadTable] {
        &self.payload_tables
    }

    fn identifications(&self) -> &Identifications {
        &self.identifications
    }

    fn backlog(&self) -> &Backlog {
        &self.backlog
    }

    fn datagram(&self, key: &DatagramKey) -> Option<Datagram> {
        self.datagrams.borrow().get(key).copied()
    }

    fn set_datagram(&self, key: &DatagramKey, datagram: &Datagram) -> bool {
        let mut datagrams = self.datagrams.borrow_mut();
        // The kernel's map evicts the oldest. This one evicts what has expired.
        datagrams.retain(|_, old| old.expires + Datagram::LIFETIME_NANOS > datagram.expires);
        datagrams.insert(*key, *datagram);
        true
    }
}
