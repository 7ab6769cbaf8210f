//! Lowers the statements of a body.

use polyvm_runtime::eisenscript::natives;
use polyvm_vm::{Cond, Instr, Reg, Ty, TypeDef};

use super::action::LowerCalls;
use super::item::Item;
use super::{Lowering, table};
use crate::codegen::push_index;
use crate::eisenscript::ast::{Conditional, Limit, Setting, Statement};
use crate::eisenscript::expr::{Arithmetic, Expr};

impl<'a> Lowering<'a> {
    /// Lowers the statements of a body that `item` runs.
    pub(super) fn body(&mut self, body: &[Statement], item: &Item, calls: LowerCalls<'a, '_>) {
        let outer = self.b.scope.clone();
        self.watch(item);
        self.block(body, item, calls);
        self.b.scope = outer;
    }

    fn block(&mut self, mut block: &[Statement], item: &Item, calls: LowerCalls<'a, '_>) {
        while !block.is_empty() {
            let (run, rest) = block.split_at(table::rows_at(block).max(1));
            // The debugger stops at each statement, so each must have code of its own.
            if run.len() >= table::MIN_ROWS && !self.b.is_debugging {
                self.loop_over_table(run, item, calls);
            } else {
                for statement in run {
                    self.statement(statement, item, calls);
                }
            }
            block = rest;
        }
    }

    fn statement(&mut self, statement: &Statement, item: &Item, calls: LowerCalls<'a, '_>) {
        let mark = self.b.mark();
        match statement {
            Statement::Set(span, setting) => {
                self.b.statement(*span);
                match setting {
                    Ok(setting) => self.set(setting, item),
                    Err(error) => self.b.fail(error.message()),
                }
            }
            Statement::Action(action) => self.action(action, item, calls),
            Statement::If(conditional) => self.conditional(conditional, item, calls),
        }
        self.b.release(mark);
    }

    fn conditional(&mut self, conditional: &Conditional, item: &Item, calls: LowerCalls<'a, '_>) {
        self.b.statement(conditional.span);
        if let Some(condition) = conditional.condition.constant() {
            return self.block(conditional.block(condition), item, calls);
        }

        let otherwise = self.b.label();
        let done = self.b.label();
        self.jump_when(&conditional.condition, false, item, otherwise);
        self.block(&conditional.then, item, calls);
        if !conditional.otherwise.is_empty() {
            self.b.jump(done);
        }
        self.b.bind(otherwise);
        self.block(&conditional.otherwise, item, calls);
        self.b.bind(done);
    }

    fn set(&mut self, setting: &Setting, item: &Item) {
        match setting {
            Setting::Limit(limit) => self.set_limit(*limit),
            Setting::InitialSeed => {
                let seed = self.b.call_native(&natives::INITIAL_SEED, &[]);
                if let Some(own) = item.seed {
                    self.b.assign(own, seed);
                }
            }
            Setting::Change(change) => {
                let index = push_index(&mut self.tables.changes, change.clone());
                let index = self.b.int(index.into());
                self.b.call_native(&natives::SET, &[index]);
            }
            Setting::ComputedLimit(kind, value) => self.set_computed_limit(*kind, value, item),
            Setting::ComputedChange(change, values) => {
                let values = self.values(values, item);
                let values = self.float_array(&values);
                let index = push_index(&mut self.tables.computed_changes, change.clone());
                let index = self.b.int(index.into());
                self.b.call_native(&natives::SET_COMPUTED, &[index, values]);
            }
            Setting::Inert => {}
        }
    }

    fn float_array(&mut self, values: &[Reg]) -> Reg {
        let ty = self.b.program.types.intern(TypeDef::Array(Ty::Float));
        let len = self.b.int(0);
        let array = self
            .b
            .compute(Ty::Ref(ty), |dst| Instr::NewArray { dst, len });
        for &src in values {
            let words = Ty::Float.words();
            self.b.emit(Instr::Append { array, src, words });
        }
        array
    }

    /// Does what [`Self::set_limit`] does, for a limit like `kind` that has this value.
    fn set_computed_limit(&mut self, kind: Limit, value: &Expr, item: &Item) {
        let done = self.b.label();
        match kind {
            Limit::MaxDepth(_) => {
                let depth = self.limit_count(value, item);
                if self.analysis.is_depth_first {
                    self.b.jump_if_imm(depth, Cond::LE, 0, done);
                }
                self.store(self.globals.has_own_depth, 1);
                self.b.set_global(self.globals.max_depth, depth);
            }
            Limit::MaxObjects(_) => {
                let count = self.limit_count(value, item);
                self.b.set_global(self.globals.max_objects, count);
            }
            Limit::MinSize(_) => {
                let size = self.value(value, item);
                let square = self.signed_square(size);
                self.b.set_global(self.globals.min_size, square);
            }
            Limit::MaxSize(_) => {
                let size = self.value(value, item);
                self.set_limit(Limit::MaxSize(0.0));
                let off = self.b.float(0.0);
                self.b.jump_if(size, Cond::EQ, off, done);
                let square = self.signed_square(size);
                self.b.set_global(self.globals.max_size, square);
            }
            Limit::SyncRandom(_) => unreachable!("`syncrandom` takes no number"),
        }
        self.b.bind(done);
    }

    /// Computes a limit that is a whole number, which must be as small as a literal one.
    fn limit_count(&mut self, value: &Expr, item: &Item) -> Reg {
        let src = self.whole_value(value, item);
        let size = self
            .b
            .compute(Ty::Float, |dst| Instr::AbsFloat { dst, src });
        let most = self.b.float(i32::MAX.into());
        let message = format!("this setting takes a whole number up to {}", i32::MAX);
        self.fail_unless(size, Cond::LE, most, &message);
        self.b
            .compute(Ty::Int, |dst| Instr::FloatToInt { dst, src })
    }

    fn signed_square(&mut self, src: Reg) -> Reg {
        let size = self
            .b
            .compute(Ty::Float, |dst| Instr::AbsFloat { dst, src });
        self.arithmetic(Arithmetic::Multiply, src, size)
    }
}
