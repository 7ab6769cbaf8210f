//! The context: all the mutable state of one machine, which both engines work on.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use crate::abi::CHUNK_SLACK;
use crate::debug::Debugger;
use crate::error::{Fault, RunError, TraceEntry};
use crate::executable::Executable;
use crate::geometry::Instance;
use crate::heap::{Header, Heap, Journal};
use crate::host::Host;
use crate::operand::FuncId;
use crate::profile::BranchProfile;
use crate::program::Function;
use crate::queue::Queue;
use crate::stack::{Frame, Stack};

/// Instances in a chunk. A chunk of this size stays in the first-level cache between the code that
/// fills it and the host that reads it.
const CHUNK_LEN: usize = 128;

/// Room for the random numbers that a host hands over at once. It holds all 624 of one round of a
/// Mersenne Twister.
const DRAWS_LEN: usize = 640;

/// Marks a failure whose fault is already in [`Context::error`].
pub(crate) struct Raised;

/// A machine's state. Machine code reaches some fields by the offsets in [`abi`](crate::abi).
#[repr(C)]
pub(crate) struct Context {
    /// A call whose frame would start past this overflows the stack.
    pub stack_limit: Frame,
    pub stop_flag: *const u8,
    /// The start of `global_words`.
    pub globals: *mut u64,
    /// The start of `texts`.
    pub first_text: *const *mut Header,
    /// Where in `chunk` the next instance goes. The chunk is flushed once this reaches `chunk_end`.
    pub chunk_next: *mut Instance,
    pub chunk_end: *mut Instance,
    /// The next unused number in `draws`. The host is asked for more once this reaches `draw_end`.
    pub draw_next: *const u32,
    pub draw_end: *const u32,
    /// Where machine code leaves the status of a helper that it calls from a slow path.
    pub status: u32,
    /// The function that machine code is calling through its slot, in case the slot leads to the
    /// interpreter.
    pub callee: FuncId,
    pub queue: Queue,
    pub executable: Arc<Executable>,
    /// For each function, how many more instructions to interpret before it is hot.
    pub budgets: Box<[i64]>,
    pub stack: Stack,
    pub heap: Heap,
    pub collection_count: u64,
    pub journal: Journal,
    /// The object for each of the program's texts, once it has been loaded.
    pub texts: Vec<*mut Header>,
    pub host: Box<dyn Host>,
    /// The Rust type of `host`.
    pub host_type: TypeId,
    pub debugger: Option<Box<dyn Debugger>>,
    /// The error that is propagating, with its trace so far.
    error: Option<RunError>,
    pub global_words: Vec<u64>,
    chunk: Vec<Instance>,
    draws: Vec<u32>,
    /// This comes last so that the other fields stay close together.
    pub branches: BranchProfile,
}

// SAFETY: the pointers lead into the context's own stack, heap and buffers, or into the executable
// that it holds. The heap's reference counts are shared with nothing outside it, and host objects
// are `Send`.
unsafe impl Send for Context {}

impl Context {
    pub fn new(executable: Arc<Executable>, host: impl Host, gc_stress: bool) -> Self {
        let program = executable.program();
        let mut stack = Stack::new(program);
        let mut global_words = vec![0; program.globals.words() as usize];
        let texts = vec![ptr::null_mut(); program.texts.len()];
        let mut chunk = Vec::<Instance>::with_capacity(CHUNK_LEN + CHUNK_SLACK);

        Self {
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
            heap: Heap::new(gc_stress),
            collection_count: 0,
            journal: Journal::default(),
            first_text: texts.as_ptr(),
            texts,
            host_type: host.type_id(),
            host: Box::new(host),
            debugger: None,
            error: None,
            global_words,
            chunk,
            draws: Vec::new(),
            branches: BranchProfile::default(),
            executable,
        }
    }

