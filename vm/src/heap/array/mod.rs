//! Growable arrays, whose versions share their storage.
//!
//! A language whose arrays never change their length builds them by `b = a + [x]`, which would take
//! quadratic time in a loop if each step copied. So `Extended` makes `b` a new
//! [version](versions) in the storage of `a`, in amortised constant time, and `b` can be
//! written to without a copy as well. `Concat` does the same at either end.
//!
//! # Example
//! ```text
//!                    len  readable  writable  capacity
//! a = [1, 2]         2    2         2         4
//! b = a + [3]    a:  2    0         0         0    a is an old version, and has no fast path left
//!                b:  3    3         0         4    b must log what it overwrites
//! ```
//!
//! The fast path of a load is thus the one test `index < readable`, that of a store is
//! `index < writable`, and that of an append is `len < capacity`. An array stays on a slow path
//! only until that has cost about as much as a copy would, and then it takes the copy.
//!
//! A small array keeps its elements in its own cell, and is copied, never shared.

mod constructors;
mod versions;

use std::borrow::Cow;
use std::mem::{MaybeUninit, offset_of};
use std::ops::Range;
use std::ptr;
use std::slice;

use self::versions::{Buffer, Version};
use super::{Header, Heap, MAX_SMALL_WORDS, Mark, ObjectKind, WORD};
use crate::error::Fault;
use crate::memory::check_available;
use crate::types::MAX_ARRAY_WORDS;

/// The capacity that an array gets when it first grows, which spares it several tiny steps.
const MIN_GROWN_CAPACITY: usize = 8;

/// A load or a store on the slow path takes about as long as copying this many words.
const SLOW_ACCESS_WORDS: usize = 16;

/// An array.
#[repr(C)]
pub struct ArrayCell {
    header: Header,
    pub len: usize,
    /// Elements below this index may be read in place. It is either `len` or zero.
    pub readable: usize,
    /// Elements below this index may be written in place. It can be lower than it need be, until
    /// [`ArrayCell::prepare_write`] brings it up to `len`.
    pub writable: usize,
    /// The first element, wherever the elements are.
    pub data: *mut u64,
    /// The length up to which this array may grow in place.
    pub capacity: u32,
    pub element_words: u32,
    /// If this is `None`, `data` is the array's own [`Buffer`], of `capacity` elements. A
    /// [`ObjectKind::SmallArray`] has its elements here instead, and on to the end of its cell.
    version: MaybeUninit<Option<Version>>,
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

impl ArrayCell {
    /// Where the elements of a small array start.
    pub(crate) const ELEMENTS: usize = offset_of!(Self, version);

    /// The size of the cell that holds `words` of elements itself, if they are few enough.
    pub(crate) fn small_cell_words(words: usize) -> Option<usize> {
        let cell = (Self::ELEMENTS / WORD)
            .saturating_add(words)
            .max(size_of::<Self>() / WORD);
        (cell <= MAX_SMALL_WORDS).then_some(cell)
    }

    /// The size of `count` elements.
    #[inline(always)]
    fn words_of(&self, count: usize) -> usize {
        count * self.element_words as usize
    }

    fn max_len(&self) -> usize {
        MAX_ARRAY_WORDS / self.words_of(1)
    }

    fn is_small(&self) -> bool {
        self.header.kind != ObjectKind::Array
    }

    /// The array's part in a shared buffer, if it has one.
    fn version(&self) -> Option<&Version> {
        // SAFETY: the field is set unless the array is small.
        (!self.is_small()).then(|| unsafe { self.version.assume_init_ref() }.as_ref())?
    }

    fn version_mut(&mut self) -> Option<&mut Version> {
        // SAFETY: as in `version`.
        (!self.is_small()).then(|| unsafe { self.version.assume_init_mut() }.as_mut())?
    }

    /// Whether the storage holds just this array's elements, and no other array can see it.
    fn is_alone(&mut self) -> bool {
        self.version_mut().is_none_or(Version::reclaim)
    }

