//! Runs a random program, and records all that can be seen of the run.

use std::sync::Arc;

use polyvm_vm::{Executable, Fault, FuncId, Global, Host, Instance, RunError, Value, Vm};

/// So few that a run often has to ask for more.
const DRAWS_PER_CHUNK: usize = 3;

/// How many references deep the contents of a global are compared. Objects can form cycles.
const COMPARED_DEPTH: u32 = 3;

/// How many of an array's elements are compared. A mutated program can make a huge one.
const COMPARED_ITEMS: usize = 256;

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

/// `value` as text to compare. Rust's `Debug` shows every bit of a float, except a NaN's sign and
/// payload, which the processor is free to choose.
fn show(value: Value<'_>, depth: u32) -> String {
    match value {
        Value::Ref(Some(_)) if depth == 0 => "...".to_owned(),
        Value::Ref(Some(object)) => {
            let items: Vec<_> = object
                .items()
                .take(COMPARED_ITEMS)
                .map(|item| show(item, depth - 1))
                .collect();
            format!("{:?}{items:?}", object.as_text())
        }
        plain => format!("{plain:?}"),
    }
}

/// All that can be seen of a run.
#[derive(Debug, PartialEq)]
pub struct Observation {
    pub result: Result<(), RunError>,
    globals: Vec<String>,
    instances: Vec<String>,
}

/// Runs function 0 of `executable`. With `gc_stress`, the collector runs at every chance. Also
/// returns how often it has run.
pub fn observe(executable: Arc<Executable>, gc_stress: bool) -> (Observation, u64) {
    let mut vm = Vm::with_gc_stress(executable.clone(), Recorder::default(), gc_stress);
    let result = vm.call(FuncId(0), &[]).map(drop);
    let globals = executable.program().globals.iter();
    let observation = Observation {
        result,
        globals: globals
            .map(|(offset, _)| show(vm.global(Global(offset)), COMPARED_DEPTH))
            .collect(),
        instances: vm.host::<Recorder>().instances.clone(),
    };
    (observation, vm.collection_count())
}
