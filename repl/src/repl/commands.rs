//! What each command does at the REPL's own prompt. The debugger's prompt is in `debugger`.

use std::path::Path;

use clap::ValueEnum;
use polyvm_compiler::{FileId, Sources, language_of_path};
use polyvm_runtime::io_errors::Stdout;
use polyvm_session::driver::Outcome;
use polyvm_session::engine::engine_name;
use polyvm_session::error::usage_error;
use polyvm_session::names::{find_language, unknown_name};
use polyvm_session::options::parse_seed;
use polyvm_session::{Engine, Error};
use polyvm_vm::Executable;

use super::command_table::{ENGINE_NAMES, resolve_command};
use super::files::KnownFiles;
use super::output::{show, show_state};
use super::paths::parse_path;
use super::{INPUT_NAME, Repl, help, marks};
use crate::disasm::{ListingOptions, write_listing};
use crate::statistics::statistics;

impl Repl {
    /// Runs the command whose name starts with `prefix`.
    pub(super) fn run_command(&mut self, prefix: &str, argument: &str) -> Result<(), Error> {
        let command = resolve_command(prefix)?;
        match command {
            ":lang" => self.choose_language(argument),
            ":state" => show_state(&self.driver().script().state(), argument),
            ":load" => self.load_in_its_language(&parse_path(command, argument)?, false),
            ":debug" => self.load_in_its_language(&parse_path(command, argument)?, true),
            ":save" => self
                .shared
                .lock()
                .save(self.driver(), &parse_path(command, argument)?),
            ":export" => self
                .shared
                .clone()
                .lock()
                .export(self.driver_mut(), argument),
            ":undo" => self.undo(argument),
            ":reset" => self.reset(),
            ":break" | ":clear" => self
                .shared
                .lock()
                .breakpoints
                .run_command(command, argument),
            ":dis" => self.disassemble(argument),
            ":time" => self.time(argument),
            ":type" => show(&self.driver_mut().type_of(Path::new(INPUT_NAME), argument)?),
            ":mark" => marks::mark(self.driver_mut(), argument),
            ":to" => marks::show_route(self.driver_mut(), argument),
            ":check" => self.check(argument),
            ":seed" => self.choose_seed(argument),
            ":engine" => self.choose_engine(argument),
            ":view" => self.shared.lock().open_view(),
            ":help" => show(&help::explain(self.driver().language(), argument)?),
            ":quit" => {
                self.shared.lock().is_quitting = true;
                Ok(())
            }
            _ => Err(usage_error(format!(
                "`{command}` is for a run that has stopped; start one with `:debug FILE`"
            ))),
        }
    }

    fn choose_language(&mut self, name: &str) -> Result<(), Error> {
        if !name.is_empty() {
            self.switch_to(find_language(name)?);
        }
        show(&format!("language {}", self.driver().language().title))
    }

    /// Runs the language's statement for testing a rule, and takes it back.
    fn check(&mut self, rule: &str) -> Result<(), Error> {
        let Some(statement) = self.driver().script().check_statement(rule) else {
            let title = self.driver().language().title;
            return Err(usage_error(format!("{title} has no rules to check")));
        };
        if statement.is_empty() {
            return Err(usage_error("`:check` needs a rule, as in `:check AB = AC`"));
        }
        self.evaluate(&statement)?;
        self.driver_mut().undo();
        Ok(())
    }

    fn choose_seed(&mut self, argument: &str) -> Result<(), Error> {
        if !argument.is_empty() {
            let seed = parse_seed(argument).map_err(usage_error)?;
            self.config.options.seed = seed;
            for driver in &mut self.drivers {
                driver.reseed(seed);
            }
        }
        show(&format!("seed {}", self.config.options.seed))
    }

    fn choose_engine(&mut self, name: &str) -> Result<(), Error> {
        if !name.is_empty() {
            let ignore_case = true;
            let engine = Engine::from_str(name, ignore_case)
                .map_err(|_| unknown_name("engine", name, ENGINE_NAMES))?;
            self.config.options.engine = engine;
            for driver in &mut self.drivers {
                driver.set_engine(engine);
            }
        }
        show(&format!(
            "engine {}",
            engine_name(self.config.options.engine)
        ))
    }

    /// Runs a file, after switching to the language that its name tells. If the run fails, the
    /// language stays as it was.
    fn load_in_its_language(&mut self, path: &Path, is_debugging: bool) -> Result<(), Error> {
        let current = self.driver().language();
        let Some(language) = language_of_path(path).filter(|other| other.name != current.name)
        else {
            return self.load(path, is_debugging);
        };
        self.switch_to(language);
        self.load(path, is_debugging)
            .inspect_err(|_| self.switch_to(current))
    }

    fn reset(&mut self) -> Result<(), Error> {
        let language = self.driver().language();
        self.drivers.pop();
        self.switch_to(language);
        // A script that is saved from now on no longer holds the text of those that were loaded.
        self.shared.lock().known_files = KnownFiles::default();
        show(&format!("{} starts again", language.title))
    }

    fn undo(&mut self, argument: &str) -> Result<(), Error> {
        let count: usize = match argument {
            "" => 1,
            _ => argument
                .parse()
                .map_err(|_| usage_error("write `:undo`, or `:undo` and a number of inputs"))?,
        };

        self.last_outcome = None;
        let driver = self.driver_mut();
        if driver.last_input().is_none() {
            return show("there is nothing to undo");
        }
        for _ in 0..count {
            let Some(file) = driver.undo() else {
                break;
            };
            show(&format!("undid {}", describe_input(driver.sources(), file)))?;
        }
        Ok(())
    }

    fn last_run(&self) -> Result<(&Executable, &Outcome), Error> {
        match (self.driver().last_executable(), &self.last_outcome) {
            (Some(executable), Some(outcome)) => Ok((executable, outcome)),
            _ => Err(usage_error(
                "no input has run since the last `:undo`, `:reset` or `:lang`",
            )),
        }
    }

    fn time(&mut self, input: &str) -> Result<(), Error> {
        if !input.is_empty() {
            self.evaluate(input)?;
        }
        let (_, outcome) = self.last_run()?;
        show(&statistics(outcome, self.driver(), None))
    }

    fn disassemble(&self, argument: &str) -> Result<(), Error> {
        let (executable, _) = self.last_run()?;
        let (first_word, rest) = argument.split_once(' ').unwrap_or((argument, ""));
        let native = first_word == "native";
        let name = if native { rest.trim() } else { argument };

        let mut options = ListingOptions {
            native,
            function: None,
        };
        if !name.is_empty() {
            let functions = &executable.program().functions;
            let names: Vec<_> = functions
                .iter()
                .map(|function| function.name.as_str())
                .collect();
            if !names.contains(&name) {
                return Err(unknown_name("function", name, &names));
            }
            options.function = Some(name);
        }
        write_listing(executable, self.driver().sources(), options, &mut Stdout)?;
        Ok(())
    }
}

/// The path of a loaded file, or the first line of a typed input.
fn describe_input(sources: &Sources, file: FileId) -> String {
    let path = sources.path(file);
    if path != Path::new(INPUT_NAME) {
        return path.display().to_string();
    }

    let (text, _) = sources.text(file);
    let text = text.trim();
    let first_line = text.lines().next().unwrap_or("");
    let more = if first_line.len() < text.len() {
        " ..."
    } else {
        ""
    };
    format!("`{first_line}{more}`")
}
