//! Loop-invariant code motion (LICM) and bounds-check elimination for innermost loops.
//!
//! Cranelift hoists only pure arithmetic out of a loop. It must leave loads, and anything that can
//! fail, where they are. So the translator uses loop peeling: it emits the first iteration in full,
//! and then a loop body that reuses what that iteration has found. This module is the analysis. It
//! makes a [`LoopPlan`], which says what the body may leave out.
//!
//! # Example
//! Take `for i in 0..=n { sum += grid.cells[i + 1] }`:
//!
//! ```text
//! bytecode                        treatment    in the later iterations
//! 0  GetField    cells, grid, 0   Invariant    nothing: `cells` is the first iteration's
//! 1  AddImm      j, i, 1          Induction    j = i + 1, with no overflow check
//! 2  GetElement  x, cells, j      ArrayAccess  one load, with no null check or bounds check
//! 3  AddFloat    sum, sum, x      Unchanged    the same addition
//! 4  ForNext     i, n, -> 0
//! ```
//!
//! The load at 0 is invariant because the loop writes neither `grid` nor that field of any record
//! of its type. `j` is an induction variable: it rises by one with each iteration, as `i` does. Its
//! first value has passed the bounds check, so one test of its last value covers all the others.
//!
//! Which instructions are safe to hoist, or to hoist past, follows from their
//! [`Effects`](polyvm_vm::Effects).

mod planner;
mod unrolling;
mod writes;

use std::ops::Range;

use polyvm_vm::{Function, Instr, Program, Reg};

use self::planner::Planner;
use self::unrolling::is_worth_unrolling;
use self::writes::WriteSet;
use crate::analysis::InlinePlan;

/// A peeled loop is translated twice, so a long one would cost more than it gains.
const MAX_LOOP_LEN: usize = 200;

/// How many hoisted values a loop may have for each word of its function's frame. They take room in
/// the machine frame, which must stay in proportion to the bytecode's.
const MAX_HOISTED_PER_WORD: usize = 2;

/// Where a value of the first iteration can be found once that iteration is over.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum ValueSource {
    /// In a register that the loop's body does not write.
    Register(Reg),
    /// As the result of the instruction at this index, which every iteration runs.
    Result(usize),
}

/// What the later iterations do in place of an instruction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Treatment {
    /// They run it as it is.
    Unchanged,
    /// They set the register to the first iteration's result.
    Invariant(Reg),
    /// They set the register to the loop's counter plus a constant, found in the first iteration.
    Induction(Reg),
    /// They read or write an element of an invariant array, whose address and length are hoisted.
    ArrayAccess {
        array: ValueSource,
        /// The index, if it is an induction variable. The bounds check is then hoisted too.
        induction_index: Option<ValueSource>,
    },
}

/// The registers of a `ForNext` whose loop body writes neither of them.
#[derive(Clone, Copy)]
pub(crate) struct LoopBounds {
    pub counter: Reg,
    pub last: Reg,
}

/// How to translate one loop.
pub(crate) struct LoopPlan {
    /// The loop's instructions. The last is the back edge.
    pub pcs: Range<usize>,
    /// One for each instruction before the back edge.
    pub treatments: Vec<Treatment>,
    /// Present if the number of iterations is known when the loop starts.
    pub bounds: Option<LoopBounds>,
    /// Whether the later iterations go two at a time. The loop then has bounds, and no other jump.
    pub is_unrolled: bool,
}

/// A jump, by the indices of the instructions at its two ends.
#[derive(Clone, Copy)]
struct Edge {
    from: usize,
    to: usize,
}

/// The plans for the loops of `function` that are worth peeling, in order.
pub(crate) fn plan_loops(
    program: &Program,
    function: &Function,
    inline_plan: &InlinePlan,
) -> Vec<LoopPlan> {
    let mut edges = Vec::new();
    for (from, instr) in function.code().iter().enumerate() {
        if let Some(target) = instr.target() {
            let to = target.0 as usize;
            edges.push(Edge { from, to });
        }
    }

    let mut plans = Vec::new();
    for &Edge {
        from: tail,
        to: head,
    } in &edges
    {
        let is_short_loop = head <= tail && tail - head < MAX_LOOP_LEN;
        if !is_short_loop || !is_innermost_with_one_entry(head, tail, &edges) {
            continue;
        }
        let body = &function.code()[head..tail];
        let Some(writes) = WriteSet::of(program, function, body) else {
            continue;
        };
        let mut plan = Planner::new(function, writes).plan(head..tail + 1, &edges);
        plan.is_unrolled =
            plan.bounds.is_some() && is_worth_unrolling(program, body, head, inline_plan);
        if plan.fits_frame(function) && (plan.is_unrolled || plan.hoists_a_load(function)) {
            plans.push(plan);
        }
    }
    plans
}

