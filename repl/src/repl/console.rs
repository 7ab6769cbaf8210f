//! Where input comes from: a line editor on a terminal, and otherwise standard input.

use std::io::{self, BufRead, IsTerminal};
use std::path::PathBuf;

use polyvm_compiler::{Language, Script};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config, Editor};

use super::commands;
use super::editor::Assistant;
use crate::cli::is_colored;

const HISTORY_LEN: usize = 2_000;

pub(super) enum Console {
    Terminal {
        editor: Box<Editor<Assistant, FileHistory>>,
        history: Option<PathBuf>,
    },
    /// With a line that was read too early.
    Piped(Option<String>),
}

fn history_path() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME")
        .filter(|folder| !folder.is_empty())
        .map(PathBuf::from);
    let folder = state
        .or_else(|| Some(std::env::home_dir()?.join(".local").join("state")))?
        .join("polyvm");
    std::fs::create_dir_all(&folder)
        .ok()
        .map(|()| folder.join("history"))
}

impl Console {
    pub fn open() -> io::Result<Self> {
        if !io::stdin().is_terminal() {
            return Ok(Self::Piped(None));
        }
        let config = Config::builder()
            .completion_type(CompletionType::List)
            .max_history_size(HISTORY_LEN);
        let mut editor = Editor::with_config(config.map_err(io::Error::other)?.build())
            .map_err(io::Error::other)?;
        editor.set_helper(Some(Assistant::new(is_colored(&io::stdout()))));
        // There is no history on the first run, and none worth stopping for if it cannot be read.
        let history = history_path().inspect(|path| _ = editor.load_history(path));
        Ok(Self::Terminal {
            editor: Box::new(editor),
            history,
        })
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Terminal { .. })
    }

    /// Reads one whole input, or `None` at the end. With no `context`, only commands are expected.
    pub fn read(
        &mut self,
        prompt: &str,
        context: Option<(&'static Language, Box<dyn Script>)>,
    ) -> io::Result<Option<String>> {
        match self {
            Self::Piped(early) => read_piped(early, context.map(|(language, _)| language)),
            Self::Terminal { editor, history } => {
                editor
                    .helper_mut()
                    .expect("the editor has its assistant")
                    .follow(context);
                match editor.readline(&format!("{prompt}> ")) {
                    Ok(input) => {
                        if editor
                            .add_history_entry(input.trim_end())
                            .is_ok_and(|is_new| is_new)
                        {
                            history
                                .as_ref()
                                .inspect(|path| _ = editor.append_history(path));
                        }
                        Ok(Some(input))
                    }
                    Err(ReadlineError::Interrupted) => Ok(Some(String::new())),
                    Err(ReadlineError::Eof) => Ok(None),
                    Err(error) => Err(io::Error::other(error)),
                }
            }
        }
    }
}

fn read_piped(
    early: &mut Option<String>,
    language: Option<&Language>,
) -> io::Result<Option<String>> {
    let (mut input, mut is_whole) = (String::new(), false);
    loop {
        let mut bytes = early.take().map_or_else(Vec::new, String::into_bytes);
        if bytes.is_empty()
            && crate::cli::idle(|| io::stdin().lock().read_until(b'\n', &mut bytes))? == 0
        {
            return Ok(Some(input).filter(|input| !input.is_empty()));
        }
        let line = String::from_utf8_lossy(&bytes).replace(['\r', '\u{feff}'], "");
        let command = commands::split(&line);
        let is_next_input = match is_whole {
            true => !matches!(
                line.trim_start()
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .next(),
                Some("else" | "elif")
            ),
            false => {
                !input.is_empty()
                    && command.is_some_and(|(command, _)| commands::resolve(command).is_ok())
            }
        };
        if is_next_input {
            *early = Some(line);
            return Ok(Some(input));
        }
        let is_command = input.is_empty() && command.is_some();
        input += &line;
        let is_unfinished = |text: &str| {
            !is_command && language.is_some_and(|language| (language.is_unfinished)(text))
        };
        is_whole = !is_unfinished(&input);
        // An `if` is whole without its `else`, so only the next line can tell.
        if is_whole && !(input.contains("if") && is_unfinished(&format!("{input}else"))) {
            return Ok(Some(input));
        }
    }
}
