//! The work queue of deferred calls, which lets a program choose the order in which calls run.
//!
//! EisenScript needs it: rules that draw random numbers must run in Structure Synth's order, which
//! plain recursion cannot give. `Stage` adds a call to a staging list, `Release` moves that list to
//! the front of the queue, and `RunNext` makes the call at the front.
//!
//! # Example
//! Rule `a` calls `b` and `c`, and `b` calls `d`. Releasing whenever the queue is empty gives
//! breadth-first order:
//!
//! ```text
//!              queue    staged
//! run a                 b c
//! Release      b c
//! run b        c        d
//! run c                 d        releasing before this would run d first: depth-first order
//! Release      d
//! ```
//!
//! # Representation
//! A call is a [`CallHeader`] and then its arguments. Calls are packed into blocks, so staging and
//! taking one each only advance a cursor, which machine code does inline. A block is reused as soon
//! as it has been read, while it is still in the cache.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use crate::heap::Header;
use crate::operand::FuncId;
use crate::program::Program;
use crate::stack::FRAME_HEADER_WORDS;

/// The usual size of a block: 32 KiB, which makes a change of block rare and still fits the cache.
const BLOCK_WORDS: usize = 1 << 12;

/// Blocks are cut from slabs. The first is small, since most queues stay short.
const FIRST_SLAB_WORDS: usize = 4 * BLOCK_WORDS;

/// Each slab is this many times the last, since large ones are cheaper to get from the system.
const SLAB_GROWTH: usize = 8;

/// Slabs stop growing at 64 MiB, which bounds the memory that is reserved but unused.
const MAX_SLAB_WORDS: usize = 1 << 23;

/// The first word of a call.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CallHeader {
    pub func: FuncId,
    /// The length of the whole call, this word included.
    pub words: u32,
}

/// Words of a block that are still to be read, or still free to be written.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Cursor {
    pub next: *mut u64,
    pub end: *mut u64,
}

impl Cursor {
    fn len(self) -> usize {
        (self.end.addr() - self.next.addr()) / size_of::<u64>()
    }
}

impl Default for Cursor {
    fn default() -> Self {
        Self {
            next: ptr::null_mut(),
            end: ptr::null_mut(),
        }
    }
}

/// A piece of a slab.
#[derive(Clone, Copy)]
struct QueueBlock {
    whole: Cursor,
    /// The part that holds calls which have not been taken.
    calls: Cursor,
}

/// The staged and the queued calls. Machine code works on the first three fields in place.
#[derive(Default)]
#[repr(C)]
pub(crate) struct Queue {
    /// The unread part of the last of `queued`.
    pub read: Cursor,
    /// The free part of the last of `staged`.
    pub write: Cursor,
    /// How many calls have been staged since the last release.
    pub staged_calls: i64,
    /// Whether the staged calls are only being counted.
    pub is_discarding: bool,
    /// The released blocks, with the front of the queue last. That block's `calls` can be out of
    /// date: `read` is its true cursor.
    queued: Vec<QueueBlock>,
    /// The staged blocks, oldest first. The last one's calls end where `write` starts.
    staged: Vec<QueueBlock>,
    /// Empty blocks, ready for reuse.
    spare: Vec<Cursor>,
    /// The memory of all blocks. These vectors stay empty: cursors point into their capacity.
    slabs: Vec<Vec<u64>>,
    /// What is left of the last slab.
    slab_rest: Cursor,
}

impl Queue {
    /// An empty block with room for at least `words`.
    fn take_block(&mut self, words: usize) -> Cursor {
        if let Some(block) = self.spare.pop_if(|block| block.len() >= words) {
            return block;
        }
        let words = words.max(BLOCK_WORDS);
        if self.slab_rest.len() < words {
            let size = match self.slabs.last() {
                Some(last) => SLAB_GROWTH * last.capacity(),
                None => FIRST_SLAB_WORDS,
            };
            let size = size.min(MAX_SLAB_WORDS).max(words);
            let slab = self.slabs.push_mut(Vec::with_capacity(size));
            self.slab_rest = Cursor {
                next: slab.as_mut_ptr(),
                end: slab.as_mut_ptr().wrapping_add(slab.capacity()),
            };
        }
        let next = self.slab_rest.next;
        self.slab_rest.next = next.wrapping_add(words);
        Cursor {
            next,
            end: self.slab_rest.next,
        }
    }

    /// The calls in the block at the front of the queue.
    fn front(&self) -> Cursor {
        self.queued
            .last()
            .map_or_else(Cursor::default, |block| block.calls)
    }

    fn drop_staged(&mut self) {
        self.spare
            .extend(self.staged.drain(..).map(|block| block.whole));
        self.write = Cursor::default();
    }

