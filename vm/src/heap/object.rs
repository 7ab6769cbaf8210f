//! Safe, read-only access to objects, for natives and debuggers.

use std::any::Any;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ptr::NonNull;

use super::{Header, HostCell, ObjectKind, Text};
use crate::types::{Ty, TypeId, Types};

/// A Rust value that lives in the heap. It cannot refer to other objects. Natives get only shared
/// references to it, so it can change only by interior mutability. Unless that is just a cache, the
/// native must get the value from [`Call::changing`](crate::Call::changing).
pub trait HostObject: Any + Send + Duplicate {
    /// The bytes that it keeps alive, beyond its own size. The collector runs sooner for heavy
    /// objects.
    fn external_bytes(&self) -> usize {
        0
    }
}

/// `Clone` for a trait object.
pub trait Duplicate {
    fn duplicate(&self) -> Box<dyn HostObject>;
}

impl<T: HostObject + Clone> Duplicate for T {
    fn duplicate(&self) -> Box<dyn HostObject> {
        Box::new(self.clone())
    }
}

/// A live object. Two are equal when they are the same object.
#[derive(Clone, Copy)]
pub struct Object<'a> {
    header: NonNull<Header>,
    types: &'a Types,
}

impl<'a> Object<'a> {
    /// # Safety
    /// The object must have been made under `types`, and be neither changed by bytecode nor
    /// collected during `'a`.
    #[inline]
    pub(crate) unsafe fn new(header: NonNull<Header>, types: &'a Types) -> Self {
        Self { header, types }
    }

    #[inline]
    pub(crate) fn header(self) -> NonNull<Header> {
        self.header
    }

    #[inline]
    pub(crate) fn types(self) -> &'a Types {
        self.types
    }

    /// The string, if this is one.
    #[inline]
    pub fn as_text(self) -> Option<&'a Text> {
        // SAFETY: the object is alive for `'a`, and its type says what its cell holds.
        unsafe { (self.header.as_ref().ty == TypeId::TEXT).then(|| self.header.cast().as_ref()) }
    }

    pub(crate) fn ty(self) -> Ty {
        // SAFETY: the object is alive for `'a`.
        Ty::Ref(unsafe { self.header.as_ref() }.ty)
    }

    /// The Rust value inside, if this is a host object of type `T`.
    #[inline]
    pub fn downcast<T: HostObject>(self) -> Option<&'a T> {
        // SAFETY: the object is alive for `'a`.
        if unsafe { self.header.as_ref() }.kind != ObjectKind::Host {
            return None;
        }
        // SAFETY: the kind says that the cell is a `HostCell`.
        let cell = unsafe { self.header.cast::<HostCell>().as_ref() };
        let value: &dyn Any = &*cell.value;
        value.downcast_ref()
    }
}

impl PartialEq for Object<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.header == other.header
    }
}

impl Eq for Object<'_> {}

impl Hash for Object<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.header.hash(state);
    }
}

impl fmt::Debug for Object<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Object({:p})", self.header)
    }
}
