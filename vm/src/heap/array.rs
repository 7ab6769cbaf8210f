//! Growable arrays with copy-on-write storage.
//!
//! A language with immutable arrays builds them by `b = a + [x]`, which would take quadratic time
//! in a loop if each step copied. So `Extended` lets the new array share the old one's storage, as
//! its longer prefix, and takes amortised constant time.
//!
//! # Example
//! ```text
//!                    storage     len  capacity  writable
//! a = [1, 2]         [1 2 . .]   2    4         2
//! b = a + [3]    a:  [1 2 3 .]   2    0         0    a gives up the right to grow in place
//!                b:  the same    3    4         0    and neither may write in place
//! b[0] = 9       b:  [9 2 3]     3    3         3    b copies first, so a is unchanged
//! ```
//!
//! The fast path of a store is thus the one test `index < writable`, and that of an append is
//! `len < capacity`. A small array keeps its elements in its own cell, and is copied, never shared.

use std::cell::Cell;
use std::mem::{MaybeUninit, offset_of};
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::rc::Rc;

use super::{Header, Heap, MAX_SMALL_WORDS, ObjectKind, WORD};
use crate::error::Fault;
use crate::types::{MAX_ARRAY_WORDS, TypeId};

/// The capacity that an array gets when it first grows, which spares it several tiny steps.
const MIN_GROWN_CAPACITY: usize = 8;

/// The elements of one or more arrays, outside the heap's cells.
type Storage = Rc<[MaybeUninit<Cell<u64>>]>;

/// An array. Several may be prefixes of one storage; only the longest may grow into the rest of it,
/// and each takes a copy of its own before it changes an element.
#[repr(C)]
pub struct ArrayCell {
    header: Header,
    pub len: usize,
    /// Elements below this index may be written in place. It can be lower than it need be, until
    /// [`ArrayCell::make_writable`] brings it up to `len`.
    pub writable: usize,
    /// The length up to which this array may grow in place.
    pub capacity: usize,
    /// The first element, wherever the elements are.
    pub data: *mut u64,
    pub element_words: usize,
    /// A [`ObjectKind::SmallArray`] has its elements here instead, and on to the end of its cell.
    storage: MaybeUninit<Storage>,
}

/// The size of `len` elements, or an error if that is negative or past the limit.
fn words_for(len: i64, element_words: usize) -> Result<usize, Fault> {
    let words = usize::try_from(len)
        .ok()
        .and_then(|len| len.checked_mul(element_words));
    words
        .filter(|&words| words <= MAX_ARRAY_WORDS)
        .ok_or(Fault::ArraySize(len))
}

fn start_of(storage: &Storage) -> *mut u64 {
    storage.as_ptr().cast::<u64>().cast_mut()
}

impl ArrayCell {
    /// Where the elements of a small array start.
    pub(crate) const ELEMENTS: usize = offset_of!(Self, storage);

    /// The size of the cell that holds `words` of elements itself, if they are few enough.
    pub(crate) fn small_cell_words(words: usize) -> Option<usize> {
        let cell = (Self::ELEMENTS / WORD)
            .saturating_add(words)
            .max(size_of::<Self>() / WORD);
        (cell <= MAX_SMALL_WORDS).then_some(cell)
    }

    fn storage(&self) -> Option<&Storage> {
        // SAFETY: the kind says whether there is storage.
        (self.header.kind == ObjectKind::Array).then(|| unsafe { self.storage.assume_init_ref() })
    }

    /// Lets go of the storage, if there is any. Until `data` is set again, the elements must not be
    /// used.
    pub(super) fn release(&mut self) {
        if std::mem::replace(&mut self.header.kind, ObjectKind::SmallArray) == ObjectKind::Array {
            // SAFETY: the kind said that there is storage, and now says that there is none.
            unsafe { self.storage.assume_init_drop() }
        }
    }

    /// The address of an element, without a bounds check.
    #[inline(always)]
    pub(crate) fn element(&self, index: usize) -> *mut u64 {
        self.data.wrapping_add(index * self.element_words)
    }

    /// The bounds check. A negative index fails it too, as a large unsigned one.
    #[inline(always)]
    pub(crate) fn check(&self, index: i64) -> Result<usize, Fault> {
        if (index as u64) < self.len as u64 {
            Ok(index as usize)
        } else {
            Err(self.out_of_range(index))
        }
    }

    #[cold]
    fn out_of_range(&self, index: i64) -> Fault {
        Fault::Index {
            index,
            len: self.len as i64,
        }
    }

    /// Moves the elements to new storage, and returns its size in bytes.
    fn reallocate(&mut self, capacity: usize) -> usize {
        let storage: Storage = Rc::new_uninit_slice(capacity * self.element_words);
        let words = self.len * self.element_words;
        // SAFETY: callers never ask for less than `len`, and the new storage is distinct from the
        // old.
        unsafe { ptr::copy_nonoverlapping(self.data, start_of(&storage), words) };

        self.release();
        self.data = start_of(&storage);
        self.capacity = capacity;
        self.writable = self.len;
        self.header.kind = ObjectKind::Array;
        self.storage.write(storage).len() * WORD
    }

