//! Value range analysis, by abstract interpretation over intervals.
//!
//! It lets the translator leave out overflow checks, checks of divisors and null checks. A
//! reference counts as a number that is zero if it is null.
//!
//! # Example
//! ```text
//! bytecode                         afterwards
//! 0  Length   last, v              last in 0..=2^29, and v is not null
//! 1  AddImm   last, last, -1       last in -1..2^29, so this cannot overflow
//! 2  LoadInt  i, 0
//! 3  MulInt   square, i, i         i in 0..2^29, so nor can this
//! 4  ForNext  i, last, -> 3
//! ```
//!
//! The analysis goes over the code until nothing changes. What it finds holds in every run from the
//! function's start, so it also holds for a frame that is taken over by OSR.

use hashbrown::HashMap;
use polyvm_vm::{Cond, Function, Instr, Label, MAX_ARRAY_WORDS, Reg};
use smallvec::SmallVec;

use super::for_each_input;
use super::interval::{Arithmetic, Interval};

const NULL: Interval = Interval::exactly(0);
const NOT_NULL: Interval = Interval::new(1, i64::MAX);
const LENGTH: Interval = Interval::new(0, MAX_ARRAY_WORDS as i64);
const INDEX: Interval = Interval::new(0, MAX_ARRAY_WORDS as i64 - 1);

/// The analysis gives up after this many passes. Each level of nested loops needs about two.
const MAX_PASSES: usize = 16;

/// The most intervals to keep for the labels of one function, which bounds the time of a pass.
const MAX_INTERVALS: usize = 1 << 18;

/// What is known of the inputs of each instruction of a function.
#[derive(Default)]
pub(crate) struct Ranges {
    /// By the instruction's index. An input that is not listed may have any value.
    inputs: Vec<SmallVec<[(Reg, Interval); 2]>>,
}

impl Ranges {
    /// Analyses a call of `function`. `arguments` has the ranges of its parameters, if known.
    pub fn of(function: &Function, arguments: &[Interval]) -> Self {
        let code = function.code();
        let words = function.frame().words() as usize;
        let jumps = code.iter().filter_map(|instr| instr.target()).count();
        if jumps * words > MAX_INTERVALS {
            return Self::default();
        }

        // The registers after the parameters start as zero.
        let mut start = State(vec![Interval::exactly(0); words]);
        for (index, param) in function.params().into_iter().enumerate() {
            start.set(param, *arguments.get(index).unwrap_or(&Interval::ANY));
        }
        let mut analysis = Analysis {
            function,
            labels: HashMap::new(),
            inputs: vec![SmallVec::new(); code.len()],
            is_settled: false,
        };
        for _ in 0..MAX_PASSES {
            analysis.pass(start.clone());
            if analysis.is_settled {
                let inputs = analysis.inputs;
                return Self { inputs };
            }
        }
        Self::default()
    }

    /// The values that `reg` can have when the instruction at `pc` reads it.
    pub fn input(&self, pc: usize, reg: Reg) -> Interval {
        let mut inputs = self.inputs.get(pc).into_iter().flatten();
        let known = inputs.find(|&&(input, _)| input == reg);
        known.map_or(Interval::ANY, |&(_, range)| range)
    }
}

/// The range of each register at one point, by its offset.
#[derive(Clone)]
struct State(Vec<Interval>);

impl State {
    fn get(&self, reg: Reg) -> Interval {
        self.0[reg.0 as usize]
    }

    fn set(&mut self, reg: Reg, range: Interval) {
        self.0[reg.0 as usize] = range;
    }

    /// This state once `reg` is known to lie in `range`. `None` if it cannot.
    fn within(mut self, reg: Reg, range: Interval) -> Option<Self> {
        self.set(reg, self.get(reg).intersection(range)?);
        Some(self)
    }

    /// This state once `a cond b` is known to hold. `b` is in `range`, and may have no register.
    fn assuming(self, a: Reg, cond: Cond, b: Option<Reg>, range: Interval) -> Option<Self> {
        let [left, right] = self.get(a).assuming(cond, range)?;
        let state = self.within(a, left)?;
        match b {
            Some(b) => state.within(b, right),
            None => Some(state),
        }
    }

    /// This state once `instr` has passed its checks.
    fn checked_by(self, instr: Instr) -> Option<Self> {
        match instr {
            Instr::GetElement { array, index, .. } | Instr::SetElement { array, index, .. } => {
                self.within(array, NOT_NULL)?.within(index, INDEX)
            }
            Instr::GetField { record: object, .. }
            | Instr::SetField { record: object, .. }
            | Instr::Length { array: object, .. }
            | Instr::Append { array: object, .. }
            | Instr::CallClosure {
                closure: object, ..
            } => self.within(object, NOT_NULL),
            _ => Some(self),
        }
    }

    /// The range of what `instr` writes.
    fn result(&self, instr: Instr) -> Interval {
        let of = |reg| self.get(reg);
        let constant = |value: i32| Interval::exactly(value.into());
        match instr {
            Instr::Move { src, .. } | Instr::Cast { src, .. } => of(src),
            Instr::LoadInt { value, .. } => Interval::exactly(value),
            Instr::AddInt { a, b, .. } => of(a).checked(Arithmetic::Add, of(b)),
            Instr::AddImm { a, value, .. } => of(a).checked(Arithmetic::Add, constant(value)),
            Instr::SubInt { a, b, .. } => of(a).checked(Arithmetic::Subtract, of(b)),
            Instr::MulInt { a, b, .. } => of(a).checked(Arithmetic::Multiply, of(b)),
            Instr::MulImm { a, value, .. } => of(a).checked(Arithmetic::Multiply, constant(value)),
            Instr::DivInt { a, b, .. } => of(a).quotient(of(b)),
            Instr::RemInt { a, b, .. } => of(a).remainder(of(b)),
            Instr::MinInt { a, b, .. } => of(a).min(of(b)),
            Instr::MaxInt { a, b, .. } => of(a).max(of(b)),
            Instr::AbsInt { src, .. } => of(src).abs(),
            Instr::Wrap32 { .. } => Interval::new(i32::MIN.into(), i32::MAX.into()),
            Instr::Draw { .. } => Interval::new(0, u32::MAX.into()),
            Instr::Length { .. } => LENGTH,
            Instr::LoadNull { .. } => NULL,
            Instr::LoadText { .. }
            | Instr::NewRecord { .. }
            | Instr::NewArray { .. }
            | Instr::NewClosure { .. }
            | Instr::Substring { .. } => NOT_NULL,
            _ => Interval::ANY,
        }
    }
}

