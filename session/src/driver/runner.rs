//! Runs a script whose result another needs in order to compile, as EisenScript's `#shape` does.

use std::sync::Arc;

use polyvm_compiler::{Compiled, Diagnostic, Runner, Script};
use polyvm_runtime::geometry::Keep;
use polyvm_runtime::{Echo, Environment, Progress};
use polyvm_vm::Control;

use super::Driver;
use crate::engine::{Engine, EngineLoader};
use crate::monitor::Monitor;

/// What such a run takes from the session: its engine, its threads and its limits.
pub(super) struct NestedRunner {
    engine: Engine,
    threads: usize,
    control: Arc<Control>,
    monitor: Monitor,
    progress: Arc<Progress>,
    max_solutions: Option<u64>,
    max_display: u64,
}

impl NestedRunner {
    pub fn of(driver: &Driver) -> Self {
        Self {
            engine: driver.options().engine,
            threads: driver.options().thread_count(),
            control: driver.control.clone(),
            monitor: driver.monitor(),
            progress: driver.progress.clone(),
            max_solutions: driver.config.front_end.max_solutions,
            max_display: driver.config.front_end.max_display,
        }
    }
}

impl Runner for NestedRunner {
    fn run(&self, script: &mut dyn Script, compiled: Compiled) -> Result<(), Diagnostic> {
        let loader = EngineLoader::new(self.engine, self.threads, self.control.clone());
        let executable = script.load(compiled.program, &loader)?;
        let mut environment = Environment {
            loader: &loader,
            threads: self.threads,
            control: self.control.clone(),
            progress: self.progress.clone(),
            echo: Echo::Nowhere,
            keeps_printed_text: false,
            is_last_input: true,
            sink: None,
            keep: Keep::Nothing,
            debugger: None,
            max_solutions: self.max_solutions,
            max_display: self.max_display,
            notes: Vec::new(),
        };
        // Not every caller compiles under the limits, since compiling is otherwise quick.
        let outcome = self
            .monitor
            .watch(move || script.run(executable, &mut environment));
        self.progress.begin("", None);
        outcome.map(drop)
    }
}
