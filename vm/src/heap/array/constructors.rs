//! Makes arrays: from nothing, or as a longer version of another.

use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use super::versions::{Buffer, Version};
use super::{ArrayCell, words_for};
use crate::error::Fault;
use crate::heap::{Heap, ObjectKind, WORD};
use crate::memory::check_available;
use crate::types::TypeId;

/// A number of elements at each end of an array.
#[derive(Clone, Copy, Default)]
struct Ends {
    front: usize,
    back: usize,
}

impl ArrayCell {
    /// The free places around the elements, if a longer version may take over the storage.
    fn room(&self) -> Option<Ends> {
        let front = match self.version() {
            Some(version) if version.is_newest() => version.words_before(self.data),
            None if !self.is_small() => 0,
            _ => return None,
        };
        Some(Ends {
            // A division is slow, and most arrays never grow at the front.
            front: if front == 0 {
                0
            } else {
                front / self.words_of(1)
            },
            back: self.capacity as usize - self.len,
        })
    }

    /// Makes this array, which must have [`Self::room`], an old version. Returns the next version.
    fn supersede(&mut self) -> Version {
        let data = self.data;
        let words = self.words_of(self.capacity as usize);
        let elements = ptr::slice_from_raw_parts(data, self.words_of(self.len));
        // SAFETY: a small array has no room, so the field is set. If it holds no version, the
        // buffer is this array's to hand over.
        let version = unsafe {
            let version = self.version.assume_init_mut();
            version.get_or_insert_with(|| Version::first(Buffer::from_raw(data, words)))
        };
        version.reclaim();
        let next = version.supersede(elements);

        if !next.is_frozen() {
            self.readable = 0;
        }
        self.writable = 0;
        self.capacity = 0;
        next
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
        check_available(words_for(len, element_words)? * WORD)?;
        Ok(self.zeroed_array(ty, element_words, len as usize))
    }

    fn zeroed_array(&mut self, ty: TypeId, element_words: usize, len: usize) -> NonNull<ArrayCell> {
        let words = len * element_words;
        let cell = |header, data| ArrayCell {
            header,
            len,
            readable: len,
            writable: len,
            data,
            capacity: len as u32,
            element_words: element_words as u32,
            version: MaybeUninit::new(None),
        };
        let Some(cell_words) = ArrayCell::small_cell_words(words) else {
            let data = Buffer::zeroed(words).into_raw();
            self.charge(words * WORD);
            return self
                .place(ty, ObjectKind::Array, |header| cell(header, data))
                .cast();
        };

        let object = self.allocate(ty, ObjectKind::SmallArray, cell_words);
        // SAFETY: the cell has room for an `ArrayCell`, and for `words` from where its elements
        // start.
        unsafe {
            let data = object.byte_add(ArrayCell::ELEMENTS).cast::<u64>();
            object.cast().write(cell(object.read(), data.as_ptr()));
            data.write_bytes(0, words);
        }
        object.cast()
    }

    /// A new array with the elements of `array` and one more, which must be set at once.
    #[inline]
    pub fn extend_array(&mut self, array: &mut ArrayCell) -> Result<NonNull<ArrayCell>, Fault> {
        self.widen(array, Ends { front: 0, back: 1 })
    }

    /// A new array with the elements of `first` and then those of `second`. It is a version of the
    /// longer one where it can be, and then takes amortised time in proportion to the shorter.
    ///
    /// # Safety
    /// Both must be live arrays of one type, and not be borrowed. They may be the same.
    pub unsafe fn concat_arrays(
        &mut self,
        mut first: NonNull<ArrayCell>,
        mut second: NonNull<ArrayCell>,
    ) -> Result<NonNull<ArrayCell>, Fault> {
        // SAFETY: no two borrows overlap, and each copy goes to places that no other array has.
        unsafe {
            let front = first.as_ref().len;
            let back = second.as_ref().len;
            if front >= back {
                let both = self.widen(first.as_mut(), Ends { front: 0, back })?;
                second.as_ref().copy_to(both.as_ref().element(front));
                Ok(both)
            } else {
                let both = self.widen(second.as_mut(), Ends { front, back: 0 })?;
                first.as_ref().copy_to(both.as_ref().data);
                Ok(both)
            }
        }
    }

    /// A new array with the elements of `array` and some `added` ones, which must be set at once.
    #[inline(always)]
    fn widen(&mut self, array: &mut ArrayCell, added: Ends) -> Result<NonNull<ArrayCell>, Fault> {
        let len = added.front + array.len + added.back;
        words_for(len as i64, array.words_of(1))?;
        match array.room() {
            Some(room) if added.front <= room.front && added.back <= room.back => {
                let data = array.data.wrapping_sub(array.words_of(added.front));
                let mut capacity = array.capacity as usize;
                if added.front > 0 {
                    capacity = array.max_len().min(capacity + added.front);
                }
                let version = array.supersede();
                Ok(self.place_like(array, len, data, capacity, Some(version)))
            }
            room => self.widened_copy(array, added, room.unwrap_or_default()),
        }
    }

    /// The part of [`Self::widen`] that makes new storage. That has room to double at the end that
    /// is growing, and keeps the `room` at the other.
    fn widened_copy(
        &mut self,
        array: &ArrayCell,
        added: Ends,
        room: Ends,
    ) -> Result<NonNull<ArrayCell>, Fault> {
        let len = added.front + array.len + added.back;
        let copy = if ArrayCell::small_cell_words(array.words_of(len)).is_some() {
            self.zeroed_array(array.header.ty, array.words_of(1), len)
        } else {
            let spare = |added, room: usize| if added > 0 { array.len } else { room.min(len) };
            let front = spare(added.front, room.front);
            let capacity = array.max_len().min(len + spare(added.back, room.back));
            let words = array.words_of(front + capacity);
            check_available(words * WORD)?;
            self.charge(words * WORD);

            let start = Buffer::uninit(words).into_raw();
            // SAFETY: the buffer is new. An array can own it only if they start at the same place.
            let version =
                (front > 0).then(|| Version::first(unsafe { Buffer::from_raw(start, words) }));
            let data = start.wrapping_add(array.words_of(front));
            self.place_like(array, len, data, capacity, version)
        };
        // SAFETY: the copy is new, and has room for the elements after those that are added.
        unsafe { array.copy_to(copy.as_ref().element(added.front)) };
        Ok(copy)
    }

    /// A cell of the same type as `other`, for elements that are in a buffer.
    #[inline(always)]
    fn place_like(
        &mut self,
        other: &ArrayCell,
        len: usize,
        data: *mut u64,
        capacity: usize,
        version: Option<Version>,
    ) -> NonNull<ArrayCell> {
        let cell = self.place(other.header.ty, ObjectKind::Array, |header| ArrayCell {
            header,
            len,
            readable: len,
            writable: if version.is_none() { len } else { 0 },
            data,
            capacity: capacity as u32,
            element_words: other.element_words,
            version: MaybeUninit::new(version),
        });
        cell.cast()
    }
}
