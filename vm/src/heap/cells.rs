//! The memory that objects live in. Small cells are cut from blocks, one size to a block, and the free cells of a
//! block form a list that machine code can take from.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::{Class, Header, WORD};
use crate::types::TypeId;

/// Cells of up to this many words come from blocks.
pub const MAX_SMALL_WORDS: usize = 16;

const BLOCK_WORDS: usize = 2 << 10;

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
struct Block {
    start: NonNull<u64>,
    cell_words: usize,
    cells: usize,
}

/// The free cells of one block.
struct FreeList {
    first: *mut FreeCell,
    len: usize,
}

#[repr(C)]
pub(crate) struct Cells {
    /// By size: the list that is being used up.
    pub free: [*mut FreeCell; MAX_SMALL_WORDS + 1],
    /// By size: the lists to use next.
    waiting: [Vec<FreeList>; MAX_SMALL_WORDS + 1],
    blocks: Vec<Block>,
}

impl Block {
    fn layout(words: usize) -> Layout {
        Layout::array::<u64>(words).expect("a cell's size is bounded by its type's")
    }

    /// A block whose cells are still to be marked as free.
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

    /// Frees each cell that `is_in_use` turns down, and lists those in the order of their addresses.
    #[inline(always)]
    fn list(&self, mut is_in_use: impl FnMut(NonNull<Header>) -> bool) -> FreeList {
        let mut list = FreeList {
            first: ptr::null_mut(),
            len: 0,
        };
        let header = Header {
            ty: TypeId::ANY,
            class: Class::Free,
            marked: false,
        };
        for index in (0..self.cells).rev() {
            // SAFETY: the cell lies in the block, and is large enough to be a free one.
            unsafe {
                let cell = self.start.add(index * self.cell_words);
                if !is_in_use(cell.cast()) {
                    cell.cast().write(FreeCell {
                        header,
                        next: list.first,
                    });
                    list = FreeList {
                        first: cell.cast().as_ptr(),
                        len: list.len + 1,
                    };
                }
            }
        }
        list
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: this is how it was allocated.
        unsafe {
            alloc::dealloc(
                self.start.as_ptr().cast(),
                Self::layout(self.cell_words * self.cells),
            )
        }
    }
}

impl Cells {
    pub fn new() -> Self {
        Self {
            free: [ptr::null_mut(); _],
            waiting: Default::default(),
            blocks: Vec::new(),
        }
    }

    /// A cell for an object of `words`, whose header must be set at once. A whole list is added to `bytes` when it
    /// is begun, so that taking one cell costs no more than unlinking it.
    #[inline]
    pub fn take(&mut self, words: usize, bytes: &mut usize) -> NonNull<Header> {
        let words = cell_words(words);
        let listed = self.free.get(words).copied().and_then(NonNull::new);
        let cell = listed.unwrap_or_else(|| self.begin_list(words, bytes));
        if let Some(first) = self.free.get_mut(words) {
            // SAFETY: a list holds only free cells.
            *first = unsafe { cell.as_ref() }.next;
        }
        cell.cast()
    }

    #[cold]
    fn begin_list(&mut self, words: usize, bytes: &mut usize) -> NonNull<FreeCell> {
        let waiting = self.waiting.get_mut(words).and_then(Vec::pop);
        let list =
            waiting.unwrap_or_else(|| self.blocks.push_mut(Block::new(words)).list(|_| false));
        *bytes += list.len * words * WORD;
        NonNull::new(list.first).expect("no list is empty")
    }

    /// Frees each object that `survives` turns down, and returns the bytes in the cells that are left. Empty blocks are
    /// kept up to `spare_bytes`.
    #[inline(always)]
    pub fn sweep(
        &mut self,
        mut spare_bytes: usize,
        mut survives: impl FnMut(NonNull<Header>) -> bool,
    ) -> usize {
        self.free.fill(ptr::null_mut());
        self.waiting.iter_mut().for_each(Vec::clear);
        let mut live_words = 0;
        self.blocks.retain(|block| {
            // SAFETY: every cell has a header, be it free or not.
            let list =
                block.list(|cell| unsafe { cell.as_ref() }.class != Class::Free && survives(cell));
            live_words += (block.cells - list.len) * block.cell_words;
            if list.len == block.cells {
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
