//! Finds what stays the same from one pass of an innermost loop to the next.
//!
//! Cranelift moves only pure arithmetic out of a loop. Loads, and anything that can fail, it must leave where they are.
//! So the translator runs one pass in full, and a [`Plan`] says what the later passes may take from it.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};
use polyvm_vm::{Function, Instr, Operand, Program, Reg, Ty};

/// A loop is translated twice, so a long one would cost more than it gains.
const MAX_LOOP_LEN: usize = 200;

/// What is kept from the first pass takes room in the machine frame, which must stay in proportion to the bytecode's.
const MAX_KEPT_PER_WORD: usize = 2;

/// Where the first pass has a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    /// In a register that the loop's body does not write.
    Register(Reg),
    /// As the result of the instruction at this index, which every pass runs.
    Result(usize),
}

#[derive(Clone, Copy)]
enum Trend {
    Fixed(Source),
    /// It goes up by one with each pass, as the counter does.
    Rising(Source),
}

/// What a later pass does for an instruction.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    AsUsual,
    /// Takes the first pass's result.
    Fixed(Reg),
    /// Takes the first pass's result, plus what has been added to the counter since.
    Rising(Reg),
    /// Reaches into an array that stays where it is. A `rising_index` can be checked for all the passes at once.
    Access {
        array: Source,
        rising_index: Option<Source>,
    },
}

pub(crate) struct Plan {
    /// The last is the jump back.
    pub pcs: Range<usize>,
    /// One for each instruction before the jump back.
    pub steps: Vec<Step>,
    /// The counter and its last value, if the loop has them and leaves them alone.
    pub count: Option<(Reg, Reg)>,
    pub written: Vec<Reg>,
    pub may_collect: bool,
}

pub(crate) fn may_collect(instr: &Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        Call { .. } | TailCall { .. } | CallClosure { .. } | CallNative { .. } | RunNext { .. }
    ) || matches!(
        instr,
        NewRecord { .. } | NewArray { .. } | Extended { .. } | NewClosure { .. }
    )
}

/// The plans for the loops of `function` that gain from one, in order.
pub(crate) fn plans(program: &Program, function: &Function) -> Vec<Plan> {
    let jumps = function
        .code()
        .iter()
        .enumerate()
        .filter_map(|(pc, instr)| Some((pc, instr.target()?.0 as usize)));
    let jumps: Vec<_> = jumps.collect();
    let loops = jumps
        .iter()
        .filter(|&&(tail, head)| head <= tail && tail - head < MAX_LOOP_LEN);
    let plan = |&(tail, head): &(usize, usize)| {
        let body = head..tail;
        let is_simple = jumps.iter().all(|&(from, to)| match body.contains(&from) {
            true => to > from,
            false => to <= head || to > tail,
        });
        let effects =
            is_simple.then(|| Effects::of(program, function, &function.code()[body]))??;
        let plan = Planner {
            function,
            effects,
            trends: HashMap::new(),
        }
        .plan(head..tail + 1, &jumps);
        let gains = |(step, instr): (&Step, &Instr)| match step {
            Step::Fixed(_) => {
                matches!(
                    instr,
                    Instr::GetElement { .. } | Instr::GetField { .. } | Instr::GetGlobal { .. }
                )
            }
            step => matches!(step, Step::Access { .. }),
        };
        let kept = plan
            .steps
            .iter()
            .filter(|step| !matches!(step, Step::AsUsual))
            .count();
        let fits = kept <= MAX_KEPT_PER_WORD * function.frame_words() as usize;
        (fits && plan.steps.iter().zip(&function.code()[head..]).any(gains)).then_some(plan)
    };
    loops.filter_map(plan).collect()
}

/// What a loop's body can change.
#[derive(Default)]
struct Effects {
    registers: Vec<Reg>,
    globals: HashSet<u32>,
    fields: HashSet<(Ty, u32)>,
    elements: HashSet<Ty>,
}

impl Effects {
    /// `None` if the body may change anything, or the length of an array.
    fn of(program: &Program, function: &Function, body: &[Instr]) -> Option<Self> {
        let mut effects = Self::default();
        for instr in body {
            match *instr {
                Instr::SetGlobal { global, .. } => drop(effects.globals.insert(global.0)),
                Instr::SetField { record, offset, .. } => {
                    drop(effects.fields.insert((function.ty(record), offset)))
                }
                Instr::SetElement { array, .. } => {
                    drop(effects.elements.insert(function.ty(array)))
                }
                Instr::Call { func, .. } if only_reads(program.function(func)) => {}
                _ if has_other_effects(instr) => return None,
                _ => {}
            }
            effects
                .registers
                .extend(destination(instr).filter(|reg| !effects.registers.contains(reg)));
        }
        Some(effects)
    }
}

fn has_other_effects(instr: &Instr) -> bool {
    use Instr::*;
    matches!(
        instr,
        Call { .. } | TailCall { .. } | CallClosure { .. } | RunNext { .. }
    ) || matches!(instr, Append { .. } | Extended { .. })
}

fn only_reads(function: &Function) -> bool {
    let writes = |instr: &Instr| {
        matches!(
            instr,
            Instr::SetGlobal { .. } | Instr::SetField { .. } | Instr::SetElement { .. }
        )
    };
    function.code().len() <= MAX_LOOP_LEN
        && !function
            .code()
            .iter()
            .any(|instr| writes(instr) || has_other_effects(instr))
}

fn destination(instr: &Instr) -> Option<Reg> {
    let mut destination = None;
    instr.operands(|operand| {
        if let Operand::Write(reg, _) | Operand::Update(reg, _) = operand {
            destination = Some(reg).filter(|&reg| reg != Reg::NONE);
        }
    });
    destination
}

