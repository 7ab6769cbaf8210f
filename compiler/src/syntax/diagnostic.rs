//! Errors and warnings, and how they are shown. Every language uses these.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use polyvm_runtime::text::grouped;
use polyvm_vm::{Fault, RunError, Span};

use crate::syntax::source::{FileId, Position, Sources};
use crate::syntax::suggest::{has_decimal_comma, typography};

/// Characters of a long line to show on each side of the place.
const CONTEXT_CHARS: usize = 70;

/// Characters of a message to show. It may quote a token of any length.
const MESSAGE_CHARS: usize = 600;

/// Calls to show from each end of a long trace.
const TRACE_ENDS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    severity: Severity,
    message: String,
    /// The place, and then others that bear on it, each with a label.
    places: Vec<(Span, String)>,
    help: Vec<String>,
    /// Callers, with how many calls in a row each stands for.
    trace: Vec<(String, Span, u32)>,
    fault: Option<Fault>,
    is_unfinished: bool,
    is_usage: bool,
}

impl Diagnostic {
    /// How many errors of one pass are worth showing. Later ones get no advice that is slow to find.
    pub const MAX_SHOWN: usize = 20;

    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            severity: Severity::Error,
            message: message.into(),
            places: vec![(span, String::new())],
            help: Vec::new(),
            trace: Vec::new(),
            fault: None,
            is_unfinished: false,
            is_usage: false,
        }))
    }

    /// An error in the options rather than in the script.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        let mut error = Self::error(Span::default(), message);
        error.0.is_usage = true;
        error
    }

    pub(crate) fn warning(span: Span, message: impl Into<String>) -> Self {
        Self::error(span, message).into_warning()
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// Places an error that has no place of its own at the start of `file`.
    pub fn or_in(mut self, sources: &Sources, file: FileId) -> Self {
        if self.span() == Span::default() {
            let start = sources.text(file).1;
            self.0.places[0].0 = Span { start, end: start };
        }
        self
    }

    /// Shows another place as well.
    pub(crate) fn also(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.places.push((span, label.into()));
        self
    }

    /// Says whether more input could mend this error.
    pub(crate) fn unfinished(mut self, is_unfinished: bool) -> Self {
        self.0.is_unfinished = is_unfinished;
        self
    }

    pub(crate) fn is_unfinished(&self) -> bool {
        self.0.is_unfinished
    }

    /// Whether an option is at fault, such as a `-D` that names nothing in the script.
    pub fn is_usage(&self) -> bool {
        self.0.is_usage
    }

    pub(crate) fn severity(&self) -> Severity {
        self.0.severity
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn span(&self) -> Span {
        self.0.places[0].0
    }

    /// The fault, if this is an error at run time.
    pub fn fault(&self) -> Option<&Fault> {
        self.0.fault.as_ref()
    }

    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let Details {
            severity,
            message,
            places,
            help,
            ..
        } = &*self.0;
        let level = if *severity == Severity::Error {
            Level::ERROR
        } else {
            Level::WARNING
        };
        let mut group = Group::with_title(level.primary_title(shortened(message, MESSAGE_CHARS)));

        // The renderer counts columns in the excerpt, which may be a shortened line.
        let mut corrections = Vec::new();
        let includes = sources
            .includes(self.span())
            .take(TRACE_ENDS)
            .map(|span| (span, "read from here".to_owned()));
        for (index, (span, label)) in places.iter().cloned().chain(includes).enumerate() {
            let Some(position) = sources.position(span) else {
                continue;
            };
            let (line, marked) = excerpt(sources, span);
            let column = 1 + line[..marked.start].chars().count();
            let kind = if index == 0 {
                AnnotationKind::Primary
            } else {
                AnnotationKind::Context
            };
            let mark = kind
                .span(marked)
                .label(Some(label).filter(|label| !label.is_empty()));
            if column != position.column {
                corrections.push((
                    Position { column, ..position }.to_string(),
                    position.to_string(),
                ));
            }
            let snippet = Snippet::source(line)
                .path(position.path.display().to_string())
                .line_start(position.line);
            group = group.element(snippet.annotation(mark));
        }
        let help = self
            .typing_advice(sources)
            .map(str::to_owned)
            .into_iter()
            .chain(help.iter().cloned());
        let group = group
            .elements(
                self.trace(sources)
                    .into_iter()
                    .map(|line| Level::NOTE.message(line)),
            )
            .elements(help.map(|help| Level::HELP.message(shortened(&help, 4 * MESSAGE_CHARS))));
        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let text = renderer.term_width(4 * CONTEXT_CHARS).render(&[group]);
        corrections.iter().fold(text, |text, (counted, real)| {
            text.replacen(counted, real, 1)
        })
    }

    fn typing_advice(&self, sources: &Sources) -> Option<&'static str> {
        if self.0.fault.is_some() || self.severity() != Severity::Error {
            return None;
        }
        let (before, after) = sources.line_around(self.span());
        let at = sources.slice(self.span());
        // A comma that separates nothing else is refused at the comma, or at the number on either side of it.
        let from = before.floor_char_boundary(before.len().saturating_sub(2));
        let nearby = [
            &before[from..],
            &after[..after.ceil_char_boundary(at.len().min(CONTEXT_CHARS) + 2)],
        ]
        .concat();
        let comma = "if this is a decimal comma, write a point instead, as in 1.5";
        typography(before, at)
            .or((has_decimal_comma(&nearby) && !at.contains(['[', '('])).then_some(comma))
    }

    fn trace(&self, sources: &Sources) -> Vec<String> {
        let trace = &self.0.trace;
        let line = |(function, span, repeats): &(String, Span, u32)| {
            let place = sources
                .position(*span)
                .map_or_else(String::new, |position| format!(" at {position}"));
            let times = if *repeats > 1 {
                format!(", {} times", grouped((*repeats).into()))
            } else {
                String::new()
            };
            format!(
                "called from `{}`{place}{times}",
                shortened(function, CONTEXT_CHARS)
            )
        };
        if trace.len() <= 2 * TRACE_ENDS + 1 {
            return trace.iter().map(line).collect();
        }
        let (inner, rest) = trace.split_at(TRACE_ENDS);
        let (middle, outer) = rest.split_at(rest.len() - TRACE_ENDS);
        let hidden = grouped(
            middle
                .iter()
                .map(|&(_, _, repeats)| u64::from(repeats))
                .sum(),
        );
        inner
            .iter()
            .map(line)
            .chain([format!("... {hidden} more calls ...")])
            .chain(outer.iter().map(line))
            .collect()
    }
}

