//! What the JIT spends, what it refuses, and what it reports.

use std::fmt::Write;
use std::sync::Arc;

use polyvm_jit::{Jit, JitLog, Policy, Refusal};
use polyvm_vm::{
    Backend, CompileOutcome, Cond, Control, Executable, FuncId, Function, Instr, Label, Profile,
    Program, Signature, Span, Stop, Ty, Value, Vm,
};

use crate::support::Folder;

/// A Simplex script whose function `run` updates `variables` under `conditions`, `rounds` times.
/// A short loop in `after` follows it.
fn long_function(variables: usize, conditions: usize, rounds: usize) -> String {
    let mut script = "fun run(): Int {\n".to_owned();
    for index in 0..variables {
        writeln!(script, "let a{index} = {index}").unwrap();
    }
    writeln!(script, "for round in 1->to({rounds}) {{").unwrap();
    for index in 0..conditions {
        let [a, b] = [index % variables, (index + 1) % variables];
        writeln!(script, "if (a{a} < 0) a{b} := a{a} + round").unwrap();
    }
    script
        + "}\n a1 }
        fun after(): Int { let sum = 0 \n for i in 1->to(200000) { sum := sum + i } \n sum }
        produce(\"p\") { print([run() + after()]) }"
}

/// A function from an integer to an integer, whose code `build` makes.
fn int_function(name: &str, build: impl FnOnce(&mut Function) -> Vec<Instr>) -> Function {
    let signature = Signature {
        params: vec![Ty::Int],
        result: Some(Ty::Int),
    };
    let mut function = Function::new(name, signature);
    for instr in build(&mut function) {
        function.push(instr, Span::default());
    }
    function
}

/// A function that returns what `callee` does.
fn forwarding(name: &str, callee: FuncId) -> Function {
    int_function(name, |function| {
        let n = function.params()[0];
        let call = Instr::Call {
            dst: n,
            func: callee,
            args: function.add_args(&[n]),
        };
        vec![call, Instr::Return { src: n, words: 1 }]
    })
}

/// A function that returns its argument, after `count` tests of it.
fn identity(name: &str, count: u32) -> Function {
    int_function(name, |function| {
        let n = function.params()[0];
        let test = |next| Instr::JumpIfImm {
            a: n,
            cond: Cond::EQ,
            value: next as i32,
            target: Label(next),
        };
        let last = Instr::Return { src: n, words: 1 };
        (1..=count).map(test).chain([last]).collect()
    })
}

/// A function that adds one to `callee` of its argument. Its few registers hide 300 products, which
/// it works out both before and after the call, and which Cranelift therefore keeps.
fn spilling(name: &str, callee: FuncId) -> Function {
    int_function(name, |function| {
        let n = function.params()[0];
        let [x, product, sum] = [(); 3].map(|()| function.add_register(Ty::Float));
        let result = function.add_register(Ty::Int);
        let target = |code: &Vec<Instr>| Label(code.len() as u32 + 1);

        let mut code = vec![Instr::IntToFloat { dst: x, src: n }];
        for pass in 0..2 {
            for value in (2..302).map(f64::from) {
                let dst = product;
                code.push(Instr::LoadFloat { dst, value });
                code.push(Instr::MulFloat { dst, a: x, b: dst });
                code.push(Instr::AddFloat {
                    dst: sum,
                    a: sum,
                    b: product,
                });
            }
            code.push(Instr::FloatToInt {
                dst: result,
                src: sum,
            });
            code.push(Instr::Jump {
                target: target(&code),
            });
            if pass == 0 {
                code.push(Instr::Call {
                    dst: n,
                    func: callee,
                    args: function.add_args(&[n]),
                });
            }
        }
        code.push(Instr::AddImm {
            dst: n,
            a: n,
            value: 1,
        });
        code.push(Instr::Return { src: n, words: 1 });
        code
    })
}

fn program_of(functions: impl IntoIterator<Item = Function>) -> Program {
    let mut program = Program::default();
    for function in functions {
        program.add_function(function);
    }
    program
}

/// Asks for the code of the only function of `executable`, as a machine does once that is hot.
fn ask(jit: &Jit, executable: &Arc<Executable>) -> CompileOutcome<()> {
    let profile = Profile {
        budgets: &[-1],
        branches: &Default::default(),
    };
    jit.compile(executable, FuncId(0), profile)
}

#[test]
fn a_refused_function_alone_is_interpreted() {
    let program = program_of([
        forwarding("outer", FuncId(1)),
        spilling("refused", FuncId(2)),
        identity("inner", 100),
    ]);
    let log = Arc::<JitLog>::default();
    let jit = Box::new(Jit::new(Policy::Always, 1, log.clone()));
    let executable = Executable::new(program, Some(jit), Default::default()).unwrap();
    let mut vm = Vm::new(executable, ());
    let result = vm.call(FuncId(0), &[Value::Int(41)]).unwrap();
    assert!(matches!(result, Some(Value::Int(42))));

    let report = log.report();
    assert_eq!(report.functions, ["outer", "inner"]);
    assert_eq!(
        report.refusals,
        [("refused".to_owned(), Refusal::FrameTooLarge)]
    );
}

#[test]
fn a_stopped_run_does_not_wait_for_the_compiler() {
    let program = program_of([identity("long", 2_000)]);
    let control = Arc::<Control>::default();
    control.stop(Stop::Interrupted);
    let executable = Executable::new(program, None, control).unwrap();

    let jit = Jit::new(Policy::Always, 1, Default::default());
    let outcome = ask(&jit, &executable);
    assert!(matches!(outcome, CompileOutcome::Later));
}

#[test]
fn a_hot_function_is_compiled_beside_the_interpreter_only_on_a_spare_core() {
    let requests_needed = |threads| {
        let program = program_of([identity("hot", 60)]);
        let executable = Executable::new(program, None, Default::default()).unwrap();
        let jit = Jit::new(Policy::WhenHot, threads, Default::default());
        let mut requests = 1;
        while let CompileOutcome::Later = ask(&jit, &executable) {
            requests += 1;
        }
        assert!(executable.slots()[0].is_compiled());
        requests
    };
    assert_eq!(requests_needed(1), 1);
    // A busy machine may hold this thread up until a job is overdue, but not every time.
    assert!((0..20).any(|_| requests_needed(2) > 1));
}

#[test]
fn a_function_that_costs_too_much_is_left_alone_and_the_statistics_say_why() {
    let folder = Folder::with("long.s3d", long_function(1_000, 1_000, 12_000));
    let ran = folder.polyvm("run long.s3d --threads 1 --stats").ok();
    assert!(ran.text().contains("20000100001"), "{}", ran.text());
    for part in [
        "1 running loop entered: after\n",
        "run was interpreted, because it is too large",
    ] {
        assert!(ran.stderr.contains(part), "no `{part}` in {}", ran.stderr);
    }
}

#[test]
fn only_functions_that_ran_as_machine_code_are_counted() {
    let script = "let never = 0
        fun small(n: Int): Int { n + 1 }
        fun unused(n: Int): Int { n + 2 }
        produce(\"p\") { print([if (never == 1) unused(1) else small(1)]) }";
    let summary = Folder::with("a.s3d", script)
        .polyvm("run a.s3d --engine jit --format summary")
        .json();
    assert_eq!(summary["functions"], 4);
    assert_eq!(summary["jit_functions"], 3);
}
