//! A machine: the state of one thread's run of a program.
#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crate::abi::CHUNK_SLACK;
use crate::debug::Debugger;
use crate::error::{Fault, RunError, TraceEntry};
use crate::executable::Executable;
use crate::geometry::Instance;
use crate::heap::{Header, Heap};
use crate::interp;
use crate::operand::{FuncId, Global};
use crate::program::Function;
use crate::queue::Queue;
use crate::stack::{Frame, Stack, on_large_stack};
use crate::value::Value;

/// Instances in a chunk. It stays in the first-level cache between the code that fills it and the host that reads it.
const CHUNK_LEN: usize = 128;

/// Random numbers in a chunk.
const DRAWS_LEN: usize = 640;

/// The world outside a machine, as its natives, `Emit` and `Draw` see it.
pub trait Host: Any + Send {
    /// Takes a chunk of emitted instances.
    fn instances(&mut self, _chunk: &[Instance]) -> Result<(), Fault> {
        Ok(())
    }

    /// Puts the next numbers for `Draw` at the start of `chunk`, and says how many: at least one.
    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        chunk.len()
    }
}

impl Host for () {}

/// Marks a failure whose fault is already in [`Context::error`].
pub(crate) struct Raised;

/// All that the engines work on. Machine code reaches the first fields through [`abi`](crate::abi).
#[repr(C)]
pub(crate) struct Context {
    pub stack_limit: Frame,
    pub stop_flag: *const u8,
    pub globals: *mut u64,
    pub chunk_next: *mut Instance,
    pub chunk_end: *mut Instance,
    pub draw_next: *const u32,
    pub draw_end: *const u32,
    /// Free for machine code to pass a status in.
    pub status: u32,
    /// The function that machine code is calling through its slot, in case the slot leads to the interpreter.
    pub callee: FuncId,
    pub queue: Queue,
    pub executable: Arc<Executable>,
    pub budgets: Box<[i64]>,
    pub stack: Stack,
    pub heap: Heap,
    /// The object for each of the program's texts, once it has been loaded.
    pub texts: Vec<*mut Header>,
    pub host: Box<dyn Host>,
    pub host_type: TypeId,
    pub debugger: Option<Box<dyn Debugger>>,
    error: Option<RunError>,
    global_words: Vec<u64>,
    chunk: Vec<Instance>,
    draws: Vec<u32>,
}

// SAFETY: the pointers lead into the context's own stack, heap and buffers, or into the executable that it holds. The
// heap's reference counts are shared with nothing outside it, and host objects are `Send`.
unsafe impl Send for Context {}

impl Context {
    pub fn flush(&mut self) -> Result<(), Fault> {
        let start = self.chunk.as_mut_ptr();
        let end = std::mem::replace(&mut self.chunk_next, start);
        if start == end {
            return Ok(());
        }
        // SAFETY: `Emit` has filled the chunk up to `end`.
        self.host.instances(unsafe {
            std::slice::from_raw_parts(start, end.offset_from_unsigned(start))
        })
    }

    #[cold]
    pub fn refill_draws(&mut self) {
        self.draws.resize(DRAWS_LEN, 0);
        let len = self.host.draws(&mut self.draws).clamp(1, DRAWS_LEN);
        (self.draw_next, self.draw_end) =
            (self.draws.as_ptr(), self.draws.as_ptr().wrapping_add(len));
    }

    /// Drops the random numbers that have not been used, and says how many there were.
    pub fn discard_draws(&mut self) -> usize {
        let next = std::mem::replace(&mut self.draw_next, self.draw_end);
        (self.draw_end.addr() - next.addr()) / size_of::<u32>()
    }

    /// Collects garbage if it is time to.
    ///
    /// # Safety
    /// `top` must be the running frame, with its references in memory.
    #[inline(always)]
    pub unsafe fn safepoint(&mut self, top: Frame) {
        if self.heap.is_due() {
            // SAFETY: passed on from the caller.
            unsafe { self.collect(top) }
        }
    }

    #[cold]
    unsafe fn collect(&mut self, top: Frame) {
        let mut roots: Vec<_> = self
            .texts
            .iter()
            .filter_map(|&text| NonNull::new(text))
            .collect();
        self.queue.roots(self.executable.program(), &mut roots);
        // SAFETY: texts, queued calls, globals and frames are all the places outside the heap that hold references.
        unsafe {
            roots.extend(
                self.global_references()
                    .into_iter()
                    .filter_map(|place| NonNull::new(*place)),
            );
            self.stack.roots(top, &mut roots);
            self.heap.collect(&self.executable.program().types, roots);
        }
    }

    fn global_references(&self) -> Vec<*mut *mut Header> {
        let offsets = self.executable.program().globals.refs();
        offsets
            .iter()
            .map(|&offset| self.globals.wrapping_add(offset as usize).cast())
            .collect()
    }

    #[cold]
    pub fn raise(&mut self, fault: Fault) -> Raised {
        self.error = Some(fault.into());
        Raised
    }

    /// Adds a frame to the trace of the error that is on its way out.
    #[cold]
    pub fn unwind(&mut self, function: &Function, pc: u32) {
        let Some(RunError { trace, .. }) = &mut self.error else {
            return;
        };
        let span = function.span(pc);
        match trace.last_mut() {
            Some(last) if (last.pc, last.span) == (pc, span) && last.function == function.name => {
                last.repeats += 1
            }
            _ => trace.push(TraceEntry {
                function: function.name.clone(),
                pc,
                span,
                repeats: 1,
            }),
        }
    }
}

/// Runs `work`, turning a panic into a fault so that it never unwinds through machine code.
#[inline(always)]
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(Fault::from_panic(&*panic)))
}

