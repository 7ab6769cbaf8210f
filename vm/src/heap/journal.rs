//! An undo journal, which lets a machine go back to a checkpoint at the cost of what has changed
//! since, however large its heap.
//!
//! A checkpoint sets the *protected* flag of every object that can be reached. It need only look at
//! what has changed since the last one, as a generational collector would. A *write barrier* before
//! each store tests the flag, and if it is set, has the journal save what is about to be lost.
//! Newer objects need no saving, because nothing leads to them once the older ones are restored.
//!
//! A record is saved whole, and loses its flag, so that later stores go at full speed. An array is
//! saved one element at a time, and a host object one change at a time, until that has cost about
//! as much as saving it whole would.
//! Globals have no barrier: each checkpoint compares them with a copy.
//!
//! # Example
//! ```text
//! input                     the journal gains
//! let v = 1->to(1000000)    global v was null
//! v[7] := 0                 element 7 of that array was 8
//! v := [1]                  global v was that array, which so stays alive
//! ```

use std::any::Any;
use std::ptr::{self, NonNull};
use std::slice;

use hashbrown::HashMap;

use super::collect::trace;
use super::{ArrayCell, Header, Heap, HostCell, HostObject, ObjectKind, fields};
use crate::types::{Layout, Ty, TypeDef, Types, ValueKind};

/// An entry for one element takes about as much room as this many elements of a whole copy.
const ELEMENTS_PER_ENTRY: usize = 16;

/// An entry for one change to a host object takes about as much room as this, with its closure.
const HOST_CHANGE_BYTES: usize = 256;

/// Takes back a native's change to a host object.
pub(crate) type Undo = Box<dyn FnOnce(&dyn Any) + Send>;

/// What is needed to take back one change.
enum Entry {
    Global { offset: u32, old: u64 },
    Object(NonNull<Header>, Saved),
}

/// What has been saved of an object.
enum Saved {
    Fields(Box<[u64]>),
    /// An array's length, and some of its elements from the index `first` on.
    Elements {
        len: usize,
        first: usize,
        words: Box<[u64]>,
    },
    HostValue(Box<dyn HostObject>),
    HostChange(Undo),
}

/// A machine's checkpoints, and the changes that it has made since the first.
#[derive(Default)]
pub(crate) struct Journal {
    entries: Vec<Entry>,
    /// For each checkpoint, how many entries there were when it was made.
    checkpoints: Vec<usize>,
    /// The globals as they were at the last checkpoint. Those added since were zero.
    globals: Vec<u64>,
    /// How many entries since the last checkpoint are for a part of each object.
    partial_saves: HashMap<NonNull<Header>, usize>,
}

fn as_object(word: u64) -> Option<NonNull<Header>> {
    NonNull::new(ptr::with_exposed_provenance_mut(word as usize))
}

fn is_reference(ty: Option<Ty>) -> bool {
    ty.is_some_and(|ty| ty.kind() == ValueKind::Ref)
}

impl Journal {
    pub fn checkpoint_count(&self) -> usize {
        self.checkpoints.len()
    }

    /// Saves enough of a protected record or array to take back a store to it. For an array, the
    /// store is at `index`, which for an append is just past the end.
    ///
    /// # Safety
    /// `object` must be a live record or array, made under `types`.
    #[cold]
    pub unsafe fn save(&mut self, object: NonNull<Header>, index: usize, types: &Types) {
        // SAFETY: an object's type says what its cell holds.
        unsafe {
            if let Some(TypeDef::Record(layout)) = types.get(object.as_ref().ty) {
                let words = slice::from_raw_parts(fields(object), layout.words() as usize);
                self.save_whole(object, Saved::Fields(words.into()));
            } else {
                self.save_element(object.cast(), index);
            }
        }
    }

