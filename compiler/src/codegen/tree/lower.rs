//! Lowers a function's variables and control flow.
//!
//! This is destination-driven code generation: each expression is told what is to become of its
//! value, which saves moves and jumps. In `x = if a < b { 1 } else { 2 }`, each arm loads straight
//! into the register of `x`, and `a < b` becomes a branch without ever being a value.

use hashbrown::HashMap;
use polyvm_vm::{Cond, Global, Instr, Label, Reg, Span, Ty};

use super::{
    ClosureEnv, Expr, ExprNode, Function, Local, Op, Target, Tree, Watch, WatchedVariable,
};
use crate::codegen::{Builder, Place};

/// The state of lowering one function.
pub(super) struct Lowering<'a> {
    pub b: &'a mut Builder,
    tree: &'a Tree,
    /// By variable: the type of its register.
    storage: &'a [Ty],
    /// The register of each variable in scope, which holds its box if it has one.
    registers: HashMap<Local, Reg>,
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
    let mut params = b.begin(function.id).into_iter();
    let result = b.program.function(function.id).signature().result;
    b.span = Span::default();
    let mut lowering = Lowering {
        b,
        tree,
        storage,
        registers: HashMap::new(),
        labels: HashMap::new(),
        result,
    };

    for (global, watch) in function.globals.iter() {
        lowering.watch_global(*global, watch);
    }
    if let Some(environment) = function.environment {
        let record = params
            .next()
            .expect("the environment is the first parameter");
        lowering.load_captures(environment, record);
    }
    for (&local, param) in function.params.iter().zip(params) {
        let is_boxed = tree.variables[local.0].is_boxed();
        let register = if is_boxed {
            lowering.new_box(local, param, true)
        } else {
            param
        };
        lowering.registers.insert(local, register);
        lowering.watch_local(local);
    }

    lowering.lower(&function.body, Destination::Return);
    b.end();
}

