//! The interpreter and the JIT give the same bits and the same errors, however a run is split between them.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_jit::{Jit, Policy, Report};
use polyvm_vm::abi::LoopEntry;
use polyvm_vm::{
    Backend, Executable, Fault, FuncId, Function, Global, Host, Instance, Instr, Label, Outcome,
    Program, RunError, Text, Value, Vm,
};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::random_bytecode;
use crate::support::seeded;

#[derive(Default)]
struct Recorder(Vec<String>, u32);

impl Host for Recorder {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        self.0
            .extend(chunk.iter().map(|instance| format!("{instance:?}")));
        Ok(())
    }

    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        chunk[..3].fill_with(|| {
            self.1 = self.1.wrapping_add(0x5000_0001);
            self.1
        });
        3
    }
}

/// Compiles one function at a time, part-way through its work, so that calls and loops cross between the engines.
struct Impatient(Jit, i64);

// SAFETY: all the code comes from the real JIT.
unsafe impl Backend for Impatient {
    fn patience(&self, function: &Function) -> i64 {
        function.code().len() as i64 * (self.1 >> (2 * (function.name.as_bytes()[1] - b'0')) & 3)
            + 5
    }

    fn compile(&self, executable: &Executable, func: FuncId, budgets: &[i64]) -> Outcome<()> {
        self.0
            .compile(executable, func, &vec![i64::MAX; budgets.len()])
    }

    fn compile_loop(
        &self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        budgets: &[i64],
    ) -> Outcome<LoopEntry> {
        self.0
            .compile_loop(executable, func, head, &vec![i64::MAX; budgets.len()])
    }
}

/// Rust's `Debug` shows every bit of a float, but no NaN's sign or payload, which the processor is free to choose.
fn show(value: Value<'_>, depth: u32) -> String {
    match value {
        Value::Ref(Some(_)) if depth == 0 => "...".to_owned(),
        Value::Ref(Some(object)) => {
            let items: Vec<_> = object.items().map(|item| show(item, depth - 1)).collect();
            format!("{:?}{items:?}", object.downcast::<Text>())
        }
        plain => format!("{plain:?}"),
    }
}

fn observe(
    program: &Program,
    backend: Option<Box<dyn Backend>>,
) -> (Result<(), RunError>, Vec<String>) {
    let executable = Executable::new(program.clone(), backend, Default::default()).unwrap();
    let mut vm = Vm::new(executable.clone(), Recorder::default());
    let result = vm.call(FuncId(0), &[]).map(drop);
    // Reading through a successor checks the copying of heaps as well.
    let copy = vm.successor(executable, ());
    let globals = program
        .globals
        .iter()
        .map(|(at, _)| show(copy.global(Global(at)), 3));
    (
        result,
        globals
            .chain(vm.host::<Recorder>().0.iter().cloned())
            .collect(),
    )
}

#[test]
fn random_bytecode_runs_alike() {
    let (instructions, endings) = (RefCell::new(BTreeSet::new()), RefCell::new(BTreeSet::new()));
    let programs = (
        prop::collection::vec(any::<u32>(), 2_000..2_500).no_shrink(),
        0..256i64,
    );
    let outcome = TestRunner::new(seeded(300)).run(&programs, |(choices, patience)| {
        let program = random_bytecode::program(&choices);
        let expected = observe(&program, None);
        let report = Arc::new(Mutex::new(Report::default()));
        let jit = |policy| Jit::new(policy, report.clone());
        prop_assert_eq!(
            &observe(&program, Some(Box::new(jit(Policy::Always)))),
            &expected
        );
        prop_assert!(
            report.lock().functions.contains(&"f0".to_owned()),
            "the JIT must not decline"
        );
        prop_assert_eq!(
            &observe(
                &program,
                Some(Box::new(Impatient(jit(Policy::WhenHot), patience)))
            ),
            &expected
        );

        instructions.borrow_mut().extend(
            program
                .functions
                .iter()
                .flat_map(Function::code)
                .map(Instr::name),
        );
        let ending = expected
            .0
            .map_or_else(|error| format!("{:?}", error.fault), |()| "Done".to_owned());
        endings
            .borrow_mut()
            .insert(ending.split([' ', '(']).next().unwrap().to_owned());
        Ok(())
    });
    outcome.unwrap();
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
