//! The heap: objects that never move, reclaimed by mark and sweep.
//!
//! Nothing here starts a collection. The machine does, between instructions, when [`Heap::is_due`] says so; an object
//! is therefore safe for as long as the instruction or native that made it is running.
#![allow(unsafe_code)]

mod array;
mod cells;
mod collect;
mod object;

use std::mem::offset_of;
use std::ptr::NonNull;

pub use array::{ArrayCell, MAX_ARRAY_WORDS};
pub use cells::{FreeCell, MAX_SMALL_WORDS, cell_words};
pub use object::{HostObject, Object, Text};

use self::cells::Cells;
use crate::operand::FuncId;
use crate::types::TypeId;

const WORD: usize = size_of::<u64>();

/// Model before a collection is worth it. Small enough that the cells it recycles are still in the cache.
const MIN_GROWTH_BYTES: usize = 512 * 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Class {
    Free,
    Record,
    /// An array whose elements are in its own cell.
    SmallArray,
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

impl Header {
    /// The header of a new object, as a little-endian word.
    pub(crate) fn bits(ty: TypeId, class: Class) -> u64 {
        u64::from(ty.0) << (8 * offset_of!(Self, ty))
            | (class as u64) << (8 * offset_of!(Self, class))
    }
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

#[repr(C)]
pub(crate) struct Heap {
    /// Bytes that survived the last collection, and all handed out since.
    pub bytes: usize,
    pub due_at: usize,
    pub cells: Cells,
    /// Collect at every chance, which shows up a missing root at once.
    stress: bool,
}

impl Heap {
    pub fn new(stress: bool) -> Self {
        Self {
            bytes: 0,
            due_at: if stress { 0 } else { MIN_GROWTH_BYTES },
            cells: Cells::new(),
            stress,
        }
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
        let object = self.cells.take(words, &mut self.bytes);
        // SAFETY: the cell is ours, and starts with room for a header.
        unsafe {
            object.write(Header {
                ty,
                class,
                marked: false,
            })
        };
        object
    }

    /// Moves the cell that `build` makes, from its header, into the heap.
    #[inline]
    fn place<Cell>(
        &mut self,
        ty: TypeId,
        class: Class,
        build: impl FnOnce(Header) -> Cell,
    ) -> NonNull<Header> {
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
        self.place(ty, Class::Closure, |header| ClosureCell {
            header,
            env,
            func,
        })
    }

    pub fn new_host(&mut self, value: Box<dyn HostObject>) -> NonNull<Header> {
        self.charge(size_of_val(&*value) + value.weight());
        self.place(TypeId::ANY, Class::Host, |header| HostCell {
            header,
            value,
        })
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.cells.sweep(0, |object| {
            // SAFETY: every handle to an object borrows the heap, so none is left.
            unsafe { finalize(object) };
            false
        });
    }
}

/// Frees what an object holds outside its cell.
///
/// # Safety
/// Nothing may use the object again.
#[inline(always)]
unsafe fn finalize(object: NonNull<Header>) {
    // SAFETY: the class says what the cell holds.
    unsafe {
        match object.as_ref().class {
            Class::Array => object.cast::<ArrayCell>().as_mut().release(),
            Class::Host => object.cast::<HostCell>().drop_in_place(),
            Class::Free | Class::Record | Class::SmallArray | Class::Closure => {}
        }
    }
}

/// The first field of a record.
#[inline(always)]
pub(crate) fn fields(record: NonNull<Header>) -> *mut u64 {
    record.as_ptr().cast::<u64>().wrapping_add(1)
}
