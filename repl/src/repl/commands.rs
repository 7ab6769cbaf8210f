//! The commands that start with a colon.

use std::io;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use polyvm_compiler::Compilation;
use polyvm_runtime::text::counted;
use polyvm_vm::Executable;

use super::{Repl, help, show, show_state};
use crate::cli::args::parse_seed;
use crate::cli::statistics::statistics;
use crate::cli::{disasm, say, supervise};
use crate::exporter::protect;
use crate::names::{language_named, unknown};
use crate::program::Outcome;
use crate::{Engine, Error, Options, Session};

/// Each command's name, its argument and its purpose.
pub(super) const COMMANDS: &[(&str, &str, &str)] = &[
    (":lang", "[L]", "switch language; each keeps its own state"),
    (":state", "[json]", "show the machine's state"),
    (":load", "FILE", "run a file here"),
    (":save", "FILE", "write the accepted input as a script"),
    (
        ":export",
        "OUT",
        "write the model, in the format that the extension names",
    ),
    (":undo", "[N]", "take back the last input, or the last N"),
    (":reset", "", "start this language again"),
    (
        ":debug",
        "FILE",
        "run a file, stopping at a breakpoint or, with none, at its start",
    ),
    (":break", "[[FILE:]LINE]", "set a breakpoint, or list them"),
    (":clear", "[[FILE:]LINE]", "remove a breakpoint, or all"),
    (":step", "", "when stopped: go to the next statement"),
    (
        ":next",
        "",
        "when stopped: go to the next statement that is not inside this one",
    ),
    (":continue", "", "when stopped: go to the next breakpoint"),
    (
        ":stack",
        "",
        "when stopped: show the enclosing statements and calls",
    ),
    (":abort", "", "when stopped: abandon the run"),
    (
        ":dis",
        "[native] [NAME]",
        "show the bytecode of the last input, or of one function",
    ),
    (
        ":time",
        "[INPUT]",
        "show where the time of the last input went, or run this one first",
    ),
    (":type", "EXPR", "show the type of an expression"),
    (":seed", "[N]", "restart the random numbers"),
    (":engine", "[E]", "choose auto, interp or jit"),
    (
        ":view",
        "",
        "show the model in the browser, and follow each input",
    ),
    (
        ":help",
        "[WORD]",
        "list the commands, or explain a keyword or built-in",
    ),
    (":quit", "", "leave"),
];

/// The command and its argument, if `input` is a command.
pub(super) fn split(input: &str) -> Option<(&str, &str)> {
    let input = Some(input.trim()).filter(|input| input.starts_with(':'))?;
    Some(
        input
            .split_once(char::is_whitespace)
            .map_or((input, ""), |(command, argument)| {
                (command, argument.trim())
            }),
    )
}

/// The command that `typed` names, in full or by a start that no other has.
pub(super) fn resolve(typed: &str) -> Result<&'static str, Error> {
    let names: Vec<_> = COMMANDS.iter().map(|command| command.0).collect();
    match names
        .iter()
        .filter(|name| name.starts_with(typed))
        .collect::<Vec<_>>()[..]
    {
        [only] => Ok(only),
        _ => Err(unknown("command", typed, &names)),
    }
}

/// A file name, which may be quoted and may start with `~/`.
fn path(command: &str, argument: &str) -> Result<PathBuf, Error> {
    let name = argument
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let name = name.map_or_else(|| argument.replace("\\ ", " "), str::to_owned);
    match name.strip_prefix("~/").zip(std::env::home_dir()) {
        _ if name.is_empty() => Err(Error::usage(format!(
            "`{command}` needs the name of a file"
        ))),
        Some((rest, home)) => Ok(home.join(rest)),
        None => Ok(name.into()),
    }
}

impl Repl {
    pub(super) fn command(&mut self, typed: &str, argument: &str) -> Result<(), Error> {
        let command = resolve(typed)?;
        match command {
            ":lang" => {
                if !argument.is_empty() {
                    self.switch_to(language_named(argument)?);
                }
                show(&format!("language {}", self.session().language.title))
            }
            ":state" => show_state(&self.session().script.state(), argument),
            ":load" | ":debug" => {
                let (path, current) = (path(command, argument)?, self.session().language.name);
                if let Some(language) = polyvm_compiler::language_of_path(&path)
                    .filter(|language| language.name != current)
                {
                    self.switch_to(language);
                }
                self.load(&path, command == ":debug")
            }
            ":save" => self.save(&path(command, argument)?),
            ":export" => self.export(&path(command, argument)?),
            ":undo" => self.undo(argument),
            ":reset" => {
                let language = self.session().language;
                self.sessions.pop();
                self.switch_to(language);
                show(&format!("{} starts again", language.title))
            }
            ":break" | ":clear" => self.terminal.lock().breakpoints.command(command, argument),
            ":dis" => self.disassemble(argument),
            ":time" => {
                if !argument.is_empty() {
                    self.evaluate(argument)?;
                }
                let (executable, outcome) = self.last_run()?;
                show(&statistics(
                    outcome,
                    executable.program().functions.len(),
                    None,
                ))
            }
            ":type" => self.type_of(argument),
            ":seed" => self.seed(argument),
            ":engine" => self.engine(argument),
            ":view" => self.open_view(),
            ":help" => show(&help::explain(self.session().language, argument)?),
            ":quit" => {
                self.terminal.lock().is_quitting = true;
                Ok(())
            }
            _ => Err(Error::usage(format!(
                "`{command}` is for a run that has stopped; start one with `:debug FILE`"
            ))),
        }
    }

