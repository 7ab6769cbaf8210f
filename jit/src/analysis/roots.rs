//! Which references must be stored in the frame, for the collector to find: liveness analysis.
//!
//! A reference is stored where it is made, and only if it is live across a safepoint. A call is a
//! safepoint only if its callee can reach one.
//!
//! ```text
//! 0  GetField    cells, grid, 0     not stored: its last use is at 1
//! 1  GetElement  cell, cells, i     stored, since it is used after 2
//! 2  NewRecord   pair, (i, i)       not stored
//! 3  SetField    cell, 0, pair
//! ```
//!
//! The place of a reference that is not stored keeps an older one. That is safe, since every
//! collection has seen it there and kept its object.

use hashbrown::{HashMap, HashSet};
use polyvm_vm::{Effects, FuncId, Function, Instr, Program, Reg, ValueKind};

use super::for_each_input;

/// A callee is taken to collect if it leads to more instructions than this, which bounds the time
/// spent looking.
const MAX_SEARCHED_INSTRUCTIONS: usize = 2_000;

/// A set of a function's references, each by its position among them. Any that has no bit is always
/// stored.
type References = u128;

/// Knows which instructions of a program are safepoints.
pub(crate) struct Safepoints<'a> {
    program: &'a Program,
    /// Whether the collector can run during a call, for the callees that have been asked about.
    callees: HashMap<FuncId, bool>,
}

impl<'a> Safepoints<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self {
            program,
            callees: HashMap::new(),
        }
    }

    fn includes(&mut self, instr: &Instr) -> bool {
        let Some(callee) = instr.direct_callee() else {
            return instr.effects().contains(Effects::MAY_COLLECT);
        };
        let search = || may_collect(self.program, callee);
        *self.callees.entry(callee).or_insert_with(search)
    }
}

/// Whether the collector can run during a call of `func`, by a search of the call graph.
fn may_collect(program: &Program, func: FuncId) -> bool {
    let mut seen: HashSet<FuncId> = HashSet::from([func]);
    let mut pending = vec![func];
    let mut searched = 0;
    while let Some(func) = pending.pop() {
        let code = program.function(func).code();
        searched += code.len();
        if searched > MAX_SEARCHED_INSTRUCTIONS {
            return true;
        }
        for instr in code {
            match instr.direct_callee() {
                Some(callee) if seen.insert(callee) => pending.push(callee),
                None if instr.effects().contains(Effects::MAY_COLLECT) => return true,
                _ => {}
            }
        }
    }
    false
}

/// What a function with a safepoint must keep in its frame.
pub(crate) struct Roots {
    bits: HashMap<Reg, References>,
    /// For each instruction, the references whose present values a safepoint will need.
    needed: Vec<References>,
}

impl Roots {
    /// `None` if the collector cannot run while `function` does, and so never looks at its frame.
    pub fn of(function: &Function, safepoints: &mut Safepoints<'_>) -> Option<Self> {
        let code = function.code();
        let is_safepoint: Vec<_> = code.iter().map(|i| safepoints.includes(i)).collect();
        if !is_safepoint.contains(&true) {
            return None;
        }
        let registers = function.frame().iter();
        let references =
            registers.filter_map(|(at, ty)| (ty.kind() == ValueKind::Ref).then_some(Reg(at)));
        let bits: HashMap<_, _> = references
            .zip((0..References::BITS).map(|position| 1 << position))
            .collect();
        let bit = |reg| bits.get(&reg).copied().unwrap_or(0);

        // Both sets are for the point before each instruction.
        let mut live: Vec<References> = vec![0; code.len()];
        let mut needed: Vec<References> = vec![0; code.len()];
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for (pc, instr) in code.iter().enumerate().rev() {
                let next = instr.falls_through().then_some(pc + 1);
                let target = instr.target().map(|label| label.0 as usize);
                let survivors = |sets: &[References]| {
                    let successors = next.into_iter().chain(target);
                    let after = successors.fold(0, |union, successor| union | sets[successor]);
                    after & !instr.destination().map_or(0, bit)
                };
                let mut now_live = survivors(&live);
                let now_needed = survivors(if is_safepoint[pc] { &live } else { &needed });
                for_each_input(function, instr, |reg| now_live |= bit(reg));

                is_settled &= (live[pc], needed[pc]) == (now_live, now_needed);
                live[pc] = now_live;
                needed[pc] = now_needed;
            }
        }
        Some(Self { bits, needed })
    }

    /// Whether the reference `reg` must be in the frame by the time that the instruction at `pc`
    /// starts. An instruction that can collect must store its own inputs as well.
    pub fn is_needed(&self, pc: usize, reg: Reg) -> bool {
        self.bits
            .get(&reg)
            .is_none_or(|bit| self.needed[pc] & bit != 0)
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Signature, Span, Ty};

    use super::*;

    /// Analyses a function that makes `kept` and `dropped`, calls a function of `callee_code`, and
    /// then uses `kept`. Returns whether each is needed at the call.
    fn needed_across(callee_code: impl FnOnce(Reg) -> Instr) -> Option<[bool; 2]> {
        let mut program = Program::default();
        let mut callee = Function::new("callee", Signature::default());
        let instr = callee_code(callee.add_register(Ty::ANY));
        callee.push(instr, Span::default());
        let func = program.add_function(callee);

        let mut function = Function::new("f", Signature::default());
        let [kept, dropped] = [(); 2].map(|()| function.add_register(Ty::ANY));
        let code = [
            Instr::LoadNull { dst: kept },
            Instr::LoadNull { dst: dropped },
            Instr::Call {
                dst: Reg::NONE,
                func,
                args: function.add_args(&[dropped]),
            },
            Instr::Return {
                src: kept,
                words: 1,
            },
        ];
        for instr in code {
            function.push(instr, Span::default());
        }
        let roots = Roots::of(&function, &mut Safepoints::new(&program))?;
        Some([kept, dropped].map(|reg| roots.is_needed(2, reg)))
    }

    #[test]
    fn only_a_reference_that_outlives_a_safepoint_is_needed() {
        let allocate = |dst| Instr::NewArray { dst, len: dst };
        assert_eq!(needed_across(allocate), Some([true, false]));
        assert_eq!(needed_across(|_| Instr::ReturnNothing), None);
    }
}
