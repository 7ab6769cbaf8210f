//! The stepping debugger, for any language.
//!
//! A program that was compiled for debugging calls its [`Debugger`] before each statement. To stop
//! there, the [`Stepper`] simply does not return: it reads commands from the REPL's console until
//! one says how to go on. Source text, `:view` and `:export` work on a snapshot of the run, which
//! is made when one of them first needs it.

use std::any::Any;
use std::cmp::Reverse;
use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_compiler::{DebugInfo, FileId, PausedVm, Snapshotter};
use polyvm_runtime::geometry::Keep;
use polyvm_session::Error;
use polyvm_session::driver::{CompiledInput, Driver, RunOptions};
use polyvm_session::error::usage_error;
use polyvm_vm::{Debugger, Fault, FrameView, Host, Span, Stop};

use super::breakpoints::Breakpoint;
use super::command_table::{bare_command, resolve_command, split_command};
use super::output::{show, show_outcome, show_state};
use super::{INPUT_NAME, SharedState, help, marks};
use crate::process::{say, supervise};

/// `:stack` shows this many entries from each end of a deep stack, which is about one screen.
const STACK_END_LEN: usize = 12;

/// A statement is quoted up to this length, which leaves room on the line for its position.
const MAX_EXCERPT_CHARS: usize = 70;

/// Where a run stops next. It stops at a breakpoint in every case.
#[derive(Clone, Copy)]
enum StepMode {
    /// At the next statement.
    Into,
    /// At the next statement whose stack is no deeper than this.
    Over { depth: usize },
    /// Nowhere else.
    Continue,
}

/// The debugger of one run.
pub(super) struct Stepper {
    /// It has the run's sources, and runs what is typed while the run is stopped.
    driver: Driver,
    snapshotter: Option<Snapshotter>,
    /// Whether the driver's script is a snapshot from where the run has now stopped.
    has_snapshot: bool,
    /// The file that is being debugged.
    file: FileId,
    info: DebugInfo,
    shared: Arc<Mutex<SharedState>>,
    /// The statements that have a breakpoint.
    breakpoint_spans: HashSet<Span>,
    mode: StepMode,
    /// The command that an empty line repeats.
    last_step: &'static str,
}

impl Stepper {
    /// A debugger that stops at the first breakpoint or, with none, at the first statement.
    pub fn new(input: &mut CompiledInput<'_>, shared: Arc<Mutex<SharedState>>) -> Self {
        let mut stepper = Self {
            driver: input.driver().sibling(),
            snapshotter: input.snapshotter(),
            has_snapshot: false,
            file: input.file(),
            info: input.take_debug_info(),
            shared,
            breakpoint_spans: HashSet::new(),
            mode: StepMode::Continue,
            last_step: ":step",
        };
        stepper.resolve_breakpoints();
        if stepper.breakpoint_spans.is_empty() {
            stepper.mode = StepMode::Into;
        }
        stepper
    }

    /// Finds the statements that the breakpoints stand for.
    fn resolve_breakpoints(&mut self) {
        self.breakpoint_spans.clear();
        for breakpoint in self.shared.lock().breakpoints.iter() {
            let (spans, problem): (Vec<_>, _) = match breakpoint {
                Breakpoint::Line { file, line } => (
                    self.statement_at(file, *line).into_iter().collect(),
                    format!("no statement that can run is at or after line {line}"),
                ),
                Breakpoint::Function(name) => (
                    self.info.first_statements(name).collect(),
                    format!("no rule or function that can run is called `{name}`"),
                ),
            };
            if spans.is_empty() {
                say(format_args!("warning: {problem}"));
            }
            self.breakpoint_spans.extend(spans);
        }
    }

    /// The first statement that starts on `line` of `file` or after it. Of those that start at the
    /// same place, it is the outermost.
    fn statement_at(&self, file: &str, line: usize) -> Option<Span> {
        let line_of = self.driver.sources().line_numbers();
        let is_in_file = |span| match self.driver.sources().file_of(span) {
            Some(id) if file.is_empty() => id == self.file,
            Some(id) => self.driver.sources().path(id).ends_with(file),
            None => false,
        };
        self.info
            .spans()
            .filter(|&span| is_in_file(span) && line_of(span) >= line)
            .min_by_key(|span| (span.start, Reverse(span.end)))
    }

    /// Where a statement is and how it starts, as in `a.es:4:3 in inner: box`.
    fn describe_statement(&self, function: &str, span: Span) -> String {
        let text = self.driver.sources().slice(span);
        let excerpt: String = text
            .chars()
            .take_while(|&c| c != '\n')
            .take(MAX_EXCERPT_CHARS)
            .collect();
        let more = if excerpt.len() < text.len() {
            " ..."
        } else {
            ""
        };
        let excerpt = excerpt.replace(char::is_control, " ");

        let position = match self.driver.sources().position(span) {
            Some(position) => position.to_string(),
            None => String::new(),
        };
        format!("{position} in {function}: {}{more}", excerpt.trim_end())
    }

    fn show_stack(&self, stopped: &PausedVm<'_>) -> Result<(), Error> {
        let stack = stopped.stack();
        let hidden = STACK_END_LEN..stack.len().saturating_sub(STACK_END_LEN);
        for (index, &(function, span)) in stack.iter().enumerate() {
            if !hidden.contains(&index) {
                show(&format!(
                    "#{index} {}",
                    self.describe_statement(function, span)
                ))?;
            } else if index == hidden.start {
                show(&format!("... {} more ...", hidden.len()))?;
            }
        }
        Ok(())
    }

