//! Lowers a function's variables and control flow. An expression is lowered for its value, for its effect, as a branch,
//! or as the function's result.

use hashbrown::HashMap;
use polyvm_vm::{Cond, Instr, Label, Reg, Span, Ty, Value};

use super::{Environment, Expr, Function, Local, Node, Op, Target, Tree, Watch};
use crate::codegen::{Builder, Place, StateView};

pub(super) struct Lowering<'a> {
    pub b: &'a mut Builder,
    tree: &'a Tree,
    storage: &'a [Ty],
    /// The register of each variable in scope, which holds its box if it has one.
    registers: HashMap<Local, Reg>,
    labels: HashMap<Target, Label>,
    result: Option<Ty>,
}

/// What is to become of an expression's value.
#[derive(Clone, Copy)]
enum Use {
    Discard,
    Into(Reg),
    Return,
}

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
        lowering.watch(Place::Global(*global), watch, false);
    }
    if let Some(environment) = function.environment {
        lowering.unpack(
            environment,
            params
                .next()
                .expect("the environment is the first parameter"),
        );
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
    lowering.lower(&function.body, Use::Return);
    b.end();
}

impl Lowering<'_> {
    fn unpack(&mut self, environment: Environment, record: Reg) {
        let (captures, mut offset) = (&self.tree.environments[environment.0], 0);
        self.registers.insert(captures.holder, record);
        for &local in &captures.variables {
            let (ty, words) = (self.storage[local.0], self.storage[local.0].words());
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

    fn watch(&mut self, place: Place, (name, show): &Watch, is_boxed: bool) {
        let (name, show) = (name.clone(), show.clone());
        self.b.watch(&[place], move |values, world| {
            let value = match values[0] {
                Value::Ref(Some(cell)) if is_boxed => cell.items().next(),
                value => Some(value),
            };
            StateView::from(value.map(|value| (name.clone(), show(value, world))))
        });
    }

    fn watch_local(&mut self, local: Local) {
        let variable = &self.tree.variables[local.0];
        if let Some(watch) = &variable.watch {
            self.watch(
                Place::Register(self.registers[&local]),
                watch,
                variable.is_boxed(),
            );
        }
    }

    fn new_box(&mut self, local: Local, value: Reg, is_set: bool) -> Reg {
        let flag = self.tree.variables[local.0]
            .too_early
            .as_ref()
            .map(|_| self.b.int(is_set.into()));
        self.b.new_record(
            self.storage[local.0],
            &[value].into_iter().chain(flag).collect::<Vec<_>>(),
        )
    }

    /// The box of `local`, once its value is known to be set.
    fn checked_box(&mut self, local: Local) -> Reg {
        let (variable, record) = (&self.tree.variables[local.0], self.registers[&local]);
        if let Some(message) = &variable.too_early {
            let (offset, is_fine) = (variable.ty.words().into(), self.b.label());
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

    /// The variable whose register `local` can share, since neither ever changes.
    fn shared_with(&self, local: Local) -> Option<Local> {
        let is_constant = |local: &Local| {
            !self.tree.variables[local.0].is_assigned && !self.tree.variables[local.0].is_boxed()
        };
        self.tree.variables[local.0]
            .copy_of
            .filter(|original| is_constant(original) && is_constant(&local))
    }

    fn open_scope(&mut self, locals: &[Local]) {
        for &local in locals {
            let variable = &self.tree.variables[local.0];
            if variable.too_early.is_some() && variable.is_boxed() {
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
            self.into(value, self.registers[&local]);
        } else if variable.too_early.is_some() {
            self.fill_box(local, value);
        } else {
            let src = self.value(value);
            let cell = self.new_box(local, src, true);
            self.b.assign(self.registers[&local], cell);
        }
        self.watch_local(local);
    }

    /// Stores into a box that says whether it is set.
    fn fill_box(&mut self, local: Local, value: &Expr) {
        let (record, words) = (
            self.registers[&local],
            self.tree.variables[local.0].ty.words(),
        );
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
            Node::Get(local) if !self.tree.variables[local.0].is_boxed() => self.registers[&local],
            _ => self.fresh(expr),
        }
    }

    fn fresh(&mut self, expr: &Expr) -> Reg {
        let dst = self.b.register(expr.ty.unwrap_or(Ty::Int));
        self.into(expr, dst);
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
                self.fresh(operand)
            } else {
                self.value(operand)
            }
        };
        operands.iter().enumerate().map(lower).collect()
    }

    /// Nothing is written to `dst` until all else is done, so the expression may read it.
    fn into(&mut self, expr: &Expr, dst: Reg) {
        self.lower(expr, Use::Into(dst));
    }

    /// Does `work` at the place of `expr`, and frees the registers that it takes.
    fn within(&mut self, expr: &Expr, work: impl FnOnce(&mut Self)) {
        let mark = self.b.mark();
        let outer = self.b.span;
        self.b.span = if expr.span == Span::default() {
            outer
        } else {
            expr.span
        };
        work(self);
        self.b.span = outer;
        self.b.release(mark);
    }

    fn lower(&mut self, expr: &Expr, usage: Use) {
        self.within(expr, |this| match (&expr.node, usage) {
            (Node::Block(items), _) if !items.is_empty() => {
                items[..items.len() - 1]
                    .iter()
                    .for_each(|item| this.lower(item, Use::Discard));
                this.lower(&items[items.len() - 1], usage);
            }
            (Node::Scope(locals, body), _) => {
                let visible = this.b.scope.clone();
                this.open_scope(locals);
                this.lower(body, usage);
                this.b.scope = visible;
            }
            (Node::Statement(body), _) => {
                let id = this.b.statement(expr.span);
                let outer = this.b.nest(id);
                this.lower(body, usage);
                this.b.unnest(&outer);
            }
            (Node::If(parts), _) if expr.ty.is_some() || matches!(usage, Use::Discard) => {
                this.conditional(parts, usage)
            }
            (Node::Fail(message), _) => this.b.fail(message),
            (Node::Return(value), _) => this.lower(value, Use::Return),
            (_, Use::Return) if this.result.is_none() => {
                this.lower(expr, Use::Discard);
                this.b.emit(Instr::ReturnNothing);
            }
            (_, Use::Return) => {
                let src = this.value(expr);
                this.b.emit(Instr::Return {
                    src,
                    words: this.b.ty(src).words(),
                });
            }
            (_, Use::Into(dst)) if expr.ty.is_none() => {
                this.lower(expr, Use::Discard);
                this.b.emit(Instr::LoadInt { dst, value: 0 });
            }
            (_, Use::Into(dst)) => this.compute(expr, dst),
            (_, Use::Discard) => this.perform(expr),
        });
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3], usage: Use) {
        let does_nothing = matches!((&otherwise.node, usage), (Node::Block(items), Use::Discard) if items.is_empty());
        if let (&Node::Goto(target), true) = (&then.node, does_nothing)
            && let target = self.label(target)
            && !self.b.is_bound(target)
        {
            return self.branch(condition, true, target);
        }
        let (other, done) = (self.b.label(), self.b.label());
        self.branch(condition, false, other);
        self.lower(then, usage);
        if !does_nothing && !matches!(usage, Use::Return) {
            self.b.jump(done);
        }
        self.b.bind(other);
        self.lower(otherwise, usage);
        self.b.bind(done);
    }

    /// Lowers an expression whose value is not needed.
    fn perform(&mut self, expr: &Expr) {
        match &expr.node {
            Node::Declare(local, value) => self.declare(*local, value),
            Node::Assign(local, value) if self.tree.variables[local.0].is_skippable => {
                self.fill_box(*local, value)
            }
            Node::Assign(local, value) if self.tree.variables[local.0].is_boxed() => {
                let src = self.value(value);
                let record = self.checked_box(*local);
                self.b.emit(Instr::SetField {
                    record,
                    offset: 0,
                    src,
                    words: self.b.ty(src).words(),
                });
            }
            Node::Assign(local, value) => self.into(value, self.registers[local]),
            Node::Count(counter, parts) => self.count(*counter, parts),
            &Node::Label(target) => {
                let label = self.label(target);
                self.b.bind(label);
            }
            &Node::Goto(target) => {
                let label = self.label(target);
                self.b.jump(label);
            }
            Node::Apply(op, operands) if expr.ty.is_none() => self.apply(*op, operands, Reg::NONE),
            Node::Int(_) | Node::Float(_) | Node::Text(_) | Node::Block(_) => {}
            _ => _ = self.value(expr),
        }
    }

    fn compute(&mut self, expr: &Expr, dst: Reg) {
        match &expr.node {
            &Node::Int(value) => self.b.emit(Instr::LoadInt { dst, value }),
            &Node::Float(value) => self.b.emit(Instr::LoadFloat { dst, value }),

            Node::Text(text) => {
                let text = self.b.text_index(text);
                self.b.emit(Instr::LoadText { dst, text });
            }
            Node::Get(local) if self.tree.variables[local.0].is_boxed() => {
                let record = self.checked_box(*local);
                self.b.emit(Instr::GetField {
                    dst,
                    record,
                    offset: 0,
                    words: self.b.ty(dst).words(),
                });
            }
            Node::Get(local) => self.b.assign(dst, self.registers[local]),
            Node::Capture(environment) => {
                let captured: Vec<_> = self.tree.environments[environment.0]
                    .variables
                    .iter()
                    .map(|l| self.registers[l])
                    .collect();
                let fields = self.b.args(&captured);
                self.b.emit(Instr::NewRecord { dst, fields });
            }
            Node::Not(_)
            | Node::And(_)
            | Node::Or(_)
            | Node::Apply(Op::Compare(_) | Op::IsSet, _) => {
                let (is_false, done) = (self.b.label(), self.b.label());
                self.branch(expr, false, is_false);
                self.b.emit(Instr::LoadInt { dst, value: 1 });
                self.b.jump(done);
                self.b.bind(is_false);
                self.b.emit(Instr::LoadInt { dst, value: 0 });
                self.b.bind(done);
            }
            Node::Apply(op, operands) => self.apply(*op, operands, dst),
            _ => unreachable!("the other nodes have no value, or pass on that of another"),
        }
    }

    fn count(&mut self, counter: Local, [first, last, body]: &[Expr; 3]) {
        let index = self.fresh(first);
        let last = self.fresh(last);
        let done = self.b.label();
        self.registers.insert(counter, index);
        self.b.jump_if(index, Cond::GT, last, done);
        let target = self.b.here();
        self.lower(body, Use::Discard);
        self.b.emit(Instr::ForNext {
            counter: index,
            last,
            target,
        });
        self.b.bind(done);
    }

    /// Goes forwards to `target` if the truth of `condition` is `wanted`.
    fn branch(&mut self, condition: &Expr, wanted: bool, target: Label) {
        self.within(condition, |this| match &condition.node {
            &Node::Int(value) if (value != 0) == wanted => this.b.jump(target),
            Node::Int(_) => {}
            Node::Not(inner) => this.branch(inner, !wanted, target),
            Node::And(sides) | Node::Or(sides) => {
                // The truth of the left side that settles the matter.
                let (decisive, skip) = (matches!(condition.node, Node::Or(_)), this.b.label());
                this.branch(
                    &sides[0],
                    decisive,
                    if decisive == wanted { target } else { skip },
                );
                this.branch(&sides[1], wanted, target);
                this.b.bind(skip);
            }
            Node::Apply(Op::Compare(cond), sides) => {
                let cond = if wanted { *cond } else { cond.negated() };
                if let Some(value) = sides[1].immediate() {
                    let a = this.value(&sides[0]);
                    this.b.jump_if_imm(a, cond, value, target);
                } else {
                    let sides = this.operands(sides);
                    this.b.jump_if(sides[0], cond, sides[1], target);
                }
            }
            Node::Apply(Op::IsSet, operand) => {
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
                this.b
                    .jump_if_imm(truth, if wanted { Cond::NE } else { Cond::EQ }, 0, target);
            }
        });
    }
}