impl Lowering<'_> {
    /// Loads each captured variable from the environment in `record` into a register.
    fn load_captures(&mut self, environment: ClosureEnv, record: Reg) {
        let captures = &self.tree.environments[environment.0];
        self.registers.insert(captures.holder, record);

        let mut offset = 0;
        for &local in &captures.variables {
            let ty = self.storage[local.0];
            let words = ty.words();
            let register = self.b.compute(ty, |dst| Instr::GetField {
                dst,
                record,
                offset,
                words,
            });
            self.registers.insert(local, register);
            self.watch_local(local);
            offset += u32::from(words);
        }
    }

    /// Makes the debugger show a global.
    fn watch_global(&mut self, global: Global, watch: &Watch) {
        let ty = self.b.program.globals.get(global.0);
        let variable = WatchedVariable {
            watch: watch.clone(),
            place: Place::Global(global),
            ty: ty.expect("a global of this program"),
            is_boxed: false,
        };
        variable.add_to(self.b);
    }

    fn watch_local(&mut self, local: Local) {
        let variable = &self.tree.variables[local.0];
        if let Some(watch) = &variable.watch {
            let variable = WatchedVariable {
                watch: watch.clone(),
                place: Place::Register(self.registers[&local]),
                ty: variable.ty,
                is_boxed: variable.is_boxed(),
            };
            variable.add_to(self.b);
        }
    }

    /// Allocates a box for `local`. `is_set` is stored only if the box has a flag for it.
    fn new_box(&mut self, local: Local, value: Reg, is_set: bool) -> Reg {
        let mut fields = vec![value];
        if self.tree.variables[local.0].unset_error.is_some() {
            fields.push(self.b.int(is_set.into()));
        }
        self.b.new_record(self.storage[local.0], &fields)
    }

    /// The box of `local`. If the variable may be unset, this emits a check that fails when it is.
    fn checked_box(&mut self, local: Local) -> Reg {
        let variable = &self.tree.variables[local.0];
        let record = self.registers[&local];
        if let Some(message) = &variable.unset_error {
            let offset = variable.ty.words().into();
            let is_fine = self.b.label();
            let is_set = self.b.compute(Ty::Int, |dst| Instr::GetField {
                dst,
                record,
                offset,
                words: 1,
            });
            self.b.jump_if_imm(is_set, Cond::NE, 0, is_fine);
            self.b.fail(message);
            self.b.bind(is_fine);
        }
        record
    }

    /// Copy propagation: the variable that `local` copies, if neither ever changes, so that they
    /// can share a register.
    fn shared_with(&self, local: Local) -> Option<Local> {
        let is_constant = |local: &Local| {
            !self.tree.variables[local.0].is_assigned && !self.tree.variables[local.0].is_boxed()
        };
        self.tree.variables[local.0]
            .copy_of
            .filter(|original| is_constant(original) && is_constant(&local))
    }

    /// Gives each of `locals` a register. One that can be used before its declaration gets its box
    /// now, marked as unset.
    fn open_scope(&mut self, locals: &[Local]) {
        for &local in locals {
            let variable = &self.tree.variables[local.0];
            if variable.unset_error.is_some() && variable.is_boxed() {
                let unset = self.b.register(variable.ty);
                let cell = self.new_box(local, unset, false);
                self.registers.insert(local, cell);
            } else if self.shared_with(local).is_none() {
                self.registers
                    .insert(local, self.b.register(self.storage[local.0]));
            }
        }
    }

    fn declare(&mut self, local: Local, value: &Expr) {
        let variable = &self.tree.variables[local.0];
        if let Some(original) = self.shared_with(local) {
            self.registers.insert(local, self.registers[&original]);
        } else if !variable.is_boxed() {
            self.lower_into(value, self.registers[&local]);
        } else if variable.unset_error.is_some() {
            self.fill_box(local, value);
        } else {
            let src = self.value(value);
            let cell = self.new_box(local, src, true);
            self.b.assign(self.registers[&local], cell);
        }
        self.watch_local(local);
    }

    /// Stores into a box that has an "is set" flag, and sets the flag.
    fn fill_box(&mut self, local: Local, value: &Expr) {
        let record = self.registers[&local];
        let words = self.tree.variables[local.0].ty.words();
        let src = self.value(value);
        let is_set = self.b.int(1);
        self.b.emit(Instr::SetField {
            record,
            offset: 0,
            src,
            words,
        });
        self.b.emit(Instr::SetField {
            record,
            offset: words.into(),
            src: is_set,
            words: 1,
        });
    }

    fn label(&mut self, target: Target) -> Label {
        *self.labels.entry(target).or_insert_with(|| self.b.label())
    }

    /// A register with the value. It may be a variable's own, and so must not be written to.
    pub fn value(&mut self, expr: &Expr) -> Reg {
        match expr.node {
            ExprNode::Get(local) if !self.tree.variables[local.0].is_boxed() => {
                self.registers[&local]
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
    fn lower_into(&mut self, expr: &Expr, dst: Reg) {
        self.lower(expr, Destination::Into(dst));
    }

    /// Does `work` with the span of `expr`, and then frees the registers that it has taken.
    fn at_expr(&mut self, expr: &Expr, work: impl FnOnce(&mut Self)) {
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
                let visible = this.b.scope.clone();
                this.open_scope(locals);
                this.lower(body, destination);
                this.b.scope = visible;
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
            ExprNode::Assign(local, value) if self.tree.variables[local.0].is_skippable => {
                self.fill_box(*local, value)
            }
            ExprNode::Assign(local, value) if self.tree.variables[local.0].is_boxed() => {
                let src = self.value(value);
                let record = self.checked_box(*local);
                self.b.emit(Instr::SetField {
                    record,
                    offset: 0,
                    src,
                    words: self.b.ty(src).words(),
                });
            }
            ExprNode::Assign(local, value) => self.lower_into(value, self.registers[local]),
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
            ExprNode::Get(local) if self.tree.variables[local.0].is_boxed() => {
                let record = self.checked_box(*local);
                self.b.emit(Instr::GetField {
                    dst,
                    record,
                    offset: 0,
                    words: self.b.ty(dst).words(),
                });
            }
            ExprNode::Get(local) => self.b.assign(dst, self.registers[local]),
            ExprNode::Capture(environment) => {
                let variables = &self.tree.environments[environment.0].variables;
                let captured: Vec<_> = variables
                    .iter()
                    .map(|local| self.registers[local])
                    .collect();
                let fields = self.b.args(&captured);
                self.b.emit(Instr::NewRecord { dst, fields });
            }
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
        self.registers.insert(counter, index);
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
