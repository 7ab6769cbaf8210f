//! Arrays, which share storage so that making a copy with one more element takes constant time.

use std::cell::Cell;
use std::mem::{MaybeUninit, offset_of};
use std::ptr::{self, NonNull};
use std::rc::Rc;

use super::{Class, Header, Heap, MAX_SMALL_WORDS, WORD};
use crate::error::Fault;
use crate::types::TypeId;

/// The most words that one array may hold: 4 GiB.
pub const MAX_ARRAY_WORDS: usize = 1 << 29;

type Storage = Rc<[MaybeUninit<Cell<u64>>]>;

/// An array. Several may be prefixes of one storage; only the longest may grow into the rest of it, and each takes a
/// copy of its own before it changes an element.
#[repr(C)]
pub struct ArrayCell {
    header: Header,
    pub len: usize,
    /// Elements below this may be written in place. It lags behind until [`ArrayCell::make_writable`] catches it up.
    pub writable: usize,
    /// The length up to which this array may grow in place.
    pub capacity: usize,
    pub data: *mut u64,
    pub element_words: usize,
    /// A [`Class::SmallArray`] has its elements here instead, and on to the end of its cell.
    storage: MaybeUninit<Storage>,
}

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
        // SAFETY: the class says whether there is storage.
        (self.header.class == Class::Array).then(|| unsafe { self.storage.assume_init_ref() })
    }

    /// Lets go of the storage, if there is any. Until `data` is set again, the elements must not be used.
    pub(super) fn release(&mut self) {
        if std::mem::replace(&mut self.header.class, Class::SmallArray) == Class::Array {
            // SAFETY: the class said that there is storage, and now says that there is none.
            unsafe { self.storage.assume_init_drop() }
        }
    }

    #[inline(always)]
    pub(crate) fn element(&self, index: usize) -> *mut u64 {
        self.data.wrapping_add(index * self.element_words)
    }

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
    fn move_out(&mut self, capacity: usize) -> usize {
        let storage: Storage = Rc::new_uninit_slice(capacity * self.element_words);
        // SAFETY: callers never ask for less than `len`, and the new storage is distinct from the old.
        unsafe {
            ptr::copy_nonoverlapping(self.data, start_of(&storage), self.len * self.element_words)
        };
        self.release();
        (self.data, self.capacity, self.writable) = (start_of(&storage), capacity, self.len);
        self.header.class = Class::Array;
        self.storage.write(storage).len() * WORD
    }

    #[cold]
    pub(crate) fn make_writable(&mut self, heap: &mut Heap) {
        if self
            .storage()
            .is_some_and(|storage| Rc::strong_count(storage) > 1)
        {
            heap.charge(self.move_out(self.len));
        }
        self.writable = self.len;
    }

    /// Adds an element and returns its place, which must be filled at once.
    #[inline]
    pub(crate) fn grow(&mut self, heap: &mut Heap) -> Result<*mut u64, Fault> {
        if self.len >= self.capacity {
            words_for(self.len as i64 + 1, self.element_words)?;
            heap.charge(
                self.move_out((self.len * 2).clamp(8, MAX_ARRAY_WORDS / self.element_words)),
            );
        }
        self.len += 1;
        Ok(self.element(self.len - 1))
    }

    /// This array's share of its storage, in bytes.
    pub(super) fn weight(&self) -> usize {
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
                .place(ty, Class::Array, |header| {
                    cell(header, start_of(&storage), MaybeUninit::new(storage))
                })
                .cast();
        };
        let object = self.allocate(ty, Class::SmallArray, cell_words);
        // SAFETY: the cell has room for an `ArrayCell`, and for `words` from where its elements start.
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
        // SAFETY: the copy has just been made, with room for as many elements.
        unsafe {
            ptr::copy_nonoverlapping(
                array.data,
                copy.as_ref().data,
                array.len * array.element_words,
            )
        };
        copy
    }

    /// A new array with the elements of `array`. It shares any storage, and takes over the right to grow into that.
    pub fn share_array(&mut self, array: &mut ArrayCell) -> NonNull<ArrayCell> {
        let Some(storage) = array.storage().cloned().map(MaybeUninit::new) else {
            return self.copy_array(array);
        };
        array.writable = 0;
        let capacity = std::mem::take(&mut array.capacity);
        self.place(array.header.ty, Class::Array, |header| ArrayCell {
            header,
            capacity,
            storage,
            ..*array
        })
        .cast()
    }
}