    /// Takes commands until one says how to go on. `None` aborts the run.
    fn prompt(&mut self, stopped: &PausedVm<'_>) -> Result<Option<StepMode>, Error> {
        let stack = stopped.stack();
        let (function, span) = stack[0];
        show(&format!(
            "stopped at {}",
            self.describe_statement(function, span)
        ))?;

        self.has_snapshot = false;
        if let Err(error) = self.update_view(stopped) {
            say(error);
        }

        loop {
            let input = self.shared.lock().console.read("debug", None)?;
            let mut input = input.as_deref().unwrap_or(":quit");
            // In a pipe, an empty line is only layout.
            if input.trim().is_empty() {
                if !self.shared.lock().console.is_terminal() {
                    continue;
                }
                input = self.last_step;
            }

            let command = split_command(input)
                .or_else(|| bare_command(input).filter(|_| !self.compiles(stopped, input)));
            let Some((prefix, argument)) = command else {
                self.evaluate(stopped, input).unwrap_or_else(say);
                continue;
            };
            match resolve_command(prefix) {
                Ok(command @ (":step" | ":next" | ":continue")) => {
                    self.last_step = command;
                    return Ok(Some(match command {
                        ":step" => StepMode::Into,
                        ":next" => StepMode::Over { depth: stack.len() },
                        _ => StepMode::Continue,
                    }));
                }
                Ok(command @ (":abort" | ":quit")) => {
                    self.shared.lock().is_quitting = command == ":quit";
                    return Ok(None);
                }
                Ok(command) => self.inspect(stopped, command, argument).unwrap_or_else(say),
                Err(error) => say(error),
            }
            // Ctrl-C may have stopped the command, and was not meant for the run.
            self.driver.clear_stop();
        }
    }

    /// Runs a command that leaves the run where it is.
    fn inspect(
        &mut self,
        stopped: &PausedVm<'_>,
        command: &str,
        argument: &str,
    ) -> Result<(), Error> {
        let shared = self.shared.clone();
        match command {
            ":state" => show_state(&stopped.state(), argument),
            ":stack" => self.show_stack(stopped),
            ":help" => show(&help::explain(self.driver.language(), argument)?),
            ":break" | ":clear" => self.edit_breakpoints(command, argument),
            ":type" => show(
                &self
                    .snapshot(stopped)?
                    .type_of(Path::new(INPUT_NAME), argument)?,
            ),
            ":export" => shared.lock().export(self.snapshot(stopped)?, argument),
            ":to" => marks::show_route(self.snapshot(stopped)?, argument),
            ":view" => {
                shared.lock().open_view()?;
                self.update_view(stopped)
            }
            _ => Err(usage_error(
                "a run is stopped here; `:continue` or `:abort` it first",
            )),
        }
    }

    /// The driver, with a snapshot of the stopped run as its script.
    fn snapshot(&mut self, stopped: &PausedVm<'_>) -> Result<&mut Driver, Error> {
        if !self.has_snapshot {
            let Some(snapshotter) = &self.snapshotter else {
                let title = self.driver.language().title;
                return Err(usage_error(format!(
                    "a stopped run of {title} has only `:state`"
                )));
            };
            let script = snapshotter(stopped).map_err(usage_error)?;
            self.driver.set_script(script);
            self.has_snapshot = true;
        }
        Ok(&mut self.driver)
    }

    fn update_view(&mut self, stopped: &PausedVm<'_>) -> Result<(), Error> {
        let shared = self.shared.clone();
        shared.lock().show_paused(|| self.snapshot(stopped))
    }

    fn compiles(&mut self, stopped: &PausedVm<'_>, input: &str) -> bool {
        let name = Path::new(INPUT_NAME);
        self.snapshot(stopped)
            .is_ok_and(|driver| driver.compile(name, input.as_bytes()).is_ok())
    }

    fn evaluate(&mut self, stopped: &PausedVm<'_>, input: &str) -> Result<(), Error> {
        let driver = self.snapshot(stopped)?;
        let result = supervise(driver, None, |driver| {
            let input = driver.compile(Path::new(INPUT_NAME), input.as_bytes())?;
            input.run(RunOptions::keeping(Keep::Everything))
        });
        driver.clear_stop();
        show_outcome(&result?)
    }

    fn edit_breakpoints(&mut self, command: &str, argument: &str) -> Result<(), Error> {
        self.shared
            .lock()
            .breakpoints
            .run_command(command, argument)?;
        self.resolve_breakpoints();
        Ok(())
    }

    fn should_stop(&self, here: &PausedVm<'_>) -> bool {
        let has_finished_step = match self.mode {
            StepMode::Into => true,
            StepMode::Over { depth } => here.stack().len() <= depth,
            StepMode::Continue => false,
        };
        has_finished_step || self.breakpoint_spans.contains(&here.span())
    }
}

impl Debugger for Stepper {
    fn statement(&mut self, frames: &[FrameView<'_>], host: &dyn Host) -> Result<(), Fault> {
        let world = (host as &dyn Any).downcast_ref().ok_or(Fault::WrongType)?;
        let info = &self.info;
        if !self.should_stop(&PausedVm {
            info,
            frames,
            world,
        }) {
            return Ok(());
        }

        // The prompt may change `self`, so what it looks at cannot borrow from `self`.
        let info = &self.info.clone();
        let stopped = PausedVm {
            info,
            frames,
            world,
        };
        let mode = self.prompt(&stopped).map_err(|error| error.to_string())?;
        self.shared.lock().was_aborted = mode.is_none();
        self.mode = mode.ok_or(Stop::Interrupted)?;
        Ok(())
    }
}
