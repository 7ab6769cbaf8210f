//! The allocator: segregated free lists, one size class for each number of words.
//!
//! Small cells are cut from blocks, and all cells of a block have the same size. The free cells of
//! a block form a linked list, from which machine code can pop without a call.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::{Header, ObjectKind, WORD};
use crate::types::TypeId;

/// CellAllocator of up to this many words come from blocks.
pub const MAX_SMALL_WORDS: usize = 16;

/// The size of a block of small cells: 16 KiB, so that the block in use fits the first-level cache.
const BLOCK_WORDS: usize = 2 << 10;

/// A cell that holds no object, as a link of a free list.
#[repr(C)]
pub struct FreeCell {
    header: Header,
    pub next: *mut FreeCell,
}

/// The size of the cell for an object of `words`, header included.
#[inline(always)]
pub const fn cell_words(words: usize) -> usize {
    let least = size_of::<FreeCell>() / WORD;
    if words < least { least } else { words }
}

/// CellAllocator of one size. A large cell has a block to itself.
struct CellBlock {
    start: NonNull<u64>,
    cell_words: usize,
    cells: usize,
}

/// The free cells of one block.
struct FreeList {
    first: *mut FreeCell,
    len: usize,
}

/// All the blocks of a heap, and their free lists.
#[repr(C)]
pub(crate) struct CellAllocator {
    /// For each size in words, the head of the free list that is in use.
    pub free: [*mut FreeCell; MAX_SMALL_WORDS + 1],
    /// For each size in words, the free lists to use after that one.
    waiting: [Vec<FreeList>; MAX_SMALL_WORDS + 1],
    blocks: Vec<CellBlock>,
}

impl CellBlock {
    fn layout(words: usize) -> Layout {
        Layout::array::<u64>(words).expect("a cell's size is bounded by its type's")
    }

    /// An uninitialised block. [`Self::build_free_list`] must be called before it is used.
    fn new(cell_words: usize) -> Self {
        let cells = if cell_words <= MAX_SMALL_WORDS {
            BLOCK_WORDS / cell_words
        } else {
            1
        };
        let layout = Self::layout(cell_words * cells);
        // SAFETY: the layout is not empty, as every cell has a header.
        let start = NonNull::new(unsafe { alloc::alloc(layout) })
            .unwrap_or_else(|| alloc::handle_alloc_error(layout));
        Self {
            start: start.cast(),
            cell_words,
            cells,
        }
    }

    /// Frees each cell for which `is_in_use` is false, and links those in the order of their
    /// addresses.
    #[inline(always)]
    fn build_free_list(&self, mut is_in_use: impl FnMut(NonNull<Header>) -> bool) -> FreeList {
        let mut list = FreeList {
            first: ptr::null_mut(),
            len: 0,
        };
        let header = Header {
            ty: TypeId::ANY,
            kind: ObjectKind::Free,
            marked: false,
        };
        for index in (0..self.cells).rev() {
            // SAFETY: the cell lies in the block.
            let cell = unsafe { self.start.add(index * self.cell_words) };
            if is_in_use(cell.cast()) {
                continue;
            }
            let cell = cell.cast::<FreeCell>();
            let next = list.first;
            // SAFETY: nothing uses the cell, and every cell is large enough to be a free one.
            unsafe { cell.write(FreeCell { header, next }) };
            list.first = cell.as_ptr();
            list.len += 1;
        }
        list
    }
}

impl Drop for CellBlock {
    fn drop(&mut self) {
        let layout = Self::layout(self.cell_words * self.cells);
        // SAFETY: the block was allocated with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), layout) }
    }
}

impl CellAllocator {
    pub fn new() -> Self {
        Self {
            free: [ptr::null_mut(); _],
            waiting: Default::default(),
            blocks: Vec::new(),
        }
    }

    /// A cell for an object of `words`, whose header must be set at once. A whole free list is
    /// added to `bytes` when it comes into use, so that taking one cell costs no more than
    /// unlinking it.
    #[inline]
    pub fn take(&mut self, words: usize, bytes: &mut usize) -> NonNull<Header> {
        let words = cell_words(words);
        let listed = self.free.get(words).copied().and_then(NonNull::new);
        let cell = listed.unwrap_or_else(|| self.refill_free_list(words, bytes));
        if let Some(first) = self.free.get_mut(words) {
            // SAFETY: a list holds only free cells.
            *first = unsafe { cell.as_ref() }.next;
        }
        cell.cast()
    }

    /// Returns the head of a waiting free list for cells of `words`, or else of a new block's.
    #[cold]
    fn refill_free_list(&mut self, words: usize, bytes: &mut usize) -> NonNull<FreeCell> {
        let waiting = self.waiting.get_mut(words).and_then(Vec::pop);
        let list = waiting.unwrap_or_else(|| {
            self.blocks
                .push_mut(CellBlock::new(words))
                .build_free_list(|_| false)
        });
        *bytes += list.len * words * WORD;
        NonNull::new(list.first).expect("no list is empty")
    }

    /// Frees each object for which `survives` is false, and returns the bytes in the cells that are
    /// left. Up to `spare_bytes` of empty blocks are kept for reuse, and the rest are released.
    #[inline(always)]
    pub fn sweep(
        &mut self,
        mut spare_bytes: usize,
        mut survives: impl FnMut(NonNull<Header>) -> bool,
    ) -> usize {
        self.free.fill(ptr::null_mut());
        for lists in &mut self.waiting {
            lists.clear();
        }

        let mut live_words = 0;
        self.blocks.retain(|block| {
            let list = block.build_free_list(|cell| {
                // SAFETY: every cell has a header, whether it is free or not.
                let kind = unsafe { cell.as_ref() }.kind;
                kind != ObjectKind::Free && survives(cell)
            });
            live_words += (block.cells - list.len) * block.cell_words;

            let is_empty = list.len == block.cells;
            if is_empty {
                if block.cell_words > MAX_SMALL_WORDS || spare_bytes == 0 {
                    return false;
                }
                spare_bytes = spare_bytes.saturating_sub(BLOCK_WORDS * WORD);
            }
            if list.len > 0 {
                self.waiting[block.cell_words].push(list);
            }
            true
        });
        live_words * WORD
    }
}
