//! Looking inside a machine that has stopped at a `Statement`.
#![allow(unsafe_code)]

use crate::context::Context;
use crate::error::Fault;
use crate::host::Host;
use crate::instr::Instr;
use crate::operand::{Global, Reg};
use crate::program::{Function, Program};
use crate::stack::Frame;
use crate::value::Value;

/// A hook that is called at every `Statement`. A machine with a debugger never enters machine code.
pub trait Debugger: Send {
    /// `frames` are the running functions, innermost first. The machine goes on when this returns.
    fn statement(&mut self, frames: &[FrameView<'_>], host: &dyn Host) -> Result<(), Fault>;
}

/// One running function.
pub struct FrameView<'a> {
    program: &'a Program,
    globals: *const u64,
    function: &'a Function,
    frame: Frame,
    pc: usize,
}

impl<'a> FrameView<'a> {
    pub fn name(&self) -> &'a str {
        &self.function.name
    }

    /// The id of the nearest `Statement` at or before the instruction that the function is at.
    pub fn statement(&self) -> Option<u32> {
        self.function.code()[..=self.pc]
            .iter()
            .rev()
            .find_map(|instr| match *instr {
                Instr::Statement { id } => Some(id),
                _ => None,
            })
    }

    /// The value in `reg`, or `None` if the function has no such register.
    pub fn register(&self, reg: Reg) -> Option<Value<'a>> {
        let kind = self.function.frame().get(reg.0)?.kind();
        // SAFETY: the frame is interpreted, so it holds all its registers, and the machine stands
        // still for `'a`.
        Some(unsafe { Value::read(self.frame.at(reg), kind, &self.program.types) })
    }

    /// The value of `global`, or `None` if the program has no such global.
    pub fn global(&self, global: Global) -> Option<Value<'a>> {
        let kind = self.program.globals.get(global.0)?.kind();
        let place = self.globals.wrapping_add(global.0 as usize);
        // SAFETY: the global exists and is of this kind, and the machine is paused for `'a`.
        Some(unsafe { Value::read(place, kind, &self.program.types) })
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.program
    }
}

impl Context {
    /// Shows the running frames to the debugger, if there is one.
    ///
    /// # Safety
    /// `top` must be the running frame, with `resume` set in its header.
    pub(crate) unsafe fn notify_debugger(&mut self, top: Frame) -> Result<(), Fault> {
        // A debugger may show the model so far, so the host must have all of it.
        if self.debugger.is_some() {
            self.flush()?;
        }
        let Some(debugger) = &mut self.debugger else {
            return Ok(());
        };

        let mut frames = Vec::new();
        // SAFETY: `top` is running, and does not go on until this returns.
        for (frame, function) in unsafe { self.stack.frames(top) } {
            let first = function.code().as_ptr();
            // SAFETY: under a debugger every frame is interpreted, and those below `top` are
            // waiting on calls. So each `resume` points into its function's code.
            let next_pc = unsafe { (*frame.header()).resume.offset_from_unsigned(first) };
            frames.push(FrameView {
                program: self.executable.program(),
                globals: self.globals.cast_const(),
                function,
                frame,
                pc: next_pc - 1,
            });
        }
        frames.reverse();
        debugger.statement(&frames, &*self.host)
    }
}
