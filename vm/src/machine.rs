//! The public face of a machine: calling its functions, and reaching its globals and its host.
#![allow(unsafe_code)]

use std::any::Any;
use std::sync::Arc;
use std::{mem, ptr};

use crate::context::{Context, Raised, catch_panic};
use crate::control::Control;
use crate::debug::{Debugger, FrameView};
use crate::error::{Fault, RunError};
use crate::executable::{Backend, Executable};
use crate::host::Host;
use crate::interp;
use crate::operand::{FuncId, Global};
use crate::program::Program;
use crate::thread::on_large_stack;
use crate::types::Ty;
use crate::value::Value;
use crate::verify::VerifyError;

/// Runs the functions of one [`Executable`]. Its globals and heap last from call to call.
pub struct Vm(Box<Context>);

impl Vm {
    /// A machine whose globals are zero. If `POLYVM_GC_STRESS` is set, it collects after every
    /// allocation.
    pub fn new(executable: Arc<Executable>, host: impl Host) -> Self {
        let gc_stress = std::env::var_os("POLYVM_GC_STRESS").is_some();
        Self::with_gc_stress(executable, host, gc_stress)
    }

    /// Like [`Self::new`], but `gc_stress` takes the place of the environment variable.
    pub fn with_gc_stress(executable: Arc<Executable>, host: impl Host, gc_stress: bool) -> Self {
        Self(Box::new(Context::new(executable, host, gc_stress)))
    }

    /// How often the collector has run.
    pub fn collection_count(&self) -> u64 {
        self.0.collection_count
    }

    /// A machine of its own, with the program of the paused machine that `frame` is in and a deep
    /// copy of its globals. Each of `locals` is copied too, into a new global of the given type.
    ///
    /// # Panics
    /// If one of `locals` is not of its type, or is from another machine.
    pub fn copy_of(
        frame: &FrameView<'_>,
        locals: &[(Ty, Value<'_>)],
        host: impl Host,
    ) -> Result<Self, Fault> {
        let original = frame.program();
        let mut program = original.clone();
        let mut values = Vec::new();
        for (offset, _) in original.globals.iter() {
            values.extend(frame.global(Global(offset)).map(|value| (offset, value)));
        }
        for &(ty, value) in locals {
            let fits = match value {
                Value::Ref(Some(object)) => {
                    ptr::eq(object.types(), &original.types) && ty.accepts(object.ty())
                }
                _ => value.kind() == ty.kind(),
            };
            assert!(fits, "a local must be of its type, and of this machine");
            values.push((program.globals.push(ty), value));
        }

        let executable = Executable::new(program, None, Arc::default());
        let executable = executable.map_err(|error| error.to_string())?;
        let mut copy = Self::new(executable.clone(), host);
        let Program { globals, types, .. } = executable.program();
        let place_of = |offset: u32| copy.0.globals.wrapping_add(offset as usize);
        let references = globals.refs().iter().map(|&offset| place_of(offset).cast());
        let references = references.collect();
        // SAFETY: each value is of its global's type. The objects among them are alive in the paused
        // machine, whose types are the same.
        unsafe {
            for (offset, value) in values {
                value.write(place_of(offset));
            }
            copy.0.heap.import(references, types)?;
        }
        Ok(copy)
    }

    /// Moves on to `source`, a later version of the program, and keeps the globals and the heap.
    /// `source` may add to the program, and have new bodies for the functions in `replaced`.
    ///
    /// If nothing else holds the old executable, this costs little more than those changes do.
    ///
    /// # Panics
    /// If a replacement has another signature.
    pub fn update_program(
        &mut self,
        source: &Program,
        replaced: &[FuncId],
        backend: Option<Box<dyn Backend>>,
        control: Arc<Control>,
    ) -> Result<Arc<Executable>, VerifyError> {
        let placeholder = Executable::new(Program::default(), None, control.clone())?;
        let mut program = mem::replace(&mut self.0.executable, placeholder).into_program();
        let known = program.functions.len();
        let updated = program.update(source, replaced);

        let replacements = replaced.iter().map(|id| id.index());
        for index in replacements.chain(known..program.functions.len()) {
            if let Some(function) = program.functions.get(index) {
                self.0.stack.make_room_for(function.frame_words());
            }
        }
        // SAFETY: the program was verified, and an update verifies what it changes.
        let executable = unsafe { Executable::updated(program, backend, control) };
        self.0.set_executable(executable.clone());
        updated.map(|()| executable)
    }

    /// How many checkpoints there are to go back to.
    pub fn checkpoint_count(&self) -> usize {
        self.0.journal.checkpoint_count()
    }

    /// Adds a checkpoint of the globals and the heap. It costs what has changed since the last.
    ///
    /// Machine code records its changes only once [`Self::update_program`] has been called, so that
    /// a program that runs once pays nothing for this.
    pub fn checkpoint(&mut self) {
        let context = &mut *self.0;
        let Program { globals, types, .. } = context.executable.program();
        // SAFETY: all these are this machine's, which is borrowed and so is not running.
        unsafe {
            context
                .journal
                .checkpoint(&context.global_words, globals, types)
        }
    }

    /// Puts the globals and the heap back as they were at the checkpoint that has this index. That
    /// checkpoint remains, and later ones are forgotten.
    ///
    /// # Panics
    /// If there is no such checkpoint.
    pub fn roll_back(&mut self, checkpoint: usize) {
        let Context {
            journal,
            global_words,
            heap,
            ..
        } = &mut *self.0;
        // SAFETY: all three are this machine's, which is borrowed and so is not running.
        unsafe { journal.roll_back(checkpoint, global_words, heap) };
        self.0.globals = self.0.global_words.as_mut_ptr();
    }

    /// Gives back the memory of every object that cannot be reached any more.
    pub fn release_garbage(&mut self) {
        // SAFETY: the machine is borrowed, and so is not running.
        unsafe { self.0.release_garbage() };
    }

    /// Attaches a debugger, or detaches it. Once one has been attached, no function becomes hot.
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
        let args_fit = args
            .iter()
            .zip(&signature.params)
            .all(|(arg, &ty)| arg.can_be_stored_as(ty));
        assert!(
            args_fit && args.len() == signature.params.len(),
            "the arguments must match the parameters"
        );
        let result = signature.result;

        let mut place = context.stack.base().params();
        for arg in args {
            // SAFETY: the first frame has room for any function's parameters, and the argument fits
            // this one.
            unsafe {
                arg.write(place);
                place = place.add(arg.kind().words().into());
            }
        }

        on_large_stack(|| {
            let frame = context.stack.base();
            // SAFETY: the frame holds the arguments, nothing else is running, and this thread's
            // stack is large.
            match unsafe { interp::enter(context, func, frame, frame.params()) } {
                Ok(()) => catch_panic(|| context.flush()).map_err(RunError::from),
                Err(Raised) => Err(context.take_error()),
            }
        })?;

        let place = context.stack.base().params();
        let types = &context.executable.program().types;
        // SAFETY: the function has left its result there, and the machine stays borrowed.
        Ok(result.map(|ty| unsafe { Value::read(place, ty.kind(), types) }))
    }

    /// The value of `global`.
    ///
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
            ty.is_some_and(|ty| value.can_be_stored_as(ty)),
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
