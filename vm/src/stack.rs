//! The VM stack and its frames.
//!
//! Both engines lay their frames out alike, on this one stack. So the collector, the depth limit
//! and on-stack replacement (OSR) need not know which engine made a frame.
//!
//! # Example
//! A register is the offset of its value in the frame. `f(n: int, p: vec3)`, with one local
//! reference, has the registers `i4`, `v5` and `r8`:
//!
//! ```text
//! word  0         1       2       3       4   5 6 7   8       9..16     16
//!       function  resume  caller  result  n   p       local   padding   the callee's frame
//!       \----------- header ----------/   \ params /
//! ```
//!
//! A frame's function gives its size and the places of its references. The collector walks up from
//! the base of the stack by those sizes, so it needs no stack maps. Machine code keeps most values
//! in machine registers, and stores in its frame only what the collector or a service needs.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, NonNull};

use crate::heap::Header;
use crate::instr::Instr;
use crate::memory::address_space_limit;
use crate::native::MAX_PARAM_WORDS;
use crate::operand::{Arg, Args, Reg};
use crate::program::{Function, Program};
use crate::value::copy_value;

/// The size of the stack where address space is not short: 32 MiB.
const MAX_STACK_WORDS: usize = 1 << 22;

/// A thread's stack takes no more than one part in this many of a limited address space. A run has
/// a few such threads, and most of the space must be left for its data.
const ADDRESS_SPACE_PARTS: usize = 8;

/// Small frames are padded, so that the limit above also bounds the number of frames on the
/// thread's own stack.
pub const MIN_FRAME_WORDS: u32 = 16;

/// The size of a frame's header. The parameters follow it.
pub const FRAME_HEADER_WORDS: u32 = 4;

/// How many bytes of the thread's stack machine code may use for each word of its frame.
pub const MACHINE_BYTES_PER_WORD: usize = 64;

/// How many bytes of stack a thread needs for each word of the VM stack: room for the deepest
/// machine code, and as much again for the interpreter's frames in between and for natives.
pub(crate) const NATIVE_BYTES_PER_WORD: usize = 2 * MACHINE_BYTES_PER_WORD;

/// The depth limit: no frame may start further into the stack than this.
pub(crate) fn stack_words() -> usize {
    let address_space = address_space_limit().unwrap_or(usize::MAX);
    MAX_STACK_WORDS.min(address_space / ADDRESS_SPACE_PARTS / NATIVE_BYTES_PER_WORD)
}

/// The start of a frame. Machine code fills in `function` alone.
#[repr(C)]
pub(crate) struct FrameHeader {
    pub function: *const Function,
    /// The instruction after the one that this frame is waiting on.
    pub resume: *const Instr,
    /// The interpreted frame to go back to, or null to leave the interpreter.
    pub caller: Frame,
    /// Where `Return` puts the result: usually a register of the caller.
    pub result: *mut u64,
}

/// A pointer to a frame.
///
/// Its unsafe methods share one contract: the frame must lie within the stack, and each register
/// must be one of its function's, of the type asked for. The verifier has proved that for the
/// registers that instructions name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
#[repr(transparent)]
pub(crate) struct Frame(pub *mut u64);

impl Frame {
    pub const NULL: Self = Self(ptr::null_mut());

    #[inline(always)]
    pub fn header(self) -> *mut FrameHeader {
        self.0.cast()
    }

    /// The address of a register.
    #[inline(always)]
    pub fn at(self, reg: Reg) -> *mut u64 {
        self.0.wrapping_add(reg.0 as usize)
    }

    /// Where the arguments go, and where a function called from outside the interpreter leaves its
    /// result.
    #[inline(always)]
    pub fn params(self) -> *mut u64 {
        self.at(Reg(FRAME_HEADER_WORDS))
    }

    /// The frame of whatever `function`, running in this one, calls.
    #[inline(always)]
    pub fn next(self, function: &Function) -> Self {
        Self(self.at(Reg(function.frame_words())))
    }

    #[inline(always)]
    pub unsafe fn get<T: Copy>(self, reg: Reg) -> T {
        // SAFETY: see the type.
        unsafe { self.at(reg).cast::<T>().read_unaligned() }
    }

    #[inline(always)]
    pub unsafe fn set<T>(self, reg: Reg, value: T) {
        // SAFETY: see the type.
        unsafe { self.at(reg).cast::<T>().write_unaligned(value) }
    }

