//! The kernel's maps, as a pipeline reaches them.

use std::{cell::RefCell, os::fd::AsFd, sync::Arc};

use aya::maps::{HashMap, Map, MapData};
use trgw_xdp::layout::{
    Account, Backlog, Binding, ColdState, Datagram, DatagramKey, Directory, Identifications,
    PayloadTable, SharedNextHop,
};

use crate::{error::Error, maps::Maps};

type DatagramMap = HashMap<MapData, [u8; size_of::<DatagramKey>()], [u8; size_of::<Datagram>()]>;

pub(super) struct KernelMaps {
    maps: Arc<Maps>,
    datagrams: RefCell<DatagramMap>,
}

impl KernelMaps {
    /// It gets a descriptor of its own for `datagrams`, since aya lends a map to one writer.
    pub(super) fn new(maps: Arc<Maps>, datagrams: &MapData) -> Result<Self, Error> {
        let descriptor = datagrams.fd().as_fd().try_clone_to_owned();
        let descriptor = descriptor.map_err(Error::during("open a BPF map"))?;
        let datagrams = DatagramMap::try_from(Map::LruHashMap(MapData::from_fd(descriptor)?))?;
        Ok(Self { maps, datagrams: datagrams.into() })
    }
}

impl trgw_pipeline::Maps for KernelMaps {
    fn directory(&self) -> &Directory {
        self.maps.directory()
    }

    fn bindings(&self) -> &[Binding] {
        &self.maps.bindings
    }

    fn cold_states(&self) -> &[ColdState] {
        &self.maps.cold
    }

    fn accounts(&self) -> &[Account] {
        &self.maps.accounts
    }

    fn next_hops(&self) -> &[SharedNextHop] {
        &self.maps.next_hops
    }

    fn payload_tables(&self) -> &[PayloadTable] {
        &self.maps.payload_tables
    }

    fn identifications(&self) -> &Identifications {
        self.maps.identifications()
    }

    fn backlog(&self) -> &Backlog {
        self.maps.backlog()
    }

    fn datagram(&self, key: &DatagramKey) -> Option<Datagram> {
        let found = self.datagrams.borrow().get(bytemuck::must_cast_ref(key), 0);
        found.ok().map(bytemuck::must_cast)
    }

    fn set_datagram(&self, key: &DatagramKey, datagram: &Datagram) -> bool {
        let (key, value): ([u8; _], [u8; _]) =
            (bytemuck::must_cast(*key), bytemuck::must_cast(*datagram));
        self.datagrams.borrow_mut().insert(key, value, 0).is_ok()
    }
}
