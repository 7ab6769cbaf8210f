//! The heap: a non-moving, stop-the-world mark-and-sweep collector over segregated free lists.
//!
//! It traces, rather than counting references, because objects can form cycles. It never moves an
//! object, so machine code can keep references in its registers across a collection.
//!
//! # Example
//! An object starts with a one-word [`Header`], and its type says where its references are. A
//! record `{ id: int, next: ref }` takes a cell of three words, from a block of such cells:
//!
//! ```text
//! | header | id | next | header | id | next | free | next free | - | ...
//! ```
//!
//! Allocation pops the free list for that size. When the bytes handed out pass a threshold, the
//! collector marks all that the roots lead to, and a lazy sweep rebuilds the lists from the
//! rest. The next threshold is a multiple of what survived.
//!
//! # Safepoints
//! Nothing here starts a collection. The machine does, at the start of an instruction that declares
//! `MAY_COLLECT`, if [`Heap::should_collect`] says so. A new object is therefore safe for as long
//! as the instruction or native that made it is running.
#![allow(unsafe_code)]

mod array;
mod cells;
mod collect;
mod copy;
mod journal;
mod object;
mod text;
mod text_index;

use std::mem::offset_of;
use std::ptr::NonNull;

pub use array::ArrayCell;
pub use cells::{FreeCell, MAX_SMALL_WORDS, cell_words};
pub(crate) use journal::{Journal, Undo};
pub use object::{HostObject, Object};
pub use text::{MAX_SHORT_BYTES, Text};

use self::cells::CellAllocator;
use crate::operand::FuncId;
use crate::types::TypeId;

const WORD: usize = size_of::<u64>();

/// The least that is allocated between two collections. It is small enough that the cells which a
/// collection recycles are still in the cache.
const MIN_GROWTH_BYTES: usize = 512 * 1024;

/// How a cell is laid out. The sweep needs only this, not the program's types.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum ObjectKind {
    /// Not an object, but a link of a free list.
    Free,
    Record,
    /// An array whose elements are in its own cell.
    SmallArray,
    /// An array whose elements are in separate storage, which it may share.
    Array,
    Closure,
    /// A boxed Rust value.
    Host,
}

/// The first word of every object. A record's fields follow it directly.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub struct Header {
    pub ty: TypeId,
    kind: ObjectKind,
    mark: Mark,
    /// The object is older than the last checkpoint, so the [`Journal`] must hear of a change.
    pub(crate) is_protected: bool,
}

/// Which collection last reached an object. Collections use two marks in turn, so that no pass is
/// needed to clear them.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Mark {
    /// It was made after the last collection, or is a free cell.
    New,
    Odd,
    Even,
    /// No object has this mark.
    Unused,
}

impl Mark {
    fn next(self) -> Self {
        if self == Self::Odd {
            Self::Even
        } else {
            Self::Odd
        }
    }
}

impl Header {
    /// The header of a new object, as a little-endian word.
    pub(crate) fn bits(ty: TypeId, kind: ObjectKind) -> u64 {
        u64::from(ty.0) << (8 * offset_of!(Self, ty))
            | (kind as u64) << (8 * offset_of!(Self, kind))
    }
}

/// A function, and the environment that it takes as its first argument.
#[repr(C)]
pub struct ClosureCell {
    header: Header,
    pub env: *mut Header,
    pub func: FuncId,
}

/// The cell of a [`HostObject`].
#[repr(C)]
struct HostCell {
    header: Header,
    value: Box<dyn HostObject>,
}

/// The objects of one machine. Machine code reads the public fields, mostly to allocate inline.
#[repr(C)]
pub(crate) struct Heap {
    /// Bytes that survived the last collection, and all handed out since.
    pub bytes: usize,
    /// A collection is due once `bytes` exceeds this.
    pub gc_threshold: usize,
    pub cells: CellAllocator,
    /// The part of `bytes` that objects hold outside their cells.
    external_bytes: usize,
    /// The string of each ASCII character, once one has been needed. These are roots.
    pub characters: [Option<NonNull<Header>>; 128],
    /// Whether to collect at every chance, which exposes a missing root at once.
    stress: bool,
}

impl Heap {
    pub fn new(stress: bool) -> Self {
        Self {
            bytes: 0,
            gc_threshold: if stress { 0 } else { MIN_GROWTH_BYTES },
            cells: CellAllocator::new(),
            external_bytes: 0,
            characters: [None; _],
            stress,
        }
    }

    #[inline]
    pub fn should_collect(&self) -> bool {
        self.bytes > self.gc_threshold
    }

    /// Counts memory that objects hold outside their cells towards the next collection.
    #[inline]
    pub fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
        self.external_bytes += bytes;
    }

    /// A cell of `words` in all, of which only the header is set.
    #[inline]
    fn allocate(&mut self, ty: TypeId, kind: ObjectKind, words: usize) -> NonNull<Header> {
        let object = self.cells.take(words, &mut self.bytes);
        // SAFETY: the cell is ours, and starts with room for a header.
        unsafe {
            object.write(Header {
                ty,
                kind,
                mark: Mark::New,
                is_protected: false,
            })
        };
        object
    }

    /// Moves the cell that `build` makes, from its header, into the heap.
    #[inline]
    fn place<Cell>(
        &mut self,
        ty: TypeId,
        kind: ObjectKind,
        build: impl FnOnce(Header) -> Cell,
    ) -> NonNull<Header> {
        let object = self.allocate(ty, kind, size_of::<Cell>().div_ceil(WORD));
        // SAFETY: the allocation is large enough for a `Cell`, and no cell needs more than word
        // alignment.
        unsafe { object.cast::<Cell>().write(build(object.read())) };
        object
    }

    /// A record whose `words` of fields must be filled before the next collection.
    #[inline]
    pub fn new_record(&mut self, ty: TypeId, words: u32) -> NonNull<Header> {
        self.allocate(ty, ObjectKind::Record, 1 + words as usize)
    }

    pub fn new_closure(&mut self, ty: TypeId, func: FuncId, env: *mut Header) -> NonNull<Header> {
        self.place(ty, ObjectKind::Closure, |header| ClosureCell {
            header,
            env,
            func,
        })
    }

    pub fn new_host(&mut self, value: Box<dyn HostObject>) -> NonNull<Header> {
        self.charge(size_of_val(&*value) + value.external_bytes());
        self.place(TypeId::ANY, ObjectKind::Host, |header| HostCell {
            header,
            value,
        })
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // Every handle to an object borrows the heap, so none is left.
        self.cells.live = Mark::Unused;
        self.cells.start_sweep();
        self.cells.finish_sweep(0);
    }
}

/// Frees what an object holds outside its cell.
///
/// # Safety
/// Nothing may use the object again.
#[inline(always)]
unsafe fn finalize(object: NonNull<Header>) {
    // SAFETY: the kind says what the cell holds.
    unsafe {
        match object.as_ref().kind {
            ObjectKind::Array => object.cast::<ArrayCell>().as_mut().release(),
            ObjectKind::Host => object.cast::<HostCell>().drop_in_place(),
            ObjectKind::Free
            | ObjectKind::Record
            | ObjectKind::SmallArray
            | ObjectKind::Closure => {}
        }
    }
}

/// The first field of a record.
#[inline(always)]
pub(crate) fn fields(record: NonNull<Header>) -> *mut u64 {
    record.as_ptr().cast::<u64>().wrapping_add(1)
}