impl From<RunError> for Diagnostic {
    fn from(RunError { fault, trace }: RunError) -> Self {
        // Code that the compiler supplies has no source of its own, so its errors are shown where it was called.
        let with_source = trace
            .into_iter()
            .filter(|entry| entry.span != Span::default());
        let mut trace: Vec<_> = with_source
            .map(|entry| (entry.function, entry.span, entry.repeats))
            .collect();
        let span = trace
            .first_mut()
            .map_or_else(Span::default, |(_, span, repeats)| {
                *repeats -= 1;
                *span
            });
        trace.retain(|&(_, _, repeats)| repeats > 0);
        let mut diagnostic = Self::error(span, fault.to_string());
        (diagnostic.0.trace, diagnostic.0.fault) = (trace, Some(fault));
        diagnostic
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}

/// The line that `span` starts on, cut to a readable length, and the bytes of it to mark.
fn excerpt(sources: &Sources, span: Span) -> (String, std::ops::Range<usize>) {
    let (before, after) = sources.line_around(span);
    let before = match before.char_indices().rev().nth(CONTEXT_CHARS) {
        Some((at, _)) => format!("...{}", &before[at..]),
        None => before.to_owned(),
    };
    let shown = &after[..after
        .char_indices()
        .nth(2 * CONTEXT_CHARS)
        .map_or(after.len(), |(at, _)| at)];
    let marked = before.len()..before.len() + sources.slice(span).len().min(shown.len());
    (
        format!(
            "{before}{shown}{}",
            if shown.len() < after.len() { "..." } else { "" }
        ),
        marked,
    )
}

/// `text`, with its middle left out if it has over `limit` characters.
fn shortened(text: &str, limit: usize) -> String {
    match (
        text.char_indices().nth(limit / 2),
        text.char_indices().rev().nth(limit / 2),
    ) {
        (Some((head, _)), Some((tail, _))) if head < tail => {
            format!("{}...{}", &text[..head], &text[tail..])
        }
        _ => text.to_owned(),
    }
}
