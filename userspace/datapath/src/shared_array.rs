//! A BPF array mapped into the daemon's memory.

use std::{
    marker::PhantomData,
    ops::Deref,
    os::fd::{AsFd, AsRawFd},
    path::Path,
    sync::Arc,
};

use aya::{
    Ebpf,
    maps::{Map, MapData},
};
use memmap2::{MmapOptions, MmapRaw};
use trgw_xdp::layout::Shared;

use crate::Error;

/// The values of an array map, as a slice that is never empty.
pub(crate) struct SharedArray<T> {
    memory: Arc<MmapRaw>,
    length: usize,
    values: PhantomData<T>,
}

impl<T: Shared> SharedArray<T> {
    pub(crate) fn map(object: &Ebpf, name: &'static str) -> Result<Self, Error> {
        let Some(Map::Array(map)) = object.map(name) else {
            return Err(Error::Missing(name));
        };
        Self::of(map, name)
    }

    pub(crate) fn pinned(folder: &Path, name: &'static str) -> Result<Self, Error> {
        Self::of(&MapData::from_pin(folder.join(name))?, name)
    }

    fn of(map: &MapData, name: &'static str) -> Result<Self, Error> {
        let info = map.info()?;
        // The kernel rounds each value up to eight bytes, which would shift all but the first.
        const { assert!(size_of::<T>().is_multiple_of(8)) };
        if info.value_size() as usize != size_of::<T>() {
            return Err(Error::Missing(name));
        }
        let length = info.max_entries() as usize;
        let memory = MmapOptions::new()
            .len(length * size_of::<T>())
            .map_raw(map.fd().as_fd().as_raw_fd())
            .map_err(Error::during("map a BPF array into memory"))?;
        Ok(Self { memory: memory.into(), length, values: PhantomData })
    }
}

impl<T> Clone for SharedArray<T> {
    fn clone(&self) -> Self {
        Self { memory: self.memory.clone(), ..*self }
    }
}

impl<T: Shared> Deref for SharedArray<T> {
    type Target = [T];

    #[expect(unsafe_code, reason = "the memory is the kernel's")]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is page-aligned, holds `length` values and lives as long as `self`.
        // `Shared` promises that any bytes are a `T`, and that others may write to them.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr().cast(), self.length) }
    }
}
