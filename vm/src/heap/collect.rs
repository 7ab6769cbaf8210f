//! The mark phase of the collector, and its choice of when to run next.
//!
//! Marking uses a worklist, not recursion, so a long linked list cannot overflow the stack.

use std::ptr::NonNull;

use super::{
    ArrayCell, ClosureCell, Header, Heap, HostCell, MIN_GROWTH_BYTES, Mark, ObjectKind, WORD,
    fields,
};
use crate::types::{Ty, TypeDef, Types};

/// A heap may grow by as much as has survived, and by this much more if it is small. Marking takes
/// the same time however seldom it runs, so a little memory buys a good deal of time.
const MAX_EXTRA_GROWTH_BYTES: usize = 32 << 20;

/// Calls `visit` with each object that `object` refers to, and returns about how many words its
/// cell takes. In a `collection`, what several arrays share is visited once.
///
/// # Safety
/// `object` must be alive and complete, and made under `types`.
#[inline(always)]
pub(super) unsafe fn trace(
    object: NonNull<Header>,
    types: &Types,
    collection: Option<Mark>,
    mut visit: impl FnMut(NonNull<Header>),
) -> usize {
    let mut follow = |reference: *mut Header| {
        if let Some(referent) = NonNull::new(reference) {
            visit(referent);
        }
    };
    // SAFETY: an object's type says what its cell holds.
    unsafe {
        match types.get(object.as_ref().ty) {
            Some(TypeDef::Record(layout)) => {
                for &offset in layout.refs() {
                    follow(*fields(object).add(offset as usize).cast());
                }
                1 + layout.words() as usize
            }
            Some(TypeDef::Array(element)) => {
                if let Ty::Ref(_) = element {
                    object
                        .cast::<ArrayCell>()
                        .as_ref()
                        .references(collection, follow);
                }
                size_of::<ArrayCell>() / WORD
            }
            Some(TypeDef::Closure(_)) => {
                follow(object.cast::<ClosureCell>().as_ref().env);
                size_of::<ClosureCell>() / WORD
            }
            _ => size_of::<HostCell>() / WORD,
        }
    }
}

impl Heap {
    /// Frees every object that cannot be reached from `roots`, now or when its cell is wanted.
    ///
    /// # Safety
    /// `roots` must be live objects of this heap, and lead to every object that will be used again.
    pub unsafe fn collect(&mut self, types: &Types, roots: Vec<NonNull<Header>>) {
        // About as much as the last threshold will be needed again, so that much is kept in empty
        // blocks.
        let spare_bytes = self.gc_threshold;
        // An unswept object may still have the mark that is about to be used again.
        self.cells.finish_sweep(spare_bytes);
        let live = self.cells.live.next();

        // The roots count as live words. Scanning them is work too, so a deep stack or a long queue
        // should make collections rarer.
        let mut live_words = roots.len();
        let mut live_external_bytes = 0;
        let mut pending = roots;
        pending.extend(self.characters.iter().flatten());
        while let Some(object) = pending.pop() {
            // SAFETY: whatever a live object refers to is alive.
            unsafe {
                if (*object.as_ptr()).mark != live {
                    (*object.as_ptr()).mark = live;
                    live_words +=
                        trace(object, types, Some(live), |referent| pending.push(referent));
                    live_external_bytes += external_bytes(object);
                }
            }
        }
        self.cells.live = live;
        self.cells.start_sweep();

        // A dead object gives up what it holds outside its cell only when it is swept, and its size
        // of cell may not be wanted for a long time.
        let dead_external_bytes = self.external_bytes.saturating_sub(live_external_bytes);
        if self.stress || dead_external_bytes > MIN_GROWTH_BYTES {
            self.cells.finish_sweep(spare_bytes);
        }

        self.external_bytes = live_external_bytes;
        self.bytes = live_words * WORD + live_external_bytes;
        self.gc_threshold = self.bytes;
        if !self.stress {
            let extra = (2 * live_words * WORD).min(MAX_EXTRA_GROWTH_BYTES);
            self.gc_threshold += (self.bytes + extra).max(MIN_GROWTH_BYTES);
        }
    }

    /// Collects, and releases every empty block at once.
    ///
    /// # Safety
    /// As for [`Self::collect`].
    pub unsafe fn shrink(&mut self, types: &Types, roots: Vec<NonNull<Header>>) {
        self.gc_threshold = 0;
        // SAFETY: passed on from the caller.
        unsafe { self.collect(types, roots) };
        self.cells.finish_sweep(0);
    }
}

/// The bytes that `object` keeps alive outside its cell.
///
/// # Safety
/// `object` must be alive.
#[inline(always)]
unsafe fn external_bytes(object: NonNull<Header>) -> usize {
    // SAFETY: the kind says what the cell holds.
    unsafe {
        match object.as_ref().kind {
            ObjectKind::Array => object.cast::<ArrayCell>().as_ref().external_bytes(),
            ObjectKind::Host => {
                let value = &*object.cast::<HostCell>().as_ref().value;
                size_of_val(value) + value.external_bytes()
            }
            ObjectKind::Free
            | ObjectKind::Record
            | ObjectKind::SmallArray
            | ObjectKind::Closure => 0,
        }
    }
}
