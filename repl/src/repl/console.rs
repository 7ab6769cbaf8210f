//! Where input comes from: a line editor on a terminal, and otherwise standard input.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use polyvm_compiler::Language;
use polyvm_runtime::io_errors::cannot;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::command_table::{bare_command, resolve_command, split_command};
use super::editor::{EditContext, EditorHelper};
use super::hints::is_word_part;
use super::lines::LineReader;
use crate::process::{history_path, idle, is_colored};

/// How many inputs the history file keeps. It is read at every start, so it must not grow forever.
const MAX_HISTORY_LEN: usize = 2_000;

/// Ends the prompt for the further lines of an unfinished input.
const CONTINUATION_PROMPT: &str = "... ";

pub(super) enum Console {
    Terminal(Box<TerminalReader>),
    Piped(PipeReader),
}

impl Console {
    pub fn open() -> io::Result<Self> {
        if !io::stdin().is_terminal() {
            return Ok(Self::Piped(PipeReader::default()));
        }
        let reader = TerminalReader::open().map_err(terminal_error)?;
        Ok(Self::Terminal(Box::new(reader)))
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Terminal(_))
    }

    /// Asks a question to which the answer is no unless it starts with `y`. Piped input is a
    /// script, so there the answer is always yes.
    pub fn confirm(&mut self, question: &str) -> io::Result<bool> {
        let Self::Terminal(reader) = self else {
            return Ok(true);
        };
        reader.helper().set_context(None);
        match reader.editor.readline(&format!("{question} [y/N] ")) {
            Ok(answer) => Ok(answer.trim().to_lowercase().starts_with('y')),
            Err(ReadlineError::Interrupted | ReadlineError::Eof) => Ok(false),
            Err(error) => Err(terminal_error(error)),
        }
    }

    /// Reads one whole input, which may have several lines, or `None` at the end. With no
    /// `context`, an input is one line.
    pub fn read(
        &mut self,
        prompt: &str,
        context: Option<EditContext>,
    ) -> io::Result<Option<String>> {
        match self {
            Self::Terminal(reader) => reader.read(prompt, context),
            Self::Piped(reader) => reader.read(context.map(|context| context.language)),
        }
    }
}

/// A line editor, with a history that lasts from one start of the REPL to the next.
pub(super) struct TerminalReader {
    editor: Editor<EditorHelper, FileHistory>,
    history_path: Option<PathBuf>,
}

impl TerminalReader {
    fn open() -> rustyline::Result<Self> {
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .completion_show_all_if_ambiguous(true)
            .max_history_size(MAX_HISTORY_LEN)?
            .build();
        let mut editor = Editor::with_config(config)?;
        editor.set_helper(Some(EditorHelper::new(is_colored(&io::stdout()))));

        let history_path = history_path();
        if let Some(path) = &history_path {
            // There is no history at the first start, and the REPL works without one.
            _ = editor.load_history(path);
        }
        Ok(Self {
            editor,
            history_path,
        })
    }

    fn helper(&mut self) -> &mut EditorHelper {
        self.editor.helper_mut().expect("the editor has its helper")
    }

    fn read(&mut self, name: &str, context: Option<EditContext>) -> io::Result<Option<String>> {
        let language = context.as_ref().map(|context| context.language);
        self.helper().set_context(context);

        let mut prompt = format!("{name}> ");
        let mut input = String::new();
        loop {
            match self.editor.readline(&prompt) {
                Ok(line) => input += &line,
                // Ctrl-C at the prompt only discards what has been typed.
                Err(ReadlineError::Interrupted) => {
                    input.clear();
                    prompt = format!("{name}> ");
                    self.helper().set_earlier_lines("");
                    continue;
                }
                Err(ReadlineError::Eof) if input.is_empty() => return Ok(None),
                Err(ReadlineError::Eof) => break,
                Err(error) => return Err(terminal_error(error)),
            }

            // Two empty lines submit even an unfinished input, so that the user can see its error.
            let goes_on = language.is_some_and(|language| (language.is_unfinished)(&input));
            if !goes_on || is_command(&input) || input.ends_with("\n\n") {
                break;
            }
            input.push('\n');
            prompt = format!("{CONTINUATION_PROMPT:>0$}", prompt.len());
            self.helper().set_earlier_lines(&input);
        }
        self.add_to_history(input.trim_end());
        Ok(Some(input))
    }

    fn add_to_history(&mut self, input: &str) {
        let is_new = self.editor.add_history_entry(input).unwrap_or(false);
        if is_new && let Some(path) = &self.history_path {
            _ = self.editor.append_history(path);
        }
    }
}

/// Divides the lines of standard input into inputs.
#[derive(Default)]
pub(super) struct PipeReader {
    /// A line that has been read, but that belongs to the next input.
    lookahead: Option<String>,
    lines: LineReader,
}

impl PipeReader {
    fn read(&mut self, language: Option<&Language>) -> io::Result<Option<String>> {
        let mut input = String::new();
        let mut is_complete = false;
        while let Some(line) = self.next_line()? {
            let command = split_command(&line);
            let starts_next_input = if is_complete {
                !starts_with_else(&line)
            } else {
                // A command cuts an unfinished input short, so that it cannot swallow the rest.
                !input.is_empty() && command.is_some_and(|(name, _)| resolve_command(name).is_ok())
            };
            if starts_next_input {
                self.lookahead = Some(line);
                return Ok(Some(input));
            }

            let is_command = input.is_empty() && is_command(&line);
            input += &line;
            let Some(language) = language.filter(|_| !is_command) else {
                return Ok(Some(input));
            };

            // An `if` is complete without its `else`, so only the next line can tell if it ends.
            is_complete = !(language.is_unfinished)(&input);
            if is_complete && !can_take_else(language, &input) {
                return Ok(Some(input));
            }
        }
        Ok((!input.is_empty()).then_some(input))
    }

    /// The next line with its line feed.
    fn next_line(&mut self) -> io::Result<Option<String>> {
        if let Some(line) = self.lookahead.take().filter(|line| !line.is_empty()) {
            return Ok(Some(line));
        }
        let line = idle(|| self.lines.read(&mut io::stdin().lock()));
        line.map_err(|error| cannot("read standard input", error))
    }
}

/// Whether `input` is a command, or may be meant as one. It then ends with its line.
fn is_command(input: &str) -> bool {
    split_command(input).is_some() || bare_command(input).is_some()
}

fn can_take_else(language: &Language, input: &str) -> bool {
    input.contains("if") && (language.is_unfinished)(&format!("{input}else"))
}

fn starts_with_else(line: &str) -> bool {
    let first_word = line.trim_start().split(|c| !is_word_part(c)).next();
    matches!(first_word, Some("else" | "elif"))
}

fn terminal_error(error: ReadlineError) -> io::Error {
    let error = match error {
        ReadlineError::Io(error) => error,
        other => io::Error::other(other),
    };
    cannot("use the terminal", error)
}
