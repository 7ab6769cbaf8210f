//! What the system will let the process have.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::LazyLock;

use crate::error::Fault;

/// Smaller requests are not tried beforehand, since that would double their cost.
const MIN_PROBED_BYTES: usize = 1 << 20;

/// The limit on the process's address space, such as `ulimit -v` sets, if there is one.
pub fn address_space_limit() -> Option<usize> {
    static LIMIT: LazyLock<Option<usize>> = LazyLock::new(read_address_space_limit);
    *LIMIT
}

#[cfg(all(unix, not(target_os = "openbsd")))]
fn read_address_space_limit() -> Option<usize> {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: the call only fills in `limit`, and leaves it as it is if it fails.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    if limit.rlim_cur == libc::RLIM_INFINITY {
        return None;
    }
    usize::try_from(limit.rlim_cur).ok()
}

#[cfg(not(all(unix, not(target_os = "openbsd"))))]
fn read_address_space_limit() -> Option<usize> {
    None
}

/// Fails if the system would refuse a block of `bytes`. Rust ends the process when an allocation
/// fails, so code calls this first where a script chooses the size.
#[inline]
pub fn check_available(bytes: usize) -> Result<(), Fault> {
    if bytes < MIN_PROBED_BYTES || can_allocate(bytes) {
        Ok(())
    } else {
        Err(Fault::AllocationRefused(bytes))
    }
}

/// Allocates a block and frees it untouched, which takes address space for a moment and no memory.
#[cold]
fn can_allocate(bytes: usize) -> bool {
    let Ok(layout) = Layout::array::<u8>(bytes) else {
        return false;
    };
    // SAFETY: the layout is not empty, and the block is freed with the layout that it was made
    // with. `black_box` keeps the compiler from leaving out both calls.
    unsafe {
        let block = black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
        !block.is_null()
    }
}