    fn last_run(&self) -> Result<(&Executable, &Outcome), Error> {
        let executable = self
            .sessions
            .last()
            .and_then(|session| session.executable.as_deref());
        let error = || Error::usage("no input has run since the last `:undo`, `:reset` or `:lang`");
        executable.zip(self.last.as_ref()).ok_or_else(error)
    }

    fn disassemble(&self, argument: &str) -> Result<(), Error> {
        let (executable, _) = self.last_run()?;
        let (is_native, name) = match argument.split_once(' ').unwrap_or((argument, "")) {
            ("native", name) => (true, name.trim()),
            _ => (false, argument),
        };
        let names: Vec<_> = executable
            .program()
            .functions
            .iter()
            .map(|function| function.name.as_str())
            .collect();
        let only = Some(name).filter(|name| !name.is_empty());
        if only.is_some_and(|name| !names.contains(&name)) {
            return Err(unknown("function", name, &names));
        }
        let sources = &self.sessions[self.sessions.len() - 1].sources;
        Ok(disasm::write(
            executable,
            sources,
            is_native,
            only,
            &mut io::stdout(),
        )?)
    }

    fn save(&mut self, path: &Path) -> Result<(), Error> {
        let session = self.session();
        let inputs: Vec<_> = session.history.iter().map(|&(file, _)| file).collect();
        // A loaded file may be saved over only while the script still holds its text.
        let is_held = |source: &Path| {
            inputs
                .iter()
                .any(|&file| session.sources.path(file) == source)
        };
        protect(
            path,
            session.sources.paths().filter(|source| !is_held(source)),
        )?;
        let script = session.script.transcript(&session.sources, &inputs);
        polyvm_export::write_file(path, script.as_bytes())?;

        let front_end = polyvm_compiler::Options {
            interactive: false,
            ..session.front_end.clone()
        };
        if let Err(error) = Session::with(session.language, session.options.clone(), front_end)
            .compile(path, &script)
        {
            say(format_args!(
                "warning: the script does not compile by itself\n{error}"
            ));
        } else if session.script.has_replacements() {
            say(
                "warning: the script has only the last of each definition, so earlier inputs may now differ",
            );
        }
        if session.options.seed != Options::default().seed {
            say(format_args!(
                "note: the script does not hold the seed; run it with `--seed {}`",
                session.options.seed
            ));
        }
        show(&format!(
            "wrote {} to {}",
            counted(inputs.len() as u64, "input"),
            path.display()
        ))
    }

    fn export(&mut self, path: &Path) -> Result<(), Error> {
        self.session().control.reset();
        let written = supervise(self.session(), None, |session| {
            let exporter = session.exporter();
            exporter.write(&session.script.scene(), exporter.target(path, None)?)
        })?;
        written
            .iter()
            .try_for_each(|path| show(&format!("wrote {}", path.display())))
    }

    fn undo(&mut self, argument: &str) -> Result<(), Error> {
        let count = if argument.is_empty() {
            Ok(1)
        } else {
            argument.parse::<usize>()
        };
        let count =
            count.map_err(|_| Error::usage("write `:undo`, or `:undo` and a number of inputs"))?;
        self.last = None;
        let session = self.session();
        if session.history.is_empty() {
            return show("there is nothing to undo");
        }
        for _ in 0..count {
            let Some((file, before)) = session.history.pop() else {
                break;
            };
            session.script = before;
            let (text, path) = (session.sources.text(file).0, session.sources.path(file));
            let first_line = text.trim().lines().next().unwrap_or("");
            let more = if first_line.len() < text.trim().len() {
                " ..."
            } else {
                ""
            };
            show(&if path == Path::new("<input>") {
                format!("undid `{first_line}{more}`")
            } else {
                format!("undid {}", path.display())
            })?;
        }
        Ok(())
    }

    fn type_of(&mut self, expression: &str) -> Result<(), Error> {
        let session = self.session();
        let file = session
            .sources
            .add("<input>", expression.as_bytes())
            .map_err(Error::usage)?;
        match session.script.type_of(
            &mut Compilation::new(
                &mut session.sources,
                &session.front_end,
                polyvm_compiler::LANGUAGES,
            ),
            file,
        ) {
            Some(found) => show(&found.map_err(|errors| session.error(&errors))?),
            None => Err(Error::usage(format!(
                "{} has no expressions, so nothing has a type",
                session.language.title
            ))),
        }
    }

    fn seed(&mut self, argument: &str) -> Result<(), Error> {
        if !argument.is_empty() {
            let seed = parse_seed(argument).map_err(Error::usage)?;
            self.script_args.seed = seed;
            for session in &mut self.sessions {
                (session.options.seed, session.front_end.seed) = (seed, seed);
                session.script.reseed(seed);
            }
        }
        show(&format!("seed {}", self.script_args.seed))
    }

    fn engine(&mut self, argument: &str) -> Result<(), Error> {
        if !argument.is_empty() {
            let engine = Engine::from_str(argument, true)
                .map_err(|_| unknown("engine", argument, &["auto", "interp", "jit"]))?;
            self.machine_args.engine = Some(engine);
            self.sessions
                .iter_mut()
                .for_each(|session| session.options.engine = engine);
        }
        show(&format!("engine {}", self.session().options.engine.name()))
    }
}
