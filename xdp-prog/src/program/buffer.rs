//! The frame in the kernel's buffer. All pointer arithmetic on packets is here.

#![expect(unsafe_code, reason = "packet memory is reached through raw pointers")]

use core::{hint, ptr};

use aya_ebpf::{
    bindings::xdp_md,
    helpers::{
        bpf_csum_diff, bpf_redirect, bpf_xdp_adjust_head, bpf_xdp_adjust_tail,
        bpf_xdp_get_buff_len, bpf_xdp_load_bytes,
    },
    programs::XdpContext,
};
use bytemuck::Pod;
use trgw_xdp::{
    checksum::Sum,
    frame::{Frame, FrameMut},
    layout::MAX_FRAME,
    verifier::{bounded, opaque},
};

use crate::{
    global::global_function,
    maps::{self, Scratch},
};

/// The most that `bpf_csum_diff` takes at once in Linux 6.1.
const SUM_STEP: usize = 512;

/// No header lies further in, even behind the longest extension headers. The verifier must see that.
const LARGEST_OFFSET: usize = 0x7fff;

/// A frame being processed.
pub struct Buffer {
    context: XdpContext,
    start: usize,
    end: usize,
}

impl Buffer {
    #[inline(always)]
    pub fn new(context: XdpContext) -> Self {
        Self { start: context.data(), end: context.data_end(), context }
    }

    #[inline(always)]
    pub fn context(&self) -> &XdpContext {
        &self.context
    }

    /// The bytes in the first buffer, which are all of them unless the frame is a jumbo.
    #[inline(always)]
    pub fn linear_length(&self) -> usize {
        self.end - self.start
    }

    /// The bytes in all buffers.
    #[inline(always)]
    pub fn length(&self) -> usize {
        // SAFETY: the context is the one that the kernel passed.
        unsafe { bpf_xdp_get_buff_len(self.context.ctx) as usize }
    }

    /// Cuts the frame to `length`, then makes its first `old_head` bytes `new_head` long.
    #[inline(always)]
    pub fn resize(&mut self, length: usize, old_head: usize, new_head: usize) -> Option<()> {
        let mut failed = 0;
        if self.linear_length() > length {
            hint::cold_path();
            let excess = self.length() as i32 - length as i32;
            // SAFETY: `&mut self` shows that no view of the old bounds is alive.
            failed |= unsafe { bpf_xdp_adjust_tail(self.context.ctx, -excess) };
        }
        if old_head != new_head {
            // SAFETY: as above.
            failed |=
                unsafe { bpf_xdp_adjust_head(self.context.ctx, old_head as i32 - new_head as i32) };
        }
        self.start = self.context.data();
        self.end = self.context.data_end();
        (failed == 0).then_some(())
    }

    /// Copies `length` bytes from `offset` to the start of the body of `scratch`.
    #[inline(always)]
    pub fn copy(&self, offset: usize, length: usize, scratch: &mut Scratch) -> Option<usize> {
        let length = bounded(length.wrapping_sub(1), MAX_FRAME)? + 1;
        let target = scratch.body.as_mut_ptr().cast();
        // SAFETY: the body has room for `length`, and the helper checks the frame's bounds.
        let result =
            unsafe { bpf_xdp_load_bytes(self.context.ctx, offset as u32, target, length as u32) };
        (result == 0).then_some(length)
    }

    /// The action that sends the frame out of `device`.
    #[inline(always)]
    pub fn redirect(&self, device: u32) -> u32 {
        // SAFETY: the helper takes any index, and fails later for a device that is gone.
        unsafe { bpf_redirect(device, 0) as u32 }
    }

    #[inline(always)]
    fn pointer<T>(&self, offset: usize) -> Option<*mut T> {
        const { assert!(align_of::<T>() == 1) };
        let start = opaque(self.start + (offset & LARGEST_OFFSET));
        // SAFETY: no frame lies at address zero. Saying so spares each view a comparison.
        unsafe { hint::assert_unchecked(start != 0) };
        (start + size_of::<T>() <= self.end).then_some(start as *mut T)
    }
}

impl Frame for Buffer {
    #[inline(always)]
    fn view<T: Pod>(&self, offset: usize) -> Option<&T> {
        // SAFETY: it lies within the frame, needs no alignment, and is valid with any bytes.
        self.pointer(offset).map(|pointer| unsafe { &*pointer })
    }

    #[inline(always)]
    fn holds(&self, length: usize) -> bool {
        self.linear_length() >= length || self.length() >= length
    }

    #[inline(always)]
    fn sum(&self, offset: usize, length: usize) -> Option<Sum> {
        let sum = u32::try_from(sum_bytes(self.context.ctx, offset as u32, length as u32)).ok()?;
        Some(Sum::ZERO.add32(sum))
    }
}

global_function! {
    /// The sum of `length` bytes from `offset`, or -1.
    fn sum_bytes(context: *mut xdp_md, offset: u32, length: u32) -> i32 {
        if length == 0 {
            return 0;
        }
        let sum = maps::with_scratch(|scratch| {
            let frame = Buffer::new(XdpContext::new(context));
            let length = frame.copy(offset as usize, length as usize, scratch)?;
            // The helper sums whole words.
            scratch.body.get_mut(length..length + 3)?.fill(0);
            let (mut left, mut sum) = (length + 3, 0);
            for step in scratch.body.as_chunks_mut::<SUM_STEP>().0 {
                let size = bounded(left & !3, SUM_STEP).unwrap_or(SUM_STEP) as u32;
                let words = step.as_mut_ptr().cast();
                // SAFETY: `size` is at most the length of `step`.
                sum = unsafe { bpf_csum_diff(ptr::null_mut(), 0, words, size, sum) } as u32;
                if left <= SUM_STEP {
                    break;
                }
                left -= SUM_STEP;
            }
            Some(Sum::ZERO.add32(sum).fold())
        });
        sum.map_or(-1, i32::from)
    }
}

impl FrameMut for Buffer {
    #[inline(always)]
    fn view_mut<T: Pod>(&mut self, offset: usize) -> Option<&mut T> {
        // SAFETY: as in `view`, and `&mut self` makes it the only view.
        self.pointer(offset).map(|pointer| unsafe { &mut *pointer })
    }
}
