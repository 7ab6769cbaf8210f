//! Walks over the object graph: marking it for a collection, and copying it to a new heap.
//!
//! Both use a worklist, not recursion, so a long linked list cannot overflow the stack.

use std::ptr::{self, NonNull};

use hashbrown::HashMap;

use super::{
    ArrayCell, ClosureCell, Header, Heap, HostCell, MIN_GROWTH_BYTES, ObjectKind, WORD, fields,
    finalize,
};
use crate::types::{Ty, TypeDef, Types};

/// Calls `visit` with each place in `object` that holds a reference.
///
/// # Safety
/// `object` must be alive and complete, and made under `types`.
unsafe fn references(
    object: NonNull<Header>,
    types: &Types,
    mut visit: impl FnMut(*mut *mut Header),
) {
    // SAFETY: an object's type says what its cell holds.
    unsafe {
        match types.get(object.as_ref().ty) {
            Some(TypeDef::Record(layout)) => {
                for &offset in layout.refs() {
                    visit(fields(object).add(offset as usize).cast());
                }
            }
            Some(TypeDef::Array(Ty::Ref(_))) => {
                let ArrayCell { len, data, .. } = *object.cast::<ArrayCell>().as_ptr();
                for index in 0..len {
                    visit(data.add(index).cast());
                }
            }
            Some(TypeDef::Closure(_)) => {
                visit(&raw mut (*object.cast::<ClosureCell>().as_ptr()).env)
            }
            _ => {}
        }
    }
}

impl Heap {
    /// Frees every object that cannot be reached from `roots`.
    ///
    /// # Safety
    /// `roots` must be live objects of this heap, and lead to every object that will be used again.
    pub unsafe fn collect(&mut self, types: &Types, roots: Vec<NonNull<Header>>) {
        let mut pending = roots;
        // The roots count as live bytes. Scanning them is work too, so a deep stack or a long queue
        // should make collections rarer.
        let mut bytes = pending.len() * WORD;

        // Mark.
        while let Some(object) = pending.pop() {
            // SAFETY: whatever a live object refers to is alive.
            unsafe {
                if !ptr::replace(&raw mut (*object.as_ptr()).marked, true) {
                    references(object, types, |place| pending.extend(NonNull::new(*place)));
                }
            }
        }

        // Sweep, and clear the marks for next time.
        let survives = |object: NonNull<Header>| {
            // SAFETY: the sweep visits each object once, and nothing can reach an unmarked one.
            unsafe {
                let is_alive = ptr::replace(&raw mut (*object.as_ptr()).marked, false);
                if is_alive {
                    bytes += external_bytes(object)
                } else {
                    finalize(object)
                }
                is_alive
            }
        };
        // About as much as the last threshold will be needed again, so keep that much in empty
        // blocks.
        self.bytes = self.cells.sweep(self.gc_threshold, survives) + bytes;
        self.gc_threshold = if self.stress {
            self.bytes
        } else {
            self.bytes + self.bytes.max(MIN_GROWTH_BYTES)
        };
    }

    /// Copies all that `roots` lead to into a new heap, and points `roots` at the copies.
    ///
    /// # Safety
    /// Each root must be a place that holds null or a live object of this heap.
    pub unsafe fn copy(&self, types: &Types, mut roots: Vec<*mut *mut Header>) -> Self {
        let mut heap = Self::new(self.stress);
        // Each object is copied once, which preserves sharing and cycles.
        let mut copies = HashMap::new();
        while let Some(place) = roots.pop() {
            // SAFETY: a place is a root or lies in a fresh copy, so it holds null or an object of
            // the old heap.
            unsafe {
                let Some(original) = NonNull::new(*place) else {
                    continue;
                };
                let copy = *copies.entry(original).or_insert_with(|| {
                    let copy = heap.shallow_copy(original, types);
                    references(copy, types, |place| roots.push(place));
                    copy
                });
                *place = copy.as_ptr();
            }
        }
        heap
    }

    /// Copies one object into this heap. The copy's references still point to the old objects.
    ///
    /// # Safety
    /// `original` must be alive, and made under `types`.
    unsafe fn shallow_copy(&mut self, original: NonNull<Header>, types: &Types) -> NonNull<Header> {
        // SAFETY: an object's type says what its cell holds.
        unsafe {
            let ty = original.as_ref().ty;
            match types.get(ty) {
                Some(TypeDef::Record(layout)) => {
                    let copy = self.new_record(ty, layout.words());
                    ptr::copy_nonoverlapping(
                        fields(original),
                        fields(copy),
                        layout.words() as usize,
                    );
                    copy
                }
                Some(TypeDef::Array(_)) => self.copy_array(original.cast().as_ref()).cast(),
                Some(TypeDef::Closure(_)) => {
                    let closure = original.cast::<ClosureCell>().as_ref();
                    self.new_closure(ty, closure.func, closure.env)
                }
                _ => self.new_host(original.cast::<HostCell>().as_ref().value.duplicate()),
            }
        }
    }
}

/// The bytes that `object` keeps alive outside its cell.
///
/// # Safety
/// `object` must be alive.
unsafe fn external_bytes(object: NonNull<Header>) -> usize {
    // SAFETY: the kind says what the cell holds.
    unsafe {
        match object.as_ref().kind {
            ObjectKind::Array => object.cast::<ArrayCell>().as_ref().external_bytes(),
            ObjectKind::Host => object.cast::<HostCell>().as_ref().value.external_bytes(),
            ObjectKind::Free
            | ObjectKind::Record
            | ObjectKind::SmallArray
            | ObjectKind::Closure => 0,
        }
    }
}
