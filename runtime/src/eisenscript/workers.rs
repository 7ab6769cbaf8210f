//! Runs a compiled script on one VM for each thread. `stream.rs` says how they divide the work.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread;

use polyvm_vm::{Debugger, Executable, FuncId, RunError, Vm, spawn_with_large_stack};

use super::stream::{Stream, StreamWriter};
use super::{Model, Plan, Settings, State};
use crate::{Environment, World};

/// What the runtime needs to know about a compiled script, beside its bytecode.
#[derive(Clone)]
pub struct Job {
    pub main: FuncId,
    pub plan: Arc<Plan>,
    /// How much work a thread takes at a time. `None` if the script must run on one thread.
    pub segment_weight: Option<u64>,
    /// The total for the progress bar, if the compiler could count it.
    pub expected_instances: Option<u64>,
}

/// Runs `job`, starting from `settings` and updating them as the script does.
pub fn run(
    executable: &Arc<Executable>,
    job: &Job,
    settings: &mut Settings,
    environment: &mut Environment<'_>,
) -> Result<Model, RunError> {
    let stream = Arc::new(Stream::new(
        job.plan.clone(),
        environment.sink.clone(),
        environment.keep_instances,
        job.segment_weight.unwrap_or(u64::MAX),
    ));
    let progress = environment.progress.clone();
    progress.begin("instances", job.expected_instances);

    let run_thread = |is_first: bool, debugger: Option<Box<dyn Debugger>>| {
        let writer = StreamWriter::new(stream.clone(), is_first);
        let state = State::new(job.plan.clone(), settings.clone(), writer, progress.clone());
        let mut vm = Vm::new(executable.clone(), World::default().with(state));
        vm.set_debugger(debugger);
        run_to_end(&mut vm, job.main).inspect_err(|error| stream.fail(&error.fault))
    };

    let threads = match job.segment_weight {
        Some(_) => environment.threads,
        None => 1,
    };
    let state = thread::scope(|scope| -> Result<State, RunError> {
        // If the system refuses to start a thread, the others take its share.
        let others: Vec<_> = (1..threads)
            .flat_map(|_| spawn_with_large_stack(scope, || run_thread(false, None)))
            .collect();

        let mut first = run_thread(true, environment.debugger.take())?;
        for handle in others {
            let other = handle.join().unwrap_or_else(|panic| resume_unwind(panic))?;
            first.tally.merge(&other.tally);
        }
        Ok(first)
    })?;

    // Every thread has run the same `set` commands, so the first speaks for all.
    *settings = state.settings.clone();
    Ok(state.into_model(&mut environment.notes))
}

/// Calls `main`, writes the thread's last segment, and returns the thread's state.
fn run_to_end(vm: &mut Vm, main: FuncId) -> Result<State, RunError> {
    vm.call(main, &[])?;
    let mut state = vm.host_mut::<World>().take::<State>();
    state.writer.finish_segment()?;
    Ok(state)
}
