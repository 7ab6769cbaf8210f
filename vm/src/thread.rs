//! Threads with a native stack that is large enough to run a machine on.
//!
//! Machine code recurses on the thread's own stack, and checks only the VM stack's depth limit. The
//! native stack must therefore be large enough that the depth limit is always reached first.

use std::cell::Cell;
use std::thread::{self, Scope, ScopedJoinHandle};

use crate::stack::{NATIVE_BYTES_PER_WORD, stack_words};

thread_local! {
    /// Whether this thread was started by [`spawn_with_large_stack`].
    static HAS_LARGE_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Starts a thread whose stack can hold the deepest recursion that a machine allows. Only the part
/// used takes memory.
pub fn spawn_with_large_stack<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new()
        .stack_size(NATIVE_BYTES_PER_WORD * stack_words())
        .spawn_scoped(scope, || {
            HAS_LARGE_STACK.set(true);
            work()
        })
}

/// Whether the calling thread has such a stack.
pub fn has_large_stack() -> bool {
    HAS_LARGE_STACK.get()
}

/// Does `work` on a thread with such a stack: this one, if it has one.
///
/// # Panics
/// If the system refuses a thread.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if has_large_stack() {
        return work();
    }
    thread::scope(|scope| {
        spawn_with_large_stack(scope, work)
            .expect("a thread to run on")
            .join()
    })
    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
