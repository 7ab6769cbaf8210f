//! A verified program, together with whatever machine code has been made of it.
#![allow(unsafe_code)]

use std::sync::Arc;

use crate::abi::{CodeSlot, OsrEntry};
use crate::control::Control;
use crate::operand::{FuncId, Label};
use crate::profile::Profile;
use crate::program::{Function, Program};
use crate::verify::{VerifyError, verify};

/// A backend's answer to a request for machine code.
pub enum CompileOutcome<T> {
    Ready(T),
    /// The code is being compiled, or is not worth compiling yet. Interpret some more and ask
    /// again.
    Later,
    /// This code will never be compiled.
    Declined,
}

impl<T> CompileOutcome<T> {
    /// The same answer, with `convert` applied to the code if it is ready.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> CompileOutcome<U> {
        match self {
            Self::Ready(code) => CompileOutcome::Ready(convert(code)),
            Self::Later => CompileOutcome::Later,
            Self::Declined => CompileOutcome::Declined,
        }
    }
}

/// A compiler of bytecode to machine code. It serves one executable, for all the machines that run
/// it.
///
/// Each machine gives each function a budget of instructions, which starts at
/// [`Self::hot_threshold`] and falls as the function is interpreted. When it runs out, the function
/// is hot and the machine asks for code. It passes its [`Profile`], from which the backend
/// can tell which others are nearly hot.
///
/// # Safety
/// The code must follow [`abi`](crate::abi), do just what the interpreter would, and live as long
/// as the backend.
pub unsafe trait Backend: Send + Sync {
    /// How many instructions of `function` to interpret before asking for its machine code.
    fn hot_threshold(&self, function: &Function) -> i64;

    /// Compiles `func` and publishes it in its [`CodeSlot`], now or on another thread.
    fn compile(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        profile: Profile<'_>,
    ) -> CompileOutcome<()>;

    /// Compiles an entry into `func` at the loop that starts at `head`, for on-stack replacement.
    fn compile_osr(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        head: Label,
        profile: Profile<'_>,
    ) -> CompileOutcome<OsrEntry>;
}

/// A program that has passed the verifier. Machines on any number of threads may share it.
pub struct Executable {
    program: Program,
    slots: Box<[CodeSlot]>,
    backend: Option<Box<dyn Backend>>,
    control: Arc<Control>,
    needs_write_barrier: bool,
}

impl Executable {
    /// Verifies `program`. With no `backend`, the interpreter runs all of it.
    pub fn new(
        program: Program,
        backend: Option<Box<dyn Backend>>,
        control: Arc<Control>,
    ) -> Result<Arc<Self>, VerifyError> {
        verify(&program)?;
        Ok(Arc::new(Self::verified(program, backend, control)))
    }

    /// An executable for a machine that has run an earlier version of `program`.
    ///
    /// # Safety
    /// Every function of `program` must have passed the verifier.
    pub(crate) unsafe fn updated(
        program: Program,
        backend: Option<Box<dyn Backend>>,
        control: Arc<Control>,
    ) -> Arc<Self> {
        let mut executable = Self::verified(program, backend, control);
        executable.needs_write_barrier = true;
        Arc::new(executable)
    }

    fn verified(
        program: Program,
        backend: Option<Box<dyn Backend>>,
        control: Arc<Control>,
    ) -> Self {
        let slots = program
            .functions
            .iter()
            .map(|_| CodeSlot::default())
            .collect();
        Self {
            program,
            slots,
            backend,
            control,
            needs_write_barrier: false,
        }
    }

    /// The program, which is copied only if something else still holds the executable.
    pub(crate) fn into_program(self: Arc<Self>) -> Program {
        match Arc::try_unwrap(self) {
            Ok(executable) => executable.program,
            Err(shared) => shared.program.clone(),
        }
    }

    /// Whether a machine may hold protected objects while it runs this. Machine code must then
    /// leave a `SetField` or an `Append` on one to [`abi::service`](crate::abi::service).
    pub fn needs_write_barrier(&self) -> bool {
        self.needs_write_barrier
    }

    #[inline]
    pub fn program(&self) -> &Program {
        &self.program
    }

    #[inline]
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// One slot for each function.
    #[inline]
    pub fn slots(&self) -> &[CodeSlot] {
        &self.slots
    }

    pub(crate) fn backend(&self) -> Option<&dyn Backend> {
        self.backend.as_deref()
    }

    /// The budget that each function starts with. Without a backend, none ever runs out.
    pub(crate) fn fresh_budgets(&self) -> Box<[i64]> {
        let budget = |function| match self.backend() {
            Some(backend) => backend.hot_threshold(function),
            None => i64::MAX,
        };
        self.program.functions.iter().map(budget).collect()
    }

    /// The id of one of this program's own functions.
    #[inline]
    pub(crate) fn id_of(&self, function: &Function) -> FuncId {
        let offset = std::ptr::from_ref(function).addr() - self.program.functions.as_ptr().addr();
        FuncId((offset / size_of::<Function>()) as u32)
    }
}
