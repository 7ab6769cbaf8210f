//! Lowers an action up to the point where direct and queued calls differ: it computes the counts,
//! and the lists that are the same for every call.

use polyvm_runtime::text::grouped;
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};
use smallvec::SmallVec;

use super::Lowering;
use super::item::Item;
use super::steps::LoweredStep;
use crate::codegen::CountedLoop;
use crate::eisenscript::ast::{Action, Call, Count};
use crate::eisenscript::expr::Arithmetic;
use crate::eisenscript::list::List;
use crate::eisenscript::rules::Callee;

/// An action whose loops are ready to run. It makes at least one call, and at most
/// [`Action::MAX_CALLS`].
pub(super) struct LoweredAction<'a> {
    pub call: &'a Call,
    pub callee: Callee,
    /// In source order.
    pub loops: SmallVec<[Loop<'a>; 1]>,
}

/// One loop of a [`LoweredAction`].
pub(super) struct Loop<'a> {
    pub count: Passes,
    pub list: LoopList<'a>,
    pub has_index: bool,
    /// If calls have places: how far apart those of two successive passes are.
    pub stride: Option<Reg>,
}

/// How many passes a loop makes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Passes {
    Fixed(u32),
    Computed(Reg),
}

pub(super) enum LoopList<'a> {
    Ready(LoweredStep),
    PerCall(&'a List),
}

impl Loop<'_> {
    pub fn is_single(&self) -> bool {
        self.count == Passes::Fixed(1)
    }
}

/// How many passes the innermost of `loops` makes in all, if that is a constant.
pub(super) fn fixed_passes(loops: &[Loop<'_>]) -> Option<u64> {
    loops.iter().try_fold(1, |passes: u64, it| match it.count {
        Passes::Fixed(count) => Some(passes.saturating_mul(count.into())),
        Passes::Computed(_) => None,
    })
}

/// Lowers the calls of an action, given the item that it starts from.
pub(super) type LowerCalls<'a, 'b> = &'b dyn Fn(&mut Lowering<'a>, &LoweredAction<'_>, Item);

fn too_many_calls() -> String {
    let limit = grouped(Action::MAX_CALLS);
    format!("these repetitions multiply to more calls than the limit of {limit}")
}

impl<'a> Lowering<'a> {
    pub(super) fn action(&mut self, action: &Action, item: &Item, calls: LowerCalls<'a, '_>) {
        let id = self.b.statement(action.span);
        let skip = self.b.label();
        let counts = self.counts(action, item, skip);

        let mut loops = SmallVec::new();
        let mut stride = item.place.map(|_| self.b.int(1));
        for (repeat, count) in action.loops.iter().zip(counts) {
            let list = if repeat.is_per_call {
                LoopList::PerCall(&repeat.list)
            } else {
                LoopList::Ready(self.lower_list(&repeat.list, item))
            };
            loops.push(Loop {
                count,
                list,
                has_index: repeat.has_index,
                stride,
            });
            if let Some(a) = stride.filter(|_| count != Passes::Fixed(1)) {
                let b = self.load_passes(count);
                stride = Some(self.b.compute(Ty::Int, |dst| Instr::MulInt { dst, a, b }));
            }
        }

        let lowered = LoweredAction {
            call: &action.callee,
            callee: self.analysis.rules.callee(action.callee.name),
            loops,
        };
        let child = self.child_of(item, !action.loops.is_empty(), id);
        calls(self, &lowered, child);
        if let Some((place, b)) = item.place.zip(stride) {
            self.b.emit(Instr::AddInt {
                dst: place,
                a: place,
                b,
            });
        }
        self.b.bind(skip);
    }

    /// The count of each loop of `action`. Goes to `skip` if one is less than 1, and fails if they
    /// multiply to too much.
    fn counts(&mut self, action: &Action, item: &Item, skip: Label) -> SmallVec<[Passes; 1]> {
        let fixed = action
            .loops
            .iter()
            .filter(|it| it.count.computed().is_none());
        let fixed: f64 = fixed.map(|repeat| repeat.max_count() as f64).product();
        let mut computed = SmallVec::<[Reg; 2]>::new();
        for count in action.loops.iter().filter_map(|it| it.count.computed()) {
            let count = self.whole_value(count, item);
            let one = self.b.float(1.0);
            self.b.jump_if(count, Cond::LT, one, skip);
            computed.push(count);
        }

        let limit = Action::MAX_CALLS as f64;
        if !computed.is_empty() || fixed > limit {
            let mut calls = self.b.float(fixed);
            for &count in &computed {
                calls = self.arithmetic(Arithmetic::Multiply, calls, count);
            }
            let limit = self.b.float(limit);
            self.fail_unless(calls, Cond::LE, limit, &too_many_calls());
        }

        let mut computed = computed.into_iter();
        let passes = action.loops.iter().map(|repeat| match repeat.count {
            Count::Fixed(count) => Passes::Fixed(count),
            Count::Computed(_) => {
                let src = computed.next().expect("each count has been computed");
                Passes::Computed(
                    self.b
                        .compute(Ty::Int, |dst| Instr::FloatToInt { dst, src }),
                )
            }
        });
        passes.collect()
    }

    pub(super) fn load_passes(&mut self, passes: Passes) -> Reg {
        match passes {
            Passes::Fixed(count) => self.b.int(count.into()),
            Passes::Computed(count) => count,
        }
    }

    /// Starts a loop whose counter runs from 1 to `passes`.
    pub(super) fn begin_passes(&mut self, passes: Passes) -> CountedLoop {
        let last = self.load_passes(passes);
        self.b.begin_count(1, last)
    }

    /// The step of a loop. `item` must have entered the loops before it.
    pub(super) fn step_of(&mut self, list: &LoopList<'_>, item: &Item) -> LoweredStep {
        match list {
            LoopList::Ready(step) => step.clone(),
            LoopList::PerCall(list) => self.lower_list(list, item),
        }
    }

    /// Gives `item` the index and the place of a pass of `entered`. `counter` holds the number of
    /// the pass, unless there is only one.
    pub(super) fn enter_pass(&mut self, entered: &Loop<'_>, counter: Option<Reg>, item: &mut Item) {
        if entered.has_index {
            let index = match counter {
                Some(src) => self
                    .b
                    .compute(Ty::Float, |dst| Instr::IntToFloat { dst, src }),
                None => self.b.float(1.0),
            };
            item.variables = self.extended(item.variables, [index]);
        }
        if let (Some(counter), Some(stride), Some(place)) = (counter, entered.stride, item.place) {
            let dst = self.b.add_imm(counter, -1);
            self.b.emit(Instr::MulInt {
                dst,
                a: dst,
                b: stride,
            });
            self.b.emit(Instr::AddInt {
                dst,
                a: dst,
                b: place,
            });
            item.place = Some(dst);
        }
    }
}
