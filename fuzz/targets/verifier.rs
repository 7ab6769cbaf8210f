//! Mutates a valid program by copying instructions over others, and runs it if the verifier still
//! accepts it. Whatever the verifier accepts must run without a crash.
#![no_main]

#[path = "../../tests/suite/random_bytecode.rs"]
mod random_bytecode;

use polyvm_vm::{Executable, FuncId, Label, Vm};

libfuzzer_sys::fuzz_target!(|input: (Vec<[u8; 5]>, Vec<u32>)| {
    let (edits, choices) = input;
    // The generator needs at least one choice.
    let mut program = random_bytecode::program(&[&choices[..], &[1]].concat());

    for edit in edits {
        let [from_function, from_pc, to_function, to_pc, label] = edit.map(usize::from);
        let count = program.functions.len();
        let code = program.functions[from_function % count].code();
        let mut instr = code[from_pc % code.len()];
        if let Some(target) = instr.target_mut() {
            *target = Label(label as u32);
        }
        let code = program.functions[to_function % count].code_mut();
        code[to_pc % code.len()] = instr;
    }
    polyvm_fuzz::briefly(|control| {
        if let Ok(executable) = Executable::new(program, None, control) {
            _ = Vm::new(executable, ()).call(FuncId(0), &[]);
        }
    });
});
