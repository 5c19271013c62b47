//! Relaying a packet takes no memory from the allocator.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use crate::{
    media::{FAR, renumbered_call},
    rig::{call, simulation, voice},
};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: it leaves the work to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller has made the same promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn a_batch_after_the_first_allocates_nothing() {
    let mut gateway = simulation(1);
    let ([plain, _], [_, renumbered]) = (call(&mut gateway, FAR), renumbered_call(&mut gateway));
    let mut batch = || {
        let frames = (0..32).flat_map(|it| [plain.frame(&voice(it)), renumbered.frame(&voice(it))]);
        let records: Vec<_> = frames.map(|frame| gateway.punt(&frame).unwrap().1).collect();
        let ((pipeline, now), before) = (gateway.pipeline(0), ALLOCATIONS.get());
        pipeline.poll(now);
        for record in &records {
            pipeline.receive(record, now);
        }
        assert_eq!(pipeline.output().packets.iter().count(), 64);
        pipeline.output().packets.clear();
        ALLOCATIONS.get() - before
    };
    assert_ne!(batch(), 0);
    assert_eq!(batch(), 0);
}
