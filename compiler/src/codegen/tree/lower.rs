//! Lowers a function's expressions and control flow.
//!
//! This is destination-driven code generation: each expression is told what is to become of its
//! value, which saves moves and jumps. In `x = if a < b { 1 } else { 2 }`, each arm loads straight
//! into the register of `x`, and `a < b` becomes a branch without ever being a value.

use hashbrown::HashMap;
use polyvm_vm::{Cond, Instr, Label, Reg, Span, Ty};

use super::variables::Variables;
use super::{Expr, ExprNode, Function, Local, Op, Target, Tree};
use crate::codegen::Builder;

/// The state of lowering one function.
pub(super) struct Lowering<'a> {
    pub b: &'a mut Builder,
    pub tree: &'a Tree,
    pub variables: Variables<'a>,
    labels: HashMap<Target, Label>,
    /// The function's result type.
    result: Option<Ty>,
}

/// What is to become of an expression's value.
#[derive(Clone, Copy)]
enum Destination {
    Discard,
    Into(Reg),
    Return,
}

/// Builds the bytecode of `function`.
pub(super) fn function(b: &mut Builder, tree: &Tree, storage: &[Ty], function: &Function) {
    let params = b.begin(function.id);
    let result = b.program.function(function.id).signature().result;
    b.span = Span::default();
    let mut lowering = Lowering {
        b,
        tree,
        variables: Variables::new(storage),
        labels: HashMap::new(),
        result,
    };

    lowering.enter(function, params);
    lowering.lower(&function.body, Destination::Return);
    b.end();
}

