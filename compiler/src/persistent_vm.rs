//! A program and a VM that last from one input of the REPL to the next.
//!
//! An input should cost what it does, not what the earlier ones have built. So nothing is copied:
//! all the versions of a [`PersistentVm`] share one program and one VM, and each remembers only how
//! many inputs it has seen. Using a version takes back the inputs after it, which is just what a
//! failed input and `:undo` need. The VM's journal restores the globals and the heap, and an
//! [`InputRecord`] restores the functions.
//!
//! The program only grows, so that every type and function that the heap refers to stays valid. A
//! function that has been taken back keeps its id, and loses its body.

use std::mem;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_runtime::{Environment, Loader, World};
use polyvm_vm::{Executable, Fault, FuncId, Function, Global, Program, RunError, Stop, Vm};

use crate::codegen::tree::{Watch, WatchedVariable};
use crate::codegen::{Builder, Compiled, PausedVm, Place};
use crate::syntax::diagnostic::Diagnostic;

/// One version of the program and of the VM's state. A clone is a snapshot, as
/// [`Script::fork`](crate::Script::fork) needs.
#[derive(Clone, Default)]
pub(crate) struct PersistentVm {
    latest: Arc<Mutex<Latest>>,
    /// How many inputs this version has run.
    input_count: usize,
    /// The function that runs the top level of an input. Each input gives it a new body.
    entry: Option<FuncId>,
}

/// The state that the version which was used last has left.
#[derive(Default)]
struct Latest {
    builder: Builder,
    /// It has a checkpoint from before each input. Its own copy of the program lags behind the
    /// builder's until the next input is loaded.
    vm: Option<Vm>,
    /// How many functions the VM's copy has.
    loaded_function_count: usize,
    /// Those among them whose bodies have changed since.
    stale_functions: Vec<FuncId>,
    inputs: Vec<InputRecord>,
}

/// What an input has done outside the VM.
struct InputRecord {
    /// The functions from this index on are its own.
    first_function: usize,
    /// The bodies that it has replaced, oldest first.
    replaced: Vec<(FuncId, Function)>,
    printed: String,
}

impl Latest {
    /// Takes back the changes to the program of all but the first `input_count` inputs.
    fn rewind_program(&mut self, input_count: usize) {
        let Some(first_undone) = self.inputs.get(input_count) else {
            return;
        };
        let first_function = first_undone.first_function;
        let functions = &mut self.builder.program.functions;
        for input in self.inputs.drain(input_count..).rev() {
            for (id, body) in input.replaced.into_iter().rev() {
                functions[id.index()] = body;
                self.stale_functions.push(id);
            }
        }

        functions.truncate(first_function.max(self.loaded_function_count));
        for index in first_function..functions.len() {
            let id = FuncId(index as u32);
            self.builder.begin(id);
            self.builder.fail("this function has been taken back");
            self.builder.end();
            self.builder.program.functions[index].name = "(taken back)".to_owned();
            self.stale_functions.push(id);
        }
        self.builder.replaced.clear();
    }

    /// The VM, with the globals and the heap that the first `input_count` inputs left.
    fn rewound_vm(&mut self, input_count: usize) -> Option<&mut Vm> {
        let vm = self.vm.as_mut()?;
        if vm.checkpoint_count() > input_count {
            vm.roll_back(input_count);
        }
        Some(vm)
    }
}

impl PersistentVm {
    /// Has `lower` add an input to the program. It is given the entry function, named `entry_name`,
    /// to fill in. [`Self::load`] must follow, to give the program back.
    pub fn compile(
        &mut self,
        entry_name: &str,
        lower: impl FnOnce(&mut Builder, FuncId) -> Result<(), Vec<Diagnostic>>,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let latest = &mut *self.latest.lock();
        latest.rewind_program(self.input_count);

        let builder = &mut latest.builder;
        let first_function = builder.program.functions.len();
        let entry = *self
            .entry
            .get_or_insert_with(|| builder.declare(entry_name, Vec::new(), None));
        let lowered = lower(builder, entry);

        let mut replaced = mem::take(&mut builder.replaced);
        let replaced_ids = replaced.iter().map(|&(id, _)| id);
        latest.stale_functions.extend(replaced_ids);
        // The top level of an earlier input never runs again.
        replaced.retain(|&(id, _)| id != entry);
        replaced.shrink_to_fit();
        latest.inputs.push(InputRecord {
            first_function,
            replaced,
            printed: String::new(),
        });
        lowered.map(|()| builder.lend())
    }

