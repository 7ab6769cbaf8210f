//! The allocator of the command. It asks for huge pages, and turns an impossible request into an error message: the
//! monitor sees memory grow, but one huge request would abort the process before it could look.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use super::process::abandon;
use crate::{Error, ErrorKind};

/// Smaller requests are left to the monitor, whose error can show the script's line.
const MIN_REFUSED_BYTES: u64 = 8 << 30;

const HUGE_PAGE_BYTES: usize = 2 << 20;
const SMALL_START_BYTES: usize = 256 << 10;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static REFUSAL: Mutex<Option<Error>> = Mutex::new(None);

/// The system's allocator, under a limit on single requests.
pub struct Allocator;

pub(super) fn refuse_above(bytes: u64, refusal: Error) {
    *REFUSAL.lock().unwrap_or_else(PoisonError::into_inner) = Some(refusal);
    LIMIT.store(
        bytes
            .max(MIN_REFUSED_BYTES)
            .try_into()
            .unwrap_or(usize::MAX),
        Ordering::Relaxed,
    );
}

/// Gives the calling thread's small objects room to grow into huge pages. None of it is used until it is needed.
pub(super) fn prepare_thread() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const ROOM_BYTES: i32 = 30 << 20;
        // SAFETY: these only tune the allocator, to about the values that it would reach by itself in a long run.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, ROOM_BYTES + (1 << 20));
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * ROOM_BYTES);
        }
        drop(std::hint::black_box(Vec::<u8>::with_capacity(
            ROOM_BYTES as usize,
        )));
    }
}

#[inline(always)]
fn checked(size: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    let memory = if size <= LIMIT.load(Ordering::Relaxed) {
        allocate()
    } else {
        std::ptr::null_mut()
    };
    if memory.is_null() {
        refuse();
    }
    if size >= 2 * HUGE_PAGE_BYTES {
        ask_for_huge_pages(memory, size);
    }
    memory
}

/// Touching fresh memory a small page at a time can cost more than the work that fills it.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn ask_for_huge_pages(memory: *mut u8, size: usize) {
    // The start is left out, so that a large block that is barely used, such as a machine's stack, stays small.
    let skipped = SMALL_START_BYTES
        + memory
            .wrapping_add(SMALL_START_BYTES)
            .align_offset(HUGE_PAGE_BYTES);
    #[cfg(target_os = "linux")]
    // SAFETY: the range lies within the allocation, and the advice does not change its contents.
    unsafe {
        libc::madvise(
            memory.add(skipped).cast(),
            size - skipped,
            libc::MADV_HUGEPAGE,
        );
    }
}

#[cold]
fn refuse() -> ! {
    let refusal = REFUSAL
        .try_lock()
        .ok()
        .and_then(|mut refusal| refusal.take());
    abandon(
        &refusal
            .unwrap_or_else(|| Error::new(ErrorKind::Script, "the machine has run out of memory")),
    )
}

// SAFETY: every request goes to the system's allocator unchanged, or else the process exits.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        checked(layout.size(), || unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        checked(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: passed on from the caller.
        checked(size, || unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(memory, layout) }
    }
}
