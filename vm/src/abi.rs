//! The application binary interface (ABI): the contract between a machine and its machine code.
//!
//! Machine code is given a context and a frame, and must keep three rules:
//!
//! - On entry, it fails with [`Trap::Entry`] if the frame lies past the stack's limit or the stop
//!   flag is set. If only the frame of a call that it has inlined might lie past the limit, it
//!   leaves the whole call to [`force_interpreted`].
//! - Before it calls anything that can collect, it puts its [`Function`] in the frame's first word,
//!   and each reference that it still needs in its place in the frame. The place of any other must
//!   hold null, or an object that it held at every collection since that was put there.
//! - On failure, it calls [`trap`] once and returns the status that it gets.
#![allow(unsafe_code)]

use std::mem::{offset_of, transmute};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use crate::context::{Context, Raised, catch_panic};
use crate::control::Stop;
use crate::error::Fault;
pub use crate::heap::MAX_SHORT_BYTES as MAX_SHORT_TEXT_BYTES;
use crate::heap::{
    ArrayCell, ClosureCell, FreeCell, Header, MAX_SMALL_WORDS, ObjectKind, cell_words,
};
use crate::instr::Instr;
use crate::operand::FuncId;
use crate::program::Function;
use crate::queue::CallHeader;
use crate::stack::Frame;
pub use crate::stack::{FRAME_HEADER_WORDS, MACHINE_BYTES_PER_WORD};
use crate::types::TypeId;
use crate::{interp, services};

/// A chunk has room for this many instances past its end, so machine code need not look for the end
/// after each one.
pub const CHUNK_SLACK: usize = 32;

/// How far past the end of a frame that of an inlined call may start. An [`OsrEntry`] is taken only
/// if such a frame would be within the stack's limit.
pub const MAX_INLINED_FRAME_WORDS: u32 = 128;

/// Byte offsets of what machine code reads and writes in place.
pub mod offsets {
    use super::{
        ArrayCell, CallHeader, ClosureCell, CodeSlot, Context, FreeCell, Header, offset_of,
    };
    use crate::geometry::Instance;
    use crate::heap::Text;

    pub const STACK_LIMIT: i32 = offset_of!(Context, stack_limit) as i32;
    pub const STOP_FLAG: i32 = offset_of!(Context, stop_flag) as i32;
    pub const GLOBALS: i32 = offset_of!(Context, globals) as i32;
    pub const TEXTS: i32 = offset_of!(Context, first_text) as i32;
    pub const CHUNK_NEXT: i32 = offset_of!(Context, chunk_next) as i32;
    pub const CHUNK_END: i32 = offset_of!(Context, chunk_end) as i32;
    pub const DRAW_NEXT: i32 = offset_of!(Context, draw_next) as i32;
    pub const DRAW_END: i32 = offset_of!(Context, draw_end) as i32;
    pub const STATUS: i32 = offset_of!(Context, status) as i32;
    pub const CALLEE: i32 = offset_of!(Context, callee) as i32;
    pub const READ_NEXT: i32 = offset_of!(Context, queue.read.next) as i32;
    pub const READ_END: i32 = offset_of!(Context, queue.read.end) as i32;
    pub const WRITE_NEXT: i32 = offset_of!(Context, queue.write.next) as i32;
    pub const WRITE_END: i32 = offset_of!(Context, queue.write.end) as i32;
    pub const STAGED_CALLS: i32 = offset_of!(Context, queue.staged_calls) as i32;

    pub const HEAP_BYTES: i32 = offset_of!(Context, heap.bytes) as i32;
    pub const HEAP_GC_THRESHOLD: i32 = offset_of!(Context, heap.gc_threshold) as i32;
    pub const HEAP_CHARACTERS: i32 = offset_of!(Context, heap.characters) as i32;
    pub const NEXT_FREE_CELL: i32 = offset_of!(FreeCell, next) as i32;