    /// Copies `read` and `write` back into the two blocks that they point into.
    fn sync(&mut self) {
        if let Some(QueueBlock { calls, .. }) = self.staged.last_mut() {
            calls.end = self.write.next;
        }
        if let Some(QueueBlock { calls, .. }) = self.queued.last_mut() {
            *calls = self.read;
        }
    }

    /// Stages a call, and returns the place for its arguments, which must be filled at once.
    #[inline(always)]
    pub fn stage(&mut self, func: FuncId, param_words: u32) -> *mut u64 {
        let words = param_words + 1;
        if self.write.len() < words as usize {
            self.open_block(words as usize);
        }
        let call = self.write.next;
        self.staged_calls += 1;
        // SAFETY: `write` has room for `words`.
        unsafe {
            call.cast::<CallHeader>().write(CallHeader { func, words });
            self.write.next = call.add(words as usize);
            call.add(1)
        }
    }

    /// Starts a new staged block, with room for a call of `words`.
    #[cold]
    pub fn open_block(&mut self, words: usize) {
        self.sync();
        if self.is_discarding {
            self.drop_staged();
        }
        self.write = self.take_block(words);
        self.staged.push(QueueBlock {
            whole: self.write,
            calls: self.write,
        });
    }

    /// Moves the staged calls to the front of the queue and returns their number.
    pub fn release(&mut self) -> i64 {
        self.sync();
        if std::mem::take(&mut self.is_discarding) {
            self.drop_staged();
        } else if let [QueueBlock { calls, .. }] = self.staged[..] {
            // Calls that fit one block are copied. If the block itself moved, a depth-first walk
            // would hold a nearly empty block for each level.
            self.copy_to_front(calls);
            self.write.next = calls.next;
        } else {
            self.queued.extend(self.staged.drain(..).rev());
            self.read = self.front();
            self.write = Cursor::default();
        }
        std::mem::take(&mut self.staged_calls)
    }

    /// Copies `calls` to just before the first queued call, in a new block if there is no room.
    fn copy_to_front(&mut self, calls: Cursor) {
        let room = self.queued.last().map(|block| {
            let already_read = Cursor {
                next: block.whole.next,
                end: self.read.next,
            };
            already_read.len()
        });
        if room.is_none_or(|room| room < calls.len()) {
            // The new block fills from its end, which leaves room for later releases.
            let whole = self.take_block(calls.len());
            self.read = Cursor {
                next: whole.end,
                ..whole
            };
            self.queued.push(QueueBlock {
                whole,
                calls: self.read,
            });
        }
        // SAFETY: the front block has room for the calls before `read`, and is not the block that
        // they come from.
        unsafe {
            self.read.next = self.read.next.sub(calls.len());
            ptr::copy_nonoverlapping(calls.next, self.read.next, calls.len());
        }
    }

    /// Moves on to a block with calls in it, if `read` has none. Returns whether there is a call to
    /// take.
    #[cold]
    pub fn refill(&mut self) -> bool {
        while self.read.next == self.read.end {
            let Some(block) = self.queued.pop() else {
                return false;
            };
            self.spare.push(block.whole);
            self.read = self.front();
        }
        true
    }

    /// Takes the next call. Its arguments must be read before the queue is used again.
    #[inline(always)]
    pub fn take(&mut self) -> Option<(FuncId, *const u64)> {
        if self.read.next == self.read.end && !self.refill() {
            return None;
        }
        let call = self.read.next;
        // SAFETY: `read` holds whole calls, and at least one.
        unsafe {
            let CallHeader { func, words } = call.cast::<CallHeader>().read();
            self.read.next = call.add(words as usize);
            Some((func, call.add(1)))
        }
    }

    /// Adds the objects among the arguments of waiting calls to `roots`.
    pub fn roots(&mut self, program: &Program, roots: &mut Vec<NonNull<Header>>) {
        self.sync();
        for block in self.queued.iter().chain(&self.staged) {
            let mut call = block.calls.next;
            while call != block.calls.end {
                // SAFETY: the cursor holds whole calls.
                let CallHeader { func, words } = unsafe { call.cast::<CallHeader>().read() };

                // The arguments are laid out as the function's parameters are, after a header of
                // one word in place of the frame's. The references past them are locals.
                for &frame_offset in program.function(func).frame().refs() {
                    let offset = frame_offset - FRAME_HEADER_WORDS + 1;
                    if offset >= words {
                        break;
                    }
                    // SAFETY: this word is within the call, and holds a reference.
                    let object = unsafe { call.add(offset as usize).cast::<*mut Header>().read() };
                    roots.extend(NonNull::new(object));
                }
                call = call.wrapping_add(words as usize);
            }
        }
    }
}