/// Whether the loop's body jumps only forwards, and the loop can be entered only at `head`.
fn is_innermost_with_one_entry(head: usize, tail: usize, edges: &[Edge]) -> bool {
    edges.iter().all(|&Edge { from, to }| {
        if (head..tail).contains(&from) {
            to > from
        } else {
            to <= head || to > tail
        }
    })
}

impl LoopPlan {
    fn fits_frame(&self, function: &Function) -> bool {
        let hoisted = self
            .treatments
            .iter()
            .filter(|&&treatment| treatment != Treatment::Unchanged);
        hoisted.count() <= MAX_HOISTED_PER_WORD * function.frame_words() as usize
    }

    /// Whether peeling saves the load of a variable. Saving less does not pay for a second copy of
    /// the loop.
    fn hoists_a_load(&self, function: &Function) -> bool {
        let body = &function.code()[self.pcs.clone()];
        body.iter()
            .zip(&self.treatments)
            .any(|(instr, treatment)| match treatment {
                Treatment::Invariant(_) => matches!(
                    instr,
                    Instr::GetElement { .. } | Instr::GetField { .. } | Instr::GetGlobal { .. }
                ),
                Treatment::ArrayAccess { .. } => true,
                Treatment::Induction(_) | Treatment::Unchanged => false,
            })
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Label, Signature, Span, Ty, TypeDef};

    use super::*;

    /// The registers of the example in this module's header.
    #[derive(Clone, Copy)]
    struct Registers {
        grid: Reg,
        cells: Reg,
        x: Reg,
    }

    /// Plans that example, with the result of `extra` in place of the addition.
    fn plan_example(extra: impl FnOnce(Registers) -> Instr) -> Option<LoopPlan> {
        let mut program = Program::default();
        let array = Ty::Ref(program.types.intern(TypeDef::Array(Ty::Float)));
        let fields = [array].into_iter().collect();
        let record = Ty::Ref(program.types.intern(TypeDef::Record(fields)));

        let mut function = Function::new("sum", Signature::default());
        let [grid, cells, x, i, j, n] = [record, array, Ty::Float, Ty::Int, Ty::Int, Ty::Int]
            .map(|ty| function.add_register(ty));
        let code = [
            Instr::GetField {
                dst: cells,
                record: grid,
                offset: 0,
                words: 1,
            },
            Instr::AddImm {
                dst: j,
                a: i,
                value: 1,
            },
            Instr::GetElement {
                dst: x,
                array: cells,
                index: j,
                words: 1,
            },
            extra(Registers { grid, cells, x }),
            Instr::ForNext {
                counter: i,
                last: n,
                target: Label(0),
            },
            Instr::ReturnNothing,
        ];
        for instr in code {
            function.push(instr, Span::default());
        }
        plan_loops(&program, &function, &InlinePlan::default()).pop()
    }

    #[test]
    fn invariant_loads_and_bounds_checks_are_hoisted() {
        let plan =
            plan_example(|Registers { x, .. }| Instr::AddFloat { dst: x, a: x, b: x }).unwrap();
        assert!(matches!(
            plan.treatments[..],
            [
                Treatment::Invariant(_),
                Treatment::Induction(_),
                Treatment::ArrayAccess {
                    induction_index: Some(_),
                    ..
                },
                Treatment::Unchanged
            ]
        ));
    }

    #[test]
    fn only_a_loop_that_divides_is_unrolled() {
        let adds = plan_example(|Registers { x, .. }| Instr::AddFloat { dst: x, a: x, b: x });
        let divides = plan_example(|Registers { x, .. }| Instr::DivFloat { dst: x, a: x, b: x });
        assert!(!adds.unwrap().is_unrolled);
        assert!(divides.unwrap().is_unrolled);
    }

    #[test]
    fn a_field_that_the_loop_writes_is_not_invariant() {
        let plan = plan_example(|Registers { grid, cells, .. }| Instr::SetField {
            record: grid,
            offset: 0,
            src: cells,
            words: 1,
        });
        assert!(plan.is_none());
    }

    #[test]
    fn a_write_that_is_known_only_by_its_effects_prevents_peeling() {
        let append = |Registers { cells, x, .. }| Instr::Append {
            array: cells,
            src: x,
            words: 1,
        };
        assert!(plan_example(append).is_none());
        assert!(plan_example(|_| Instr::RunNext { if_empty: Label(5) }).is_none());
    }
}