    /// Copies the values of `function`'s `args` to consecutive words at `dst`, which must have
    /// room.
    #[inline(always)]
    pub unsafe fn gather(self, function: &Function, args: Args, mut dst: *mut u64) {
        let mut arg = function.first_arg(args);
        // SAFETY: see the type. The verifier has seen that the list exists, and the caller has made
        // room. The list ends at an entry of no words.
        unsafe {
            while let Arg {
                reg,
                words: words @ 1..,
            } = *arg
            {
                copy_value(self.at(reg), dst, words);
                arg = arg.add(1);
                dst = dst.add(words.into());
            }
        }
    }

    /// Prepares a frame that holds its arguments for the interpreter: writes the header and zeroes
    /// the locals.
    #[inline(always)]
    pub unsafe fn init(self, function: &Function, caller: Self, result: *mut u64) {
        // Zeroing a fixed number of words takes a few stores and no call, and covers most frames.
        const ZEROED_WORDS: usize = MIN_FRAME_WORDS as usize;
        let first_local = FRAME_HEADER_WORDS + function.param_words();
        let locals = function.local_words() as usize;
        // SAFETY: see the type. The zeros may run past the frame, into free stack, for which
        // `Stack::new` leaves room.
        unsafe {
            self.header().write(FrameHeader {
                function,
                resume: ptr::null(),
                caller,
                result,
            });
            self.set(Reg(first_local), [0u64; ZEROED_WORDS]);
            if locals > ZEROED_WORDS {
                self.at(Reg(first_local))
                    .add(ZEROED_WORDS)
                    .write_bytes(0, locals - ZEROED_WORDS);
            }
        }
    }
}

/// The memory of the stack. The vector stays empty: frames point into its capacity.
pub(crate) struct Stack(Vec<u64>);

thread_local! {
    /// The memory of the last stack that this thread has dropped. A REPL makes a machine for each
    /// input, and mapping a new stack would take longer than most inputs do.
    static SPARE_STACK: Cell<Vec<u64>> = const { Cell::new(Vec::new()) };
}

impl Drop for Stack {
    fn drop(&mut self) {
        // If the thread is ending, the memory is simply freed.
        _ = SPARE_STACK.try_with(|spare| spare.set(std::mem::take(&mut self.0)));
    }
}

impl Stack {
    pub fn new(program: &Program) -> Self {
        let frames = program.functions.iter().map(Function::frame_words);
        let mut stack = Self(SPARE_STACK.take());
        stack.make_room_for(frames.max().unwrap_or(0));
        stack
    }

    /// Sees to it that a frame of `frame_words` fits wherever a frame may start. That can move the
    /// stack, so nothing may be running.
    pub fn make_room_for(&mut self, frame_words: u32) {
        // Past the limit there is room for the last frame, and for the arguments of the call that
        // it fails to make.
        let words = stack_words() + 2 * (frame_words + MAX_PARAM_WORDS) as usize;
        if self.0.capacity() < words {
            self.0 = Vec::with_capacity(words);
        }
    }

    /// The outermost frame.
    pub fn base(&mut self) -> Frame {
        Frame(self.0.as_mut_ptr())
    }

    /// The last place at which a frame may start.
    pub fn limit(&mut self) -> Frame {
        Frame(self.0.as_mut_ptr().wrapping_add(stack_words()))
    }

    /// Each frame from the outermost to `top`, with its function.
    ///
    /// # Safety
    /// `top` must be a running frame, and the iterator be dropped before that frame goes on.
    pub unsafe fn frames<'a>(
        &mut self,
        top: Frame,
    ) -> impl Iterator<Item = (Frame, &'a Function)> + use<'a> {
        // SAFETY: every frame below a running one has made a call, and so has named its function.
        let with_function = |frame: Frame| (frame, unsafe { &*(*frame.header()).function });
        std::iter::successors(
            Some(with_function(self.base())),
            move |&(frame, function)| (frame != top).then(|| with_function(frame.next(function))),
        )
    }

    /// Adds the objects in every frame to `roots`.
    ///
    /// # Safety
    /// `top` must be the running frame.
    pub unsafe fn roots(&mut self, top: Frame, roots: &mut Vec<NonNull<Header>>) {
        // SAFETY: passed on from the caller.
        for (frame, function) in unsafe { self.frames(top) } {
            for &offset in function.frame().refs() {
                // SAFETY: both engines keep a frame's references in memory at every safepoint.
                roots.extend(NonNull::new(unsafe { frame.get(Reg(offset)) }));
            }
        }
    }
}
