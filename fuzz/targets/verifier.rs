//! Mutates a valid program by copying instructions over others, and runs it if the verifier still
//! accepts it. Whatever the verifier accepts must run without a crash, and alike in both engines.
#![no_main]

#[path = "../../tests/suite/random_bytecode/mod.rs"]
mod random_bytecode;

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use polyvm_fuzz::{JIT_TIME_LIMIT, TIME_LIMIT};
use polyvm_jit::{Jit, Policy};
use polyvm_vm::{Backend, Control, Executable, Label, Program, Stop};

use crate::random_bytecode::observation::{Observation, observe};

/// Runs `program` under GC stress. `None` if the verifier refuses it, or if it runs out of time.
fn run(
    program: Program,
    backend: Option<Box<dyn Backend>>,
    limit: Duration,
) -> Option<Observation> {
    let control = Arc::<Control>::default();
    let executable = Executable::new(program, backend, control.clone()).ok()?;

    // Closing the channel ends the timer's thread early.
    let (_running, ended) = mpsc::channel::<()>();
    let timer_control = control.clone();
    thread::spawn(move || {
        _ = ended.recv_timeout(limit);
        timer_control.stop(Stop::TimedOut);
    });
    let (observation, _) = observe(executable, true);
    control.check().is_ok().then_some(observation)
}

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

    let jit = Box::new(Jit::new(Policy::Always, 1, Arc::default()));
    if let Some(interpreted) = run(program.clone(), None, TIME_LIMIT)
        && let Some(compiled) = run(program, Some(jit), JIT_TIME_LIMIT)
    {
        assert_eq!(compiled, interpreted);
    }
});
