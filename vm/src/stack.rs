//! The call stack. Both engines lay their frames out alike, so the collector, the depth limit and the jump from a
//! loop into machine code need not know which engine made a frame.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, NonNull};
use std::thread::{self, Scope, ScopedJoinHandle};

use crate::heap::Header;
use crate::instr::Instr;
use crate::native::MAX_PARAM_WORDS;
use crate::operand::{Arg, Args, Reg};
use crate::program::{Function, Program};
use crate::value::copy_value;

/// The depth limit: no frame may start further into the stack than this.
const STACK_WORDS: usize = 1 << 22;

/// Small frames are padded, so that the limit above also bounds the number of frames on the thread's own stack.
pub const MIN_FRAME_WORDS: u32 = 16;

pub const FRAME_HEADER_WORDS: u32 = 4;

/// How many bytes of the thread's stack machine code may use for each word of its frame.
pub const MACHINE_BYTES_PER_WORD: usize = 64;

/// Room for the deepest machine code, and as much again for the interpreter's frames in between and for natives.
const THREAD_STACK_BYTES: usize = 2 * MACHINE_BYTES_PER_WORD * STACK_WORDS;

/// The start of a frame. Machine code fills in `function` alone.
#[repr(C)]
pub(crate) struct FrameHeader {
    pub function: *const Function,
    /// The instruction after the one that this frame is waiting on.
    pub resume: *const Instr,
    /// The interpreted frame to go back to, or null to leave the interpreter.
    pub caller: Frame,
    pub result: *mut u64,
}

/// A pointer to a frame.
///
/// Its methods are unsafe alike: the frame must lie within the stack, and each register must be one of its function's,
/// of the type asked for. The verifier has proved that for the registers that instructions name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
#[repr(transparent)]
pub(crate) struct Frame(pub *mut u64);

impl Frame {
    pub const NULL: Self = Self(ptr::null_mut());

    #[inline(always)]
    pub fn header(self) -> *mut FrameHeader {
        self.0.cast()
    }

    #[inline(always)]
    pub fn at(self, reg: Reg) -> *mut u64 {
        self.0.wrapping_add(reg.0 as usize)
    }

    /// Where the arguments go, and where a function called from outside the interpreter leaves its result.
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

    /// Copies the values of `function`'s `args` to consecutive words at `dst`, which must have room.
    #[inline(always)]
    pub unsafe fn gather(self, function: &Function, args: Args, mut dst: *mut u64) {
        let mut arg = function.first_arg(args);
        // SAFETY: see the type. The verifier has seen that the list exists, and the caller has made room.
        unsafe {
            while let Arg {
                reg,
                words: words @ 1..,
            } = *arg
            {
                copy_value(self.at(reg), dst, words);
                (arg, dst) = (arg.add(1), dst.add(words.into()));
            }
        }
    }

    /// Readies a frame that holds its arguments for the interpreter.
    #[inline(always)]
    pub unsafe fn open(self, function: &Function, caller: Self, result: *mut u64) {
        const BURST: usize = MIN_FRAME_WORDS as usize;
        let first_local = FRAME_HEADER_WORDS + function.param_words();
        let locals = function.local_words() as usize;
        // SAFETY: see the type. A burst may run past the frame, into free stack: `Stack::new` leaves room for it.
        unsafe {
            self.header().write(FrameHeader {
                function,
                resume: ptr::null(),
                caller,
                result,
            });
            self.set(Reg(first_local), [0u64; BURST]);
            if locals > BURST {
                self.at(Reg(first_local))
                    .add(BURST)
                    .write_bytes(0, locals - BURST);
            }
        }
    }
}

pub(crate) struct Stack(Vec<u64>);

impl Stack {
    pub fn new(program: &Program) -> Self {
        // Past the limit there is room for the last frame, and for the arguments of the call that it fails to make.
        let largest = program
            .functions
            .iter()
            .map(Function::frame_words)
            .max()
            .unwrap_or(0)
            + MAX_PARAM_WORDS;
        Self(Vec::with_capacity(STACK_WORDS + 2 * largest as usize))
    }

    pub fn base(&mut self) -> Frame {
        Frame(self.0.as_mut_ptr())
    }

    pub fn limit(&mut self) -> Frame {
        Frame(self.0.as_mut_ptr().wrapping_add(STACK_WORDS))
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
        // SAFETY: both engines keep a frame's reference registers in memory whenever a collection can happen.
        unsafe {
            for (frame, function) in self.frames(top) {
                roots.extend(
                    function
                        .frame()
                        .refs()
                        .iter()
                        .filter_map(|&at| NonNull::new(frame.get(Reg(at)))),
                );
            }
        }
    }
}

thread_local! {
    static HAS_LARGE_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Starts a thread whose stack can hold the deepest recursion that a machine allows. Only the part used takes memory.
pub fn spawn_with_large_stack<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
    thread::Builder::new()
        .stack_size(THREAD_STACK_BYTES)
        .spawn_scoped(scope, || {
            HAS_LARGE_STACK.set(true);
            work()
        })
}

/// Does `work` on a thread with such a stack: this one, if it has one.
///
/// # Panics
/// If the system refuses a thread.
pub fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if HAS_LARGE_STACK.get() {
        return work();
    }
    thread::scope(|scope| {
        spawn_with_large_stack(scope, work)
            .expect("a thread to run on")
            .join()
    })
    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
