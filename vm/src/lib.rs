//! A typed register machine: its bytecode, verifier, disassembler, heap and interpreter.
//!
//! The machine knows no language. A front end builds a [`Program`], [`Executable::new`] verifies
//! it, and any number of [`Vm`]s run it, one to a thread. The world outside is a [`Host`] and its
//! [`Native`]s; a JIT is a [`Backend`].
//!
//! ```
//! use polyvm_vm::{Executable, Function, Instr, Program, Signature, Span, Ty, Value, Vm};
//!
//! let signature = Signature { params: vec![Ty::Int], result: Some(Ty::Int) };
//! let mut square = Function::new("square", signature);
//! let x = square.params()[0];
//! square.push(Instr::MulInt { dst: x, a: x, b: x }, Span::default());
//! square.push(Instr::Return { src: x, words: 1 }, Span::default());
//!
//! let mut program = Program::default();
//! let square = program.add_function(square);
//! let mut vm = Vm::new(Executable::new(program, None, Default::default())?, ());
//! assert!(matches!(vm.call(square, &[Value::Int(12)])?, Some(Value::Int(144))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod abi;
mod arithmetic;
mod context;
mod control;
mod debug;
mod disasm;
mod effects;
mod error;
mod executable;
mod geometry;
mod heap;
mod host;
mod instr;
mod interp;
mod machine;
mod memory;
mod native;
mod operand;
mod profile;
mod program;
mod queue;
mod services;
pub mod sine;
mod span;
mod stack;
mod thread;
mod types;
mod value;
mod verify;

pub use control::{Control, Stop};
pub use debug::{Debugger, FrameView};
pub use disasm::Disassembly;
pub use effects::Effects;
pub use error::{Fault, RunError, TraceEntry};
pub use executable::{Backend, CompileOutcome, Executable};
pub use geometry::{Affine, Color, ColorMap, Instance, Multiplier};
pub use glam::DVec3;
pub use heap::{HostObject, Object, Text};
pub use host::Host;
pub use instr::Instr;
pub use machine::Vm;
pub use memory::{address_space_limit, check_available};
pub use native::{Call, Native, NativeDefinition, NewText, Output, Param};
pub use operand::{Args, Cond, FuncId, Global, Label, Operand, Reg};
pub use profile::{BranchProfile, Profile};
pub use program::{Function, Program};
pub use span::Span;
pub use thread::{has_large_stack, on_large_stack, spawn_with_large_stack};
pub use types::{Layout, MAX_ARRAY_WORDS, Signature, Ty, TypeDef, TypeId, Types, ValueKind};
pub use value::Value;
pub use verify::VerifyError;
