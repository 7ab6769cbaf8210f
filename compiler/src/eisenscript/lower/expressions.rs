//! Lowers expressions.
//!
//! No value may be infinite or NaN. A sum or product of such a value is one too, so a tree of
//! arithmetic is tested only once, at its root. Natives test their own results.

use polyvm_runtime::eisenscript::{jitter, math};
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};
use smallvec::SmallVec;

use super::Lowering;
use super::item::Item;
use crate::eisenscript::expr::{Arithmetic, DIVIDES_BY_ZERO, Expr, Op, TOO_LARGE};

impl Lowering<'_> {
    /// Computes `expr` as `item` sees it. The result may be the register of a variable, so the
    /// caller must not write to it.
    pub(super) fn value(&mut self, expr: &Expr, item: &Item) -> Reg {
        let value = self.unchecked(expr, item);
        if may_overflow(expr) {
            let outer = std::mem::replace(&mut self.b.span, expr.span);
            let mark = self.b.mark();
            // Only a finite number gives 0 when it is taken from itself.
            let difference = self.arithmetic(Arithmetic::Subtract, value, value);
            self.fail_unless(difference, Cond::EQ, difference, TOO_LARGE);
            self.b.release(mark);
            self.b.span = outer;
        }
        value
    }

    /// Computes `expr` as a float that is a whole number.
    pub(super) fn whole_value(&mut self, expr: &Expr, item: &Item) -> Reg {
        let value = self.value(expr, item);
        self.b.call_native(&math::WHOLE, &[value])
    }

    /// Fails with `message` unless `a cond b`.
    pub(super) fn fail_unless(&mut self, a: Reg, cond: Cond, b: Reg, message: &str) {
        let holds = self.b.label();
        self.b.jump_if(a, cond, b, holds);
        self.b.fail(message);
        self.b.bind(holds);
    }

    pub(super) fn arithmetic(&mut self, op: Arithmetic, a: Reg, b: Reg) -> Reg {
        self.b.compute(Ty::Float, |dst| match op {
            Arithmetic::Add => Instr::AddFloat { dst, a, b },
            Arithmetic::Subtract => Instr::SubFloat { dst, a, b },
            Arithmetic::Multiply => Instr::MulFloat { dst, a, b },
            Arithmetic::Divide => Instr::DivFloat { dst, a, b },
        })
    }

    /// Computes `expr`, whose result may have overflowed.
    fn unchecked(&mut self, expr: &Expr, item: &Item) -> Reg {
        let outer = std::mem::replace(&mut self.b.span, expr.span);
        let operands = &expr.operands;
        let result = match expr.op {
            Op::Number(value) => self.b.float(value),
            Op::Variable(index) => self.variables(item)[index],
            Op::Negate => {
                let src = self.unchecked(&operands[0], item);
                self.b
                    .compute(Ty::Float, |dst| Instr::NegFloat { dst, src })
            }
            Op::Arithmetic(op) => {
                let a = self.unchecked(&operands[0], item);
                let b = match op {
                    Arithmetic::Divide => self.divisor(&operands[1], item),
                    _ => self.unchecked(&operands[1], item),
                };
                self.arithmetic(op, a, b)
            }
            Op::Compare(_) => {
                let [one, zero] = [1.0, 0.0].map(|value| Expr::number(expr.span, value));
                self.select(expr, &one, &zero, item)
            }
            Op::If => self.select(&operands[0], &operands[1], &operands[2], item),
            Op::Call(function) => {
                let args = self.values(operands, item);
                self.b.call_native(&function.native, &args)
            }
            Op::Rand { site } => {
                let bounds = self.values(operands, item);
                let (path, place) = item.path.zip(item.place).expect("the script uses `rand`");
                let args = [path, place, self.b.int(site), bounds[0], bounds[1]];
                self.b.call_native(&jitter::RAND, &args)
            }
        };
        self.b.span = outer;
        result
    }

    pub(super) fn values(&mut self, exprs: &[Expr], item: &Item) -> SmallVec<[Reg; 4]> {
        exprs.iter().map(|expr| self.value(expr, item)).collect()
    }

    /// Computes `expr`, and fails if it is 0.
    fn divisor(&mut self, expr: &Expr, item: &Item) -> Reg {
        let divisor = self.value(expr, item);
        if expr.constant().is_none_or(|constant| constant == 0.0) {
            let zero = self.b.float(0.0);
            self.fail_unless(divisor, Cond::NE, zero, DIVIDES_BY_ZERO);
        }
        divisor
    }

    /// Computes `then` if `condition` holds, and `otherwise` if it does not.
    fn select(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr, item: &Item) -> Reg {
        let result = self.b.register(Ty::Float);
        let mark = self.b.mark();
        let fails = self.b.label();
        let done = self.b.label();
        self.jump_when(condition, false, item, fails);
        let value = self.value(then, item);
        self.b.assign(result, value);
        self.b.jump(done);

        self.b.bind(fails);
        let value = self.value(otherwise, item);
        self.b.assign(result, value);
        self.b.bind(done);
        self.b.release(mark);
        result
    }

    /// Goes to `target` if the truth of `condition` is `truth`. Comparisons and logic become
    /// branches, and are never made into numbers.
    pub(super) fn jump_when(&mut self, condition: &Expr, truth: bool, item: &Item, target: Label) {
        let mark = self.b.mark();
        let wanted = |cond: Cond| if truth { cond } else { cond.negated() };
        match (condition.op, &condition.operands[..]) {
            (Op::Number(value), _) if (value != 0.0) == truth => self.b.jump(target),
            (Op::Number(_), _) => {}
            (Op::Compare(cond @ (Cond::EQ | Cond::NE)), [inner, zero])
                if zero.constant() == Some(0.0) =>
            {
                self.jump_when(inner, truth == (cond == Cond::NE), item, target);
            }
            (Op::Compare(cond), operands) => {
                let sides = self.values(operands, item);
                self.b.jump_if(sides[0], wanted(cond), sides[1], target);
            }
            (Op::If, [inner, then, otherwise]) => {
                let fails = self.b.label();
                let done = self.b.label();
                self.jump_when(inner, false, item, fails);
                self.jump_when(then, truth, item, target);
                self.b.jump(done);
                self.b.bind(fails);
                self.jump_when(otherwise, truth, item, target);
                self.b.bind(done);
            }
            _ => {
                let value = self.value(condition, item);
                let zero = self.b.float(0.0);
                self.b.jump_if(value, wanted(Cond::NE), zero, target);
            }
        }
        self.b.release(mark);
    }
}

/// Whether [`Lowering::unchecked`] can give a result for `expr` that is not finite.
fn may_overflow(expr: &Expr) -> bool {
    match expr.op {
        Op::Negate => may_overflow(&expr.operands[0]),
        Op::Arithmetic(_) | Op::Rand { .. } => true,
        Op::Number(_) | Op::Variable(_) | Op::Compare(_) | Op::If | Op::Call(_) => false,
    }
}