    /// # Safety
    /// `array` must be alive.
    unsafe fn save_element(&mut self, array: NonNull<ArrayCell>, index: usize) {
        // SAFETY: passed on from the caller.
        let cell = unsafe { array.as_ref() };
        let len = cell.len;
        let saved = |first: usize, end: usize| Saved::Elements {
            len,
            first,
            words: cell.words(first..end.min(len)),
        };

        let saves = self.partial_saves.entry(array.cast()).or_default();
        *saves += 1;
        if *saves * ELEMENTS_PER_ENTRY > len {
            // SAFETY: passed on from the caller.
            unsafe { self.save_whole(array.cast(), saved(0, len)) }
        } else if index <= len {
            self.entries
                .push(Entry::Object(array.cast(), saved(index, index + 1)));
        }
    }

    /// Saves a protected host object, before a native changes it. If there is an `undo`, that is
    /// kept instead of a copy, until the copy would be smaller.
    ///
    /// # Safety
    /// `host` must be a live host object.
    #[cold]
    pub unsafe fn save_host(&mut self, host: NonNull<Header>, undo: Option<Undo>) {
        // SAFETY: passed on from the caller.
        let value = unsafe { &host.cast::<HostCell>().as_ref().value };
        let saves = self.partial_saves.entry(host).or_default();
        *saves += 1;
        match undo {
            Some(undo) if *saves * HOST_CHANGE_BYTES <= value.external_bytes() => {
                let entry = Entry::Object(host, Saved::HostChange(undo));
                self.entries.push(entry);
            }
            // SAFETY: passed on from the caller.
            _ => unsafe { self.save_whole(host, Saved::HostValue(value.duplicate())) },
        }
    }

    /// # Safety
    /// `object` must be alive.
    unsafe fn save_whole(&mut self, object: NonNull<Header>, saved: Saved) {
        self.entries.push(Entry::Object(object, saved));
        // SAFETY: passed on from the caller.
        unsafe { (*object.as_ptr()).is_protected = false };
    }

    /// Makes a checkpoint of the present state.
    ///
    /// # Safety
    /// `globals` and the objects that they lead to must be those of the machine that has this
    /// journal, with its `layout` of globals and its `types`. It must not be running.
    pub unsafe fn checkpoint(&mut self, globals: &[u64], layout: &Layout, types: &Types) {
        // The objects that are not protected yet can be reached only through what has changed.
        let mut pending = Vec::new();
        self.globals.resize(globals.len(), 0);
        for (offset, (saved, &now)) in (0..).zip(self.globals.iter_mut().zip(globals)) {
            if *saved != now {
                let old = std::mem::replace(saved, now);
                self.entries.push(Entry::Global { offset, old });
                if is_reference(layout.get(offset)) {
                    pending.extend(as_object(now));
                }
            }
        }

        let since = self.checkpoints.last().copied().unwrap_or(0);
        // SAFETY: the entries keep their objects alive, and what a live object refers to is alive.
        unsafe {
            for entry in &self.entries[since..] {
                let &Entry::Object(object, ref saved) = entry else {
                    continue;
                };
                pending.push(object);
                // An array that is still protected will not be traced, so look at its new element.
                if let &Saved::Elements { first, .. } = saved
                    && holds_references(object, types)
                    && let array = object.cast::<ArrayCell>().as_ref()
                    && first < array.len
                {
                    pending.extend(as_object(array.words(first..first + 1)[0]));
                }
            }
            while let Some(object) = pending.pop() {
                if !object.as_ref().is_protected {
                    protect(object);
                    trace(object, types, None, |referent| pending.push(referent));
                }
            }
        }

        self.partial_saves = HashMap::new();
        self.checkpoints.push(self.entries.len());
    }

