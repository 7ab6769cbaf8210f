//! The REPL. It works through the driver and the `Language` contract, so it knows no language.

mod breakpoints;
mod command_table;
mod commands;
mod console;
mod debugger;
mod editor;
mod export_command;
mod files;
mod help;
mod hints;
mod lines;
mod marks;
mod output;
mod paths;
mod view;

use std::path::Path;
use std::sync::Arc;
use std::{io, mem};

use parking_lot::Mutex;
use polyvm_compiler::Language;
use polyvm_runtime::Echo;
use polyvm_runtime::geometry::Keep;
use polyvm_session::driver::{CompiledInput, Driver, DriverConfig, Outcome, RunOptions};
use polyvm_session::{Error, ErrorKind};

use self::breakpoints::Breakpoints;
use self::command_table::{bare_command, split_command};
use self::console::Console;
use self::debugger::Stepper;
use self::editor::EditContext;
use self::files::KnownFiles;
use self::output::{show, show_outcome};
use self::view::BrowserView;
use crate::process::{foreground_driver, say, supervise};

/// What messages call an input that was typed.
const INPUT_NAME: &str = "<input>";

/// What the REPL shares with the debugger, which takes over from it in the middle of a run.
struct SharedState {
    console: Console,
    breakpoints: Breakpoints,
    view: Option<BrowserView>,
    known_files: KnownFiles,
    is_quitting: bool,
    /// Whether the user has given up the run that was being debugged.
    was_aborted: bool,
}

struct Repl {
    /// What the driver of each new language starts from. `:seed` and `:engine` change it.
    config: DriverConfig,
    /// One for each language that has been used. The current one is last.
    drivers: Vec<Driver>,
    shared: Arc<Mutex<SharedState>>,
    /// How the last input ran, unless it has been undone or the language has changed.
    last_outcome: Option<Outcome>,
}

/// Runs `file`, if there is one, and then reads inputs until there are no more.
pub(crate) fn run(config: DriverConfig, file: Option<&Path>) -> Result<(), Error> {
    let console = Console::open()?;
    if console.is_terminal() {
        let version = env!("CARGO_PKG_VERSION");
        show(&format!(
            "polyvm {version}. `:help` lists the commands, and Ctrl-D leaves."
        ))?;
    }

    let shared = SharedState {
        console,
        breakpoints: Breakpoints::default(),
        view: None,
        known_files: KnownFiles::default(),
        is_quitting: false,
        was_aborted: false,
    };
    let mut repl = Repl {
        config,
        drivers: Vec::new(),
        shared: Arc::new(Mutex::new(shared)),
        last_outcome: None,
    };
    repl.switch_to(repl.config.language);

    if let Some(file) = file {
        match repl.load(file, false) {
            // A mistake in the script can be mended from the prompt, unlike a wrong command line.
            Err(error) if error.kind() == ErrorKind::Script => say(error),
            result => result?,
        }
    }
    repl.read_eval_print_loop()
}

impl Repl {
    fn driver(&self) -> &Driver {
        self.drivers
            .last()
            .expect("there is always a current driver")
    }

    fn driver_mut(&mut self) -> &mut Driver {
        self.drivers
            .last_mut()
            .expect("there is always a current driver")
    }

    /// Makes `language` the current one, in the state in which it was left.
    fn switch_to(&mut self, language: &'static Language) {
        let index = self
            .drivers
            .iter()
            .position(|driver| driver.language().name == language.name);
        let driver = match index {
            Some(index) => self.drivers.remove(index),
            None => self.new_driver(language),
        };
        self.drivers.push(driver);
        self.last_outcome = None;
    }

    fn new_driver(&self, language: &'static Language) -> Driver {
        let mut driver = foreground_driver(DriverConfig {
            language,
            ..self.config.clone()
        });
        driver.set_interactive();
        driver.set_may_be_shown();
        driver.set_echo(Echo::Stdout);
        driver
    }

    fn read_eval_print_loop(&mut self) -> Result<(), Error> {
        while !self.shared.lock().is_quitting {
            let Some(input) = self.read()? else {
                break;
            };
            let result = match split_command(&input) {
                Some((command, argument)) => self.run_command(command, argument),
                None if input.trim().is_empty() => Ok(()),
                None => self.evaluate_or_obey(&input),
            };
            self.update_view(&result);

            match result {
                Err(error) if self.is_fatal(&error) => return Err(error),
                Err(error) => say(error),
                Ok(()) => {}
            }
        }
        Ok(())
    }

    fn read(&self) -> io::Result<Option<String>> {
        let language = self.driver().language();
        let script = self.driver().script().fork();
        let context = EditContext { language, script };
        self.shared
            .lock()
            .console
            .read(language.name, Some(context))
    }

    /// Whether `error` ends the REPL, and not just one input.
    fn is_fatal(&self, error: &Error) -> bool {
        match error.kind() {
            ErrorKind::Io(io::ErrorKind::BrokenPipe) => true,
            // When input is piped, Ctrl-C can only be meant for the whole process.
            ErrorKind::Interrupted => !self.shared.lock().console.is_terminal(),
            _ => false,
        }
    }

    /// Evaluates `input`, unless it is `help` or the like and does not compile.
    fn evaluate_or_obey(&mut self, input: &str) -> Result<(), Error> {
        if let Some((command, argument)) = bare_command(input)
            && let driver = self.driver_mut()
            && driver
                .compile(Path::new(INPUT_NAME), input.as_bytes())
                .is_err()
        {
            return self.run_command(command, argument);
        }
        self.evaluate(input)
    }

    fn evaluate(&mut self, input: &str) -> Result<(), Error> {
        self.execute(false, |driver| {
            driver.compile(Path::new(INPUT_NAME), input.as_bytes())
        })
    }

    fn load(&mut self, path: &Path, is_debugging: bool) -> Result<(), Error> {
        self.execute(is_debugging, |driver| {
            driver.compile_whole_file(path, is_debugging)
        })?;
        self.shared.lock().known_files.add(path);
        Ok(())
    }

    /// Runs the input that `compile` makes, and shows its warnings, its notes and its answer.
    fn execute(
        &mut self,
        is_debugging: bool,
        compile: impl FnOnce(&mut Driver) -> Result<CompiledInput<'_>, Error> + Send,
    ) -> Result<(), Error> {
        let shared = self.shared.clone();
        let compile_and_run = |driver: &mut Driver| {
            let mut input = compile(driver)?;
            for warning in input.warnings() {
                say(warning);
            }
            let mut options = RunOptions::keeping(Keep::Everything);
            if is_debugging {
                options.debugger = Some(Box::new(Stepper::new(&mut input, shared)));
            }
            input.run(options)
        };

        let driver = self.driver_mut();
        driver.clear_stop();
        // Time spent at a breakpoint is no reason for a progress bar or a time-out.
        let result = if is_debugging {
            compile_and_run(driver)
        } else {
            supervise(driver, None, compile_and_run)
        };
        if is_debugging && result.is_err() && mem::take(&mut self.shared.lock().was_aborted) {
            return show("abandoned the run");
        }

        let outcome = result?;
        show_outcome(&outcome)?;
        self.last_outcome = Some(outcome);
        Ok(())
    }
}