    /// Lets go of the storage, if there is any. Until `data` is set again, the elements must not be
    /// used.
    pub(super) fn release(&mut self) {
        if std::mem::replace(&mut self.header.kind, ObjectKind::SmallArray) != ObjectKind::Array {
            return;
        }
        // SAFETY: the kind said that there is storage, and now says that there is none. Without a
        // version, the buffer is this array's own.
        unsafe {
            if self.version.assume_init_read().is_none() {
                drop(Buffer::from_raw(
                    self.data,
                    self.words_of(self.capacity as _),
                ));
            }
        }
    }

    /// The address of an element, without a bounds check.
    #[inline(always)]
    pub(crate) fn element(&self, index: usize) -> *mut u64 {
        self.data.wrapping_add(self.words_of(index))
    }

    /// The bounds check. A negative index fails it too, as a large unsigned one.
    #[inline(always)]
    pub(crate) fn check(&self, index: i64) -> Result<usize, Fault> {
        if (index as u64) < self.len as u64 {
            return Ok(index as usize);
        }
        let len = self.len as i64;
        Err(Fault::Index { index, len })
    }

    /// The words at `data`. For an old version, some of them belong to newer ones.
    fn stored(&self) -> &[u64] {
        // SAFETY: the storage starts with `len` elements, all of them set.
        unsafe { slice::from_raw_parts(self.data, self.words_of(self.len)) }
    }

    /// The words of all the elements.
    pub(crate) fn contents(&self) -> Cow<'_, [u64]> {
        let mut words = Cow::Borrowed(self.stored());
        self.undo_later_writes(|at, old| words.to_mut()[at..][..old.len()].copy_from_slice(old));
        words
    }

    /// Calls `restore` with the offset in words and the old value of each element that a newer
    /// version has overwritten. If one comes more than once, its last value is the right one.
    fn undo_later_writes(&self, mut restore: impl FnMut(usize, &[u64])) {
        let Some(version) = self.version() else {
            return;
        };
        for (address, old) in version.later_writes(self.words_of(1)).iter().rev() {
            let offset = address.wrapping_sub(self.data.addr()) / WORD;
            if offset < self.words_of(self.len) {
                restore(offset, old);
            }
        }
    }

    /// Copies the elements to `dst`.
    ///
    /// # Safety
    /// `dst` must have room for them, and lie outside this array's storage.
    unsafe fn copy_to(&self, dst: *mut u64) {
        // SAFETY: passed on from the caller. Every offset is that of an element.
        let put = |at: usize, words: &[u64]| unsafe {
            ptr::copy_nonoverlapping(words.as_ptr(), dst.add(at), words.len());
        };
        put(0, self.stored());
        self.undo_later_writes(put);
    }

    /// Calls `visit` with each element, if the elements are references, and with all that other
    /// versions may still read. What they share is visited only once for each `collection`.
    #[inline]
    pub(super) fn references(&self, collection: Option<Mark>, mut visit: impl FnMut(*mut Header)) {
        let mut visit = |word: u64| visit(ptr::with_exposed_provenance_mut(word as usize));
        let version = self.version();
        if version.is_none_or(Version::is_newest) {
            self.stored().iter().copied().for_each(&mut visit);
        }
        if let Some(version) = version {
            version.visit_past(collection, visit);
        }
    }

    /// Moves the elements to a buffer of their own, with room for `capacity` of them.
    fn reallocate(&mut self, heap: &mut Heap, capacity: usize) {
        let data = Buffer::uninit(self.words_of(capacity)).into_raw();
        heap.charge(self.words_of(capacity) * WORD);
        // SAFETY: callers never ask for less than `len`, and the buffer is new.
        unsafe { self.copy_to(data) };

        self.release();
        self.header.kind = ObjectKind::Array;
        self.version.write(None);
        self.data = data;
        self.capacity = capacity as u32;
        self.readable = self.len;
        self.writable = self.len;
    }