    /// Loads the `program` that [`Self::compile`] has returned.
    pub fn load(
        &mut self,
        program: Program,
        loader: &dyn Loader,
    ) -> Result<Arc<Executable>, RunError> {
        let latest = &mut *self.latest.lock();
        latest.builder.program = program;
        let program = &latest.builder.program;

        let loaded_count = latest.loaded_function_count;
        let stale = &mut latest.stale_functions;
        stale.retain(|id| id.index() < loaded_count);
        stale.sort_unstable_by_key(|id| id.index());
        stale.dedup();
        let executable = match &mut latest.vm {
            Some(vm) => loader.update(vm, program, stale)?,
            None => {
                let executable = loader.load(program.clone())?;
                latest.vm = Some(Vm::new(executable.clone(), World::default()));
                executable
            }
        };
        stale.clear();
        latest.loaded_function_count = program.functions.len();
        Ok(executable)
    }

    /// Calls `work` with the VM, which is given `world`, and with the entry function of the input
    /// that has been loaded.
    pub fn run<T>(
        &mut self,
        world: World,
        environment: &mut Environment<'_>,
        work: impl FnOnce(&mut Vm, FuncId, &mut Environment<'_>) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let latest = &mut *self.latest.lock();
        let (Some(vm), Some(entry)) = (latest.rewound_vm(self.input_count), self.entry) else {
            unreachable!("an input has been loaded")
        };
        if vm.checkpoint_count() == self.input_count {
            vm.checkpoint();
        }

        *vm.host_mut() = world;
        vm.set_debugger(environment.debugger.take());
        let result = work(vm, entry, environment);
        let printed = vm.host_mut::<World>().services.printer.finish();
        vm.set_debugger(None);

        // What this input has left behind would keep the process past its limit for the next.
        let is_out_of_memory = environment.control.check() == Err(Stop::OutOfMemory);
        if result.is_err() && is_out_of_memory && !environment.is_last_input {
            vm.roll_back(self.input_count);
            vm.release_garbage();
        }

        latest.inputs[self.input_count].printed = printed.map_err(RunError::from)?;
        self.input_count += 1;
        result
    }

    /// Calls `look` with the VM as the last input left it, if there has been an input.
    pub fn inspect(&self, look: impl FnOnce(&Vm)) {
        if self.input_count > 0
            && let Some(vm) = self.latest.lock().rewound_vm(self.input_count)
        {
            look(vm);
        }
    }

    /// A VM of its own, with a copy of the state of `paused`, whose program `builder` has built.
    /// Each variable that is in scope there is a global here. They are returned too, oldest first.
    pub fn from_paused(
        mut builder: Builder,
        paused: &PausedVm<'_>,
    ) -> Result<(Self, Vec<(Watch, Global)>), Fault> {
        let mut locals = Vec::new();
        let mut variables = Vec::new();
        for (variable, value) in WatchedVariable::all(paused) {
            let global = match variable.place {
                Place::Global(global) => global,
                Place::Register(_) => {
                    locals.push((variable.ty, value));
                    builder.global(variable.ty)
                }
            };
            variables.push((variable.watch.clone(), global));
        }

        let latest = Latest {
            vm: Some(Vm::copy_of(&paused.frames[0], &locals, World::default())?),
            loaded_function_count: builder.program.functions.len(),
            builder,
            ..Latest::default()
        };
        let copy = Self {
            latest: Arc::new(Mutex::new(latest)),
            ..Self::default()
        };
        Ok((copy, variables))
    }

    /// A copy of the builder, for checking code that is not to be kept.
    pub fn scratch_builder(&self) -> Builder {
        self.latest.lock().builder.clone()
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        let inputs = &self.latest.lock().inputs[..self.input_count];
        inputs.iter().map(|input| input.printed.as_str()).collect()
    }
}
