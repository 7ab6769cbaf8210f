//! What the line editor asks of us: what Tab offers, what to hint at, and how to colour the input.

use std::borrow::Cow;

use polyvm_compiler::{LANGUAGES, Language, Script, Topic};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::{Context, Helper, Validator};

use super::command_table::{COMMANDS, ENGINE_NAMES, split_command};
use super::export_command;
use super::hints::{InputHint, is_word_part};

// ANSI escape codes.
const KEYWORD_COLOR: &str = "\x1b[36m";
const NUMBER_COLOR: &str = "\x1b[33m";
const STRING_COLOR: &str = "\x1b[32m";
const COMMENT_COLOR: &str = "\x1b[90m";
const BOLD: &str = "\x1b[1m";
const RESET: &str = "\x1b[0m";

/// What the input that is being typed will be compiled against.
pub(super) struct EditContext {
    pub language: &'static Language,
    /// A fork of the current script, which knows the names that the user has defined.
    pub script: Box<dyn Script>,
}

#[derive(Helper, Validator)]
pub(super) struct EditorHelper {
    /// `None` at a prompt that takes no source text.
    context: Option<EditContext>,
    /// The keywords and built-ins of the context's language.
    topics: Vec<Topic>,
    /// Their spellings.
    keywords: Vec<&'static str>,
    /// The lines of this input that have been entered already.
    earlier_lines: String,
    is_colored: bool,
}

impl EditorHelper {
    pub fn new(is_colored: bool) -> Self {
        Self {
            context: None,
            topics: Vec::new(),
            keywords: Vec::new(),
            earlier_lines: String::new(),
            is_colored,
        }
    }

    pub fn set_context(&mut self, context: Option<EditContext>) {
        self.topics = match &context {
            Some(context) => (context.language.topics)(),
            None => Vec::new(),
        };
        let words = self.topics.iter().flat_map(|topic| &topic.words);
        self.keywords = words.copied().collect();
        self.earlier_lines.clear();
        self.context = context;
    }

    pub fn set_earlier_lines(&mut self, lines: &str) {
        lines.clone_into(&mut self.earlier_lines);
    }

    /// The words that can follow `before`.
    fn candidates(&self, before: &str) -> Vec<String> {
        let words = match split_command(before) {
            Some((":", "")) => COMMANDS
                .iter()
                .map(|command| command.name_without_colon())
                .collect(),
            Some((":lang", _)) => LANGUAGES.iter().map(|language| language.name).collect(),
            Some((":engine", _)) => ENGINE_NAMES.to_vec(),
            Some((":state", _)) => vec!["json"],
            Some((":help", _)) => self.keywords.clone(),
            // Commands such as `:type` and `:time` take source text.
            Some((command, _)) => {
                return self.source_candidates(&before.trim_start()[command.len()..]);
            }
            None => return self.source_candidates(before),
        };
        words.into_iter().map(str::to_owned).collect()
    }

    /// The words that can follow `source` in the current language.
    fn source_candidates(&self, source: &str) -> Vec<String> {
        let Some(EditContext { script, .. }) = &self.context else {
            return Vec::new();
        };
        if let Some(words) = script.completions(source) {
            return words;
        }
        let mut words = script.names();
        words.extend(self.keywords.iter().map(|&word| word.to_owned()));
        words
    }

    /// The length of the token at the start of `text`, and its colour.
    ///
    /// One rough lexer serves every language, since it must also cope with half-typed input.
    fn next_token(&self, text: &str, line_comment: &str) -> (usize, Option<&'static str>) {
        let length_through = |open: &str, close: &str| match text[open.len()..].find(close) {
            Some(inner) => open.len() + inner + close.len(),
            None => text.len(),
        };
        let length_while =
            |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());

        if text.starts_with(line_comment) {
            return (length_while(|c| c != '\n'), Some(COMMENT_COLOR));
        }
        if text.starts_with("/*") {
            return (length_through("/*", "*/"), Some(COMMENT_COLOR));
        }
        match text.chars().next() {
            Some('"') => (length_through("\"", "\""), Some(STRING_COLOR)),
            Some('0'..='9') => (
                length_while(|c| c.is_ascii_digit() || c == '.'),
                Some(NUMBER_COLOR),
            ),
            Some(first) if is_word_part(first) => {
                let word = &text[..length_while(is_word_part)];
                (
                    word.len(),
                    self.keywords.contains(&word).then_some(KEYWORD_COLOR),
                )
            }
            other => (other.map_or(0, char::len_utf8), None),
        }
    }
}

impl Completer for EditorHelper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..position];
        if let Some((before, word)) = typed.rsplit_once(' ')
            && before.starts_with(":export")
            && word.starts_with("--")
        {
            let names = export_command::option_names().into_iter();
            let pairs = names
                .filter(|name| name.starts_with(word))
                .map(|name| Pair {
                    display: name.clone(),
                    replacement: name,
                });
            return Ok((position - word.len(), pairs.collect()));
        }
        if let Some((name, _)) = typed.split_once(' ')
            && COMMANDS
                .iter()
                .any(|command| command.name == name && command.takes_file())
        {
            return FilenameCompleter::new().complete(line, position, context);
        }

        let before = typed.trim_end_matches(is_word_part);
        let prefix = &typed[before.len()..];
        let whole_before = format!("{}{before}", self.earlier_lines);
        let mut words = self.candidates(&whole_before);
        words.retain(|word| word.starts_with(prefix));
        // Padding puts the axis `+2` before `+10`.
        words.sort_by_cached_key(|word| match word.parse::<i64>() {
            Ok(number) => format!("{:020}{word}", number.unsigned_abs()),
            Err(_) => word.clone(),
        });
        words.dedup();

        let describe = |word: &str| {
            let script = &self.context.as_ref()?.script;
            script.describe_completion(&whole_before, word)
        };
        let pairs = words.into_iter().map(|word| Pair {
            display: describe(&word).unwrap_or_else(|| word.clone()),
            replacement: word,
        });
        Ok((before.len(), pairs.collect()))
    }
}

impl Hinter for EditorHelper {
    type Hint = InputHint;

    fn hint(&self, line: &str, position: usize, history: &Context<'_>) -> Option<InputHint> {
        // Without colour, a hint could not be told from what has been typed.
        if !self.is_colored || position < line.len() {
            return None;
        }
        let context = self.context.as_ref()?;
        InputHint::from_history(line, history)
            .or_else(|| InputHint::signature(line, &*context.script, &self.topics))
    }
}

impl Highlighter for EditorHelper {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.is_colored {
            return line.into();
        }
        if let Some((command, _)) = split_command(line) {
            return line
                .replacen(command, &format!("{BOLD}{command}{RESET}"), 1)
                .into();
        }
        let Some(context) = &self.context else {
            return line.into();
        };

        let mut colored = String::new();
        let mut rest = line;
        while !rest.is_empty() {
            let (length, color) = self.next_token(rest, context.language.line_comment);
            let token = &rest[..length];
            match color {
                Some(color) => colored.extend([color, token, RESET]),
                None => colored += token,
            }
            rest = &rest[length..];
        }
        colored.into()
    }

    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        if self.is_colored {
            format!("{BOLD}{prompt}{RESET}").into()
        } else {
            prompt.into()
        }
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        format!("{COMMENT_COLOR}{hint}{RESET}").into()
    }

    /// Whether the line must be coloured again after this kind of edit.
    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_colored && kind != CmdKind::MoveCursor
    }
}
