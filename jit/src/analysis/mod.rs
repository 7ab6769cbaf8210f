//! Analyses of bytecode, which tell the translator what it may inline and what it may leave out.

mod inlining;
mod interval;
mod ranges;
mod roots;

use polyvm_vm::{Function, Instr, Operand, Reg};

pub(crate) use self::inlining::{InlinePlan, MAX_INLINE_DEPTH};
pub(crate) use self::interval::{Arithmetic, Interval};
pub(crate) use self::ranges::Ranges;
pub(crate) use self::roots::{Roots, Safepoints};

/// Calls `visit` with each register that `instr`, of `function`, reads.
pub(crate) fn for_each_input(function: &Function, instr: &Instr, mut visit: impl FnMut(Reg)) {
    instr.operands(|operand| match operand {
        Operand::Read(reg, _) | Operand::Update(reg, _) => visit(reg),
        Operand::Args(args) => function.args(args).for_each(&mut visit),
        _ => {}
    });
}
