//! The cost model: how long Cranelift will take to compile a function.
//!
//! Straight-line code takes time in proportion to its length. What takes longer is a place where
//! paths join, since SSA construction and the register allocator both work there on every value
//! that is live. So 2,000 `if`s over 5 variables compile in 0.15 s, and over 500 variables in 3 s.
//!
//! The constants were fitted to generated functions of 200 to 10,000 instructions, of which each
//! repeats one kind of statement. Most estimates are within a factor of two.

use std::time::Duration;

use polyvm_vm::{Effects, Function, Instr, Reg};

use crate::analysis::for_each_input;
use crate::emitter::part_types;

/// The nanoseconds that any function takes.
const PER_FUNCTION: u64 = 200_000;
/// The nanoseconds for each instruction.
const PER_INSTRUCTION: u64 = 30_000;
/// The nanoseconds for each value that is live at a join.
const PER_LIVE_VALUE: u64 = 3_000;
/// The nanoseconds for each pair of joins. Cranelift shares constants and subexpressions across a
/// whole function, so a longer one has more live values than its bytecode shows.
const PER_PAIR_OF_JOINS: u64 = 60;

/// About how long it takes to compile `function`. This itself takes linear time.
pub(crate) fn compile_time(function: &Function) -> Duration {
    let code = function.code();
    let mut joins = 0;
    let mut live_at_joins = 0;
    for (instr, live) in code.iter().zip(live_values(function)) {
        if makes_a_join(instr) {
            joins += 1;
            live_at_joins += live;
        }
    }
    Duration::from_nanos(
        PER_FUNCTION
            + PER_INSTRUCTION * code.len() as u64
            + PER_LIVE_VALUE * live_at_joins
            + PER_PAIR_OF_JOINS * joins * joins,
    )
}

/// Whether `instr` jumps, or has a slow path that comes back to the fast one.
fn makes_a_join(instr: &Instr) -> bool {
    let slow_paths = Effects::MAY_ALLOCATE
        .union(Effects::USES_HOST)
        .union(Effects::USES_QUEUE);
    instr.target().is_some()
        || instr.effects().intersects(slow_paths)
        || matches!(
            instr,
            Instr::MapColor { .. }
                | Instr::GetElement { .. }
                | Instr::Sin { .. }
                | Instr::Cos { .. }
                | Instr::EqualText { .. }
        )
}

/// An upper bound on the number of machine values that are live at each instruction.
///
/// It comes from live intervals, as in linear-scan allocation: a register counts from its first
/// mention to its last, and through the whole of any loop that mentions it.
fn live_values(function: &Function) -> Vec<u64> {
    let code = function.code();
    let mut intervals = vec![None; function.frame().words() as usize];
    for param in function.params() {
        intervals[param.0 as usize] = Some((0, 0));
    }
    for (instr, (start, end)) in code.iter().zip(outermost_loops(code)) {
        let mut mention = |reg: Reg| {
            intervals[reg.0 as usize].get_or_insert((start, end)).1 = end;
        };
        for_each_input(function, instr, &mut mention);
        if let Some(dst) = instr.destination() {
            mention(dst);
        }
    }

    let mut changes = vec![0; code.len() + 1];
    for (offset, ty) in function.frame().iter() {
        if let Some((start, end)) = intervals[offset as usize] {
            let parts = part_types(ty.kind()).len() as i64;
            changes[start] += parts;
            changes[end + 1] -= parts;
        }
    }
    let running_total = |live: &mut i64, change| {
        *live += change;
        Some(*live as u64)
    };
    changes.into_iter().scan(0, running_total).collect()
}

/// For each instruction, the first and the last of the outermost loop around it. Outside a loop,
/// both are the instruction itself.
fn outermost_loops(code: &[Instr]) -> Vec<(usize, usize)> {
    let mut loops: Vec<(usize, usize)> = Vec::new();
    for (pc, instr) in code.iter().enumerate() {
        let mut start = instr.target().map_or(pc, |to| pc.min(to.0 as usize));
        while let Some((inner_start, _)) = loops.pop_if(|&mut (_, end)| end >= start) {
            start = start.min(inner_start);
        }
        loops.push((start, pc));
    }
    loops
        .into_iter()
        .flat_map(|(start, end)| (start..=end).map(move |_| (start, end)))
        .collect()
}

#[cfg(test)]
mod tests {
    use polyvm_vm::{Cond, Label, Signature, Span, Ty};

    use super::*;

    /// A function of 1,000 `if`s, which take `variables` in turn.
    fn conditions(variables: usize, is_loop: bool) -> Function {
        let mut function = Function::new("f", Signature::default());
        let registers: Vec<_> = (0..variables)
            .map(|_| function.add_register(Ty::Int))
            .collect();
        for (index, &a) in (1..=1_000).zip(registers.iter().cycle()) {
            let test = Instr::JumpIfImm {
                a,
                cond: Cond::LT,
                value: 0,
                target: Label(2 * index),
            };
            function.push(test, Span::default());
            function.push(Instr::AddInt { dst: a, a, b: a }, Span::default());
        }
        let last = if is_loop {
            Instr::Loop { target: Label(0) }
        } else {
            Instr::ReturnNothing
        };
        function.push(last, Span::default());
        function
    }

    #[test]
    fn a_variable_is_live_through_a_loop_that_mentions_it() {
        assert_eq!(live_values(&conditions(1_000, false))[700], 1);
        assert_eq!(live_values(&conditions(1_000, true))[700], 1_000);
    }

    #[test]
    fn the_price_follows_the_live_values_and_not_the_registers() {
        let few = compile_time(&conditions(5, true));
        assert!(compile_time(&conditions(1_000, true)) > 10 * few);
        assert!(compile_time(&conditions(1_000, false)) <= few);
    }
}
