//! A small value that one thread replaces whole while packets read it.
//!
//! Unlike a [`SeqLock`](super::SeqLock) it needs no spare, so each value can have a writer of its
//! own. A writer that is killed half way leaves the value before.

use core::marker::PhantomData;

use bytemuck::Pod;

use super::SharedWord;
use crate::verifier::{opaque, unrolled};

/// Two copies of a `T` of 16 bytes. The lowest bit of the version says which is in force.
#[derive(Default)]
#[repr(C)]
pub struct DoubleBuffer<T> {
    version: SharedWord,
    copies: [[SharedWord; 2]; 2],
    value: PhantomData<fn() -> T>,
}

impl<T: Pod> DoubleBuffer<T> {
    /// The value as it was before or after any write in progress, never a mix. `None` if a write
    /// ended during each of three attempts.
    #[inline(always)]
    pub fn read(&self) -> Option<T> {
        unrolled!(for _ in [1 2 3] {
            let version = self.version.get();
            let [first, second] = self.copy(version);
            let words = [first.get(), second.get()];
            if self.version.get() == version {
                return Some(bytemuck::must_cast(words));
            }
        });
        None
    }

    /// Replaces the value. Only one thread may be writing it.
    pub fn write(&self, value: T) {
        let words: [u64; 2] = bytemuck::must_cast(value);
        let version = self.version.get().wrapping_add(1);
        for (shared, word) in self.copy(version).iter().zip(words) {
            shared.set(word);
        }
        self.version.set(version);
    }

    #[inline(always)]
    fn copy(&self, version: u64) -> &[SharedWord; 2] {
        &self.copies[opaque(version as usize) & 1]
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    #[test]
    fn a_reader_never_sees_half_a_write() {
        let buffer = DoubleBuffer::<[u64; 2]>::default();
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| (1..=500_000).for_each(|round| buffer.write([round; 2])));
            while !writer.is_finished() {
                if let Some([first, second]) = buffer.read() {
                    assert_eq!(first, second);
                }
            }
        });
        assert_eq!(buffer.read(), Some([500_000; 2]));
    }
}
