//! The REPL. It knows sessions and bytecode, and no language.

mod commands;
mod console;
mod debugger;
mod editor;
mod help;
mod view;

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use polyvm_compiler::{Language, StateView};
use polyvm_runtime::Echo;

use self::console::Console;
use self::debugger::{Breakpoints, Stepper};
use self::view::View;
use crate::cli::args::{MachineArgs, ScriptArgs};
use crate::cli::{say, supervise};
use crate::names::language_named;
use crate::program::{Outcome, Wiring};
use crate::{Error, ErrorKind, Program, Session};

/// What the REPL and the debugger, which takes over from it in the middle of a run, both use.
struct Terminal {
    console: Console,
    breakpoints: Breakpoints,
    is_quitting: bool,
}

#[derive(Clone)]
struct SharedTerminal(Arc<Mutex<Terminal>>);

impl SharedTerminal {
    fn lock(&self) -> MutexGuard<'_, Terminal> {
        self.0.lock()
    }
}

struct Repl {
    script_args: ScriptArgs,
    machine_args: MachineArgs,
    /// One for each language that has been used. The current one is last.
    sessions: Vec<Session>,
    terminal: SharedTerminal,
    /// The last input that ran in the current session.
    last: Option<Outcome>,
    view: Option<View>,
}

pub(crate) fn run(
    file: Option<&Path>,
    script_args: ScriptArgs,
    machine_args: MachineArgs,
) -> Result<(), Error> {
    let language = match file {
        Some(file) => script_args.language(file)?,
        None => language_named(script_args.lang.as_deref().unwrap_or("zomic"))?,
    };
    let terminal = Terminal {
        console: Console::open()?,
        breakpoints: Breakpoints::default(),
        is_quitting: false,
    };
    if terminal.console.is_terminal() {
        show(&format!(
            "polyvm {}. `:help` lists the commands, and Ctrl-D leaves.",
            env!("CARGO_PKG_VERSION")
        ))?;
    }
    let terminal = SharedTerminal(Arc::new(Mutex::new(terminal)));
    let mut repl = Repl {
        script_args,
        machine_args,
        sessions: Vec::new(),
        terminal,
        last: None,
        view: None,
    };
    repl.switch_to(language);
    match file.map(|file| repl.load(file, false)) {
        Some(Err(error)) if error.kind() == ErrorKind::Script => say(error),
        Some(result) => result?,
        None => {}
    }
    repl.converse()
}

/// Writes an answer, unless it is empty.
fn show(text: &str) -> Result<(), Error> {
    Ok(if text.is_empty() {
        Ok(())
    } else {
        writeln!(io::stdout(), "{text}")
    }?)
}

/// `:state`, as a table or as JSON.
fn show_state(state: &StateView, argument: &str) -> Result<(), Error> {
    if argument == "json" {
        return show(&state.to_json());
    } else if !argument.is_empty() {
        return Err(Error::usage("write `:state` or `:state json`"));
    }
    let width = state
        .facts
        .iter()
        .map(|(name, _)| name.chars().count())
        .max()
        .unwrap_or(0);
    let row = |(name, value): &(String, String)| {
        format!(
            "{name:width$}  {}",
            value.replace('\n', &format!("\n{:width$}  ", ""))
        )
    };
    show(&if state.facts.is_empty() {
        "no variables".to_owned()
    } else {
        state.facts.iter().map(row).collect::<Vec<_>>().join("\n")
    })
}

impl Repl {
    fn session(&mut self) -> &mut Session {
        self.sessions
            .last_mut()
            .expect("there is always a current session")
    }

    fn switch_to(&mut self, language: &'static Language) {
        let known = self
            .sessions
            .iter()
            .position(|session| session.language.name == language.name);
        let session = known
            .map(|index| self.sessions.remove(index))
            .unwrap_or_else(|| {
                let mut session = self.script_args.session_in(language, &self.machine_args);
                (session.front_end.interactive, session.echo) = (true, Echo::Stdout);
                session
            });
        self.sessions.push(session);
        self.last = None;
    }

    fn converse(&mut self) -> Result<(), Error> {
        while !self.terminal.lock().is_quitting {
            let (language, script) = (self.session().language, self.session().script.fork());
            let Some(input) = self
                .terminal
                .lock()
                .console
                .read(language.name, Some((language, script)))?
            else {
                break;
            };
            let result = match commands::split(&input) {
                Some((command, argument)) => self.command(command, argument),
                None if input.trim().is_empty() => Ok(()),
                None => self.evaluate(&input),
            };
            self.update_view(&result);
            match result {
                Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::BrokenPipe) => {
                    return Err(error);
                }
                // With no keyboard, Ctrl-C can only be meant for the whole process.
                Err(error)
                    if error.kind() == ErrorKind::Interrupted
                        && !self.terminal.lock().console.is_terminal() =>
                {
                    return Err(error);
                }
                Err(error) => say(error),
                Ok(()) => {}
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, input: &str) -> Result<(), Error> {
        self.execute(false, |session| session.compile("<input>", input))
    }

    fn load(&mut self, path: &Path, is_debugging: bool) -> Result<(), Error> {
        self.session().front_end.whole_file = true;
        let result = self.execute(is_debugging, |session| session.compile_file(path));
        self.session().front_end.whole_file = false;
        result
    }

    fn execute(
        &mut self,
        is_debugging: bool,
        compile: impl FnOnce(&mut Session) -> Result<Program<'_>, Error> + Send,
    ) -> Result<(), Error> {
        let terminal = self.terminal.clone();
        let work = |session: &mut Session| {
            let mut program = compile(session)?;
            program.warnings().iter().for_each(say);
            let debugger = is_debugging.then(|| Stepper::attach(&mut program, terminal));
            program.execute(Wiring {
                keep_instances: true,
                debugger,
                ..Wiring::default()
            })
        };
        let session = self.session();
        session.control.reset();
        session.front_end.debug = is_debugging;
        // Time spent at a breakpoint is no reason for a progress bar or a time-out.
        let ran = if is_debugging {
            work(session)
        } else {
            supervise(session, None, work)
        };
        session.front_end.debug = false;
        let outcome = match ran {
            Err(_) if is_debugging && self.terminal.lock().breakpoints.take_abandoned() => {
                return show("abandoned the run");
            }
            ran => ran?,
        };
        outcome
            .notes
            .iter()
            .for_each(|note| say(format_args!("note: {note}")));
        show(&outcome.answer)?;
        self.last = Some(outcome);
        Ok(())
    }
}