struct Analysis<'a> {
    function: &'a Function,
    /// The hull of the states that have reached each label.
    labels: HashMap<Label, State>,
    inputs: Vec<SmallVec<[(Reg, Interval); 2]>>,
    /// Whether no back edge has changed a label's state in this pass.
    is_settled: bool,
}

impl Analysis<'_> {
    /// Goes over the code once. A state of `None` means that control cannot get there.
    fn pass(&mut self, start: State) {
        self.is_settled = true;
        let mut state = Some(start);
        for (pc, &instr) in self.function.code().iter().enumerate() {
            let label = Label(pc as u32);
            if self.labels.contains_key(&label) {
                self.jump(state, label);
                state = Some(self.labels[&label].clone());
            }
            state = state.and_then(|state| {
                self.record_inputs(pc, &state);
                self.step(state, instr, pc)
            });
        }
    }

    fn record_inputs(&mut self, pc: usize, state: &State) {
        let inputs = &mut self.inputs[pc];
        inputs.clear();
        for_each_input(self.function, &self.function.code()[pc], |reg| {
            inputs.push((reg, state.get(reg)));
        });
    }

    /// Follows the jump of `instr`, if it has one, and returns the state after it.
    fn step(&mut self, state: State, instr: Instr, pc: usize) -> Option<State> {
        let mut branch = |state: State, a, cond: Cond, b, range, target| {
            self.jump(state.clone().assuming(a, cond, b, range), target);
            state.assuming(a, cond.negated(), b, range)
        };
        match instr {
            Instr::JumpIfInt { a, cond, b, target } => {
                let range = state.get(b);
                branch(state, a, cond, Some(b), range, target)
            }
            Instr::JumpIfImm {
                a,
                cond,
                value,
                target,
            } => {
                let range = Interval::exactly(value.into());
                branch(state, a, cond, None, range, target)
            }
            Instr::JumpIfSet { src, target } => {
                self.jump(state.clone().within(src, NOT_NULL), target);
                Some(state)
            }
            Instr::ForNext {
                counter,
                last,
                target,
            } => {
                // Taking the counter all the way to its limit at once spares it the widening.
                let next = state.get(counter).low.saturating_add(1);
                let limit = state.get(last).high.max(next);
                let mut again = state.clone();
                again.set(counter, Interval::new(next, limit));
                self.jump_back(again, target, Some(counter));
                Some(state)
            }
            _ => {
                let mut state = state.checked_by(instr)?;
                if let Some(dst) = instr.destination() {
                    state.set(dst, state.result(instr));
                }
                match instr.target() {
                    Some(to) if to.0 as usize <= pc => self.jump_back(state.clone(), to, None),
                    Some(to) => self.jump(Some(state.clone()), to),
                    None => {}
                }
                instr.falls_through().then_some(state)
            }
        }
    }

    /// Merges `state` into that of `target`, which this pass has yet to go on from.
    fn jump(&mut self, state: Option<State>, target: Label) {
        let Some(state) = state else { return };
        let known = self.labels.entry(target).or_insert_with(|| state.clone());
        for (known, &new) in known.0.iter_mut().zip(&state.0) {
            *known = known.hull(new);
        }
    }

    /// Merges `state` into that of the head of a loop, widening every register but `counter`.
    fn jump_back(&mut self, state: State, head: Label, counter: Option<Reg>) {
        let known = self.labels.entry(head).or_insert_with(|| {
            self.is_settled = false;
            state.clone()
        });
        for ((offset, known), &new) in (0..).zip(&mut known.0).zip(&state.0) {
            let merged = if counter == Some(Reg(offset)) {
                known.hull(new)
            } else {
                known.widened(new)
            };
            self.is_settled &= merged == *known;
            *known = merged;
        }
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Signature, Span, Ty};

    use super::*;

    #[test]
    fn a_counter_is_bounded_by_its_limit_and_a_sum_only_by_its_sign() {
        let signature = Signature {
            params: vec![Ty::ANY],
            result: None,
        };
        let mut function = Function::new("f", signature);
        let array = function.params()[0];
        let [last, i, sum] = [(); 3].map(|()| function.add_register(Ty::Int));
        let code = [
            Instr::Length { dst: last, array },
            Instr::AddInt {
                dst: sum,
                a: sum,
                b: i,
            },
            Instr::ForNext {
                counter: i,
                last,
                target: Label(1),
            },
            Instr::Length { dst: last, array },
            Instr::ReturnNothing,
        ];
        for instr in code {
            function.push(instr, Span::default());
        }

        let ranges = Ranges::of(&function, &[]);
        assert_eq!(ranges.input(1, i), LENGTH);
        assert_eq!(ranges.input(1, sum), Interval::new(0, i64::MAX));
        assert_eq!(ranges.input(0, array), Interval::ANY);
        assert_eq!(ranges.input(3, array), NOT_NULL);
    }
}
