//! Lowers the statements of a body, up to the point where direct and queued calls differ.

use polyvm_runtime::eisenscript::natives;
use smallvec::SmallVec;

use super::item::Item;
use super::steps::LoweredStep;
use super::{Lowering, table};
use crate::codegen::push_index;
use crate::eisenscript::ast::{Action, Setting, Statement};
use crate::eisenscript::rules::Callee;

/// An action whose lists are ready to be applied.
pub(super) struct LoweredAction {
    pub callee: Callee,
    /// In source order.
    pub loops: SmallVec<[Loop; 1]>,
}

/// One loop of a [`LoweredAction`].
pub(super) struct Loop {
    /// At least 1.
    pub count: u32,
    pub step: LoweredStep,
}

/// How many passes the innermost of `loops` makes in all.
pub(super) fn passes(loops: &[Loop]) -> u64 {
    let counts = loops.iter().map(|it| u64::from(it.count));
    counts.fold(1, u64::saturating_mul)
}

/// Lowers the calls of an action, given the item that it starts from.
pub(super) type LowerCalls<'a, 'b> = &'b dyn Fn(&mut Lowering<'a>, &LoweredAction, Item);

impl<'a> Lowering<'a> {
    /// Lowers the statements of a body that `item` runs.
    pub(super) fn body(&mut self, mut body: &[Statement], item: &Item, calls: LowerCalls<'a, '_>) {
        let outer = self.b.scope.clone();
        self.watch(item);
        while !body.is_empty() {
            let (run, rest) = body.split_at(table::rows_at(body).max(1));
            // The debugger stops at each statement, so each must have code of its own.
            if run.len() >= table::MIN_ROWS && !self.b.is_debugging {
                self.loop_over_table(run, item, calls);
            } else {
                for statement in run {
                    self.statement(statement, item, calls);
                }
            }
            body = rest;
        }
        self.b.scope = outer;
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
        }
        self.b.release(mark);
    }

    fn action(&mut self, action: &Action, item: &Item, calls: LowerCalls<'a, '_>) {
        let id = self.b.statement(action.span);
        let child = self.child_of(item, !action.loops.is_empty(), id);
        let loops = action.loops.iter().map(|repeat| Loop {
            count: repeat.count,
            step: repeat.step.into(),
        });
        let lowered = LoweredAction {
            callee: self.analysis.rules.callee(action.callee),
            loops: loops.collect(),
        };
        calls(self, &lowered, child);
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
            Setting::Inert => {}
        }
    }
}
