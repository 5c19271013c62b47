//! A word that the kernel and the daemon read and write at the same time.
//!
//! The order of loads and of stores relies on x86-64, the one architecture supported: BPF has no
//! acquiring load before Linux 6.15. The build script refuses any other.

#![expect(unsafe_code, reason = "the BPF target has no atomic types to build on")]

use core::cell::UnsafeCell;

/// A shared 64-bit word.
#[derive(Default)]
#[repr(transparent)]
pub struct SharedWord(UnsafeCell<u64>);

// SAFETY: every access is one aligned load, store or atomic operation.
unsafe impl Sync for SharedWord {}

#[cfg(target_arch = "bpf")]
impl SharedWord {
    /// Reads the word.
    #[inline(always)]
    pub fn get(&self) -> u64 {
        // SAFETY: the pointer is valid and aligned, as it comes from a reference.
        unsafe { self.0.get().read_volatile() }
    }

    /// Writes the word.
    #[inline(always)]
    pub fn set(&self, value: u64) {
        // SAFETY: as in `get`.
        unsafe { self.0.get().write_volatile(value) }
    }

    /// Adds atomically, and returns what the word held before.
    #[inline(always)]
    pub fn fetch_add(&self, amount: u64) -> u64 {
        use core::intrinsics::{AtomicOrdering::SeqCst, atomic_xadd};
        // SAFETY: as in `get`.
        unsafe { atomic_xadd::<u64, u64, { SeqCst }>(self.0.get(), amount) }
    }

    /// Adds atomically.
    #[inline(always)]
    pub fn add(&self, amount: u64) {
        use core::intrinsics::{AtomicOrdering::Relaxed, atomic_xadd};
        // SAFETY: as in `get`.
        unsafe { atomic_xadd::<u64, u64, { Relaxed }>(self.0.get(), amount) };
    }
}

#[cfg(not(target_arch = "bpf"))]
mod host {
    use core::sync::atomic::{AtomicU64, Ordering};

    impl super::SharedWord {
        fn atomic(&self) -> &AtomicU64 {
            // SAFETY: the word is aligned, outlives the reference, and is only accessed whole.
            unsafe { AtomicU64::from_ptr(self.0.get()) }
        }

        /// Reads the word.
        pub fn get(&self) -> u64 {
            self.atomic().load(Ordering::Acquire)
        }

        /// Writes the word.
        pub fn set(&self, value: u64) {
            self.atomic().store(value, Ordering::Release);
        }

        /// Adds atomically, and returns what the word held before.
        pub fn fetch_add(&self, amount: u64) -> u64 {
            self.atomic().fetch_add(amount, Ordering::AcqRel)
        }

        /// Adds atomically.
        pub fn add(&self, amount: u64) {
            self.fetch_add(amount);
        }
    }
}

impl SharedWord {
    /// Returns a count, and leaves what has been added since it was read.
    pub fn take(&self) -> u64 {
        let count = self.get();
        self.subtract(count);
        count
    }

    /// Subtracts atomically.
    #[inline(always)]
    pub fn subtract(&self, amount: u64) {
        self.add(amount.wrapping_neg());
    }
}
