//! Damages a valid program by copying instructions about, and runs it if the verifier still accepts it.
#![no_main]

#[path = "../../tests/suite/random_bytecode.rs"]
mod random_bytecode;

use polyvm_vm::{Executable, FuncId, Label, Vm};

libfuzzer_sys::fuzz_target!(|input: (Vec<[u8; 5]>, Vec<u32>)| {
    let (edits, choices) = input;
    let mut program = random_bytecode::program(&[&choices[..], &[1]].concat());
    for [from, source, to, place, label] in edits.into_iter().map(|edit| edit.map(usize::from)) {
        let count = program.functions.len();
        let code = program.functions[from % count].code();
        let mut instr = code[source % code.len()];
        if let Some(target) = instr.target_mut() {
            *target = Label(label as u32);
        }
        let code = program.functions[to % count].code_mut();
        code[place % code.len()] = instr;
    }
    polyvm_fuzz::briefly(|control| {
        if let Ok(executable) = Executable::new(program, None, control) {
            _ = Vm::new(executable, ()).call(FuncId(0), &[]);
        }
    });
});
