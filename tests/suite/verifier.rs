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
