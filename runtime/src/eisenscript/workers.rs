//! Runs a compiled script on one VM for each thread. `stream.rs` says how they divide the work.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread;

use polyvm_vm::{Debugger, Executable, FuncId, RunError, Vm, spawn_with_large_stack};

use super::grouping::{GroupRecorder, GroupedForm};
use super::stream::{Stream, StreamWriter};
use super::{Model, Randomness, Settings, State, Tables, Tally};
use crate::geometry::{Groups, Keep};
use crate::{Environment, World};

/// A model that has groups keeps its list too only up to this many instances, which take 2 GB.
pub const MAX_LISTED_INSTANCES: u64 = 30_000_000;

/// What the runtime needs to know about a compiled script, beside its bytecode.
#[derive(Clone)]
pub struct Job {
    pub main: FuncId,
    pub tables: Arc<Tables>,
    /// How much work a thread takes at a time. `None` if the script must run on one thread.
    pub segment_weight: Option<u64>,
    /// The total for the progress bar, if the compiler could count it.
    pub expected_instances: Option<u64>,
    /// Present if the script is large, and its repeated subtrees can be shared.
    pub grouped: Option<GroupedForm>,
    /// The seed from which the random numbers start again, if they do not just go on.
    pub seed: Option<u32>,
}

/// Runs `job`, starting from `settings` and updating them as the script does.
pub fn run(
    executable: &Arc<Executable>,
    job: &Job,
    settings: &mut Settings,
    environment: &mut Environment<'_>,
) -> Result<Model, RunError> {
    if let Some(seed) = job.seed {
        settings.random = Randomness::new(seed);
    }
    let keep = environment.keep;
    let recorded = match &job.grouped {
        Some(form) if keep != Keep::Nothing => record_groups(executable, job, form, settings)?,
        _ => None,
    };
    let (state, groups) = match recorded {
        None => (
            run_flat(
                executable,
                job,
                settings,
                environment,
                keep != Keep::Nothing,
            )?,
            None,
        ),
        Some((mut state, groups)) => {
            let keeps_list = keep == Keep::Everything && state.tally.count <= MAX_LISTED_INSTANCES;
            if keeps_list || environment.sink.is_some() {
                state = run_flat(executable, job, settings, environment, keeps_list)?;
            }
            (state, Some(Arc::new(groups)))
        }
    };

    *settings = state.settings.clone();
    let mut model = state.into_model(&mut environment.notes);
    model.runs[0].groups = groups;
    Ok(model)
}

/// Runs the grouped form of a script. Returns `None` if its model proves unfit for groups.
fn record_groups(
    executable: &Arc<Executable>,
    job: &Job,
    form: &GroupedForm,
    settings: &Settings,
) -> Result<Option<(State, Groups)>, RunError> {
    let state = State::new(
        job.tables.clone(),
        settings.clone(),
        StreamWriter::default(),
        Arc::default(),
    );
    let world = World::default().with(GroupRecorder::new(form)).with(state);
    let mut vm = Vm::new(executable.clone(), world);
    let result = vm.call(form.main, &[]).map(drop);

    let world = vm.host_mut::<World>();
    let recorder = world.take::<GroupRecorder>();
    if recorder.has_given_up {
        return Ok(None);
    }
    result?;
    let mut state = world.take::<State>();
    // The lines of a group have one width, which will not do for a camera that may be among them.
    if form.has_wires && state.settings.camera.is_some() {
        return Ok(None);
    }
    let Some(groups) = recorder.finish() else {
        return Ok(None);
    };
    let Some(tally) = Tally::of_groups(&groups) else {
        return Ok(None);
    };
    state.tally = tally;
    Ok(Some((state, groups)))
}

/// Makes every instance, on as many threads as the script allows. Returns the first thread's state,
/// with the tally of them all. Every thread runs the same `set` commands, so it speaks for all.
fn run_flat(
    executable: &Arc<Executable>,
    job: &Job,
    settings: &Settings,
    environment: &mut Environment<'_>,
    keeps_list: bool,
) -> Result<State, RunError> {
    // A sink takes far longer over an instance than the script does to make it. More VMs would only
    // wait for their turns, and take the cores from the sink's own threads.
    let segment_weight = job.segment_weight.filter(|_| environment.sink.is_none());
    let threads = segment_weight.map_or(1, |_| environment.threads);
    let stream = Arc::new(Stream::new(
        job.tables.clone(),
        environment.sink.clone(),
        keeps_list,
        segment_weight.unwrap_or(u64::MAX),
    ));
    let progress = environment.progress.clone();
    progress.begin("instances", job.expected_instances);

    let run_thread = |is_first: bool, debugger: Option<Box<dyn Debugger>>| {
        let writer = StreamWriter::new(stream.clone(), is_first);
        let state = State::new(
            job.tables.clone(),
            settings.clone(),
            writer,
            progress.clone(),
        );
        let mut vm = Vm::new(executable.clone(), World::default().with(state));
        vm.set_debugger(debugger);
        run_to_end(&mut vm, job.main).map_err(|error| stream.fail(error))
    };

    thread::scope(|scope| -> Result<State, RunError> {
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
    })
}

/// Calls `main`, writes the thread's last segment, and returns the thread's state.
fn run_to_end(vm: &mut Vm, main: FuncId) -> Result<State, RunError> {
    vm.call(main, &[])?;
    let mut state = vm.host_mut::<World>().take::<State>();
    state.writer.finish_segment()?;
    Ok(state)
}