    /// The slow path of a load at a checked index. Returns the place of the element, which must be
    /// read at once.
    #[cold]
    pub(crate) fn prepare_read(
        &mut self,
        heap: &mut Heap,
        index: usize,
    ) -> Result<*const u64, Fault> {
        let element = self.element(index).cast_const();
        let element_words = self.words_of(1);
        let copy_cost = self.words_of(self.len);
        let Some(version) = self.version_mut() else {
            return Ok(element);
        };

        let write_words = version.later_writes(element_words).words();
        if version.add_read_cost(SLOW_ACCESS_WORDS + write_words) < copy_cost {
            let writes = version.later_writes(element_words);
            let first = writes
                .iter()
                .find(|&(written, _)| written == element.addr());
            return Ok(first.map_or(element, |(_, old)| old.as_ptr()));
        }

        if write_words == 0 {
            // The copy is left to the newest version, which may never need it.
            version.freeze();
            self.readable = self.len;
        } else {
            check_available(copy_cost * WORD)?;
            self.reallocate(heap, self.len);
        }
        Ok(self.element(index))
    }

    /// The slow path of a store at a checked index. Returns the place of the element, which must be
    /// written at once.
    #[cold]
    pub(crate) fn prepare_write(
        &mut self,
        heap: &mut Heap,
        index: usize,
    ) -> Result<*mut u64, Fault> {
        let is_alone = self.is_alone();
        let Some(version) = self.version().filter(|_| !is_alone) else {
            self.writable = self.len;
            return Ok(self.element(index));
        };

        let entry_words = 1 + self.words_of(1);
        let log_cost = version.log_words() / entry_words * SLOW_ACCESS_WORDS;
        if version.is_newest() && !version.is_frozen() && log_cost < self.words_of(self.len) {
            version.log(&self.stored()[self.words_of(index)..][..self.words_of(1)]);
            heap.charge(entry_words * WORD);
        } else {
            let capacity = self.len.max(self.capacity as usize);
            check_available(self.words_of(capacity) * WORD)?;
            self.reallocate(heap, capacity);
        }
        Ok(self.element(index))
    }

    /// The capacity to grow to when there is no room for one more element.
    fn grown_capacity(&self) -> Result<usize, Fault> {
        words_for(self.len as i64 + 1, self.words_of(1))?;
        let capacity = (self.len * 2).clamp(MIN_GROWN_CAPACITY, self.max_len());
        check_available(self.words_of(capacity) * WORD)?;
        Ok(capacity)
    }

    /// Adds an element and returns its place, which must be filled at once.
    #[inline]
    pub(crate) fn grow(&mut self, heap: &mut Heap) -> Result<*mut u64, Fault> {
        if self.len >= self.capacity as usize {
            self.reallocate(heap, self.grown_capacity()?);
        }
        // An array that could write all its elements in place can write the new one too.
        self.writable += usize::from(self.writable == self.len);
        self.len += 1;
        self.readable = self.len;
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
        let range = self.words_of(range.start)..self.words_of(range.end);
        let mut words = Box::<[u64]>::from(&self.stored()[range.clone()]);
        self.undo_later_writes(|at, old| {
            if range.contains(&at) {
                words[at - range.start..][..old.len()].copy_from_slice(old);
            }
        });
        words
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
        if !self.is_alone() {
            self.reallocate(heap, self.len);
        }
        self.readable = self.len;
        self.writable = self.len;
        // SAFETY: passed on from the caller.
        unsafe { ptr::copy_nonoverlapping(words.as_ptr(), self.element(first), words.len()) };
    }

    /// This array's share of its storage, in bytes.
    pub(super) fn external_bytes(&self) -> usize {
        match self.version() {
            Some(version) => version.bytes(),
            None if self.is_small() => 0,
            None => self.words_of(self.capacity as usize) * WORD,
        }
    }
}
