//! Natives: Rust functions that bytecode calls, and the conversion of their arguments and results.
//!
//! [`native!`](crate::native!) makes a type for each native, and [`enter`] is monomorphised for it.
//! Both engines call that function directly. It reads the arguments through [`Param`], runs the
//! body, and stores the result through [`Output`].
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::ptr::NonNull;

use glam::DVec3;

use crate::abi::{NativeEntry, RawContext, Status};
use crate::context::{Context, catch_panic};
use crate::error::Fault;
use crate::geometry::{Affine, Color};
use crate::heap::{Header, HostObject, Object, Text, Undo};
use crate::host::Host;
use crate::stack::Frame;
use crate::types::{TypeId, Types, ValueKind};
use crate::value::Value;

/// The most words that a native's parameters may take.
pub(crate) const MAX_PARAM_WORDS: u32 = 32;

/// A native's name, signature, help and code. Make one with [`native!`](crate::native!).
pub struct Native {
    /// The machine only displays this, so a front end may keep a declaration in its own syntax
    /// here.
    pub name: &'static str,
    pub doc: &'static str,
    params: &'static [ValueKind],
    result: Option<ValueKind>,
    entry: NativeEntry,
}

/// What [`native!`](crate::native!) implements. The kinds are constants, so the checks on them fold
/// away at compile time.
#[doc(hidden)]
pub trait NativeDefinition {
    const PARAMS: &'static [ValueKind];
    const RESULT: Option<ValueKind>;
    fn run(call: &mut Call<'_>) -> Result<(), Fault>;
}

impl Native {
    #[doc(hidden)]
    pub const fn of<D: NativeDefinition>(name: &'static str, doc: &'static str) -> Self {
        let mut index = 0;
        let mut words = 0;
        while index < D::PARAMS.len() {
            words += D::PARAMS[index].words() as u32;
            index += 1;
        }
        assert!(words <= MAX_PARAM_WORDS, "too many parameters for a native");
        Self {
            name,
            doc,
            params: D::PARAMS,
            result: D::RESULT,
            entry: enter::<D>,
        }
    }

    pub fn params(&self) -> &'static [ValueKind] {
        self.params
    }

    pub fn result(&self) -> Option<ValueKind> {
        self.result
    }

    /// The function that both engines call.
    #[inline]
    pub fn entry(&self) -> NativeEntry {
        self.entry
    }
}

/// The [`NativeEntry`] of the native `D`.
///
/// # Safety
/// As [`NativeEntry`] describes.
unsafe extern "C" fn enter<D: NativeDefinition>(
    context: *mut RawContext,
    frame: *mut u64,
    args: *mut u64,
) -> Status {
    // SAFETY: as `NativeEntry` requires, the context is a machine's and `frame` is running, with
    // the arguments among its roots. The context keeps the program alive.
    let (context, types) = unsafe {
        let context = &mut *context.cast::<Context>();
        context.safepoint(Frame(frame));
        let types = &*std::ptr::from_ref(&context.executable.program().types);
        (context, types)
    };
    let call = || {
        D::run(&mut Call {
            context,
            types,
            params: D::PARAMS,
            next: args,
            result: args,
            result_kind: D::RESULT,
        })
    };
    Status::of(catch_panic(call).map_err(|fault| context.raise(fault)))
}

impl fmt::Debug for Native {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Declares a [`Native`]. Its signature follows from the Rust types, and its body may use `?`.
///
/// ```
/// use polyvm_vm::{Native, ValueKind, native};
///
/// static HYPOT: Native = native!("hypot", "The length of (x, y).", |_, x: f64, y: f64| -> f64 {
///     x.hypot(y)
/// });
/// assert_eq!(HYPOT.params(), [ValueKind::Float, ValueKind::Float]);
/// ```
#[macro_export]
macro_rules! native {
    (
        $name:expr, $doc:expr,
        |$call:pat_param $(, $param:ident: $ty:ty)* $(,)?| $body:block $(,)?
    ) => {
        $crate::native!($name, $doc, |$call $(, $param: $ty)*| -> () $body)
    };
    (
        $name:expr, $doc:expr,
        |$call:pat_param $(, $param:ident: $ty:ty)* $(,)?| -> $result:ty $body:block $(,)?
    ) => {
        {
            struct NativeDefinition;
            impl $crate::NativeDefinition for NativeDefinition {
                const PARAMS: &'static [$crate::ValueKind] = &[$(<$ty as $crate::Param>::KIND),*];
                const RESULT: Option<$crate::ValueKind> = <$result as $crate::Output>::KIND;

                #[inline(always)]
                fn run(call: &mut $crate::Call<'_>) -> Result<(), $crate::Fault> {
                    $(let $param: $ty = call.next_arg()?;)*
                    let result: $result = {
                        let $call = &mut *call;
                        $body
                    };
                    call.finish(result)
                }
            }
            $crate::Native::of::<NativeDefinition>($name, $doc)
        }
    };
}

/// What a native sees of the machine. No collection happens while it runs.
pub struct Call<'a> {
    context: &'a mut Context,
    types: &'a Types,
    /// The kinds of the arguments that have not been read yet.
    params: &'static [ValueKind],
    /// The first of those arguments.
    next: *const u64,
    /// Where the result goes, which is over the arguments.
    result: *mut u64,
    result_kind: Option<ValueKind>,
}

