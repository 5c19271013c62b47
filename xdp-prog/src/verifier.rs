//! Keeping bounds checks where the kernel's verifier can see them.

/// `value` if it is below `limit`, checked in a way that the verifier follows.
#[inline(always)]
pub fn bounded(value: usize, limit: usize) -> Option<usize> {
    let value = opaque(value);
    (value < limit).then_some(value)
}

/// Hides where `value` came from. The compiler would otherwise drop or reshape a bounds check that
/// it can prove and the verifier cannot.
#[inline(always)]
#[allow(unused_mut, reason = "only the BPF build writes it")]
pub fn opaque(mut value: usize) -> usize {
    // An empty block would share its line information with the next, which the kernel refuses.
    #[cfg(target_arch = "bpf")]
    #[expect(unsafe_code, reason = "nothing else hides a value and leaves it in its register")]
    // SAFETY: it copies a register to itself.
    unsafe {
        core::arch::asm!("{0} = {0}", inout(reg) value, options(pure, nomem, nostack));
    }
    value
}

/// Keeps all use of a map's `value` behind the check that it is not null. The compiler would
/// otherwise work out the address of a field before the check, which Linux 6.1 refuses.
#[inline(always)]
pub fn non_null<T>(value: &T) -> &T {
    #[cfg(target_arch = "bpf")]
    #[expect(unsafe_code, reason = "nothing else keeps the compiler from moving arithmetic up")]
    // SAFETY: it copies a register to itself, so the pointer is still that of the reference.
    let value = unsafe {
        let mut pointer = core::ptr::from_ref(value);
        core::arch::asm!("{0} = {0}", inout(reg) pointer, options(readonly, nostack));
        &*pointer
    };
    value
}

/// Runs `body` for each index in turn, with no loop in the code. Before Linux 6.7 the verifier
/// refuses even a bounded loop unless the compiler happens to close it with a jump.
macro_rules! unrolled {
    (for $index:pat in [$($value:literal)*] $body:block) => {$({
        let $index = $value;
        $body
    })*};
}

pub(crate) use unrolled;
