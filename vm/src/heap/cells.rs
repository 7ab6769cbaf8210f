//! The allocator: segregated free lists, one size class for each number of words.
//!
//! Small cells are cut from blocks, and all cells of a block have the same size. The free cells of
//! a block form a linked list, from which machine code can pop without a call.
//!
//! Sweeping is lazy. A collection only marks, and a block's list is rebuilt when its cells are next
//! wanted. The sweep thus brings the block into the cache just before the allocations that fill it.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::{Header, Mark, ObjectKind, WORD, finalize};
use crate::types::TypeId;

/// Cells of up to this many words come from blocks.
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

/// Cells of one size. A large cell has a block to itself.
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

/// The blocks whose cells have one size.
#[derive(Default)]
struct SizeClass {
    /// Those that have been swept since the last collection, or made since.
    swept: Vec<CellBlock>,
    /// The free lists of swept blocks that have not come into use yet.
    waiting: Vec<FreeList>,
    unswept: Vec<CellBlock>,
}

/// All the blocks of a heap, and their free lists.
#[repr(C)]
pub(crate) struct CellAllocator {
    /// For each size in words, the head of the free list that is in use.
    pub free: [*mut FreeCell; MAX_SMALL_WORDS + 1],
    /// By size in words. No cell is empty, so the first class has all the large cells instead.
    classes: [SizeClass; MAX_SMALL_WORDS + 1],
    /// What the last collection marked its survivors with.
    pub live: Mark,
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
            mark: Mark::New,
            is_protected: false,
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

    /// Frees each object that is not marked `live`.
    fn sweep(&self, live: Mark) -> FreeList {
        self.build_free_list(|cell| {
            // SAFETY: every cell has a header, whether it is free or not. Nothing has been made in
            // this block since the collection, so nothing can reach an unmarked object.
            unsafe {
                let is_live = cell.as_ref().mark == live;
                if !is_live {
                    finalize(cell);
                }
                is_live
            }
        })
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
            classes: Default::default(),
            live: Mark::Odd,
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

    /// Returns the head of a free list for cells of `words`, sweeping or making a block for it.
    #[cold]
    fn refill_free_list(&mut self, words: usize, bytes: &mut usize) -> NonNull<FreeCell> {
        let list = if words <= MAX_SMALL_WORDS {
            let class = &mut self.classes[words];
            class
                .recycled_list(self.live)
                .unwrap_or_else(|| class.new_list(words))
        } else {
            self.classes[0].new_list(words)
        };
        *bytes += list.len * words * WORD;
        NonNull::new(list.first).expect("no list is empty")
    }

    /// Starts to sweep every block again. The objects to keep must be marked with [`Self::live`].
    pub fn start_sweep(&mut self) {
        self.free.fill(ptr::null_mut());
        for class in &mut self.classes {
            class.waiting.clear();
            class.unswept.append(&mut class.swept);
        }
    }

    /// Sweeps all the blocks that are left. Up to `spare_bytes` of empty ones are kept for reuse,
    /// and the rest are released.
    pub fn finish_sweep(&mut self, mut spare_bytes: usize) {
        for class in &mut self.classes {
            for block in class.unswept.drain(..) {
                let list = block.sweep(self.live);
                if list.len == block.cells {
                    if block.cell_words > MAX_SMALL_WORDS || spare_bytes == 0 {
                        continue;
                    }
                    spare_bytes = spare_bytes.saturating_sub(BLOCK_WORDS * WORD);
                }
                if list.len > 0 {
                    class.waiting.push(list);
                }
                class.swept.push(block);
            }
        }
    }
}

impl SizeClass {
    /// The free list of a block that exists already, if any has a free cell.
    fn recycled_list(&mut self, live: Mark) -> Option<FreeList> {
        if let Some(list) = self.waiting.pop() {
            return Some(list);
        }
        loop {
            let list = self.swept.push_mut(self.unswept.pop()?).sweep(live);
            if list.len > 0 {
                return Some(list);
            }
        }
    }

    fn new_list(&mut self, words: usize) -> FreeList {
        let block = self.swept.push_mut(CellBlock::new(words));
        block.build_free_list(|_| false)
    }
}
