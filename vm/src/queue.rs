//! The queue of calls that are put off until later.
//!
//! A call is one word that holds its function and its length, and then its arguments. Calls are packed into blocks,
//! which are used again as soon as they have been read, while they are still in the cache.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use crate::heap::Header;
use crate::operand::FuncId;
use crate::program::Program;
use crate::stack::FRAME_HEADER_WORDS;

const BLOCK_WORDS: usize = 1 << 12;

/// Blocks are cut from slabs, which grow with the queue, since large ones are cheaper to get from the system.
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

#[derive(Clone, Copy)]
struct Block {
    whole: Cursor,
    calls: Cursor,
}

#[derive(Default)]
#[repr(C)]
pub(crate) struct Queue {
    /// The unread part of the last of `queued`.
    pub read: Cursor,
    /// The free part of the last of `staged`.
    pub write: Cursor,
    pub staged_calls: i64,
    /// Whether the staged calls are only being counted.
    pub is_discarding: bool,
    /// The front of the queue is last. That block's `calls` are stale: `read` stands for them.
    queued: Vec<Block>,
    /// In order. The last one's calls end where `write` starts.
    staged: Vec<Block>,
    spare: Vec<Cursor>,
    /// Only their capacity is used, through cursors.
    slabs: Vec<Vec<u64>>,
    /// What is left of the last slab.
    uncut: Cursor,
}

impl Queue {
    /// Room for at least `words`.
    fn block(&mut self, words: usize) -> Cursor {
        if let Some(block) = self.spare.pop_if(|block| block.len() >= words) {
            return block;
        }
        let words = words.max(BLOCK_WORDS);
        if self.uncut.len() < words {
            let size = self
                .slabs
                .last()
                .map_or(4 * BLOCK_WORDS, |last| 8 * last.capacity());
            let slab = self
                .slabs
                .push_mut(Vec::with_capacity(size.min(MAX_SLAB_WORDS).max(words)));
            self.uncut = Cursor {
                next: slab.as_mut_ptr(),
                end: slab.as_mut_ptr().wrapping_add(slab.capacity()),
            };
        }
        let next = self.uncut.next;
        self.uncut.next = next.wrapping_add(words);
        Cursor {
            next,
            end: self.uncut.next,
        }
    }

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

    /// Brings the cursors of the two open blocks up to date.
    fn sync(&mut self) {
        if let Some(Block { calls, .. }) = self.staged.last_mut() {
            calls.end = self.write.next;
        }
        if let Some(Block { calls, .. }) = self.queued.last_mut() {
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

    #[cold]
    pub fn open_block(&mut self, words: usize) {
        self.sync();
        if self.is_discarding {
            self.drop_staged();
        }
        self.write = self.block(words);
        self.staged.push(Block {
            whole: self.write,
            calls: self.write,
        });
    }

    /// Moves the staged calls to the front of the queue and returns their number.
    pub fn release(&mut self) -> i64 {
        self.sync();
        if std::mem::take(&mut self.is_discarding) {
            self.drop_staged();
        } else if let [Block { calls, .. }] = self.staged[..] {
            // A few calls are copied, or a depth-first walk would spend a block on each level.
            self.copy_to_front(calls);
            self.write.next = calls.next;
        } else {
            self.queued.extend(self.staged.drain(..).rev());
            (self.read, self.write) = (self.front(), Cursor::default());
        }
        std::mem::take(&mut self.staged_calls)
    }

    fn copy_to_front(&mut self, calls: Cursor) {
        let room = self.queued.last().map(|block| {
            Cursor {
                end: self.read.next,
                ..block.whole
            }
            .len()
        });
        if room.is_none_or(|room| room < calls.len()) {
            let whole = self.block(calls.len());
            self.read = Cursor {
                next: whole.end,
                ..whole
            };
            self.queued.push(Block {
                whole,
                calls: self.read,
            });
        }
        // SAFETY: the front block has room for the calls before `read`, and is not the block that they come from.
        unsafe {
            self.read.next = self.read.next.sub(calls.len());
            ptr::copy_nonoverlapping(calls.next, self.read.next, calls.len());
        }
    }

    /// Moves on to a block with calls in it, if `read` has none. Returns whether there is a call to take.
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
        for Cursor { mut next, end } in self
            .queued
            .iter()
            .chain(&self.staged)
            .map(|block| block.calls)
        {
            while next != end {
                // SAFETY: the cursor holds whole calls, whose arguments are laid out as their function's parameters.
                unsafe {
                    let CallHeader { func, words } = next.cast::<CallHeader>().read();
                    let offsets = program
                        .function(func)
                        .frame()
                        .refs()
                        .iter()
                        .map(|at| at - FRAME_HEADER_WORDS + 1);
                    for offset in offsets.take_while(|&offset| offset < words) {
                        roots.extend(NonNull::new(
                            next.add(offset as usize).cast::<*mut Header>().read(),
                        ));
                    }
                    next = next.add(words as usize);
                }
            }
        }
    }
}