impl<'a> Call<'a> {
    /// The machine's host, which must be an `H`.
    #[inline]
    pub fn host<H: Host>(&mut self) -> Result<&mut H, Fault> {
        if self.context.host_type != std::any::TypeId::of::<H>() {
            return Err(Fault::WrongType);
        }
        // SAFETY: the host's type was noted when the machine was made. Asking the host would cost a
        // virtual call.
        Ok(unsafe { &mut *std::ptr::from_mut(&mut *self.context.host).cast::<H>() })
    }

    /// Hands the host the instances emitted so far.
    pub fn flush(&mut self) -> Result<(), Fault> {
        self.context.flush()
    }

    /// Drops the random numbers that the host has handed over and `Draw` has not used. Says how
    /// many there were.
    pub fn discard_draws(&mut self) -> usize {
        self.context.discard_draws()
    }

    /// Tells the collector that objects have grown by `bytes`.
    pub fn charge(&mut self, bytes: usize) {
        self.context.heap.charge(bytes);
    }

    /// The value in a host object that the native is about to change. If the machine may have to
    /// roll the change back, it asks `undo_of` for the inverse of this one change, and keeps a copy
    /// of the value if there is none.
    pub fn changing<T: HostObject, Inverse: FnOnce(&T) + Send + 'static>(
        &mut self,
        object: Object<'a>,
        undo_of: impl FnOnce(&T) -> Option<Inverse>,
    ) -> Result<&'a T, Fault> {
        let value = object.downcast().ok_or(Fault::WrongType)?;
        let erase = |undo: Inverse| -> Undo {
            Box::new(|value| undo(value.downcast_ref().expect("an object keeps its type")))
        };
        // SAFETY: the object is alive during the call, and the downcast has shown it to be a host
        // object.
        unsafe {
            if object.header().as_ref().is_protected {
                let undo = undo_of(value).map(erase);
                self.context.journal.save_host(object.header(), undo);
            }
        }
        Ok(value)
    }

    /// One argument and then another, as a new string.
    #[inline]
    pub fn concat(&mut self, a: &'a Text, b: &'a Text) -> Result<NewText<'a>, Fault> {
        Ok(NewText(self.context.heap.concat(a, b)?, PhantomData))
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn next_arg<T: Param<'a>>(&mut self) -> Result<T, Fault> {
        if self.params.split_off_first() != Some(&T::KIND) {
            return Err(Fault::WrongType);
        }
        let at = self.next;
        self.next = at.wrapping_add(T::KIND.words().into());
        // SAFETY: the argument is of this kind, and nothing is collected during `'a`.
        T::from_value(unsafe { Value::read(at, T::KIND, self.types) })
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn finish<T: Output>(&mut self, result: T) -> Result<(), Fault> {
        if self.result_kind != T::KIND {
            return Err(Fault::WrongType);
        }
        // The result overwrites the arguments, so no more of them may be read.
        self.params = &[];
        result.store(ResultSlot::new(self.result, self.result_kind), self)
    }
}

/// A string that a native has made from its arguments, and can return.
pub struct NewText<'a>(NonNull<Header>, PhantomData<&'a Text>);

/// Where a native's result goes. Only this module can make or fill one.
pub struct ResultSlot<'a> {
    at: *mut u64,
    /// The place is of this kind, and takes any object if that is `Ref`.
    kind: Option<ValueKind>,
    call: PhantomData<&'a ()>,
}

impl ResultSlot<'_> {
    #[inline(always)]
    fn new(at: *mut u64, kind: Option<ValueKind>) -> Self {
        Self {
            at,
            kind,
            call: PhantomData,
        }
    }

    #[inline(always)]
    fn fill(self, value: Value<'_>) -> Result<(), Fault> {
        if self.kind != Some(value.kind()) {
            return Err(Fault::WrongType);
        }
        // SAFETY: the place accepts every value of this kind.
        unsafe { value.write(self.at) };
        Ok(())
    }

    /// Fills the slot with an object that the native has just made.
    #[inline]
    fn fill_new(self, object: NonNull<Header>, call: &Call<'_>) -> Result<(), Fault> {
        // SAFETY: the object has just been made, and nothing is collected during a call.
        self.fill(Value::Ref(Some(unsafe { Object::new(object, call.types) })))
    }
}

/// A type that a native can take.
pub trait Param<'a>: Sized {
    const KIND: ValueKind;
    fn from_value(value: Value<'a>) -> Result<Self, Fault>;
}

/// A type that a native can return.
pub trait Output {
    const KIND: Option<ValueKind>;
    #[doc(hidden)]
    fn store(self, place: ResultSlot<'_>, call: &mut Call<'_>) -> Result<(), Fault>;
}

