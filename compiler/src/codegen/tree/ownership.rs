//! Appends in place to an array that only one variable has.
//!
//! `v = Extended(v, x)` makes a new array and leaves the old one to whoever else has it. In a loop
//! there is seldom anyone. So a local variable that is extended in this way gets a one-bit
//! reference count in a register: the flag is set once the variable holds an array of its own, and
//! cleared wherever its value is handed on. Reading an element, writing one and taking the length
//! do not.
//!
//! # Example
//! ```text
//! v := v->push(x)    if owned { Append v, x } else { v = Extended v, x; owned = 1 }
//! v[0] := x          SetElement v, 0, x
//! kept := v          owned = 0; kept = v
//! ```

use polyvm_vm::{Cond, Instr, Reg};

use super::lower::Lowering;
use super::{Expr, ExprNode, Local, Op};

/// If `value` is the array in `local` with one more element, that element.
pub(super) fn pushed_element(local: Local, value: &Expr) -> Option<&Expr> {
    let ExprNode::Apply(Op::Extended, operands) = &value.node else {
        return None;
    };
    let is_own_array = matches!(operands[0].node, ExprNode::Get(array) if array == local);
    (is_own_array && !operands[1].assigns).then(|| &operands[1])
}

impl Lowering<'_> {
    /// Gives `local` a flag, if it has a use for one. A closure or a debugger could take the array
    /// unseen, so a variable that they can reach has none.
    pub(super) fn track_ownership(&mut self, local: Local) {
        let variable = &self.tree.variables[local.0];
        if variable.is_pushed_to && !variable.is_boxed() && !self.b.is_debugging {
            let flag = self.b.int(0);
            self.variables.ownership_flags.insert(local, flag);
        }
    }

    /// Notes that something else may have the array in `local` from here on.
    pub(super) fn disown(&mut self, local: Local) {
        if let Some(&dst) = self.variables.ownership_flags.get(&local) {
            self.b.emit(Instr::LoadInt { dst, value: 0 });
        }
    }

    /// The register of the first operand, if it is an array with a flag and `op` only borrows it.
    pub(super) fn borrowed_array(&self, op: Op, operands: &[Expr]) -> Option<Reg> {
        let ExprNode::Get(local) = operands.first()?.node else {
            return None;
        };
        let is_borrow = matches!(op, Op::GetElement | Op::SetElement | Op::Length)
            && self.variables.ownership_flags.contains_key(&local)
            && !operands.iter().any(|operand| operand.assigns);
        is_borrow.then(|| self.variables.own_register(local))
    }

    /// Lowers `local = value` for a variable that has no box.
    pub(super) fn assign_register(&mut self, local: Local, value: &Expr) {
        let array = self.variables.own_register(local);
        let flag = self.variables.ownership_flags.get(&local).copied();
        let Some((flag, element)) = flag.zip(pushed_element(local, value)) else {
            self.lower_into(value, array);
            return self.disown(local);
        };

        self.at_expr(value, |this| {
            let src = this.value(element);
            let words = this.b.ty(src).words();
            let is_owned = this.b.label();
            let done = this.b.label();
            this.b.jump_if_imm(flag, Cond::NE, 0, is_owned);
            this.b.emit(Instr::Extended {
                dst: array,
                array,
                src,
            });
            this.b.emit(Instr::LoadInt {
                dst: flag,
                value: 1,
            });
            this.b.jump(done);
            this.b.bind(is_owned);
            this.b.emit(Instr::Append { array, src, words });
            this.b.bind(done);
        });
    }
}