impl Lowering<'_> {
    fn label(&mut self, target: Target) -> Label {
        *self.labels.entry(target).or_insert_with(|| self.b.label())
    }

    /// A register with the value. It may be a variable's own, and so must not be written to.
    pub fn value(&mut self, expr: &Expr) -> Reg {
        match expr.node {
            ExprNode::Get(local) if !self.tree.variables[local.0].is_boxed() => {
                self.register(local)
            }
            _ => self.copy_of_value(expr),
        }
    }

    /// A new register with the value, which the caller may write to.
    fn copy_of_value(&mut self, expr: &Expr) -> Reg {
        let dst = self.b.register(expr.ty.unwrap_or(Ty::Int));
        self.lower_into(expr, dst);
        dst
    }

    /// Evaluates from left to right, copying any variable that a later operand may change.
    pub fn operands(&mut self, operands: &[Expr]) -> Vec<Reg> {
        let last_to_assign = operands
            .iter()
            .rposition(|operand| operand.assigns)
            .unwrap_or(0);
        let lower = |(index, operand)| {
            if index < last_to_assign {
                self.copy_of_value(operand)
            } else {
                self.value(operand)
            }
        };
        operands.iter().enumerate().map(lower).collect()
    }

    /// Evaluates `expr` into `dst`. That is written last, so the expression may read it.
    pub fn lower_into(&mut self, expr: &Expr, dst: Reg) {
        self.lower(expr, Destination::Into(dst));
    }

    /// Does `work` with the span of `expr`, and then frees the registers that it has taken.
    pub fn at_expr(&mut self, expr: &Expr, work: impl FnOnce(&mut Self)) {
        let mark = self.b.mark();
        let outer = self.b.span;
        if expr.span != Span::default() {
            self.b.span = expr.span;
        }
        work(self);
        self.b.span = outer;
        self.b.release(mark);
    }

    /// Lowers any expression. Nodes that only pass a value on hand `destination` down to their
    /// children.
    fn lower(&mut self, expr: &Expr, destination: Destination) {
        self.at_expr(expr, |this| match (&expr.node, destination) {
            (ExprNode::Block(items), _) if !items.is_empty() => {
                for item in &items[..items.len() - 1] {
                    this.lower(item, Destination::Discard);
                }
                this.lower(&items[items.len() - 1], destination);
            }
            (ExprNode::Scope(locals, body), _) => {
                this.in_scope(locals, |this| this.lower(body, destination))
            }
            (ExprNode::Statement(body), _) => {
                let id = this.b.statement(expr.span);
                let outer = this.b.nest(id);
                this.lower(body, destination);
                this.b.unnest(&outer);
            }
            (ExprNode::If(parts), _)
                if expr.ty.is_some() || matches!(destination, Destination::Discard) =>
            {
                this.conditional(parts, destination)
            }
            (ExprNode::Fail(message), _) => this.b.fail(message),
            (ExprNode::Return(value), _) => this.lower(value, Destination::Return),
            (_, Destination::Return) if this.result.is_none() => {
                this.lower(expr, Destination::Discard);
                this.b.emit(Instr::ReturnNothing);
            }
            (_, Destination::Return) => {
                let src = this.value(expr);
                this.b.emit(Instr::Return {
                    src,
                    words: this.b.ty(src).words(),
                });
            }
            (_, Destination::Into(dst)) if expr.ty.is_none() => {
                this.lower(expr, Destination::Discard);
                this.b.emit(Instr::LoadInt { dst, value: 0 });
            }
            (_, Destination::Into(dst)) => this.compute(expr, dst),
            (_, Destination::Discard) => this.lower_for_effect(expr),
        });
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3], destination: Destination) {
        let has_no_else = matches!(destination, Destination::Discard)
            && matches!(&otherwise.node, ExprNode::Block(items) if items.is_empty());

        // `if c { goto l }` is one conditional jump, but those can only go forwards.
        if has_no_else && let ExprNode::Goto(target) = then.node {
            let target = self.label(target);
            if !self.b.is_bound(target) {
                return self.branch(condition, true, target);
            }
        }

        let other = self.b.label();
        let done = self.b.label();
        self.branch(condition, false, other);
        self.lower(then, destination);
        if !has_no_else && !matches!(destination, Destination::Return) {
            self.b.jump(done);
        }
        self.b.bind(other);
        self.lower(otherwise, destination);
        self.b.bind(done);
    }

    /// Lowers an expression whose value is not needed.
    fn lower_for_effect(&mut self, expr: &Expr) {
        match &expr.node {
            ExprNode::Declare(local, value) => self.declare(*local, value),
            ExprNode::Assign(local, value) => self.assign(*local, value),
            // Reading a variable has no effect, unless it may be unset.
            ExprNode::Get(local) if !self.tree.variables[local.0].may_be_unset() => {}
            ExprNode::Count(counter, parts) => self.count(*counter, parts),
            &ExprNode::Label(target) => {
                let label = self.label(target);
                self.b.bind(label);
            }
            &ExprNode::Goto(target) => {
                let label = self.label(target);
                self.b.jump(label);
            }
            ExprNode::Apply(op, operands) if expr.ty.is_none() => {
                self.apply(*op, operands, Reg::NONE)
            }
            ExprNode::Int(_) | ExprNode::Float(_) | ExprNode::Text(_) | ExprNode::Block(_) => {}
            _ => _ = self.value(expr),
        }
    }

    /// Lowers an expression that makes a value of its own into `dst`.
    fn compute(&mut self, expr: &Expr, dst: Reg) {
        match &expr.node {
            &ExprNode::Int(value) => self.b.emit(Instr::LoadInt { dst, value }),
            &ExprNode::Float(value) => self.b.emit(Instr::LoadFloat { dst, value }),

            ExprNode::Text(text) => {
                let text = self.b.text_index(text);
                self.b.emit(Instr::LoadText { dst, text });
            }
            ExprNode::Get(local) => self.read(*local, dst),
            ExprNode::Capture(environment) => self.capture(*environment, dst),
            ExprNode::Not(_)
            | ExprNode::And(_)
            | ExprNode::Or(_)
            | ExprNode::Apply(Op::Compare(_) | Op::IsSet, _) => {
                let is_false = self.b.label();
                let done = self.b.label();
                self.branch(expr, false, is_false);
                self.b.emit(Instr::LoadInt { dst, value: 1 });
                self.b.jump(done);
                self.b.bind(is_false);
                self.b.emit(Instr::LoadInt { dst, value: 0 });
                self.b.bind(done);
            }
            ExprNode::Apply(op, operands) => self.apply(*op, operands, dst),
            _ => unreachable!("the other nodes have no value, or pass on that of another"),
        }
    }

    /// Lowers a counted loop, which makes no pass if `first` is greater than `last`.
    fn count(&mut self, counter: Local, [first, last, body]: &[Expr; 3]) {
        let index = self.copy_of_value(first);
        let last = self.copy_of_value(last);
        let done = self.b.label();
        self.variables.place(counter, index);
        self.b.jump_if(index, Cond::GT, last, done);
        let target = self.b.here();
        self.lower(body, Destination::Discard);
        self.b.emit(Instr::ForNext {
            counter: index,
            last,
            target,
        });
        self.b.bind(done);
    }

    /// Goes forwards to `target` if the truth of `condition` is `wanted`.
    fn branch(&mut self, condition: &Expr, wanted: bool, target: Label) {
        self.at_expr(condition, |this| match &condition.node {
            &ExprNode::Int(value) if (value != 0) == wanted => this.b.jump(target),
            ExprNode::Int(_) => {}
            // An inlined built-in is a scope and a block, and its result need not become a value.
            ExprNode::Scope(locals, body) => {
                this.in_scope(locals, |this| this.branch(body, wanted, target))
            }
            ExprNode::Block(items) if let [effects @ .., last] = &items[..] => {
                for effect in effects {
                    this.lower(effect, Destination::Discard);
                }
                this.branch(last, wanted, target);
            }
            ExprNode::Not(inner) => this.branch(inner, !wanted, target),
            ExprNode::And(sides) | ExprNode::Or(sides) => {
                // The left side short-circuits if it is true in an `or`, or false in an `and`.
                let decisive = matches!(condition.node, ExprNode::Or(_));
                let skip = this.b.label();
                let short_circuit = if decisive == wanted { target } else { skip };
                this.branch(&sides[0], decisive, short_circuit);
                this.branch(&sides[1], wanted, target);
                this.b.bind(skip);
            }
            ExprNode::Apply(Op::Compare(cond), sides) => {
                let cond = if wanted { *cond } else { cond.negated() };
                if let Some(value) = sides[1].immediate() {
                    let a = this.value(&sides[0]);
                    this.b.jump_if_imm(a, cond, value, target);
                } else {
                    let sides = this.operands(sides);
                    this.b.jump_if(sides[0], cond, sides[1], target);
                }
            }
            ExprNode::Apply(Op::IsSet, operand) => {
                let src = this.value(&operand[0]);
                let skip = this.b.label();
                this.b.emit(Instr::JumpIfSet {
                    src,
                    target: if wanted { target } else { skip },
                });
                if !wanted {
                    this.b.jump(target);
                }
                this.b.bind(skip);
            }
            _ => {
                let truth = this.value(condition);
                let cond = if wanted { Cond::NE } else { Cond::EQ };
                this.b.jump_if_imm(truth, cond, 0, target);
            }
        });
    }
}
