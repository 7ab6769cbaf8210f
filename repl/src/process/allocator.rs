//! The command's global allocator: the system's, with three additions.
//!
//! - It turns an impossible request into an error message. The monitor sees memory grow, but one
//!   huge request would abort the process before the monitor could look.
//! - In the REPL it keeps a reserve of address space. When the system refuses a request, the
//!   reserve is released and the run is stopped, so that the input fails and the REPL goes on.
//! - On Linux it asks for transparent huge pages for large blocks, because touching fresh memory
//!   one small page at a time can cost more than the work that fills it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, PoisonError};

use polyvm_session::error::new_error;
use polyvm_session::memory::MemoryLimit;
use polyvm_session::monitor::stop_error;
use polyvm_session::options::memory_limit;
use polyvm_session::{ErrorKind, Options};
use polyvm_vm::{Stop, address_space_limit};

use super::exit::exit_now;
use super::signals::CONTROL;

/// Requests up to this size are left to the monitor, whose error can show the script's line.
const MIN_REFUSED_BYTES: u64 = 8 << 30;

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// A block of this size holds about one aligned huge page, wherever it starts.
const MIN_HUGE_BLOCK_BYTES: usize = 2 * HUGE_PAGE_BYTES;

/// This much at the start of a block keeps small pages, so that a large block that is barely used,
/// such as the VM's stack, stays cheap.
const SMALL_PAGE_PREFIX_BYTES: usize = 256 << 10;

/// The reserve is one part in this many of a limited address space. It must last until the run
/// next polls its stop flag, and is the most that a list which doubles in size is likely to need.
const RESERVE_PARTS: usize = 4;

/// With less address space than this, threads share one of glibc's arenas, since each arena takes
/// 64 MB of it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
const MIN_ADDRESS_SPACE_FOR_ARENAS: u64 = 4 << 30;

/// A block of [`reserve_layout`] that is never touched, or null.
static RESERVE: AtomicPtr<u8> = AtomicPtr::new(ptr::null_mut());

/// The script that is blamed when a request is refused, and the options that it runs under. The
/// lock is the standard library's, because parking_lot's can call the allocator.
static SCRIPT: Mutex<Option<(PathBuf, Options)>> = Mutex::new(None);

/// The system's allocator, under a limit on single requests.
pub struct Allocator;

/// Makes a single request for more memory than `options` allow end the process, with an error about
/// `file`.
pub(super) fn limit_requests(file: &Path, options: &Options) {
    let script = (file.to_owned(), options.clone());
    *SCRIPT.lock().unwrap_or_else(PoisonError::into_inner) = Some(script);
}

/// Fits the system's allocator to a small address space. This must come before any thread starts.
pub(crate) fn prepare_process() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if address_space_limit().is_some_and(|limit| (limit as u64) < MIN_ADDRESS_SPACE_FOR_ARENAS) {
        // SAFETY: this call only tunes the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// The size of the reserve, if the address space is limited. Otherwise the system seldom refuses a
/// request, and the monitor stops a run first.
fn reserve_layout() -> Option<Layout> {
    Layout::array::<u8>(address_space_limit()? / RESERVE_PARTS + 1).ok()
}

/// Sets the reserve aside, unless that has been done or there is no room for it.
pub(super) fn keep_reserve() {
    if let Some(layout) = reserve_layout()
        && RESERVE.load(Ordering::Acquire).is_null()
    {
        // SAFETY: the layout is not empty.
        RESERVE.store(unsafe { System.alloc(layout) }, Ordering::Release);
    }
}

/// Frees the reserve and stops the run. Returns whether a refused request is worth another try.
#[cold]
fn release_reserve() -> bool {
    let Some(layout) = reserve_layout() else {
        return false;
    };
    let reserve = RESERVE.swap(ptr::null_mut(), Ordering::AcqRel);
    if !reserve.is_null() {
        // SAFETY: the block was made with this layout, and the swap has made it this thread's.
        unsafe { System.dealloc(reserve, layout) };
        CONTROL.stop(Stop::MemoryRefused);
    }
    // If there was none, another thread may have just released it.
    true
}

/// Lets the calling thread's small objects use huge pages too.
///
/// It allocates one large block from the thread's glibc arena, which marks that range for huge
/// pages, and frees it again. The range costs no memory until it is used, but it does cost
/// address space.
pub(super) fn prepare_thread() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    thread_local! {
        /// The REPL runs all its inputs on one thread.
        static IS_PREPARED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    }

    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if address_space_limit().is_none() && !IS_PREPARED.replace(true) {
        /// Just under 32 MB, above which glibc never serves a block from an arena.
        const BLOCK_BYTES: i32 = 30 << 20;

        /// Otherwise a new thread's arena grows by a system call for every few pages.
        const GROWTH_BYTES: i32 = 1 << 20;

        // The block must come from the arena, and the arena must not shrink when it is freed.
        // SAFETY: these calls only tune the allocator.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, BLOCK_BYTES + (1 << 20));
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * BLOCK_BYTES);
            libc::mallopt(libc::M_TOP_PAD, GROWTH_BYTES);
        }
        let block = Vec::<u8>::with_capacity(BLOCK_BYTES as usize);
        drop(std::hint::black_box(block));
    }
}

/// Calls `allocate` for a block of `size` bytes, or ends the process if that cannot be had.
#[inline(always)]
fn checked(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    if size as u64 > MIN_REFUSED_BYTES && exceeds_limit(size) {
        refuse(Stop::OutOfMemory);
    }
    let mut memory = allocate();
    if memory.is_null() && release_reserve() {
        memory = allocate();
    }
    if memory.is_null() {
        refuse(Stop::MemoryRefused);
    }
    if size >= MIN_HUGE_BLOCK_BYTES {
        ask_for_huge_pages(memory, size);
    }
    memory
}

#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn ask_for_huge_pages(memory: *mut u8, size: usize) {
    let after_prefix = memory.wrapping_add(SMALL_PAGE_PREFIX_BYTES);
    let skipped = SMALL_PAGE_PREFIX_BYTES + after_prefix.align_offset(HUGE_PAGE_BYTES);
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
fn exceeds_limit(size: usize) -> bool {
    let script = SCRIPT.lock().unwrap_or_else(PoisonError::into_inner);
    let limit = script
        .as_ref()
        .and_then(|(_, options)| memory_limit(options));
    drop(script);
    let bytes = limit.and_then(MemoryLimit::bytes);
    bytes.is_some_and(|bytes| size as u64 > bytes)
}

#[cold]
fn refuse(reason: Stop) -> ! {
    // This thread may be the one that holds the lock, so it must not wait for it.
    let script = SCRIPT.try_lock().ok().and_then(|mut script| script.take());
    exit_now(&match script {
        Some((file, options)) => stop_error(reason, &file, &options),
        None => new_error(ErrorKind::Script, "the machine has run out of memory"),
    })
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
