//! A value that the daemon replaces whole while packets read it.
//!
//! It is a sequence lock whose readers never wait for the writer, who may be the very thread that
//! the packet interrupted. The writer first puts the new value in a spare, which all values of
//! one map share. While the version is odd, readers take the value from there.

use core::marker::PhantomData;

use bytemuck::Pod;

use super::SharedWord;
use crate::verifier::unrolled;

/// A `T` that is `WORDS` words long, and its version.
#[repr(C)]
pub struct SeqLock<T, const WORDS: usize> {
    version: SharedWord,
    words: [SharedWord; WORDS],
    value: PhantomData<fn() -> T>,
}

impl<T, const WORDS: usize> Default for SeqLock<T, WORDS> {
    fn default() -> Self {
        let words = core::array::from_fn(|_| SharedWord::default());
        Self { version: SharedWord::default(), words, value: PhantomData }
    }
}

impl<T: Pod, const WORDS: usize> SeqLock<T, WORDS>
where
    [u64; WORDS]: Pod,
{
    /// The value as it was before or after any write in progress, never a mix.
    ///
    /// An attempt fails only if a write begins or ends during it, so `None` takes two whole writes
    /// to this value, each timed to the nanosecond.
    #[inline(always)]
    pub fn read<'a>(&'a self, spare: impl Fn() -> Option<&'a Self>) -> Option<T> {
        unrolled!(for _ in [1 2 3 4] {
            let version = self.version.get();
            let words = if version & 1 == 0 { self } else { spare()? }.load();
            if self.version.get() == version {
                return Some(bytemuck::must_cast(words));
            }
        });
        None
    }

    /// Touches its first and its last word.
    #[inline(always)]
    pub(super) fn fetch(&self) {
        self.version.get();
        self.words[WORDS - 1].get();
    }

    /// The value, unless it is being written.
    #[inline(always)]
    pub fn read_if_still(&self) -> Option<T> {
        let (version, words) = (self.version.get(), self.load());
        (self.version.get() == version & !1).then(|| bytemuck::must_cast(words))
    }

    #[inline(always)]
    fn load(&self) -> [u64; WORDS] {
        const { assert!(WORDS <= 8) };
        let mut words = [0; WORDS];
        unrolled!(for index in [0 1 2 3 4 5 6 7] {
            if let (Some(word), Some(shared)) = (words.get_mut(index), self.words.get(index)) {
                *word = shared.get();
            }
        });
        words
    }

    /// Replaces the value. Only one thread may be writing with a given `spare`.
    pub fn write(&self, value: T, spare: &Self) {
        let words: [u64; WORDS] = bytemuck::must_cast(value);
        let odd = self.version.get() | 1;
        spare.store(words);
        self.version.set(odd);
        self.store(words);
        self.version.set(odd + 1);
    }

    fn store(&self, words: [u64; WORDS]) {
        for (shared, word) in self.words.iter().zip(words) {
            shared.set(word);
        }
    }
}

#[cfg(test)]
mod tests {
    extern crate std;

    use super::*;

    const WORDS: usize = 8;

    fn line() -> SeqLock<[u64; WORDS], WORDS> {
        SeqLock::default()
    }

    #[test]
    fn a_reader_does_not_wait_while_the_writer_is_stopped_half_way() {
        let (line, spare) = (line(), line());
        spare.store([2; WORDS]);
        line.version.set(1);
        line.words[0].set(2);
        assert_eq!(line.read(|| Some(&spare)), Some([2; WORDS]));
    }

    #[test]
    fn a_reader_sees_neither_half_a_write_nor_another_line() {
        let (line, other, spare) = (line(), line(), line());
        std::thread::scope(|scope| {
            let writer = scope.spawn(|| {
                for round in 0..200_000 {
                    line.write([round * 2; WORDS], &spare);
                    other.write([1; WORDS], &spare);
                }
            });
            while !writer.is_finished() {
                if let Some(words) = line.read(|| Some(&spare)) {
                    assert_eq!(words, [words[0] & !1; WORDS]);
                }
            }
        });
        assert_eq!(line.read(|| Some(&spare)), Some([399_998; WORDS]));
    }
}
