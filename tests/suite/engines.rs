//! Differential tests: the interpreter and the JIT give the same bits and the same errors, however
//! a run is split between them.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use polyvm_jit::{Jit, JitLog, Policy};
use polyvm_vm::abi::OsrEntry;
use polyvm_vm::{
    Backend, CompileOutcome, Effects, Executable, Fault, FuncId, Function, Global, Host, Instance,
    Instr, Label, Program, RunError, Value, Vm,
};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::random_bytecode;
use crate::support::seeded;

/// So few that a run often has to ask for more.
const DRAWS_PER_CHUNK: usize = 3;

/// How many references deep the contents of a global are compared. Objects can form cycles.
const COMPARED_DEPTH: u32 = 3;

/// A host that records the instances that it gets, and draws a fixed sequence of numbers.
#[derive(Default)]
struct Recorder {
    instances: Vec<String>,
    last_draw: u32,
}

impl Host for Recorder {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        for instance in chunk {
            self.instances.push(format!("{instance:?}"));
        }
        Ok(())
    }

    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        for draw in &mut chunk[..DRAWS_PER_CHUNK] {
            self.last_draw = self.last_draw.wrapping_add(0x5000_0001);
            *draw = self.last_draw;
        }
        DRAWS_PER_CHUNK
    }
}

/// A JIT with tiny hot thresholds. It compiles one function at a time, part of the way through its
/// work, so that calls cross between the engines and loops go through OSR.
struct LowThresholdJit {
    jit: Jit,
    /// Two bits for each function: about how many times it runs before it is hot.
    delays: i64,
}

/// Budgets by which no function is warm, so that no callee is compiled along with its caller.
fn cold_budgets(budgets: &[i64]) -> Vec<i64> {
    vec![i64::MAX; budgets.len()]
}

// SAFETY: all the code comes from the real JIT.
unsafe impl Backend for LowThresholdJit {
    fn hot_threshold(&self, function: &Function) -> i64 {
        // The functions are named `f0` to `f3`.
        let index = function.name.as_bytes()[1] - b'0';
        let delay = (self.delays >> (2 * index)) & 0b11;
        function.code().len() as i64 * delay + 5
    }

    fn compile(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        budgets: &[i64],
    ) -> CompileOutcome<()> {
        self.jit.compile(executable, func, &cold_budgets(budgets))
    }

    fn compile_osr(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        head: Label,
        budgets: &[i64],
    ) -> CompileOutcome<OsrEntry> {
        self.jit
            .compile_osr(executable, func, head, &cold_budgets(budgets))
    }
}

/// `value` as text to compare. Rust's `Debug` shows every bit of a float, except a NaN's sign and
/// payload, which the processor is free to choose.
fn show(value: Value<'_>, depth: u32) -> String {
    match value {
        Value::Ref(Some(_)) if depth == 0 => "...".to_owned(),
        Value::Ref(Some(object)) => {
            let items: Vec<_> = object.items().map(|item| show(item, depth - 1)).collect();
            format!("{:?}{items:?}", object.as_text())
        }
        plain => format!("{plain:?}"),
    }
}

/// All that can be seen of a run.
#[derive(Debug, PartialEq)]
struct Observation {
    result: Result<(), RunError>,
    globals: Vec<String>,
    instances: Vec<String>,
}

fn observe(program: &Program, backend: Option<Box<dyn Backend>>) -> Observation {
    let executable = Executable::new(program.clone(), backend, Default::default()).unwrap();
    let mut vm = Vm::new(executable, Recorder::default());
    let result = vm.call(FuncId(0), &[]).map(drop);

    let globals = program
        .globals
        .iter()
        .map(|(offset, _)| show(vm.global(Global(offset)), COMPARED_DEPTH))
        .collect();
    let instances = vm.host::<Recorder>().instances.clone();
    Observation {
        result,
        globals,
        instances,
    }
}

/// Whether every instruction in the trace of `error` declares that it may fail.
fn is_declared(program: &Program, error: &RunError) -> bool {
    error.trace.iter().all(|entry| {
        let function = program
            .functions
            .iter()
            .find(|function| function.name == entry.function);
        let instr = function.unwrap().code()[entry.pc as usize];
        instr.effects().contains(Effects::MAY_FAIL)
    })
}

/// The name of the fault that ended a run, or `Done`.
fn ending(result: &Result<(), RunError>) -> String {
    let Err(error) = result else {
        return "Done".to_owned();
    };
    let fault = format!("{:?}", error.fault);
    fault.split([' ', '(']).next().unwrap().to_owned()
}

#[test]
fn random_bytecode_runs_alike() {
    let instructions = RefCell::new(BTreeSet::new());
    let endings = RefCell::new(BTreeSet::new());
    let choices = prop::collection::vec(any::<u32>(), 2_000..2_500).no_shrink();
    let cases = (choices, 0..256i64);
    let outcome = TestRunner::new(seeded(300)).run(&cases, |(choices, delays)| {
        let program = random_bytecode::program(&choices);
        let expected = observe(&program, None);
        if let Err(error) = &expected.result {
            prop_assert!(is_declared(&program, error), "undeclared: {error:?}");
        }

        let log = Arc::<JitLog>::default();
        let jit = Jit::new(Policy::Always, 1, log.clone());
        prop_assert_eq!(&observe(&program, Some(Box::new(jit))), &expected);
        let report = log.report();
        prop_assert!(report.functions.contains(&"f0".to_owned()));
        prop_assert_eq!(report.refusals, []);

        let jit = Jit::new(Policy::Always, 1, log);
        let mixed = LowThresholdJit { jit, delays };
        prop_assert_eq!(&observe(&program, Some(Box::new(mixed))), &expected);

        let code = program.functions.iter().flat_map(Function::code);
        instructions.borrow_mut().extend(code.map(Instr::name));
        endings.borrow_mut().insert(ending(&expected.result));
        Ok(())
    });
    outcome.unwrap();

    // The cases must have covered every instruction, and every way for such a run to end.
    assert_eq!(
        instructions.into_inner(),
        Instr::NAMES.iter().copied().collect(),
        "the generator must use every instruction"
    );
    let wanted = [
        "DivisionByZero",
        "Done",
        "Index",
        "Message",
        "NotAnInteger",
        "Null",
        "Overflow",
        "WrongType",
    ];
    assert_eq!(Vec::from_iter(endings.into_inner()), wanted);
}