    pub const CALL_FUNC: i32 = offset_of!(CallHeader, func) as i32;
    pub const CALL_WORDS: i32 = offset_of!(CallHeader, words) as i32;
    pub const CALL_ARGS: i32 = size_of::<CallHeader>() as i32;

    pub const INSTANCE_TRANSFORM: i32 = offset_of!(Instance, transform) as i32;
    pub const INSTANCE_COLOR: i32 = offset_of!(Instance, color) as i32;
    pub const INSTANCE_TAG: i32 = offset_of!(Instance, tag) as i32;

    /// This field has 32 bits.
    pub const OBJECT_TYPE: i32 = offset_of!(Header, ty) as i32;
    pub const IS_PROTECTED: i32 = offset_of!(Header, is_protected) as i32;
    pub const RECORD_FIELDS: i32 = size_of::<Header>() as i32;
    pub const ARRAY_LEN: i32 = offset_of!(ArrayCell, len) as i32;
    pub const ARRAY_READABLE: i32 = offset_of!(ArrayCell, readable) as i32;
    pub const ARRAY_WRITABLE: i32 = offset_of!(ArrayCell, writable) as i32;
    pub const ARRAY_DATA: i32 = offset_of!(ArrayCell, data) as i32;
    /// This field and the next have 32 bits.
    pub const ARRAY_CAPACITY: i32 = offset_of!(ArrayCell, capacity) as i32;
    pub const ARRAY_ELEMENT_WORDS: i32 = offset_of!(ArrayCell, element_words) as i32;
    pub const SMALL_ARRAY_ELEMENTS: i32 = ArrayCell::ELEMENTS as i32;
    pub const TEXT_OWNER: i32 = Text::OWNER as i32;
    pub const TEXT_SHORT_BYTES: i32 = Text::SHORT_BYTES as i32;
    pub const TEXT_LONG_START: i32 = Text::LONG_START as i32;
    pub const TEXT_LEN: i32 = Text::LEN as i32;
    pub const TEXT_CHAR_COUNT: i32 = Text::CHAR_COUNT as i32;
    pub const CLOSURE_FUNC: i32 = offset_of!(ClosureCell, func) as i32;
    pub const CLOSURE_ENV: i32 = offset_of!(ClosureCell, env) as i32;

    pub const SLOT_CODE: i32 = offset_of!(CodeSlot, code) as i32;
    pub const SLOT_ENTRY: i32 = offset_of!(CodeSlot, entry) as i32;
}

/// What machine code needs to make a small object by itself. If no collection is due and the free
/// list is not empty, it unlinks the first cell, writes the header and fills in the rest.
#[derive(Clone, Copy)]
pub struct InlineAllocation {
    /// The offset in the context of the head of the free list.
    pub list: i32,
    /// The object's first word.
    pub header: u64,
}

impl InlineAllocation {
    /// `None` if an object of `words`, header included, is too large to have a free list.
    fn of(ty: TypeId, kind: ObjectKind, words: usize) -> Option<Self> {
        if words > MAX_SMALL_WORDS {
            return None;
        }
        let lists = offset_of!(Context, heap.cells.free);
        let list = lists + cell_words(words) * size_of::<*mut FreeCell>();
        Some(Self {
            list: list as i32,
            header: Header::bits(ty, kind),
        })
    }

    pub fn record(ty: TypeId, field_words: u32) -> Option<Self> {
        Self::of(ty, ObjectKind::Record, 1 + field_words as usize)
    }

    /// An array that holds its `words` of elements in its own cell.
    pub fn array(ty: TypeId, words: usize) -> Option<Self> {
        Self::of(
            ty,
            ObjectKind::SmallArray,
            ArrayCell::small_cell_words(words)?,
        )
    }

    pub fn closure(ty: TypeId) -> Option<Self> {
        let words = size_of::<ClosureCell>() / size_of::<u64>();
        Self::of(ty, ObjectKind::Closure, words)
    }
}

/// A machine's state, of which machine code knows only the [`offsets`].
#[repr(C)]
pub struct RawContext(());

/// What every call to or from machine code returns: zero, or one if an error is propagating.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub struct Status(u32);

