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
use trgw_xdp::layout::{Shared, Slot};

use crate::error::Error;

/// The memory of an array map, whatever its values are.
#[derive(Clone)]
pub(crate) struct Mapping {
    name: &'static str,
    memory: Arc<MmapRaw>,
    /// The distance between two values.
    stride: usize,
    length: usize,
}

impl Mapping {
    pub(crate) fn pinned(folder: &Path, name: &'static str) -> Result<Self, Error> {
        Self::of(&MapData::from_pin(folder.join(name))?, name)
    }

    fn of(map: &MapData, name: &'static str) -> Result<Self, Error> {
        let info = map.info()?;
        // The kernel rounds each value up to eight bytes.
        let stride = (info.value_size() as usize).next_multiple_of(8);
        let length = info.max_entries() as usize;
        let memory = MmapOptions::new()
            .len(length * stride)
            .map_raw(map.fd().as_fd().as_raw_fd())
            .map_err(Error::during("map a BPF array into memory"))?;
        Ok(Self { name, memory: memory.into(), stride, length })
    }

    /// The `T` at `offset` in each of its values.
    pub(crate) fn column<T: Shared>(&self, offset: usize) -> Result<Column<T>, Error> {
        if !offset.is_multiple_of(8) || offset + size_of::<T>() > self.stride {
            return Err(Error::Missing(self.name));
        }
        Ok(Column { mapping: self.clone(), offset, fields: PhantomData })
    }
}

/// The values of an array map, as a slice that is never empty.
pub(crate) struct SharedArray<T> {
    mapping: Mapping,
    values: PhantomData<T>,
}

impl<T: Shared> SharedArray<T> {
    pub(crate) fn map(object: &Ebpf, name: &'static str) -> Result<Self, Error> {
        let Some(Map::Array(map)) = object.map(name) else {
            return Err(Error::Missing(name));
        };
        let mapping = Mapping::of(map, name)?;
        if mapping.stride != size_of::<T>() {
            return Err(Error::Missing(name));
        }
        Ok(Self { mapping, values: PhantomData })
    }

    pub(crate) const fn mapping(&self) -> &Mapping {
        &self.mapping
    }
}

impl<T> Clone for SharedArray<T> {
    fn clone(&self) -> Self {
        Self { mapping: self.mapping.clone(), values: PhantomData }
    }
}

impl<T: Shared> Deref for SharedArray<T> {
    type Target = [T];

    #[expect(unsafe_code, reason = "the memory is the kernel's")]
    fn deref(&self) -> &[T] {
        let Mapping { memory, length, .. } = &self.mapping;
        // SAFETY: the mapping is page-aligned, holds `length` values and lives as long as `self`.
        // `Shared` promises that any bytes are a `T`, and that others may write to them.
        unsafe { std::slice::from_raw_parts(memory.as_ptr().cast(), *length) }
    }
}

/// One field of each port's value, in a map whose values may have a size that this release does not
/// know.
pub(crate) struct Column<T> {
    mapping: Mapping,
    offset: usize,
    fields: PhantomData<T>,
}

impl<T: Shared> Column<T> {
    #[expect(unsafe_code, reason = "the memory is the kernel's")]
    pub(crate) fn get(&self, slot: Slot) -> Option<&T> {
        let (Mapping { memory, stride, length, .. }, index) = (&self.mapping, slot.0 as usize);
        // SAFETY: the value is in the mapping, and `column` has checked that the field is in the value
        // and aligned to a word. `Shared` promises that any bytes are a `T`.
        (index < *length)
            .then(|| unsafe { &*memory.as_ptr().add(index * stride + self.offset).cast() })
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        (0..).map_while(|index| self.get(Slot(index)))
    }
}
