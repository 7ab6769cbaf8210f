//! The queue of calls that are put off until later.
//!
//! A call is one word that holds its function and its length, and then its arguments. Calls are packed into blocks,
//! which are used again as soon as they have been read: fresh memory costs far more than running a call does.
#![allow(unsafe_code)]

use std::ptr::{self, NonNull};

use crate::heap::Header;
use crate::operand::FuncId;
use crate::program::Program;
use crate::stack::FRAME_HEADER_WORDS;

const MIN_BLOCK_WORDS: usize = 1 << 13;
const MAX_BLOCK_WORDS: usize = 1 << 20;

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
    const EMPTY: Self = Self { next: ptr::null_mut(), end: ptr::null_mut() };

    fn len(self) -> usize {
        (self.end.addr() - self.next.addr()) / size_of::<u64>()
    }
}

/// Only the vector's capacity is used, through cursors.
struct Block(Vec<u64>);

impl Block {
    fn whole(&mut self) -> Cursor {
        let next = self.0.as_mut_ptr();
        Cursor { next, end: next.wrapping_add(self.0.capacity()) }
    }
}

#[repr(C)]
pub(crate) struct Queue {
    /// The unread part of the last of `queued`.
    pub read: Cursor,
    /// The free part of the last of `staged`.
    pub write: Cursor,
    pub staged_calls: i64,
    /// Blocks with their calls, the front of the queue last. The last one's cursor is stale: `read` stands for it.
    queued: Vec<(Block, Cursor)>,
    /// Blocks with their calls, in order. The last one's calls end where `write` starts.
    staged: Vec<(Block, Cursor)>,
    spare: Vec<Block>,
    allocated_words: usize,
}

impl Default for Queue {
    fn default() -> Self {
        let (read, write) = (Cursor::EMPTY, Cursor::EMPTY);
        Self {
            read,
            write,
            staged_calls: 0,
            queued: Vec::new(),
            staged: Vec::new(),
            spare: Vec::new(),
            allocated_words: 0,
        }
    }
}

impl Queue {
    fn block(&mut self, words: usize) -> Block {
        let spare = self.spare.pop_if(|block| block.0.capacity() >= words);
        spare.unwrap_or_else(|| {
            // Blocks grow with the queue, since large ones are cheaper to get from the system.
            let share = (self.allocated_words / 2).clamp(MIN_BLOCK_WORDS, MAX_BLOCK_WORDS);
            self.allocated_words += share;
            Block(Vec::with_capacity(words.max(share)))
        })
    }

    /// Brings the cursors of the two open blocks up to date.
    fn sync(&mut self) {
        if let Some((_, calls)) = self.staged.last_mut() {
            calls.end = self.write.next;
        }
        if let Some((_, calls)) = self.queued.last_mut() {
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
        let mut block = self.block(words);
        self.write = block.whole();
        self.staged.push((block, self.write));
    }

    /// Moves the staged calls to the front of the queue and returns their number.
    pub fn release(&mut self) -> i64 {
        self.sync();
        if let [(_, calls)] = self.staged[..]
            && calls.len() < MIN_BLOCK_WORDS
        {
            // A few calls are copied, or a depth-first walk would spend a block on each level.
            self.copy_to_front(calls);
            self.write.next = calls.next;
        } else {
            self.queued.extend(self.staged.drain(..).rev());
            self.write = Cursor::EMPTY;
            self.read = self.queued.last().map_or(Cursor::EMPTY, |&(_, calls)| calls);
        }
        std::mem::take(&mut self.staged_calls)
    }

    fn copy_to_front(&mut self, calls: Cursor) {
        let front = self.read.next;
        let room = self.queued.last_mut().map(|(block, _)| Cursor { next: block.whole().next, end: front }.len());
        if room.is_none_or(|room| room < calls.len()) {
            let mut block = self.block(calls.len());
            let end = block.whole().end;
            self.read = Cursor { next: end, end };
            self.queued.push((block, self.read));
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
            let Some((block, _)) = self.queued.pop() else { return false };
            self.spare.push(block);
            self.read = self.queued.last().map_or(Cursor::EMPTY, |&(_, calls)| calls);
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
        for &(_, Cursor { mut next, end }) in self.queued.iter().chain(&self.staged) {
            while next != end {
                // SAFETY: the cursor holds whole calls, whose arguments are laid out as their function's parameters.
                unsafe {
                    let CallHeader { func, words } = next.cast::<CallHeader>().read();
                    let offsets = program.function(func).frame().refs().iter().map(|at| at - FRAME_HEADER_WORDS + 1);
                    for offset in offsets.take_while(|&offset| offset < words) {
                        roots.extend(NonNull::new(next.add(offset as usize).cast::<*mut Header>().read()));
                    }
                    next = next.add(words as usize);
                }
            }
        }
    }
}