/// Implements [`Param`] and [`Output`] for the types that a [`Value`] holds as they are.
macro_rules! plain_values {
    ($($ty:ty: $kind:ident),+) => {$(
        impl Param<'_> for $ty {
            const KIND: ValueKind = ValueKind::$kind;
            #[inline(always)]
            fn from_value(value: Value<'_>) -> Result<Self, Fault> {
                if let Value::$kind(value) = value { Ok(value) } else { Err(Fault::WrongType) }
            }
        }

        impl Output for $ty {
            const KIND: Option<ValueKind> = Some(ValueKind::$kind);
            #[inline(always)]
            fn store(self, place: ResultSlot<'_>, _: &mut Call<'_>) -> Result<(), Fault> {
                place.fill(Value::$kind(self))
            }
        }
    )+};
}

plain_values!(i64: Int, f64: Float, DVec3: Vec3, Color: Color, Affine: Affine);

impl Param<'_> for bool {
    const KIND: ValueKind = ValueKind::Int;
    #[inline]
    fn from_value(value: Value<'_>) -> Result<Self, Fault> {
        Ok(i64::from_value(value)? != 0)
    }
}

impl<'a> Param<'a> for Object<'a> {
    const KIND: ValueKind = ValueKind::Ref;
    #[inline]
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        if let Value::Ref(object) = value {
            object.ok_or(Fault::Null)
        } else {
            Err(Fault::WrongType)
        }
    }
}

impl<'a, T: HostObject> Param<'a> for &'a T {
    const KIND: ValueKind = ValueKind::Ref;
    #[inline]
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        Object::from_value(value)?
            .downcast()
            .ok_or(Fault::WrongType)
    }
}

impl<'a, T: HostObject> Param<'a> for Option<&'a T> {
    const KIND: ValueKind = ValueKind::Ref;
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        if let Value::Ref(None) = value {
            Ok(None)
        } else {
            <&T>::from_value(value).map(Some)
        }
    }
}

impl<'a> Param<'a> for &'a Text {
    const KIND: ValueKind = ValueKind::Ref;
    #[inline]
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        match Object::from_value(value)?.as_text() {
            Some(text) => Ok(text),
            None => Err(Fault::WrongType),
        }
    }
}

impl<'a> Param<'a> for &'a str {
    const KIND: ValueKind = ValueKind::Ref;
    #[inline]
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        <&Text>::from_value(value).map(Text::as_str)
    }
}

impl<'a, T: Param<'a>> Param<'a> for Vec<T> {
    const KIND: ValueKind = ValueKind::Ref;
    fn from_value(value: Value<'a>) -> Result<Self, Fault> {
        Object::from_value(value)?
            .items()
            .map(T::from_value)
            .collect()
    }
}

impl Output for () {
    const KIND: Option<ValueKind> = None;
    #[inline(always)]
    fn store(self, _: ResultSlot<'_>, _: &mut Call<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

impl Output for bool {
    const KIND: Option<ValueKind> = Some(ValueKind::Int);
    #[inline]
    fn store(self, place: ResultSlot<'_>, _: &mut Call<'_>) -> Result<(), Fault> {
        place.fill(Value::Int(self.into()))
    }
}

impl<T: HostObject> Output for T {
    const KIND: Option<ValueKind> = Some(ValueKind::Ref);
    fn store(self, place: ResultSlot<'_>, call: &mut Call<'_>) -> Result<(), Fault> {
        place.fill_new(call.context.heap.new_host(Box::new(self)), call)
    }
}

impl Output for String {
    const KIND: Option<ValueKind> = Some(ValueKind::Ref);
    fn store(self, place: ResultSlot<'_>, call: &mut Call<'_>) -> Result<(), Fault> {
        place.fill_new(call.context.heap.new_text(&self), call)
    }
}

impl Output for NewText<'_> {
    const KIND: Option<ValueKind> = Some(ValueKind::Ref);
    #[inline]
    fn store(self, place: ResultSlot<'_>, call: &mut Call<'_>) -> Result<(), Fault> {
        place.fill_new(self.0, call)
    }
}

/// The array is of the type that `TypeId::array_of` gives; bytecode must `Cast` it to that.
impl<T: Output> Output for Vec<T> {
    const KIND: Option<ValueKind> = Some(ValueKind::Ref);
    fn store(self, place: ResultSlot<'_>, call: &mut Call<'_>) -> Result<(), Fault> {
        let kind = T::KIND.ok_or(Fault::WrongType)?;
        let ty = TypeId::array_of(kind);
        let len = self.len() as i64;
        let array = call.context.heap.new_array(ty, kind.words(), len)?;
        for (index, element) in self.into_iter().enumerate() {
            // SAFETY: the array has just been made, with one element for each of ours.
            let at = unsafe { array.as_ref() }.element(index);
            element.store(ResultSlot::new(at, T::KIND), call)?;
        }
        place.fill_new(array.cast(), call)
    }
}
