//! A verified program, together with whatever machine code has been made of it.
#![allow(unsafe_code)]

use std::sync::Arc;

use crate::abi::{CodeSlot, LoopEntry};
use crate::control::Control;
use crate::operand::{FuncId, Label};
use crate::program::{Function, Program};
use crate::verify::{VerifyError, verify};

/// A backend's answer to a request for machine code.
pub enum Outcome<T> {
    Ready(T),
    /// Another thread is compiling. Interpret some more and ask again.
    Busy,
    /// This code will never be compiled.
    Declined,
}

/// A compiler of bytecode to machine code. It serves one executable, for all the machines that run it.
///
/// Each machine gives each function a budget, in instructions, which starts at [`Self::patience`] and falls as the
/// function is interpreted. When it runs out the machine asks for code, and shows the backend all the `budgets`.
///
/// # Safety
/// The code must follow [`abi`](crate::abi), do just what the interpreter would, and live as long as the backend.
pub unsafe trait Backend: Send + Sync {
    fn patience(&self, function: &Function) -> i64;

    /// Compiles `func` and publishes it in its [`CodeSlot`].
    fn compile(&self, executable: &Executable, func: FuncId, budgets: &[i64]) -> Outcome<()>;

    /// Compiles a way into `func` at the head of a loop.
    fn compile_loop(
        &self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        budgets: &[i64],
    ) -> Outcome<LoopEntry>;
}

/// A program that has passed the verifier. Machines on any number of threads may share it.
pub struct Executable {
    program: Program,
    slots: Box<[CodeSlot]>,
    backend: Option<Box<dyn Backend>>,
    control: Arc<Control>,
}

impl Executable {
    /// Verifies `program`. With no `backend`, the interpreter runs all of it.
    pub fn new(
        program: Program,
        backend: Option<Box<dyn Backend>>,
        control: Arc<Control>,
    ) -> Result<Arc<Self>, VerifyError> {
        verify(&program)?;
        let slots = program
            .functions
            .iter()
            .map(|_| CodeSlot::default())
            .collect();
        Ok(Arc::new(Self {
            program,
            slots,
            backend,
            control,
        }))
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

    pub(crate) fn fresh_budgets(&self) -> Box<[i64]> {
        let patience = |function| {
            self.backend()
                .map_or(i64::MAX, |backend| backend.patience(function))
        };
        self.program.functions.iter().map(patience).collect()
    }

    /// The id of one of this program's own functions.
    #[inline]
    pub(crate) fn id_of(&self, function: &Function) -> FuncId {
        let offset = std::ptr::from_ref(function).addr() - self.program.functions.as_ptr().addr();
        FuncId((offset / size_of::<Function>()) as u32)
    }
}