impl Status {
    pub(crate) const DONE: Self = Self(0);

    #[inline]
    pub(crate) fn of(result: Result<(), Raised>) -> Self {
        Self(result.is_err().into())
    }

    pub(crate) fn into_result(self) -> Result<(), Raised> {
        if self == Self::DONE {
            Ok(())
        } else {
            Err(Raised)
        }
    }
}

/// An entry trampoline. It calls `code` with the arguments at `args`, and leaves the result where
/// the frame's parameters are.
pub type Entry = unsafe extern "C" fn(
    *mut RawContext,
    frame: *mut u64,
    args: *const u64,
    code: *const u8,
) -> Status;

/// An entry for on-stack replacement (OSR). It takes over a frame from the interpreter at the head
/// of a loop, runs the function to its end, and leaves the result as an [`Entry`] does.
pub type OsrEntry = unsafe extern "C" fn(*mut RawContext, frame: *mut u64) -> Status;

/// Runs a native for the function in `frame`. Its arguments are at `args`, which must be the
/// parameters of the next frame, and its result is left there.
pub type NativeEntry =
    unsafe extern "C" fn(*mut RawContext, frame: *mut u64, args: *mut u64) -> Status;

/// Where a function's machine code is found.
#[derive(Default)]
#[repr(C)]
pub struct CodeSlot {
    /// What other machine code calls: the function itself, or a stub that leads to
    /// [`call_interpreted`].
    code: AtomicPtr<u8>,
    /// An [`Entry`], once `code` is the function itself.
    entry: AtomicPtr<u8>,
}

impl CodeSlot {
    #[inline]
    pub fn is_compiled(&self) -> bool {
        !self.entry.load(Ordering::Acquire).is_null()
    }

    /// Makes a function's machine code visible to every thread.
    ///
    /// # Safety
    /// `code` must be this slot's function, and `entry` an [`Entry`] that can call it.
    pub unsafe fn publish(&self, code: *const u8, entry: *const u8) {
        self.code.store(code.cast_mut(), Ordering::Release);
        self.entry.store(entry.cast_mut(), Ordering::Release);
    }

    /// Lets machine code call the function before it is compiled.
    ///
    /// # Safety
    /// `stub` must take this function's arguments as its machine code would, and the function must
    /// have no machine code yet.
    pub unsafe fn publish_stub(&self, stub: *const u8) {
        self.code.store(stub.cast_mut(), Ordering::Release);
    }

    /// Calls the function's machine code.
    ///
    /// # Safety
    /// The function must be compiled. The rest is as for [`interp::enter`].
    #[inline(always)]
    pub(crate) unsafe fn call(
        &self,
        context: &mut Context,
        frame: Frame,
        args: *const u64,
    ) -> Status {
        // SAFETY: `publish` has stored an `Entry`, and the code that goes with it.
        unsafe {
            let entry = transmute::<*mut u8, Entry>(self.entry.load(Ordering::Acquire));
            entry(
                ptr::from_mut(context).cast(),
                frame.0,
                args,
                self.code.load(Ordering::Acquire),
            )
        }
    }
}

/// Why machine code fails.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u64)]
pub enum Trap {
    /// A callee or a service has failed.
    Propagate,
    /// The callee of a `TailCall` has failed, so this function is left out of the trace.
    PropagateUntraced,
    /// The function cannot start, which is reported at its caller.
    Entry,
    /// The stop flag was set at a back edge.
    Stopped,
    Overflow,
    DivisionByZero,
    NotAnInteger,
    Null,
    /// An index is out of range. [`trap`] is given the index and the length.
    Index,
}

