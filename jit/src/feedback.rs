//! Feedback from the interpreter, copied from a machine's profile so that it can go with a job.

use hashbrown::HashSet;
use polyvm_vm::{FuncId, Instr, Profile, Program};

use crate::analysis::MAX_INLINE_DEPTH;
use crate::policy::Policy;

/// What is known of how a batch's functions have run, and those that may be inlined into them.
#[derive(Default)]
pub(crate) struct Feedback {
    /// The functions that are known to be called: the interpreter has run them, or the front end
    /// has counted their calls.
    pub called: HashSet<FuncId>,
    /// The branches that have seldom fallen through, by their function and their index.
    usually_taken: HashSet<(FuncId, usize)>,
}

impl Feedback {
    pub fn gather(
        program: &Program,
        batch: Vec<FuncId>,
        policy: Policy,
        profile: Profile<'_>,
    ) -> Self {
        let is_called = |func: FuncId| {
            let function = program.function(func);
            function.expected_calls > 0
                || profile.budgets[func.index()] != policy.hot_threshold(function)
        };
        let mut called = HashSet::new();
        let mut callers = batch.clone();
        for _ in 0..MAX_INLINE_DEPTH {
            callers = callers
                .into_iter()
                .flat_map(|caller| program.function(caller).code())
                .filter_map(Instr::direct_callee)
                .filter(|&func| is_called(func) && called.insert(func))
                .collect();
        }

        let mut usually_taken = HashSet::new();
        for &func in batch.iter().chain(&called) {
            for (pc, instr) in program.function(func).code().iter().enumerate() {
                if profile.branches.is_usually_taken(instr) {
                    usually_taken.insert((func, pc));
                }
            }
        }
        Self {
            called,
            usually_taken,
        }
    }

    /// Whether each instruction of `func` is cold: it fails, or every path to it falls through a
    /// branch that is usually taken. Moving it out of line makes the usual path a straight one.
    pub fn cold_instructions(&self, program: &Program, func: FuncId) -> Vec<bool> {
        let code = program.function(func).code();
        let mut is_cold = vec![true; code.len()];
        is_cold[0] = false;
        // A loop that is seldom entered may still run for long.
        for (pc, instr) in code.iter().enumerate() {
            if let Some(head) = instr.target().filter(|head| head.0 as usize <= pc) {
                is_cold[head.0 as usize] = false;
            }
        }

        for (pc, instr) in code.iter().enumerate() {
            is_cold[pc] |= matches!(instr, Instr::Fail { .. });
            if is_cold[pc] {
                continue;
            }
            if let Some(target) = instr.target().filter(|target| target.0 as usize > pc) {
                is_cold[target.0 as usize] = false;
            }
            if instr.falls_through() && !self.usually_taken.contains(&(func, pc)) {
                is_cold[pc + 1] = false;
            }
        }
        is_cold
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Cond, Function, Label, Signature, Span, Ty};

    use super::*;

    #[test]
    fn code_is_cold_only_if_every_way_to_it_is() {
        let mut function = Function::new("f", Signature::default());
        let a = function.add_register(Ty::Int);
        let branch = |target| Instr::JumpIfImm {
            a,
            cond: Cond::EQ,
            value: 0,
            target: Label(target),
        };
        let work = Instr::LoadInt { dst: a, value: 1 };
        let end = Instr::ReturnNothing;
        for instr in [branch(3), branch(4), work, work, end] {
            function.push(instr, Span::default());
        }
        let mut program = Program::default();
        let func = program.add_function(function);

        let feedback = Feedback {
            usually_taken: HashSet::from([(func, 1)]),
            ..Feedback::default()
        };
        assert_eq!(
            feedback.cold_instructions(&program, func),
            [false, false, true, false, false]
        );
    }
}
