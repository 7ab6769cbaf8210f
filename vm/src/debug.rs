//! Looking inside a machine that has stopped at a `Statement`.
#![allow(unsafe_code)]

use crate::error::Fault;
use crate::instr::Instr;
use crate::machine::{Context, Host};
use crate::operand::{Global, Reg};
use crate::program::{Function, Program};
use crate::stack::Frame;
use crate::value::Value;

/// Is shown every `Statement` that a machine reaches. A machine with a debugger never enters machine code.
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

    pub fn register(&self, reg: Reg) -> Option<Value<'a>> {
        let kind = self.function.frame().get(reg.0)?.kind();
        // SAFETY: the frame is interpreted, so it holds all its registers, and the machine stands still for `'a`.
        Some(unsafe { Value::read(self.frame.at(reg), kind, &self.program.types) })
    }

    pub fn global(&self, global: Global) -> Option<Value<'a>> {
        let kind = self.program.globals.get(global.0)?.kind();
        // SAFETY: the global exists and is of this kind, and the machine stands still for `'a`.
        Some(unsafe {
            Value::read(
                self.globals.add(global.0 as usize),
                kind,
                &self.program.types,
            )
        })
    }
}

impl Context {
    /// # Safety
    /// `top` must be the running frame, and have noted where it resumes.
    pub(crate) unsafe fn show_debugger(&mut self, top: Frame) -> Result<(), Fault> {
        let Some(debugger) = &mut self.debugger else {
            return Ok(());
        };
        let (program, globals) = (self.executable.program(), self.globals.cast_const());
        // SAFETY: under a debugger every frame is interpreted, and those below `top` are waiting on calls.
        let mut frames: Vec<_> = unsafe {
            let view = |(frame, function): (Frame, _)| {
                let pc = (*frame.header())
                    .resume
                    .offset_from_unsigned(Function::code(function).as_ptr())
                    - 1;
                FrameView {
                    program,
                    globals,
                    function,
                    frame,
                    pc,
                }
            };
            self.stack.frames(top).map(view).collect()
        };
        frames.reverse();
        debugger.statement(&frames, &*self.host)
    }
}
