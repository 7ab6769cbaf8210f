//! Arrays, which share storage so that making a copy with one more element takes constant time.

use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::rc::Rc;

use super::{Class, Header, Heap, WORD};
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
    element_words: usize,
    storage: Storage,
}

fn words_for(len: i64, element_words: usize) -> Result<usize, Fault> {
    let words = usize::try_from(len).ok().and_then(|len| len.checked_mul(element_words));
    words.filter(|&words| words <= MAX_ARRAY_WORDS).ok_or(Fault::ArraySize(len))
}

fn start_of(storage: &Storage) -> *mut u64 {
    storage.as_ptr().cast::<u64>().cast_mut()
}

impl ArrayCell {
    #[inline(always)]
    pub(crate) fn element(&self, index: usize) -> *mut u64 {
        self.data.wrapping_add(index * self.element_words)
    }

    #[inline(always)]
    pub(crate) fn check(&self, index: i64) -> Result<usize, Fault> {
        if (index as u64) < self.len as u64 { Ok(index as usize) } else { Err(self.out_of_range(index)) }
    }

    #[cold]
    fn out_of_range(&self, index: i64) -> Fault {
        Fault::Index { index, len: self.len as i64 }
    }

    /// Moves the elements to new storage, and returns its size in bytes.
    pub(super) fn move_out(&mut self, capacity: usize) -> usize {
        let storage: Storage = Rc::new_uninit_slice(capacity * self.element_words);
        // SAFETY: callers never ask for less than `len`, and the new storage is distinct from the old.
        unsafe { ptr::copy_nonoverlapping(self.data, start_of(&storage), self.len * self.element_words) };
        (self.data, self.capacity, self.writable) = (start_of(&storage), capacity, self.len);
        self.storage = storage;
        self.storage.len() * WORD
    }

    #[cold]
    pub(crate) fn make_writable(&mut self, heap: &mut Heap) {
        if Rc::strong_count(&self.storage) > 1 {
            heap.charge(self.move_out(self.len));
        }
        self.writable = self.len;
    }

    /// Adds an element and returns its place, which must be filled at once.
    #[inline]
    pub(crate) fn grow(&mut self, heap: &mut Heap) -> Result<*mut u64, Fault> {
        if self.len >= self.capacity {
            words_for(self.len as i64 + 1, self.element_words)?;
            heap.charge(self.move_out((self.len * 2).clamp(8, MAX_ARRAY_WORDS / self.element_words)));
        }
        self.len += 1;
        Ok(self.element(self.len - 1))
    }

    /// An array of the same elements, which shares their storage and takes over the right to grow into it.
    pub(super) fn share(&mut self, header: Header) -> Self {
        self.writable = 0;
        let capacity = std::mem::take(&mut self.capacity);
        Self { header, capacity, storage: self.storage.clone(), ..*self }
    }

    /// An array of the same elements in storage of its own.
    pub(super) fn duplicate(&self, header: Header) -> Self {
        let mut copy = Self { header, storage: self.storage.clone(), ..*self };
        copy.move_out(copy.len);
        copy
    }

    /// This array's share of its storage, in bytes.
    pub(super) fn weight(&self) -> usize {
        self.storage.len() * WORD / Rc::strong_count(&self.storage)
    }
}

impl Heap {
    /// An array of `len` zeros.
    pub fn new_array(&mut self, ty: TypeId, element_words: u8, len: i64) -> Result<NonNull<ArrayCell>, Fault> {
        let element_words = usize::from(element_words);
        let storage: Storage = Rc::new_zeroed_slice(words_for(len, element_words)?);
        let (len, data) = (len as usize, start_of(&storage));
        self.charge(storage.len() * WORD);
        let cell = |header| ArrayCell { header, len, writable: len, capacity: len, data, element_words, storage };
        Ok(self.place(ty, Class::Array, cell).cast())
    }

    /// A new array with the elements of `array`.
    pub fn share_array(&mut self, array: &mut ArrayCell) -> NonNull<ArrayCell> {
        self.place(array.header.ty, Class::Array, |header| array.share(header)).cast()
    }
}