    /// Takes a later version of the program, for whose frames the stack has room.
    pub fn set_executable(&mut self, executable: Arc<Executable>) {
        let program = executable.program();
        self.global_words
            .resize(program.globals.words() as usize, 0);
        self.globals = self.global_words.as_mut_ptr();
        self.texts.resize(program.texts.len(), ptr::null_mut());
        self.first_text = self.texts.as_ptr();
        self.stack_limit = self.stack.limit();
        self.stop_flag = executable.control().flag();
        self.budgets = executable.fresh_budgets();
        self.branches = BranchProfile::default();
        self.executable = executable;
    }

    /// Hands the host the instances that have been emitted since the last flush.
    pub fn flush(&mut self) -> Result<(), Fault> {
        let start = self.chunk.as_mut_ptr();
        let end = std::mem::replace(&mut self.chunk_next, start);
        if start == end {
            return Ok(());
        }
        // SAFETY: `Emit` has filled the chunk up to `end`.
        let chunk = unsafe { std::slice::from_raw_parts(start, end.offset_from_unsigned(start)) };
        self.host.instances(chunk)
    }

    /// Asks the host for more random numbers.
    #[cold]
    pub fn refill_draws(&mut self) {
        self.draws.resize(DRAWS_LEN, 0);
        let len = self.host.draws(&mut self.draws).clamp(1, DRAWS_LEN);
        self.draw_next = self.draws.as_ptr();
        self.draw_end = self.draws.as_ptr().wrapping_add(len);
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
        if self.heap.should_collect() {
            // SAFETY: passed on from the caller.
            unsafe { self.collect(top) }
        }
    }

    /// # Safety
    /// As for [`Self::safepoint`].
    #[cold]
    unsafe fn collect(&mut self, top: Frame) {
        self.collection_count += 1;
        let mut roots = self.lasting_roots();
        let types = &self.executable.program().types;
        // SAFETY: passed on from the caller.
        unsafe { self.stack.roots(top, &mut roots) };
        // SAFETY: outside the heap, only frames and the lasting roots hold references.
        unsafe { self.heap.collect(types, roots) };
    }

    /// Frees all garbage now, and keeps no empty block for reuse.
    ///
    /// # Safety
    /// No function may be running.
    pub unsafe fn release_garbage(&mut self) {
        self.collection_count += 1;
        let roots = self.lasting_roots();
        // SAFETY: there is no frame, so these are all the roots.
        unsafe { self.heap.shrink(&self.executable.program().types, roots) };
    }

    /// The references that outlast a call: those of texts, queued calls, globals and the journal.
    fn lasting_roots(&mut self) -> Vec<NonNull<Header>> {
        let mut roots = Vec::new();
        roots.extend(self.texts.iter().copied().filter_map(NonNull::new));
        self.queue.roots(self.executable.program(), &mut roots);
        let program = self.executable.program();
        for &offset in program.globals.refs() {
            // SAFETY: the global exists, and holds a reference.
            roots.extend(NonNull::new(unsafe {
                *self.globals.add(offset as usize).cast()
            }));
        }
        // SAFETY: the journal and the program are both this machine's.
        unsafe {
            self.journal
                .roots(&program.globals, &program.types, &mut roots)
        };
        roots
    }

    /// The write barrier. It must come before every `SetField`, `SetElement` and `Append` whose
    /// `object` may be protected. `index` is that of the element, if the object is an array.
    ///
    /// # Safety
    /// `object` must be a live record or array.
    #[inline(always)]
    pub unsafe fn before_store(&mut self, object: NonNull<Header>, index: usize) {
        // SAFETY: passed on from the caller.
        unsafe {
            if object.as_ref().is_protected {
                self.journal
                    .save(object, index, &self.executable.program().types);
            }
        }
    }

    /// Starts an error, with an empty trace.
    #[cold]
    pub fn raise(&mut self, fault: Fault) -> Raised {
        self.error = Some(fault.into());
        Raised
    }

    /// Ends a failed run: drops its unfinished work, and returns its error.
    pub fn take_error(&mut self) -> RunError {
        self.queue = Queue::default();
        self.discard_draws();
        self.chunk_next = self.chunk.as_mut_ptr();
        self.error.take().expect("a failure leaves its fault")
    }

    /// Adds a frame to the trace of the error that is propagating.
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
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(Fault::from_panic(&*panic)))
}
