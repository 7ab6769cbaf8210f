//! Breakpoints and stepping, for any language.

use std::any::Any;
use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use polyvm_compiler::{DebugInfo, FileId, Language, Sources, Stopped};
use polyvm_vm::{Debugger, Fault, FrameView, Host, Span, Stop};

use super::{SharedTerminal, commands, help, show, show_state};
use crate::cli::say;
use crate::{Error, Program};

/// Entries to show from each end of a deep stack.
const STACK_ENDS: usize = 12;

const MAX_EXCERPT_CHARS: usize = 70;

#[derive(Default)]
pub(super) struct Breakpoints {
    /// The end of a path, or nothing for the file being debugged, and a line.
    lines: BTreeSet<(String, usize)>,
    was_abandoned: bool,
}

impl Breakpoints {
    /// `:break` or `:clear`.
    pub fn command(&mut self, command: &str, argument: &str) -> Result<(), Error> {
        let (file, line) = argument.rsplit_once(':').unwrap_or(("", argument));
        match (line.parse::<usize>(), command) {
            (Ok(line @ 1..), ":break") => _ = self.lines.insert((file.to_owned(), line)),
            (Ok(line @ 1..), _) => _ = self.lines.remove(&(file.to_owned(), line)),
            _ if !argument.is_empty() => {
                return Err(Error::usage(format!(
                    "write `{command} LINE` or `{command} FILE:LINE`"
                )));
            }
            (_, ":clear") => self.lines.clear(),
            _ => {}
        }
        let place = |(file, line): &(String, usize)| {
            if file.is_empty() {
                format!("line {line}")
            } else {
                format!("{file}:{line}")
            }
        };
        let places: Vec<_> = self.lines.iter().map(place).collect();
        show(&if places.is_empty() {
            "no breakpoints".to_owned()
        } else {
            format!("breakpoints: {}", places.join(", "))
        })
    }

    /// Whether the last run failed because the user gave it up.
    pub fn take_abandoned(&mut self) -> bool {
        std::mem::take(&mut self.was_abandoned)
    }
}

#[derive(Clone, Copy)]
enum Until {
    AnyStatement,
    /// The next statement with no more than this many on its stack.
    Depth(usize),
    Breakpoint,
}

pub(super) struct Stepper {
    language: &'static Language,
    sources: Sources,
    file: FileId,
    info: DebugInfo,
    terminal: SharedTerminal,
    /// The statements that have a breakpoint.
    marked: HashSet<Span>,
    until: Until,
}

impl Stepper {
    pub fn attach(program: &mut Program<'_>, terminal: SharedTerminal) -> Box<dyn Debugger> {
        let (language, sources, info) = (
            program.session.language,
            program.session.sources.clone(),
            std::mem::take(&mut program.debug),
        );
        let mut stepper = Self {
            language,
            sources,
            file: program.file,
            info,
            terminal,
            marked: HashSet::new(),
            until: Until::Breakpoint,
        };
        stepper.mark_breakpoints();
        if stepper.marked.is_empty() {
            stepper.until = Until::AnyStatement;
        }
        Box::new(stepper)
    }

    /// A breakpoint goes on the first statement that starts on its line or after it.
    fn mark_breakpoints(&mut self) {
        let line_of = self.sources.line_numbers();
        let statement = |(name, line): &(String, usize)| {
            let is_meant = |file| {
                if name.is_empty() {
                    file == self.file
                } else {
                    self.sources.path(file).ends_with(Path::new(name))
                }
            };
            let in_file = self
                .info
                .spans()
                .filter(|&span| self.sources.file_of(span).is_some_and(is_meant));
            let found = in_file
                .filter(|&span| line_of(span) >= *line)
                .min_by_key(|span| (span.start, u32::MAX - span.end));
            found.or_else(|| {
                say(format_args!(
                    "warning: no statement that can run is at or after line {line}"
                ));
                None
            })
        };
        self.marked = self
            .terminal
            .lock()
            .breakpoints
            .lines
            .iter()
            .filter_map(statement)
            .collect();
    }

    fn place(&self, function: &str, span: Span) -> String {
        let text = self.sources.slice(span);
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
        let position = self
            .sources
            .position(span)
            .map_or_else(String::new, |position| position.to_string());
        format!(
            "{position} in {function}: {}{more}",
            excerpt.replace(char::is_control, " ").trim_end()
        )
    }

    fn show_stack(&self, stopped: &Stopped<'_>) -> Result<(), Error> {
        let stack = stopped.stack();
        let hidden = STACK_ENDS..stack.len().saturating_sub(STACK_ENDS);
        for (index, &(function, span)) in stack.iter().enumerate() {
            if !hidden.contains(&index) {
                show(&format!("#{index} {}", self.place(function, span)))?;
            } else if index == hidden.start {
                show(&format!("... {} more ...", hidden.len()))?;
            }
        }
        Ok(())
    }

    /// Takes commands until one says how to go on. `None` abandons the run.
    fn converse(&mut self, stopped: &Stopped<'_>) -> Result<Option<Until>, Error> {
        let stack = stopped.stack();
        show(&format!(
            "stopped at {}",
            self.place(stack[0].0, stack[0].1)
        ))?;
        loop {
            let input = self
                .terminal
                .lock()
                .console
                .read("debug", None)?
                .unwrap_or_else(|| ":quit".to_owned());
            let (typed, argument) = commands::split(&input).unwrap_or_default();
            let result = match commands::resolve(typed) {
                _ if input.trim().is_empty() => Ok(()),
                Ok(":step") => return Ok(Some(Until::AnyStatement)),
                Ok(":next") => return Ok(Some(Until::Depth(stack.len()))),
                Ok(":continue") => return Ok(Some(Until::Breakpoint)),
                Ok(command @ (":abort" | ":quit")) => {
                    self.terminal.lock().is_quitting = command == ":quit";
                    return Ok(None);
                }
                Ok(":state") => show_state(&stopped.state(), argument),
                Ok(":stack") => self.show_stack(stopped),
                Ok(":help") => help::explain(self.language, argument).and_then(|text| show(&text)),
                Ok(command @ (":break" | ":clear")) => {
                    let changed = self.terminal.lock().breakpoints.command(command, argument);
                    changed.map(|()| self.mark_breakpoints())
                }
                Err(error) if !typed.is_empty() => Err(error),
                _ => Err(Error::usage(
                    "a run is stopped here; `:continue` or `:abort` it first",
                )),
            };
            result.unwrap_or_else(say);
        }
    }
}

impl Debugger for Stepper {
    fn statement(&mut self, frames: &[FrameView<'_>], host: &dyn Host) -> Result<(), Fault> {
        let world = (host as &dyn Any).downcast_ref().ok_or(Fault::WrongType)?;
        let here = Stopped {
            info: &self.info,
            frames,
            world,
        };
        let has_arrived = match self.until {
            Until::AnyStatement => true,
            Until::Depth(depth) => here.stack().len() <= depth,
            Until::Breakpoint => false,
        };
        if !has_arrived && !self.marked.contains(&here.span()) {
            return Ok(());
        }
        let info = self.info.clone();
        let until = self
            .converse(&Stopped {
                info: &info,
                frames,
                world,
            })
            .map_err(|error| error.to_string())?;
        self.terminal.lock().breakpoints.was_abandoned = until.is_none();
        self.until = until.ok_or(Stop::Interrupted)?;
        Ok(())
    }
}
