//! The verifier refuses whatever would let an engine go wrong.

use polyvm_vm::{
    Args, Executable, FuncId, Function, Instr, Label, Program, Reg, Signature, Span, Ty, TypeDef,
};

#[test]
fn bad_bytecode_is_refused() {
    let mut program = Program::default();
    let fields = [Ty::Int].into_iter().collect();
    let record = Ty::Ref(program.types.intern(TypeDef::Record(fields)));
    let signature = Signature {
        params: vec![Ty::Int, Ty::Vec3, record, Ty::ANY],
        result: None,
    };
    let mut function = Function::new("f", signature);
    let [int, vector, record, any] = function.params().try_into().unwrap();
    let no_args = function.add_args(&[]);
    let cases = [
        (
            Instr::LoadInt {
                dst: Reg(99),
                value: 0,
            },
            "no such register",
        ),
        (
            Instr::LoadFloat {
                dst: Reg(vector.0 + 1),
                value: 0.0,
            },
            "no such register",
        ),
        (
            Instr::LoadInt {
                dst: record,
                value: 1,
            },
            "a register of the wrong kind",
        ),
        (
            Instr::Move {
                dst: record,
                src: any,
                words: 1,
            },
            "the wrong reference type",
        ),
        (
            Instr::Move {
                dst: int,
                src: int,
                words: 8,
            },
            "the wrong size",
        ),
        (Instr::Jump { target: Label(0) }, "a bad forward jump"),
        (Instr::Jump { target: Label(2) }, "a bad forward jump"),
        (Instr::Loop { target: Label(1) }, "a bad backward jump"),
        (
            Instr::GetField {
                dst: int,
                record,
                offset: 1,
                words: 1,
            },
            "no such field",
        ),
        (
            Instr::Length {
                dst: int,
                array: record,
            },
            "not an array",
        ),
        (
            Instr::GetLane {
                dst: int,
                src: vector,
                lane: 3,
            },
            "a register of the wrong kind",
        ),
        (
            Instr::Call {
                dst: Reg::NONE,
                func: FuncId(0),
                args: no_args,
            },
            "too few arguments",
        ),
        (
            Instr::Call {
                dst: Reg::NONE,
                func: FuncId(1),
                args: no_args,
            },
            "no such entry in the program",
        ),
        (
            Instr::NewRecord {
                dst: record,
                fields: Args(5),
            },
            "no such argument list",
        ),
        (
            Instr::Substring {
                dst: any,
                text: any,
                bounds: no_args,
            },
            "too few arguments",
        ),
        (
            Instr::Return { src: int, words: 1 },
            "the function has no result",
        ),
    ];

    // What the verifier says of the function with this code, if it refuses it.
    let problem = |code: &[Instr]| {
        let mut program = program.clone();
        let mut function = function.clone();
        for &instr in code {
            function.push(instr, Span::default());
        }
        program.add_function(function);
        Executable::new(program, None, Default::default())
            .err()
            .map(|error| error.problem)
    };
    for (instr, wanted) in cases {
        assert_eq!(
            problem(&[instr, Instr::ReturnNothing]),
            Some(wanted),
            "{instr:?}"
        );
    }
    assert_eq!(
        problem(&[Instr::LoadInt { dst: int, value: 0 }]),
        Some("control runs off the end")
    );
    assert_eq!(
        problem(&[
            Instr::Move {
                dst: any,
                src: record,
                words: 1
            },
            Instr::ReturnNothing
        ]),
        None
    );
}

/// What the verifier says of `program` with one more function, if it refuses that. The function has
/// `params`, and `build` makes its one instruction from their registers.
fn problem_with<const N: usize>(
    program: &Program,
    params: [Ty; N],
    build: impl FnOnce(&mut Function, [Reg; N]) -> Instr,
) -> Option<&'static str> {
    let signature = Signature {
        params: params.to_vec(),
        result: None,
    };
    let mut function = Function::new("f", signature);
    let registers = function.params().try_into().unwrap();
    let instr = build(&mut function, registers);
    function.push(instr, Span::default());
    function.push(Instr::ReturnNothing, Span::default());

    let mut program = program.clone();
    program.add_function(function);
    let error = Executable::new(program, None, Default::default()).err();
    error.map(|error| error.problem)
}

