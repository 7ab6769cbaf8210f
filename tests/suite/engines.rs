//! Differential tests: the interpreter and the JIT give the same bits and the same errors, however
//! a run is split between them.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::Arc;

use polyvm_jit::{Jit, JitLog, Policy};
use polyvm_vm::abi::OsrEntry;
use polyvm_vm::{
    Backend, CompileOutcome, Effects, Executable, FuncId, Function, Instr, Label, Profile, Program,
    RunError,
};
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use crate::random_bytecode;
use crate::random_bytecode::observation::observe;
use crate::support::{Folder, seeded};

#[path = "../../fuzz/harness.rs"]
mod fuzz_harness;

/// A JIT with tiny hot thresholds. It compiles one function at a time, part of the way through its
/// work, so that calls cross between the engines and loops go through OSR.
struct LowThresholdJit {
    jit: Jit,
    /// Two bits for each function: about how many times it runs before it is hot.
    delays: i64,
}

/// `profile` with budgets by which no function is warm, so that no callee is compiled along with
/// its caller.
fn with_cold_callees(profile: Profile<'_>) -> Profile<'_> {
    Profile {
        budgets: &[i64::MAX; 4],
        ..profile
    }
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
        profile: Profile<'_>,
    ) -> CompileOutcome<()> {
        self.jit
            .compile(executable, func, with_cold_callees(profile))
    }

    fn compile_osr(
        &self,
        executable: &Arc<Executable>,
        func: FuncId,
        head: Label,
        profile: Profile<'_>,
    ) -> CompileOutcome<OsrEntry> {
        self.jit
            .compile_osr(executable, func, head, with_cold_callees(profile))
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

fn load(program: &Program, backend: Option<Box<dyn Backend>>) -> Arc<Executable> {
    Executable::new(program.clone(), backend, Default::default()).unwrap()
}

/// Each program runs in the interpreter, in machine code, and in a mixture of the two. Machine code
/// runs both as usual and with the collector at every safepoint, where a reference that it has not
/// stored in its frame would be freed.
#[test]
fn random_bytecode_runs_alike() {
    const CASES: u32 = 300;
    let instructions = RefCell::new(BTreeSet::new());
    let endings = RefCell::new(BTreeSet::new());
    let collections = Cell::new(0);
    let choices = prop::collection::vec(any::<u32>(), 2_000..2_500).no_shrink();
    let cases = (choices, 0..256i64);
    let outcome = TestRunner::new(seeded(CASES)).run(&cases, |(choices, delays)| {
        let program = random_bytecode::program(&choices);
        let (expected, _) = observe(load(&program, None), false);
        if let Err(error) = &expected.result {
            prop_assert!(is_declared(&program, error), "undeclared: {error:?}");
        }

        let log = Arc::<JitLog>::default();
        let jit = || Jit::new(Policy::Always, 1, log.clone());
        let compiled = load(&program, Some(Box::new(jit())));
        let mixed = LowThresholdJit { jit: jit(), delays };
        let mixed = load(&program, Some(Box::new(mixed)));
        for (executable, gc_stress) in [
            (load(&program, None), true),
            (compiled.clone(), false),
            (compiled, true),
            (mixed, true),
        ] {
            let (observed, count) = observe(executable, gc_stress);
            prop_assert_eq!(&observed, &expected);
            collections.set(collections.get() + count);
        }
        let report = log.report();
        prop_assert_eq!(report.refusals, []);
        prop_assert!(report.functions.contains(&"f0".to_owned()));

        let code = program.functions.iter().flat_map(Function::code);
        instructions.borrow_mut().extend(code.map(Instr::name));
        endings.borrow_mut().insert(ending(&expected.result));
        Ok(())
    });
    outcome.unwrap();
    assert!(collections.get() > 30 * u64::from(CASES));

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

/// Inlined calls do not check the depth, so the last frames before the limit are interpreted.
#[test]
fn recursion_stops_at_the_same_depth_in_every_engine() {
    let script = "fun next(n: Int): Int { n + 1 }
        fun down(n: Int): Int {
          let sum = 0
          for i in 1->to(2) { sum := next(sum) }
          down(next(n)) + sum
        }
        produce(\"p\") { print([down(0)]) }";
    let folder = Folder::with("deep.s3d", script);
    let [interpreted, compiled, mixed] = ["interp", "jit", "auto"].map(|engine| {
        let ran = folder.polyvm(&format!("run deep.s3d --engine {engine}"));
        ran.fails(1, &["recursion is too deep"])
    });
    assert_eq!(compiled, interpreted);
    assert_eq!(mixed, interpreted);
}

/// Machine code computes most angles inline, and leaves right angles and huge ones to the runtime.
#[test]
fn sines_and_cosines_are_the_same_in_both_engines() {
    let script = r#"produce("p") {
          for i in (-800)->to(800) {
            for step in [0.5, 0.937, 45.0, 1.0e13] {
              let angle = step * i
              print([sin(angle), " ", cos(angle)])
            }
          }
        }"#;
    let folder = Folder::with("a.s3d", script);
    let [interpreted, compiled] =
        ["interp", "jit"].map(|engine| folder.polyvm(&format!("run a.s3d --engine {engine}")).ok());
    assert!(
        interpreted
            .text()
            .contains("\n0.49999999999999994 0.8660254037844387\n")
    );
    assert_eq!(compiled.text(), interpreted.text());
}

#[test]
fn the_fuzzer_compares_runs_that_end_and_stops_those_that_do_not() {
    for (language, source, is_compared) in [
        ("eisenscript", "3 * { x 2 } box", true),
        ("simplex", "produce(\"p\") { print([1 / 0]) }", true),
        ("zomic", "\u{0}(", true),
        ("simplex", "produce(\"p\") { while true { 1 } 2 }", false),
    ] {
        // A busy machine can stop even a short script.
        let attempts = if is_compared { 50 } else { 1 };
        let compare = |_| fuzz_harness::compare_engines(language, source.as_bytes());
        assert_eq!((0..attempts).any(compare), is_compared, "{source}");
    }
}