    /// Goes back to the checkpoint that has this index, and forgets those after it.
    ///
    /// # Safety
    /// `globals` and `heap` must be those of the machine that has this journal, and it must not be
    /// running.
    pub unsafe fn roll_back(&mut self, checkpoint: usize, globals: &mut [u64], heap: &mut Heap) {
        let kept = self.checkpoints[checkpoint];
        self.checkpoints.truncate(checkpoint + 1);
        self.partial_saves = HashMap::new();

        for entry in self.entries.drain(kept..).rev() {
            match entry {
                Entry::Global { offset, old } => self.globals[offset as usize] = old,
                // SAFETY: the entry has kept its object alive.
                Entry::Object(object, saved) => unsafe { restore(object, saved, heap) },
            }
        }
        self.globals.resize(globals.len(), 0);
        globals.copy_from_slice(&self.globals);
    }

    /// Adds to `roots` every object that going back would need.
    ///
    /// # Safety
    /// `layout` and `types` must be those of the globals and objects of this journal's machine.
    pub unsafe fn roots(&self, layout: &Layout, types: &Types, roots: &mut Vec<NonNull<Header>>) {
        for &offset in layout.refs() {
            roots.extend(
                self.globals
                    .get(offset as usize)
                    .copied()
                    .and_then(as_object),
            );
        }
        for entry in &self.entries {
            match *entry {
                Entry::Global { offset, old } => {
                    if is_reference(layout.get(offset)) {
                        roots.extend(as_object(old));
                    }
                }
                Entry::Object(object, ref saved) => {
                    roots.push(object);
                    // SAFETY: the object has been a root of every collection since it was saved.
                    unsafe { saved.references(object, types, roots) };
                }
            }
        }
    }
}

impl Saved {
    /// Adds the objects among the saved words to `roots`.
    ///
    /// # Safety
    /// This must have been saved from `object`, which must be alive and made under `types`.
    unsafe fn references(
        &self,
        object: NonNull<Header>,
        types: &Types,
        roots: &mut Vec<NonNull<Header>>,
    ) {
        // SAFETY: passed on from the caller.
        match (self, types.get(unsafe { object.as_ref() }.ty)) {
            (Self::Fields(words), Some(TypeDef::Record(layout))) => {
                let references = layout.refs().iter().map(|&offset| words[offset as usize]);
                roots.extend(references.filter_map(as_object));
            }
            (Self::Elements { words, .. }, Some(TypeDef::Array(Ty::Ref(_)))) => {
                roots.extend(words.iter().copied().filter_map(as_object));
            }
            _ => {}
        }
    }
}

/// Whether `object` is an array of references.
///
/// # Safety
/// `object` must be alive, and made under `types`.
unsafe fn holds_references(object: NonNull<Header>, types: &Types) -> bool {
    // SAFETY: passed on from the caller.
    let ty = unsafe { object.as_ref() }.ty;
    matches!(types.get(ty), Some(TypeDef::Array(Ty::Ref(_))))
}

/// Puts back what was saved of `object`, and protects it again.
///
/// # Safety
/// `saved` must have been saved from `object`, which must be alive in `heap` and not borrowed.
unsafe fn restore(object: NonNull<Header>, saved: Saved, heap: &mut Heap) {
    // SAFETY: the kind of entry says what the cell holds.
    unsafe {
        match saved {
            Saved::Fields(words) => {
                ptr::copy_nonoverlapping(words.as_ptr(), fields(object), words.len());
            }
            Saved::Elements { len, first, words } => {
                let array = object.cast::<ArrayCell>().as_mut();
                array.restore(len, first, &words, heap);
            }
            Saved::HostValue(value) => object.cast::<HostCell>().as_mut().value = value,
            Saved::HostChange(undo) => undo(&*object.cast::<HostCell>().as_ref().value),
        }
        protect(object);
    }
}

/// # Safety
/// `object` must be alive, and not borrowed.
unsafe fn protect(object: NonNull<Header>) {
    // SAFETY: the kind says what the cell holds.
    unsafe {
        (*object.as_ptr()).is_protected = true;
        if let ObjectKind::Array | ObjectKind::SmallArray = object.as_ref().kind {
            object.cast::<ArrayCell>().as_mut().keep_barrier();
        }
    }
}
