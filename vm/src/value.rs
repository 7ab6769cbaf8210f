//! Values with their tags put back on, for everything outside the engines.
#![allow(unsafe_code)]

use std::hint::cold_path;
use std::ptr::NonNull;

use glam::DVec3;

use crate::geometry::{Affine, Color};
use crate::heap::{Header, Object};
use crate::types::{Kind, Ty, Types};

/// A value. A reference is good only while the machine stands still, which is the lifetime `'a`.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Int(i64),
    Float(f64),
    Vec3(DVec3),
    Color(Color),
    Affine(Affine),
    Ref(Option<Object<'a>>),
}

impl<'a> Value<'a> {
    #[inline]
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Int(_) => Kind::Int,
            Self::Float(_) => Kind::Float,
            Self::Vec3(_) => Kind::Vec3,
            Self::Color(_) => Kind::Color,
            Self::Affine(_) => Kind::Affine,
            Self::Ref(_) => Kind::Ref,
        }
    }

    /// Whether this may be stored, from outside, in a place of type `ty`. Objects may not: they could be another
    /// machine's.
    #[inline]
    pub(crate) fn can_enter(&self, ty: Ty) -> bool {
        self.kind() == ty.kind() && !matches!(self, Self::Ref(Some(_)))
    }

    /// # Safety
    /// `at` must hold a value of `kind`. If that is an object, it must have been made under `types` and outlive `'a`.
    #[inline(always)]
    pub(crate) unsafe fn read(at: *const u64, kind: Kind, types: &'a Types) -> Self {
        // SAFETY: the caller vouches for the place and for any object in it.
        unsafe {
            match kind {
                Kind::Int => Self::Int(at.cast::<i64>().read()),
                Kind::Float => Self::Float(at.cast::<f64>().read()),
                Kind::Vec3 => Self::Vec3(at.cast::<DVec3>().read()),
                Kind::Color => Self::Color(at.cast::<Color>().read_unaligned()),
                Kind::Affine => Self::Affine(at.cast::<Affine>().read_unaligned()),
                Kind::Ref => Self::Ref(
                    NonNull::new(at.cast::<*mut Header>().read()).map(|o| Object::new(o, types)),
                ),
            }
        }
    }

    /// # Safety
    /// `at` must be a place whose type accepts this value.
    #[inline(always)]
    pub(crate) unsafe fn write(self, at: *mut u64) {
        // SAFETY: a place of the right type is large enough.
        unsafe {
            match self {
                Self::Int(value) => at.cast::<i64>().write(value),
                Self::Float(value) => at.cast::<f64>().write(value),
                Self::Vec3(value) => at.cast::<DVec3>().write(value),
                Self::Color(value) => at.cast::<Color>().write_unaligned(value),
                Self::Affine(value) => at.cast::<Affine>().write_unaligned(value),
                Self::Ref(object) => at
                    .cast::<Option<NonNull<Header>>>()
                    .write(object.map(Object::header)),
            }
        }
    }
}

/// Copies one value.
///
/// Each size has its own copy, since a wide load stalls if it follows narrow stores to the same bytes.
///
/// # Safety
/// Both places must be of one kind, which takes `words`.
#[inline(always)]
pub(crate) unsafe fn copy_value(src: *const u64, dst: *mut u64, words: u8) {
    // SAFETY: the caller vouches for both places; each arm reads all before it writes, so they may be the same.
    unsafe {
        if words == 1 {
            return dst.write(src.read());
        }
        // Without the hint, the commonest size is tested for last.
        cold_path();
        if words == Kind::Affine.words() {
            dst.cast::<Affine>()
                .write_unaligned(src.cast::<Affine>().read_unaligned());
        } else if words == Kind::Color.words() {
            dst.cast::<Color>()
                .write_unaligned(src.cast::<Color>().read_unaligned());
        } else {
            dst.cast::<DVec3>().write(src.cast::<DVec3>().read());
        }
    }
}