/// Runs the functions of one [`Executable`]. Its globals and heap last from call to call.
pub struct Vm(Box<Context>);

impl Vm {
    /// A machine whose globals are zero. If `POLYVM_GC_STRESS` is set, it collects after every allocation.
    pub fn new(executable: Arc<Executable>, host: impl Host) -> Self {
        let program = executable.program();
        let mut stack = Stack::new(program);
        let mut global_words = vec![0; program.globals.words() as usize];
        let mut chunk = Vec::<Instance>::with_capacity(CHUNK_LEN + CHUNK_SLACK);
        Self(Box::new(Context {
            stack_limit: stack.limit(),
            stop_flag: executable.control().flag(),
            globals: global_words.as_mut_ptr(),
            chunk_next: chunk.as_mut_ptr(),
            chunk_end: chunk.as_mut_ptr().wrapping_add(CHUNK_LEN),
            draw_next: ptr::null(),
            draw_end: ptr::null(),
            status: 0,
            callee: FuncId(0),
            queue: Queue::default(),
            budgets: executable.fresh_budgets(),
            stack,
            heap: Heap::new(std::env::var_os("POLYVM_GC_STRESS").is_some()),
            texts: vec![ptr::null_mut(); program.texts.len()],
            host_type: host.type_id(),
            host: Box::new(host),
            debugger: None,
            error: None,
            global_words,
            chunk,
            draws: Vec::new(),
            executable,
        }))
    }

    /// A machine for a later version of the program, with a deep copy of this one's globals.
    ///
    /// # Panics
    /// Unless the new program only adds types, globals and functions, or replaces the bodies of functions.
    #[must_use]
    pub fn successor(&self, executable: Arc<Executable>, host: impl Host) -> Self {
        assert!(
            executable.program().extends(self.0.executable.program()),
            "the program must extend the last one"
        );
        let mut next = Self::new(executable, host);
        // SAFETY: the old globals are a prefix of the new, with the same types, and the new ones are null.
        unsafe {
            ptr::copy_nonoverlapping(self.0.globals, next.0.globals, self.0.global_words.len());
            next.0.heap = self.0.heap.copy(
                &self.0.executable.program().types,
                next.0.global_references(),
            );
        }
        next
    }

    pub fn set_debugger(&mut self, debugger: Option<Box<dyn Debugger>>) {
        if debugger.is_some() {
            self.0.budgets.fill(i64::MAX);
        }
        self.0.debugger = debugger;
    }

    /// Calls `func` and returns its result, if it has one. The host has had every instance by then.
    ///
    /// # Panics
    /// If `args` do not match the function's parameters, or hold an object.
    pub fn call(
        &mut self,
        func: FuncId,
        args: &[Value<'_>],
    ) -> Result<Option<Value<'_>>, RunError> {
        let context = &mut *self.0;
        let signature = context.executable.program().function(func).signature();
        let fit = args
            .iter()
            .zip(&signature.params)
            .all(|(arg, &ty)| arg.can_enter(ty));
        assert!(
            fit && args.len() == signature.params.len(),
            "the arguments must match the parameters"
        );
        let result = signature.result;

        let mut place = context.stack.base().params();
        for arg in args {
            // SAFETY: the first frame has room for any function's parameters, and the argument fits this one.
            unsafe {
                arg.write(place);
                place = place.add(arg.kind().words().into());
            }
        }
        on_large_stack(|| {
            let frame = context.stack.base();
            // SAFETY: the frame holds the arguments, nothing else is running, and this thread's stack is large.
            match unsafe { interp::enter(context, func, frame, frame.params()) } {
                Ok(()) => guarded(|| context.flush()).map_err(RunError::from),
                Err(Raised) => {
                    context.queue = Queue::default();
                    context.discard_draws();
                    context.chunk_next = context.chunk.as_mut_ptr();
                    Err(context.error.take().expect("a failure leaves its fault"))
                }
            }
        })?;
        let (place, types) = (
            context.stack.base().params(),
            &context.executable.program().types,
        );
        // SAFETY: the function has left its result there, and the machine stays borrowed.
        Ok(result.map(|ty| unsafe { Value::read(place, ty.kind(), types) }))
    }

    /// # Panics
    /// If there is no such global.
    #[inline]
    pub fn global(&self, global: Global) -> Value<'_> {
        let program = self.0.executable.program();
        let kind = program
            .globals
            .get(global.0)
            .expect("a global of this program")
            .kind();
        // SAFETY: the global exists and is of this kind, and the machine stays borrowed.
        unsafe { Value::read(self.0.globals.add(global.0 as usize), kind, &program.types) }
    }

    /// # Panics
    /// If there is no such global, or `value` is of another kind or is an object.
    #[inline]
    pub fn set_global(&mut self, global: Global, value: Value<'_>) {
        let ty = self.0.executable.program().globals.get(global.0);
        assert!(
            ty.is_some_and(|ty| value.can_enter(ty)),
            "the value must match the global"
        );
        // SAFETY: just checked.
        unsafe { value.write(self.0.globals.add(global.0 as usize)) }
    }

    /// # Panics
    /// If the host is not an `H`.
    pub fn host<H: Host>(&self) -> &H {
        (&*self.0.host as &dyn Any)
            .downcast_ref()
            .expect("the machine's own host")
    }

    /// # Panics
    /// If the host is not an `H`.
    pub fn host_mut<H: Host>(&mut self) -> &mut H {
        (&mut *self.0.host as &mut dyn Any)
            .downcast_mut()
            .expect("the machine's own host")
    }
}
