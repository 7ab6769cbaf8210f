//! Tagged values, for natives, debuggers and embedders. Inside the engines, values have no tags.
#![allow(unsafe_code)]

use std::hint::cold_path;
use std::ptr::NonNull;

use glam::DVec3;

use crate::geometry::{Affine, Color};
use crate::heap::{ArrayCell, Header, Object, fields};
use crate::types::{Ty, TypeDef, Types, ValueKind};

/// A value with its kind. A reference is valid only while the machine is paused, which is the
/// lifetime `'a`.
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
    pub(crate) fn kind(&self) -> ValueKind {
        match self {
            Self::Int(_) => ValueKind::Int,
            Self::Float(_) => ValueKind::Float,
            Self::Vec3(_) => ValueKind::Vec3,
            Self::Color(_) => ValueKind::Color,
            Self::Affine(_) => ValueKind::Affine,
            Self::Ref(_) => ValueKind::Ref,
        }
    }

    /// Whether this may be stored, from outside, in a place of type `ty`. Objects may not: they
    /// could be another machine's.
    #[inline]
    pub(crate) fn can_be_stored_as(&self, ty: Ty) -> bool {
        self.kind() == ty.kind() && !matches!(self, Self::Ref(Some(_)))
    }

    /// # Safety
    /// `at` must hold a value of `kind`. If that is an object, it must have been made under `types`
    /// and outlive `'a`.
    #[inline(always)]
    pub(crate) unsafe fn read(at: *const u64, kind: ValueKind, types: &'a Types) -> Self {
        // SAFETY: the caller vouches for the place and for any object in it.
        unsafe {
            match kind {
                ValueKind::Int => Self::Int(at.cast::<i64>().read()),
                ValueKind::Float => Self::Float(at.cast::<f64>().read()),
                ValueKind::Vec3 => Self::Vec3(at.cast::<DVec3>().read()),
                ValueKind::Color => Self::Color(at.cast::<Color>().read_unaligned()),
                ValueKind::Affine => Self::Affine(at.cast::<Affine>().read_unaligned()),
                ValueKind::Ref => {
                    let header = NonNull::new(at.cast::<*mut Header>().read());
                    Self::Ref(header.map(|header| Object::new(header, types)))
                }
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

impl<'a> Object<'a> {
    /// A record's fields or an array's elements. Other objects have none.
    pub fn items(self) -> Box<dyn Iterator<Item = Value<'a>> + 'a> {
        let header = self.header();
        let types = self.types();
        // SAFETY: the object is alive for `'a`.
        match types.get(unsafe { header.as_ref() }.ty) {
            _ if self.as_text().is_some() => Box::new(std::iter::empty()),
            Some(TypeDef::Record(layout)) => Box::new(layout.iter().map(move |(offset, ty)| {
                // SAFETY: the record has this field, and all that it refers to is alive for `'a`.
                unsafe { Value::read(fields(header).add(offset as usize), ty.kind(), types) }
            })),
            Some(TypeDef::Array(element)) => {
                // SAFETY: the type says that the cell is an array's.
                let array = unsafe { header.cast::<ArrayCell>().as_ref() };
                let contents = array.contents();
                let offsets = (0..contents.len()).step_by(element.words().into());
                Box::new(offsets.map(move |offset| {
                    // SAFETY: an element starts at the offset, and all that the array refers to is
                    // alive for `'a`.
                    unsafe { Value::read(contents.as_ptr().add(offset), element.kind(), types) }
                }))
            }
            _ => Box::new(std::iter::empty()),
        }
    }
}

/// Copies one value.
///
/// Each size has its own copy, since a wide load stalls if it follows narrow stores to the same
/// bytes.
///
/// # Safety
/// Both places must be of one kind, which takes `words`.
#[inline(always)]
pub(crate) unsafe fn copy_value(src: *const u64, dst: *mut u64, words: u8) {
    // SAFETY: the caller vouches for both places; each arm reads all before it writes, so they may
    // be the same.
    unsafe {
        if words == 1 {
            return dst.write(src.read());
        }
        // Without the hint, the commonest size is tested for last.
        cold_path();
        if words == ValueKind::Affine.words() {
            dst.cast::<Affine>()
                .write_unaligned(src.cast::<Affine>().read_unaligned());
        } else if words == ValueKind::Color.words() {
            dst.cast::<Color>()
                .write_unaligned(src.cast::<Color>().read_unaligned());
        } else {
            dst.cast::<DVec3>().write(src.cast::<DVec3>().read());
        }
    }
}