    /// Lets every element be written in place, by copying the storage if it is shared.
    #[cold]
    pub(crate) fn make_writable(&mut self, heap: &mut Heap) {
        if self
            .storage()
            .is_some_and(|storage| Rc::strong_count(storage) > 1)
        {
            heap.charge(self.reallocate(self.len));
        }
        self.writable = self.len;
    }

    /// Adds an element and returns its place, which must be filled at once.
    #[inline]
    pub(crate) fn grow(&mut self, heap: &mut Heap) -> Result<*mut u64, Fault> {
        if self.len >= self.capacity {
            words_for(self.len as i64 + 1, self.element_words)?;
            let max_capacity = MAX_ARRAY_WORDS / self.element_words;
            let capacity = (self.len * 2).clamp(MIN_GROWN_CAPACITY, max_capacity);
            heap.charge(self.reallocate(capacity));
        }
        self.len += 1;
        Ok(self.element(self.len - 1))
    }

    /// If the array is protected, sends its next store to the service that has the write barrier.
    /// The fast path of a store thus needs no test of its own for that.
    pub(crate) fn keep_barrier(&mut self) {
        if self.header.is_protected {
            self.writable = 0;
        }
    }

    /// A copy of the words of the elements in `range`.
    pub(super) fn words(&self, range: Range<usize>) -> Box<[u64]> {
        assert!(range.start <= range.end && range.end <= self.len);
        let words = range.len() * self.element_words;
        // SAFETY: the elements exist, as was just checked.
        unsafe { std::slice::from_raw_parts(self.element(range.start), words) }.into()
    }

    /// Cuts the array back to `len`, and overwrites its elements from `first` on with `words`.
    ///
    /// # Safety
    /// `words` must be valid elements for this array, which end within `len`.
    pub(super) unsafe fn restore(
        &mut self,
        len: usize,
        first: usize,
        words: &[u64],
        heap: &mut Heap,
    ) {
        self.len = self.len.min(len);
        self.make_writable(heap);
        // SAFETY: passed on from the caller.
        unsafe { ptr::copy_nonoverlapping(words.as_ptr(), self.element(first), words.len()) };
    }

    /// This array's share of its storage, in bytes.
    pub(super) fn external_bytes(&self) -> usize {
        self.storage().map_or(0, |storage| {
            storage.len() * WORD / Rc::strong_count(storage)
        })
    }
}

impl Heap {
    /// An array of `len` zeros.
    pub fn new_array(
        &mut self,
        ty: TypeId,
        element_words: u8,
        len: i64,
    ) -> Result<NonNull<ArrayCell>, Fault> {
        let element_words = usize::from(element_words);
        words_for(len, element_words)?;
        Ok(self.zeroed_array(ty, element_words, len as usize))
    }

    fn zeroed_array(&mut self, ty: TypeId, element_words: usize, len: usize) -> NonNull<ArrayCell> {
        let words = len * element_words;
        let cell = |header, data, storage| ArrayCell {
            header,
            len,
            writable: len,
            capacity: len,
            data,
            element_words,
            storage,
        };
        let Some(cell_words) = ArrayCell::small_cell_words(words) else {
            let storage: Storage = Rc::new_zeroed_slice(words);
            self.charge(words * WORD);
            return self
                .place(ty, ObjectKind::Array, |header| {
                    cell(header, start_of(&storage), MaybeUninit::new(storage))
                })
                .cast();
        };

        let object = self.allocate(ty, ObjectKind::SmallArray, cell_words);
        // SAFETY: the cell has room for an `ArrayCell`, and for `words` from where its elements
        // start.
        unsafe {
            let data = object.byte_add(ArrayCell::ELEMENTS).cast::<u64>();
            object
                .cast()
                .write(cell(object.read(), data.as_ptr(), MaybeUninit::uninit()));
            data.write_bytes(0, words);
        }
        object.cast()
    }

    /// A new array with the elements of `array`, in storage of its own.
    pub(super) fn copy_array(&mut self, array: &ArrayCell) -> NonNull<ArrayCell> {
        let copy = self.zeroed_array(array.header.ty, array.element_words, array.len);
        let words = array.len * array.element_words;
        // SAFETY: the copy has just been made, with room for as many elements.
        unsafe { ptr::copy_nonoverlapping(array.data, copy.as_ref().data, words) };
        copy
    }

    /// A new array with the elements of `array`. If those are in separate storage, the new array
    /// shares it, and takes over the right to grow into its spare capacity.
    pub fn share_array(&mut self, array: &mut ArrayCell) -> NonNull<ArrayCell> {
        let Some(storage) = array.storage().cloned().map(MaybeUninit::new) else {
            return self.copy_array(array);
        };
        array.writable = 0;
        let capacity = std::mem::take(&mut array.capacity);
        self.place(array.header.ty, ObjectKind::Array, |header| ArrayCell {
            header,
            capacity,
            storage,
            ..*array
        })
        .cast()
    }
}
