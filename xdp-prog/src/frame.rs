//! Access to a packet's bytes, wherever they are.

use bytemuck::Pod;

use crate::checksum::Sum;

/// Bytes that headers can be read from. `T` is one of the packed types of [`crate::wire`].
pub trait Frame {
    /// The header at `offset`, if the frame reaches that far.
    fn view<T: Pod>(&self, offset: usize) -> Option<&T>;

    /// Whether the frame has at least `length` bytes.
    fn holds(&self, length: usize) -> bool;

    /// The sum of `length` bytes from `offset`.
    fn sum(&self, offset: usize, length: usize) -> Option<Sum>;
}

/// Bytes that headers can be written to.
pub trait FrameMut {
    /// The header at `offset`, if the frame reaches that far.
    fn view_mut<T: Pod>(&mut self, offset: usize) -> Option<&mut T>;
}

impl Frame for [u8] {
    fn view<T: Pod>(&self, offset: usize) -> Option<&T> {
        bytemuck::try_from_bytes(self.get(offset..)?.get(..size_of::<T>())?).ok()
    }

    fn holds(&self, length: usize) -> bool {
        self.len() >= length
    }

    fn sum(&self, offset: usize, length: usize) -> Option<Sum> {
        Some(Sum::of(self.get(offset..)?.get(..length)?))
    }
}

impl FrameMut for [u8] {
    fn view_mut<T: Pod>(&mut self, offset: usize) -> Option<&mut T> {
        bytemuck::try_from_bytes_mut(self.get_mut(offset..)?.get_mut(..size_of::<T>())?).ok()
    }
}