/// Raises the error, unless one is propagating already, and adds the instruction at `pc` to its
/// trace. Returns the status to pass on.
///
/// # Safety
/// `context` must be the one that the calling code was given.
pub unsafe extern "C" fn trap(
    context: *mut RawContext,
    function: &Function,
    pc: u64,
    reason: Trap,
    index: i64,
    len: i64,
) -> Status {
    // SAFETY: passed on from the caller.
    let cx = unsafe { &mut *context.cast::<Context>() };
    let stop = cx.executable.control().check().err();
    let fault = match reason {
        Trap::Propagate | Trap::PropagateUntraced => None,
        Trap::Entry => Some(stop.map_or(Fault::StackOverflow, Fault::from)),
        Trap::Stopped => Some(stop.unwrap_or(Stop::Interrupted).into()),
        Trap::Overflow => Some(Fault::Overflow),
        Trap::DivisionByZero => Some(Fault::DivisionByZero),
        Trap::NotAnInteger => Some(Fault::NotAnInteger),
        Trap::Null => Some(Fault::Null),
        Trap::Index => Some(Fault::Index { index, len }),
    };
    if let Some(fault) = fault {
        cx.raise(fault);
    }
    if !matches!(reason, Trap::Entry | Trap::PropagateUntraced) {
        cx.unwind(function, pc as u32);
    }
    Status::of(Err(Raised))
}

/// Runs one instruction that needs the heap, the queue or the host. Its output is left in the
/// frame.
///
/// # Safety
/// `instr` must be of `function`, which must be running in `frame`, and the frame must hold its
/// inputs.
pub unsafe extern "C" fn service(
    context: *mut RawContext,
    frame: *mut u64,
    function: &Function,
    instr: &Instr,
) -> Status {
    // SAFETY: passed on from the caller; the context keeps the program alive.
    unsafe {
        let cx = &mut *context.cast::<Context>();
        let program = &*ptr::from_ref(cx.executable.program());
        let result = catch_panic(|| services::service(cx, program, function, Frame(frame), instr));
        Status::of(result.map_err(|fault| cx.raise(fault)))
    }
}

/// Calls a function that had no machine code when the caller looked, as an [`Entry`] would.
///
/// # Safety
/// `args` must hold the function's arguments, and `frame` follow the running one.
pub unsafe extern "C" fn call_interpreted(
    context: *mut RawContext,
    frame: *mut u64,
    args: *const u64,
    func: u64,
) -> Status {
    let func = FuncId(func as u32);
    // SAFETY: passed on from the caller; machine code runs only on a large stack.
    Status::of(unsafe { interp::enter(&mut *context.cast(), func, Frame(frame), args) })
}

/// Like [`call_interpreted`], but interprets the function even if it has machine code.
///
/// # Safety
/// As for [`call_interpreted`].
pub unsafe extern "C" fn force_interpreted(
    context: *mut RawContext,
    frame: *mut u64,
    args: *const u64,
    func: u64,
) -> Status {
    let func = FuncId(func as u32);
    // SAFETY: passed on from the caller; machine code runs only on a large stack.
    Status::of(unsafe { interp::enter_interpreter(&mut *context.cast(), func, Frame(frame), args) })
}

/// Moves the queue on to its next block. Returns zero if the queue is empty.
///
/// # Safety
/// `context` must be the one that the calling code was given.
pub unsafe extern "C" fn refill_queue(context: *mut RawContext) -> u32 {
    // SAFETY: passed on from the caller.
    unsafe { (*context.cast::<Context>()).queue.refill().into() }
}

/// Gives the queue room to stage a call of `words`. Returns zero, as that cannot fail.
///
/// # Safety
/// `context` must be the one that the calling code was given.
pub unsafe extern "C" fn grow_queue(context: *mut RawContext, words: usize) -> Status {
    // SAFETY: passed on from the caller.
    unsafe { (*context.cast::<Context>()).queue.open_block(words) };
    Status::DONE
}

/// Hands a full chunk to the host.
///
/// # Safety
/// `context` must be the one that the calling code was given.
pub unsafe extern "C" fn flush_chunk(context: *mut RawContext) -> Status {
    // SAFETY: passed on from the caller.
    let cx = unsafe { &mut *context.cast::<Context>() };
    Status::of(catch_panic(|| cx.flush()).map_err(|fault| cx.raise(fault)))
}