struct Planner<'a> {
    function: &'a Function,
    effects: Effects,
    /// What is known, at this point of the body, of the registers that change.
    trends: HashMap<Reg, Option<Trend>>,
}

impl Planner<'_> {
    fn plan(mut self, pcs: Range<usize>, jumps: &[(usize, usize)]) -> Plan {
        let (code, tail) = (self.function.code(), pcs.end - 1);
        self.trends
            .extend(self.effects.registers.iter().map(|&reg| (reg, None)));
        let mut count = None;
        if let Instr::ForNext { counter, last, .. } = code[tail] {
            let is_steady = counter != last
                && ![counter, last]
                    .iter()
                    .any(|reg| self.trends.contains_key(reg));
            count = is_steady.then_some((counter, last));
            self.trends.insert(
                counter,
                count.map(|_| Trend::Rising(Source::Register(counter))),
            );
        }

        let inner_jumps: Vec<_> = jumps
            .iter()
            .filter(|(from, to)| pcs.contains(from) && pcs.contains(to))
            .collect();
        let mut steps = Vec::new();
        for (pc, instr) in (pcs.start..).zip(&code[pcs.start..tail]) {
            let always_runs = !inner_jumps.iter().any(|&&(from, to)| from < pc && pc < to);
            let step = self.step(instr, always_runs);
            let trend = match step {
                Step::Fixed(_) => Some(Trend::Fixed(Source::Result(pc))),
                Step::Rising(_) => Some(Trend::Rising(Source::Result(pc))),
                Step::AsUsual | Step::Access { .. } => None,
            };
            self.trends
                .extend(destination(instr).map(|dst| (dst, trend)));
            steps.push(step);
        }
        self.forget_arrays_that_may_move(&code[pcs.start..tail], &mut steps);
        let may_collect = code[pcs.clone()].iter().any(may_collect);
        Plan {
            pcs,
            steps,
            count,
            written: self.effects.registers,
            may_collect,
        }
    }

    fn trend(&self, reg: Reg) -> Option<Trend> {
        self.trends
            .get(&reg)
            .copied()
            .unwrap_or(Some(Trend::Fixed(Source::Register(reg))))
    }

    fn fixed(&self, reg: Reg) -> Option<Source> {
        if let Some(Trend::Fixed(source)) = self.trend(reg) {
            Some(source)
        } else {
            None
        }
    }

    fn rising(&self, reg: Reg) -> Option<Source> {
        if let Some(Trend::Rising(source)) = self.trend(reg) {
            Some(source)
        } else {
            None
        }
    }

    fn step(&self, instr: &Instr, always_runs: bool) -> Step {
        match (*instr, destination(instr).filter(|_| always_runs)) {
            (_, Some(dst)) if self.is_fixed(instr) => Step::Fixed(dst),
            (_, Some(dst)) if self.is_rising(instr) => Step::Rising(dst),
            (
                Instr::GetElement { array, index, .. } | Instr::SetElement { array, index, .. },
                _,
            ) => {
                let rising_index = self.rising(index).filter(|_| always_runs);
                self.fixed(array)
                    .map_or(Step::AsUsual, |array| Step::Access {
                        array,
                        rising_index,
                    })
            }
            _ => Step::AsUsual,
        }
    }

    fn is_fixed(&self, instr: &Instr) -> bool {
        use Instr::*;
        let Self {
            function, effects, ..
        } = self;
        let mut is_fixed = match *instr {
            GetGlobal { global, .. } => !effects.globals.contains(&global.0),
            GetField { record, offset, .. } => {
                !effects.fields.contains(&(function.ty(record), offset))
            }
            GetElement { array, .. } => !effects.elements.contains(&function.ty(array)),
            Move { .. }
            | LoadInt { .. }
            | LoadTable { .. }
            | Length { .. }
            | Cast { .. }
            | FloatToInt { .. } => true,
            AddInt { .. } | AddImm { .. } | SubInt { .. } | MulInt { .. } | MulImm { .. } => true,
            DivInt { .. } | RemInt { .. } | Wrap32 { .. } => true,
            _ => false,
        };
        instr.operands(|operand| {
            if let Operand::Read(reg, _) = operand {
                is_fixed &= self.fixed(reg).is_some();
            }
        });
        is_fixed
    }

    fn is_rising(&self, instr: &Instr) -> bool {
        let is_offset = |rising, by| self.rising(rising).and(self.fixed(by)).is_some();
        match *instr {
            Instr::Move { src: a, .. } | Instr::AddImm { a, .. } => self.rising(a).is_some(),
            Instr::AddInt { a, b, .. } => is_offset(a, b) || is_offset(b, a),
            Instr::SubInt { a, b, .. } => is_offset(a, b),
            _ => false,
        }
    }

    /// Writing to an array that has not been made ready may move its elements, and it may be any array of its type.
    fn forget_arrays_that_may_move(&self, body: &[Instr], steps: &mut [Step]) {
        let moved = |(instr, step): (&Instr, &Step)| match (*instr, step) {
            (Instr::SetElement { array, .. }, Step::AsUsual) => Some(self.function.ty(array)),
            _ => None,
        };
        let moved: HashSet<_> = body.iter().zip(&*steps).filter_map(moved).collect();
        for (instr, step) in body.iter().zip(steps) {
            if let Instr::GetElement { array, .. } | Instr::SetElement { array, .. } = *instr
                && moved.contains(&self.function.ty(array))
            {
                *step = Step::AsUsual;
            }
        }
    }
}
