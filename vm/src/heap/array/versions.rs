//! Partially persistent storage: the versions of an array share one buffer and an undo log.
//!
//! `b = a + [x]` makes a new version `b` in the buffer of `a`. Only the newest version writes
//! there, and it logs each value that it overwrites. An old version is a slice of the buffer, with
//! the later writes undone. Most old versions are never read again, and so cost nothing.
//!
//! # Example
//! ```text
//!                  buffer      log             a          b
//! a = [1, 2]       [1 2 . .]                   [1, 2]
//! b = a + [3]      [1 2 3 .]                   [1, 2]     [1, 2, 3]
//! b[0] = 9         [9 2 3 .]   [0] was 1       [1, 2]     [9, 2, 3]
//! ```
//!
//! This module only keeps the log. The array decides when a copy would be cheaper.

use std::alloc::{self, Layout};
use std::cell::{Cell, Ref, RefCell};
use std::ptr::NonNull;
use std::rc::Rc;

use crate::heap::{Mark, WORD};

/// Memory for the elements of an array, outside the heap's cells.
pub(super) struct Buffer {
    start: NonNull<u64>,
    words: usize,
}

impl Buffer {
    pub fn uninit(words: usize) -> Self {
        Self::new(words, alloc::alloc)
    }

    pub fn zeroed(words: usize) -> Self {
        Self::new(words, alloc::alloc_zeroed)
    }

    fn new(words: usize, allocate: unsafe fn(Layout) -> *mut u8) -> Self {
        let layout = Self::layout(words);
        // SAFETY: the layout is not empty.
        let start = NonNull::new(unsafe { allocate(layout) }.cast());
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        Self { start, words }
    }

    fn layout(words: usize) -> Layout {
        Layout::array::<u64>(words.max(1)).expect("an array's size is limited")
    }

    /// The first word. The caller becomes the owner of the memory.
    pub fn into_raw(self) -> *mut u64 {
        std::mem::ManuallyDrop::new(self).start.as_ptr()
    }

    /// # Safety
    /// `start` must come from [`Self::into_raw`] on a buffer of `words`, and have no other owner.
    pub unsafe fn from_raw(start: *mut u64, words: usize) -> Self {
        // SAFETY: the pointer was a buffer's.
        let start = unsafe { NonNull::new_unchecked(start) };
        Self { start, words }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        // SAFETY: the memory was allocated with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr().cast(), Self::layout(self.words)) }
    }
}

/// What the versions of one array share.
struct History {
    buffer: Buffer,
    /// For each write, oldest first: the address, and then the words that were overwritten.
    log: RefCell<Vec<u64>>,
    /// Set once an old version reads straight from the buffer, which must then stay as it is.
    is_frozen: Cell<bool>,
    /// The part of the buffer that the old versions have. The last of them covers the others.
    past: Cell<*const [u64]>,
    /// The collection that last traced that part and the log.
    traced: Cell<Option<Mark>>,
}

/// One array's part in a shared buffer.
#[derive(Clone)]
pub(super) struct Version {
    history: Rc<History>,
    /// The length of the log when a newer version was made, or else [`NEWEST`].
    superseded_at: u32,
    /// What reading through the log has cost this version so far.
    read_cost: u32,
}

/// The place in the log of a version that is still the newest: past every write.
const NEWEST: u32 = u32::MAX;

impl Version {
    /// The first version, which takes over the buffer.
    pub fn first(buffer: Buffer) -> Self {
        let history = History {
            buffer,
            log: RefCell::default(),
            is_frozen: Cell::new(false),
            past: Cell::new(&[]),
            traced: Cell::new(None),
        };
        Self {
            history: Rc::new(history),
            superseded_at: NEWEST,
            read_cost: 0,
        }
    }

    /// Makes this version, which must be the newest and have `elements`, an old one. Returns the
    /// next.
    pub fn supersede(&mut self, elements: *const [u64]) -> Self {
        self.history.past.set(elements);
        let next = self.clone();
        self.superseded_at = self.log_words() as u32;
        next
    }

    pub fn is_newest(&self) -> bool {
        self.superseded_at == NEWEST
    }

    /// Forgets the past, if this is the newest version and all the others have been collected.
    /// Says whether that is so.
    pub fn reclaim(&mut self) -> bool {
        let is_newest = self.is_newest();
        let Some(history) = Rc::get_mut(&mut self.history).filter(|_| is_newest) else {
            return false;
        };
        history.log.get_mut().clear();
        history.is_frozen.set(false);
        history.past.set(&[]);
        true
    }

    pub fn is_frozen(&self) -> bool {
        self.history.is_frozen.get()
    }

    pub fn freeze(&self) {
        self.history.is_frozen.set(true);
    }

    pub fn log_words(&self) -> usize {
        self.history.log.borrow().len()
    }

    /// How far into the buffer `data` is.
    pub fn words_before(&self, data: *mut u64) -> usize {
        (data.addr() - self.history.buffer.start.addr().get()) / WORD
    }

    /// Calls `visit` with every value that an old version may read, unless another version has done
    /// so in this `collection`. The elements must be one word each.
    pub fn visit_past(&self, collection: Option<Mark>, mut visit: impl FnMut(u64)) {
        let history = &*self.history;
        if collection.is_some() && history.traced.replace(collection) == collection {
            return;
        }
        // SAFETY: the history keeps the buffer alive, and a version has set all these words.
        let past = unsafe { &*history.past.get() };
        past.iter().copied().for_each(&mut visit);
        history
            .log
            .borrow()
            .iter()
            .skip(1)
            .step_by(2)
            .copied()
            .for_each(visit);
    }

    /// Notes that `old`, an element in the buffer, is about to be overwritten.
    pub fn log(&self, old: &[u64]) {
        let mut log = self.history.log.borrow_mut();
        log.push(old.as_ptr().addr() as u64);
        log.extend(old.iter().copied());
    }

    /// The writes that newer versions have made.
    pub fn later_writes(&self, element_words: usize) -> Writes<'_> {
        let start = self.log_words().min(self.superseded_at as usize);
        Writes {
            log: Ref::map(self.history.log.borrow(), |log| &log[start..]),
            element_words,
        }
    }

    /// Adds `cost` to what reading through the log has cost, and returns the total.
    pub fn add_read_cost(&mut self, cost: usize) -> usize {
        self.read_cost = self.read_cost.saturating_add(cost as u32);
        self.read_cost as usize
    }

    /// The bytes of the buffer and the log that this version keeps alive. The newest answers for
    /// all of them, since most of the others are garbage.
    pub fn bytes(&self) -> usize {
        let bytes = (self.history.buffer.words + self.log_words()) * WORD;
        if self.is_newest() {
            bytes
        } else {
            bytes / Rc::strong_count(&self.history)
        }
    }
}

/// A stretch of an undo log.
pub(super) struct Writes<'a> {
    log: Ref<'a, [u64]>,
    element_words: usize,
}

impl Writes<'_> {
    pub fn words(&self) -> usize {
        self.log.len()
    }

    /// The address of each write and the value that it overwrote, oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (usize, &[u64])> {
        let entries = self.log.chunks_exact(1 + self.element_words);
        entries.map(|entry| (entry[0] as usize, &entry[1..]))
    }
}
