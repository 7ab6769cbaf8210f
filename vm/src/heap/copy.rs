//! Copies objects from one heap to another, so that a debugger can run code on a paused machine's
//! data without changing it.

use std::ptr::{self, NonNull};

use hashbrown::HashMap;

use super::{ArrayCell, ClosureCell, Header, Heap, HostCell, Text, fields};
use crate::error::Fault;
use crate::types::{Ty, TypeDef, TypeId, Types};

/// Somewhere that holds a reference.
type Place = *mut *mut Header;

impl Heap {
    /// Copies all that `places` lead to into this heap, and points them at the copies. Sharing and
    /// cycles are preserved.
    ///
    /// # Safety
    /// Each place must hold null or a live object of another heap, made under `types`. After an
    /// error, the places and this heap must only be dropped.
    pub unsafe fn import(&mut self, mut places: Vec<Place>, types: &Types) -> Result<(), Fault> {
        let mut copies = HashMap::new();
        while let Some(place) = places.pop() {
            // SAFETY: a place is one of the caller's or lies in a fresh copy, so it holds null or
            // an object of the other heap.
            unsafe {
                let Some(original) = NonNull::new(*place) else {
                    continue;
                };
                let copy = match copies.get(&original) {
                    Some(&copy) => copy,
                    None => self.shallow_copy(original, types, &mut places)?,
                };
                copies.insert(original, copy);
                *place = copy.as_ptr();
            }
        }
        Ok(())
    }

    /// Copies one object. Its references still lead to the other heap, and are added to `places`.
    ///
    /// # Safety
    /// `original` must be alive, and made under `types`.
    unsafe fn shallow_copy(
        &mut self,
        original: NonNull<Header>,
        types: &Types,
        places: &mut Vec<Place>,
    ) -> Result<NonNull<Header>, Fault> {
        // SAFETY: an object's type says what its cell holds, and each copy is made as large.
        unsafe {
            let ty = original.as_ref().ty;
            Ok(match types.get(ty) {
                _ if ty == TypeId::TEXT => self.new_text(original.cast::<Text>().as_ref().as_str()),
                Some(TypeDef::Record(layout)) => {
                    let copy = self.new_record(ty, layout.words());
                    let words = layout.words() as usize;
                    ptr::copy_nonoverlapping(fields(original), fields(copy), words);
                    for &offset in layout.refs() {
                        places.push(fields(copy).add(offset as usize).cast());
                    }
                    copy
                }
                Some(TypeDef::Array(element)) => {
                    let array = original.cast::<ArrayCell>().as_ref();
                    let copy = self.new_array(ty, element.words(), array.len as i64)?;
                    let words = array.contents();
                    ptr::copy_nonoverlapping(words.as_ptr(), copy.as_ref().data, words.len());
                    if let Ty::Ref(_) = element {
                        let elements = (0..array.len).map(|index| copy.as_ref().element(index));
                        places.extend(elements.map(|element| element.cast()));
                    }
                    copy.cast()
                }
                Some(TypeDef::Closure(_)) => {
                    let closure = original.cast::<ClosureCell>().as_ref();
                    let copy = self.new_closure(ty, closure.func, closure.env);
                    places.push(&raw mut (*copy.cast::<ClosureCell>().as_ptr()).env);
                    copy
                }
                _ => self.new_host(original.cast::<HostCell>().as_ref().value.duplicate()),
            })
        }
    }
}
