//! Expressions. They are folded as they are built, so all that is left of one for the bytecode is
//! what depends on a parameter, a loop's index or `rand`.

use polyvm_runtime::eisenscript::math::Function;
use polyvm_vm::{Cond, Span};
use smallvec::SmallVec;

use crate::syntax::diagnostic::Diagnostic;

/// The error for a sum or product that overflows.
pub(super) const TOO_LARGE: &str = "this value is not finite: it is too large for a number";

pub(super) const DIVIDES_BY_ZERO: &str = "this value is not finite: it divides by zero";

/// The value of a variable that is not known before the script runs. No real value is NaN.
pub(super) const UNKNOWN: f64 = f64::NAN;

/// An operation and its operands.
#[derive(Clone)]
pub(super) struct Expr {
    pub span: Span,
    pub op: Op,
    pub operands: Vec<Expr>,
    /// How many operations there are in it, its own included.
    pub size: usize,
}

/// `not`, `and` and `or` are written in terms of `Compare` and `If`.
#[derive(Clone, Copy)]
pub(super) enum Op {
    Number(f64),
    /// The rule's parameters are numbered from 0, and the indices of an action's loops after them.
    Variable(usize),
    Negate,
    Arithmetic(Arithmetic),
    /// 1 if the comparison holds, and otherwise 0.
    Compare(Cond),
    /// Evaluates its second operand if the first is not 0, and otherwise its third.
    If,
    Call(&'static Function),
    /// The runtime's `jitter.rs` says what a site is.
    Rand {
        site: i64,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
        }
    }
}

/// Why an expression has no value at compile time.
pub(super) enum NoValue {
    /// It depends on `rand`, or on a variable whose value is not known.
    Unknown,
    NotFinite(Diagnostic),
}

impl Expr {
    /// An operation without operands.
    #[inline]
    pub fn leaf(span: Span, op: Op) -> Self {
        Self {
            span,
            op,
            operands: Vec::new(),
            size: 1,
        }
    }

    #[inline]
    pub fn number(span: Span, value: f64) -> Self {
        Self::leaf(span, Op::Number(value))
    }

    /// An operation, folded if it can be. One whose result is not finite is left as it is, since
    /// that is an error only if it runs.
    pub fn new(span: Span, op: Op, mut operands: Vec<Self>) -> Self {
        if let Op::If = op
            && let Some(condition) = operands[0].constant()
        {
            return operands.swap_remove(if condition == 0.0 { 2 } else { 1 });
        }

        let expr = Self {
            span,
            op,
            size: 1 + operands.iter().map(|it| it.size).sum::<usize>(),
            operands,
        };
        if expr.operands.iter().all(|it| it.constant().is_some())
            && let Ok(value) = expr.evaluate(&[])
        {
            return Self::number(span, value);
        }
        expr
    }

    /// Its value, if it has been folded to one.
    #[inline]
    pub fn constant(&self) -> Option<f64> {
        match self.op {
            Op::Number(value) => Some(value),
            _ => None,
        }
    }

    /// Its value, given those of the variables. One that is missing counts as [`UNKNOWN`].
    pub fn evaluate(&self, variables: &[f64]) -> Result<f64, NoValue> {
        let operand = |index: usize| self.operands[index].evaluate(variables);
        let not_finite = |message: &str| NoValue::NotFinite(Diagnostic::error(self.span, message));
        match self.op {
            Op::Number(value) => Ok(value),
            Op::Variable(index) => {
                let known = variables.get(index).filter(|value| !value.is_nan());
                known.copied().ok_or(NoValue::Unknown)
            }
            Op::Negate => Ok(-operand(0)?),
            Op::Arithmetic(op) => {
                let a = operand(0)?;
                let b = operand(1)?;
                match op.apply(a, b) {
                    result if result.is_finite() => Ok(result),
                    _ if b == 0.0 => Err(not_finite(DIVIDES_BY_ZERO)),
                    _ => Err(not_finite(TOO_LARGE)),
                }
            }
            Op::Compare(cond) => {
                let outcome = match operand(0)? - operand(1)? {
                    0.0 => Cond::EQ,
                    ..0.0 => Cond::LT,
                    _ => Cond::GT,
                };
                Ok(cond.includes(outcome).into())
            }
            Op::If => operand(if operand(0)? == 0.0 { 2 } else { 1 }),
            Op::Call(function) => {
                let args: Result<SmallVec<[f64; 3]>, _> =
                    (0..self.operands.len()).map(operand).collect();
                function
                    .call(&args?)
                    .map_err(|message| not_finite(&message))
            }
            Op::Rand { .. } => Err(NoValue::Unknown),
        }
    }

    /// Its value, for `what`, which needs one before the script runs.
    pub fn require_constant(&self, what: &str) -> Result<f64, Diagnostic> {
        self.evaluate(&[]).map_err(|reason| match reason {
            NoValue::NotFinite(error) => error,
            NoValue::Unknown => {
                let message = format!("{what} cannot depend on a parameter, an index or `rand`");
                Diagnostic::error(self.span, message)
            }
        })
    }

    /// Its own operation, and all those beneath it.
    fn operations(&self) -> impl Iterator<Item = Op> {
        let mut pending = SmallVec::<[&Self; 8]>::from_slice(&[self]);
        std::iter::from_fn(move || {
            let expr = pending.pop()?;
            pending.extend(&expr.operands);
            Some(expr.op)
        })
    }

    /// The number of each variable that it mentions.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.operations().filter_map(|op| match op {
            Op::Variable(index) => Some(index),
            _ => None,
        })
    }

    pub fn has_rand(&self) -> bool {
        self.operations().any(|op| matches!(op, Op::Rand { .. }))
    }
}