#[test]
fn a_vector_has_three_lanes_of_floats() {
    let program = Program::default();
    let get = |lane| {
        problem_with(&program, [Ty::Float, Ty::Vec3], |_, [dst, src]| {
            Instr::GetLane { dst, src, lane }
        })
    };
    assert_eq!(get(2), None);
    assert_eq!(get(3), Some("no such lane"));

    let make = |ty, count| {
        problem_with(&program, [Ty::Vec3, ty], |function, [dst, lane]| {
            let lanes = function.add_args(&vec![lane; count]);
            Instr::MakeVec { dst, lanes }
        })
    };
    assert_eq!(make(Ty::Float, 3), None);
    assert_eq!(make(Ty::Float, 2), Some("too few arguments"));
    assert_eq!(make(Ty::Float, 4), Some("too many arguments"));
    assert_eq!(make(Ty::Int, 3), Some("the wrong type"));
}

/// A program with two types: a record, and a closure from an integer to a float.
fn program_with_closure() -> (Program, Ty, Ty) {
    let mut program = Program::default();
    let fields = [Ty::Int].into_iter().collect();
    let signature = Signature {
        params: vec![Ty::Int],
        result: Some(Ty::Float),
    };
    let [record, closure] = [TypeDef::Record(fields), TypeDef::Closure(signature)]
        .map(|def| Ty::Ref(program.types.intern(def)));
    (program, record, closure)
}

#[test]
fn a_closure_is_made_only_of_a_function_that_fits_it() {
    let (program, record, closure) = program_with_closure();
    let make = |dst, env, params: &[Ty], result| {
        let signature = Signature {
            params: params.to_vec(),
            result,
        };
        let mut code = Function::new("code", signature);
        code.push(Instr::Loop { target: Label(0) }, Span::default());
        let mut program = program.clone();
        let func = program.add_function(code);
        problem_with(&program, [dst, env], |_, [dst, env]| Instr::NewClosure {
            dst,
            func,
            env,
        })
    };

    let params = [record, Ty::Int];
    let result = Some(Ty::Float);
    assert_eq!(make(closure, record, &params, result), None);
    assert_eq!(make(closure, record, &[Ty::ANY, Ty::Int], result), None);
    let wrong_closure = "a closure of the wrong type";
    for (problem, wanted) in [
        (make(record, record, &params, result), "not a closure"),
        (
            make(closure, record, &[], result),
            "the function takes no environment",
        ),
        (
            make(closure, Ty::ANY, &params, result),
            "the wrong reference type",
        ),
        (
            make(closure, record, &[Ty::Int; 2], result),
            "the wrong type",
        ),
        (make(closure, record, &[record], result), wrong_closure),
        (
            make(closure, record, &[record, Ty::Float], result),
            wrong_closure,
        ),
        (make(closure, record, &params, None), wrong_closure),
        (make(closure, record, &params, Some(Ty::Int)), wrong_closure),
    ] {
        assert_eq!(problem, Some(wanted));
    }
}

#[test]
fn a_closure_is_called_only_as_its_type_says() {
    let (program, record, closure) = program_with_closure();
    let call = |types, count| {
        problem_with(&program, types, |function, [dst, closure, arg]| {
            let args = function.add_args(&vec![arg; count]);
            Instr::CallClosure { dst, closure, args }
        })
    };
    assert_eq!(call([Ty::Float, closure, Ty::Int], 1), None);
    for (types, count, wanted) in [
        ([Ty::Float, record, Ty::Int], 1, "not a closure"),
        ([Ty::Float, Ty::ANY, Ty::Int], 1, "not a closure"),
        ([Ty::Float, closure, Ty::Int], 0, "too few arguments"),
        ([Ty::Float, closure, Ty::Int], 2, "too many arguments"),
        ([Ty::Float, closure, Ty::Float], 1, "the wrong type"),
        ([Ty::Int, closure, Ty::Int], 1, "the wrong type"),
    ] {
        assert_eq!(call(types, count), Some(wanted));
    }
}
