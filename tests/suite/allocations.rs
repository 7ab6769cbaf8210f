//! Counts what a thread allocates, so that a test can measure work without a clock.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use polyvm_vm::on_large_stack;

thread_local! {
    static BYTES: Cell<usize> = const { Cell::new(0) };
}

/// The system's allocator, with a count of the bytes that each thread has asked for.
struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call is passed on to the system's allocator, and the count does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size());
        // SAFETY: passed on from the caller.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The bytes that `work` allocates in all, freed or not. It runs on a thread whose stack a VM can
/// use, so that no run moves to another.
pub fn bytes_allocated(work: impl FnOnce() + Send) -> usize {
    on_large_stack(|| {
        let before = BYTES.get();
        work();
        BYTES.get() - before
    })
}
