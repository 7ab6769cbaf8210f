//! Runs a compiled script on one machine for each thread.

use std::sync::Arc;
use std::thread;

use polyvm_vm::{Debugger, Executable, Fault, FuncId, RunError, Vm, spawn_with_large_stack};

use super::stream::{Share, Stream};
use super::{Cut, Model, Plan, Settings, State};
use crate::text::grouped;
use crate::{Environment, Progress, World};

/// What the compiler knows of a script, beside its bytecode.
#[derive(Clone)]
pub struct Job {
    pub main: FuncId,
    pub plan: Arc<Plan>,
    /// The work to hand a thread at a time, if the bytecode shares its work by `claim`.
    pub segment_weight: Option<u64>,
    pub expected_instances: Option<u64>,
}

/// Runs `job` from `settings`, and leaves them as the script does.
pub fn run(
    executable: &Arc<Executable>,
    job: &Job,
    settings: &mut Settings,
    environment: &mut Environment<'_>,
) -> Result<Model, RunError> {
    let Environment {
        sink,
        keep_instances,
        progress,
        ..
    } = &*environment;
    let weight = job.segment_weight.unwrap_or(u64::MAX);
    let stream = Arc::new(Stream::new(
        job.plan.clone(),
        sink.clone(),
        *keep_instances,
        weight,
    ));
    let progress = progress.clone();
    progress.begin("instances", job.expected_instances);

    let work = |is_first: bool, debugger: Option<Box<dyn Debugger>>| {
        let share = Share::new(stream.clone(), is_first);
        let state = State::new(job.plan.clone(), settings.clone(), share, progress.clone());
        let mut vm = Vm::new(executable.clone(), World::default().with(state));
        vm.set_debugger(debugger);
        let ran = vm.call(job.main, &[]).map(drop);
        let mut state = vm.host_mut::<World>().take::<State>();
        ran.and_then(|()| Ok(state.share.finish_segment()?))
            .inspect_err(|error| stream.fail(&error.fault))?;
        Ok::<_, RunError>(state)
    };
    let threads = if job.segment_weight.is_some() {
        environment.threads
    } else {
        1
    };
    let first = thread::scope(|scope| {
        // If the system refuses a thread, the others take its share.
        let others: Vec<_> = (1..threads)
            .flat_map(|_| spawn_with_large_stack(scope, || work(false, None)))
            .collect();
        let mut first = work(true, environment.debugger.take())?;
        for other in others {
            first.tally.merge(
                &other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?
                    .tally,
            );
        }
        Ok::<_, RunError>(first)
    })?;

    *settings = first.settings.clone();
    Ok(first.into_model(&mut environment.notes))
}

impl State {
    /// For a script that runs inside another, on its machine.
    pub(crate) fn alone(plan: Arc<Plan>, seed: u32, progress: Arc<Progress>) -> Self {
        progress.begin("instances", None);
        let stream = Arc::new(Stream::new(plan.clone(), None, true, u64::MAX));
        Self::new(
            plan,
            Settings::new(seed),
            Share::new(stream, true),
            progress,
        )
    }

    /// Ends a run that [`Self::alone`] began.
    pub(crate) fn finish(mut self, notes: &mut Vec<String>) -> Result<Model, Fault> {
        self.share.finish_segment().map(|()| self.into_model(notes))
    }

    fn into_model(self, notes: &mut Vec<String>) -> Model {
        let Self {
            plan,
            settings: Settings {
                background, camera, ..
            },
            tally,
            share,
            cut,
            ..
        } = self;
        notes.extend(cut.map(advice));
        Model {
            sliders: Vec::new(),
            plan,
            tally,
            background,
            camera,
            records: vec![Arc::new(share.take_kept())],
        }
    }
}

fn advice(cut: Cut) -> String {
    let (what, key, limit) = match cut {
        Cut::Objects(limit) => ("`maxobjects`", "maxobjects", limit.max(0)),
        Cut::DefaultDepth(limit) => ("the default `maxdepth`", "maxdepth", limit),
    };
    let higher = (limit * 10).clamp(1000, i32::MAX.into());
    let limit = grouped(limit.unsigned_abs());
    format!(
        "{what} of {limit} cut the model short; raise it with a line such as `set {key} {higher}`"
    )
}
