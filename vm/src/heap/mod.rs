//! The heap: objects that never move, reclaimed by mark and sweep.
//!
//! Nothing here starts a collection. The machine does, between instructions, when [`Heap::is_due`] says so; an object
//! is therefore safe for as long as the instruction or native that made it is running.
#![allow(unsafe_code)]

mod array;
mod collect;
mod object;

use std::alloc::{self, Layout};
use std::ptr::NonNull;

pub use array::{ArrayCell, MAX_ARRAY_WORDS};
pub use object::{HostObject, Object, Text};

use crate::operand::FuncId;
use crate::types::TypeId;

const WORD: usize = size_of::<u64>();

/// Cells of up to this many words are kept for reuse when they die.
const MAX_RECYCLED_WORDS: usize = 16;

/// Growth before a collection is worth it. Small enough that the cells it recycles are still in the cache.
const MIN_GROWTH_BYTES: usize = 512 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Record,
    Array,
    Closure,
    Host,
}

/// The first word of every object. A record's fields follow it directly.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub struct Header {
    pub ty: TypeId,
    class: Class,
    marked: bool,
}

#[repr(C)]
pub struct ClosureCell {
    header: Header,
    pub env: *mut Header,
    pub func: FuncId,
}

#[repr(C)]
struct HostCell {
    header: Header,
    value: Box<dyn HostObject>,
}

/// An object, with the size of its cell.
#[derive(Clone, Copy)]
struct Allocation {
    object: NonNull<Header>,
    words: usize,
}

pub(crate) struct Heap {
    objects: Vec<Allocation>,
    free_cells: [Vec<NonNull<Header>>; MAX_RECYCLED_WORDS + 1],
    /// Bytes that survived the last collection, and all made since.
    bytes: usize,
    due_at: usize,
    /// Collect at every chance, which shows up a missing root at once.
    stress: bool,
}

impl Heap {
    pub fn new(stress: bool) -> Self {
        let due_at = if stress { 0 } else { MIN_GROWTH_BYTES };
        Self { objects: Vec::new(), free_cells: Default::default(), bytes: 0, due_at, stress }
    }

    #[inline]
    pub fn is_due(&self) -> bool {
        self.bytes > self.due_at
    }

    /// Counts memory that objects hold outside their cells towards the next collection.
    #[inline]
    pub fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
    }

    /// A cell of `words` in all, of which only the header is set.
    #[inline]
    fn allocate(&mut self, ty: TypeId, class: Class, words: usize) -> NonNull<Header> {
        let object = self.free_cells.get_mut(words).and_then(Vec::pop).unwrap_or_else(|| {
            let layout = cell_layout(words);
            // SAFETY: the layout is not empty, as every cell has a header.
            NonNull::new(unsafe { alloc::alloc(layout) }.cast()).unwrap_or_else(|| alloc::handle_alloc_error(layout))
        });
        // SAFETY: the cell is ours, and starts with room for a header.
        unsafe { object.write(Header { ty, class, marked: false }) };
        self.objects.push(Allocation { object, words });
        self.bytes += words * WORD + size_of::<Allocation>();
        object
    }

    /// Moves the cell that `build` makes, from its header, into the heap.
    #[inline]
    fn place<Cell>(&mut self, ty: TypeId, class: Class, build: impl FnOnce(Header) -> Cell) -> NonNull<Header> {
        let object = self.allocate(ty, class, size_of::<Cell>().div_ceil(WORD));
        // SAFETY: the allocation is large enough for a `Cell`, and no cell needs more than word alignment.
        unsafe { object.cast::<Cell>().write(build(object.read())) };
        object
    }

    /// A record whose `words` of fields must be filled before the next collection.
    #[inline]
    pub fn new_record(&mut self, ty: TypeId, words: u32) -> NonNull<Header> {
        self.allocate(ty, Class::Record, 1 + words as usize)
    }

    pub fn new_closure(&mut self, ty: TypeId, func: FuncId, env: *mut Header) -> NonNull<Header> {
        self.place(ty, Class::Closure, |header| ClosureCell { header, env, func })
    }

    pub fn new_host(&mut self, value: Box<dyn HostObject>) -> NonNull<Header> {
        self.charge(size_of_val(&*value) + value.weight());
        self.place(TypeId::ANY, Class::Host, |header| HostCell { header, value })
    }

    /// # Safety
    /// Nothing may use the object again.
    #[inline]
    unsafe fn free(&mut self, Allocation { object, words }: Allocation) {
        // SAFETY: the class says what the cell holds, and `words` how it was allocated.
        unsafe {
            match object.as_ref().class {
                Class::Array => object.cast::<ArrayCell>().drop_in_place(),
                Class::Host => object.cast::<HostCell>().drop_in_place(),
                Class::Record | Class::Closure => {}
            }
            match self.free_cells.get_mut(words) {
                Some(cells) => cells.push(object),
                None => alloc::dealloc(object.as_ptr().cast(), cell_layout(words)),
            }
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: every handle to an object borrows the heap, so none is left. Each cell is freed once.
        unsafe {
            for allocation in std::mem::take(&mut self.objects) {
                self.free(allocation);
            }
            for (words, cells) in self.free_cells.iter().enumerate() {
                for cell in cells {
                    alloc::dealloc(cell.as_ptr().cast(), cell_layout(words));
                }
            }
        }
    }
}

fn cell_layout(words: usize) -> Layout {
    Layout::array::<u64>(words).expect("a cell's size is bounded by its type's")
}

/// The first field of a record.
#[inline(always)]
pub(crate) fn fields(record: NonNull<Header>) -> *mut u64 {
    record.as_ptr().cast::<u64>().wrapping_add(1)
}
