//! What the line editor asks of us: when input is complete, what Tab offers, and how to colour it.

use std::borrow::Cow;

use polyvm_compiler::{LANGUAGES, Language, Script};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{Context, Helper, Hinter};

use super::commands::{self, COMMANDS};

const KEYWORD: &str = "\x1b[36m";
const NUMBER: &str = "\x1b[33m";
const STRING: &str = "\x1b[32m";
const COMMENT: &str = "\x1b[90m";
const BOLD: &str = "\x1b[1m";
const PLAIN: &str = "\x1b[0m";

#[derive(Helper, Hinter)]
pub(super) struct Assistant {
    context: Option<(&'static Language, Box<dyn Script>)>,
    keywords: Vec<&'static str>,
    is_colored: bool,
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

impl Assistant {
    pub fn new(is_colored: bool) -> Self {
        Self {
            context: None,
            keywords: Vec::new(),
            is_colored,
        }
    }

    pub fn follow(&mut self, context: Option<(&'static Language, Box<dyn Script>)>) {
        let topics = context.iter().flat_map(|(language, _)| (language.topics)());
        (self.keywords, self.context) = (topics.flat_map(|topic| topic.words).collect(), context);
    }

    /// The words that can follow `before`.
    fn candidates(&self, before: &str) -> Vec<String> {
        let owned = |words: &[&str]| words.iter().map(|&word| word.to_owned()).collect();
        match (commands::split(before), &self.context) {
            (Some((":", "")), _) => COMMANDS
                .iter()
                .map(|command| command.0[1..].to_owned())
                .collect(),
            (Some((":lang", _)), _) => LANGUAGES
                .iter()
                .map(|language| language.name.to_owned())
                .collect(),
            (Some((":engine", _)), _) => owned(&["auto", "interp", "jit"]),
            (Some((":state", _)), _) => owned(&["json"]),
            (Some((":help", _)), _) => owned(&self.keywords),
            (command, Some((_, script))) => {
                let source =
                    command.map_or(before, |(command, _)| &before.trim_start()[command.len()..]);
                script
                    .completions(source)
                    .unwrap_or_else(|| [script.names(), owned(&self.keywords)].concat())
            }
            (_, None) => Vec::new(),
        }
    }

    /// The length of the token at the start of `text`, and its colour.
    fn token(&self, text: &str, line_comment: &str) -> (usize, &'static str) {
        let through = |from: usize, end: &str| {
            text[from..]
                .find(end)
                .map_or(text.len(), |at| from + at + end.len())
        };
        let run = |belongs: fn(char) -> bool| text.find(|c| !belongs(c)).unwrap_or(text.len());
        match text.chars().next() {
            _ if text.starts_with(line_comment) => (text.find('\n').unwrap_or(text.len()), COMMENT),
            _ if text.starts_with("/*") => (through(2, "*/"), COMMENT),
            Some('"') => (through(1, "\""), STRING),
            Some('0'..='9') => (run(|c| c.is_ascii_digit() || c == '.'), NUMBER),
            Some(first) if is_word_part(first) => {
                let length = run(is_word_part);
                (
                    length,
                    if self.keywords.contains(&&text[..length]) {
                        KEYWORD
                    } else {
                        ""
                    },
                )
            }
            other => (other.map_or(0, char::len_utf8), ""),
        }
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        position: usize,
        context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let takes_file = |command| {
            COMMANDS
                .iter()
                .any(|&(name, argument, _)| name == command && ["FILE", "OUT"].contains(&argument))
        };
        if line[..position]
            .split_once(' ')
            .is_some_and(|(command, _)| takes_file(command))
        {
            return FilenameCompleter::new().complete(line, position, context);
        }
        let before = line[..position].trim_end_matches(is_word_part);
        let mut words = self.candidates(before);
        words.retain(|word| word.starts_with(&line[before.len()..position]));
        words.sort_unstable();
        words.dedup();
        Ok((
            before.len(),
            words
                .into_iter()
                .map(|word| Pair {
                    display: word.clone(),
                    replacement: word,
                })
                .collect(),
        ))
    }
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext<'_>) -> rustyline::Result<ValidationResult> {
        let input = context.input();
        // Two empty lines give up, and show what is wrong.
        let goes_on = commands::split(input).is_none()
            && !input.ends_with("\n\n")
            && self
                .context
                .as_ref()
                .is_some_and(|(language, _)| (language.is_unfinished)(input));
        Ok(if goes_on {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        if !self.is_colored {
            return line.into();
        }
        if let Some((command, _)) = commands::split(line) {
            return line
                .replacen(command, &format!("{BOLD}{command}{PLAIN}"), 1)
                .into();
        }
        let Some((language, _)) = &self.context else {
            return line.into();
        };
        let (mut colored, mut rest) = (String::new(), line);
        while !rest.is_empty() {
            let (length, color) = self.token(rest, language.line_comment);
            colored.extend([
                color,
                &rest[..length],
                if color.is_empty() { "" } else { PLAIN },
            ]);
            rest = &rest[length..];
        }
        colored.into()
    }

    fn highlight_prompt<'b, 's: 'b, 'p: 'b>(&'s self, prompt: &'p str, _: bool) -> Cow<'b, str> {
        if self.is_colored {
            format!("{BOLD}{prompt}{PLAIN}").into()
        } else {
            prompt.into()
        }
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_colored && kind != CmdKind::MoveCursor
    }
}
