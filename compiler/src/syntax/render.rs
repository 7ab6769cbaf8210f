//! Renders a [`Diagnostic`] in the style of rustc, with excerpts of the source.
//!
//! A script may have lines and tokens of any length, so all that is quoted from it is shortened.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use polyvm_runtime::text::grouped;
use polyvm_vm::Span;

use super::diagnostic::{Caller, Diagnostic, Severity};
use super::source::{Position, Sources};
use super::suggest::{has_decimal_comma, is_numeric, typography_advice};

/// How many characters of a long line to show before the marked place. Twice as many are shown from
/// the place on.
const CONTEXT_CHARS: usize = 70;

/// Wider than any excerpt, so that the renderer does not shorten one again.
const RENDER_WIDTH: usize = 4 * CONTEXT_CHARS;

/// How many characters of a message to show. It may quote a token of any length.
const MESSAGE_CHARS: usize = 600;

/// The same for a line of help, which may have to list many names.
const HELP_CHARS: usize = 4 * MESSAGE_CHARS;

/// How many calls to show from each end of a long trace, and how many includes.
const TRACE_ENDS: usize = 4;

impl Diagnostic {
    /// The text to show the user, with terminal colours if `color` is set.
    pub fn render(&self, sources: &Sources, color: bool) -> String {
        let level = match self.severity() {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let title = level.primary_title(self.shown_message());
        let mut group = Group::with_title(title);

        // The renderer counts columns in the excerpt, so for a shortened line it prints a wrong
        // position. Each pair here is such a position and the real one.
        let mut corrections = Vec::new();
        for (index, (span, label)) in self.shown_places(sources).into_iter().enumerate() {
            let Some(position) = sources.position(span) else {
                continue;
            };
            let (line, marked) = excerpt(sources, span);
            let column = 1 + line[..marked.start].chars().count();
            if column != position.column {
                let printed = Position { column, ..position };
                corrections.push((printed.to_string(), position.to_string()));
            }

            let kind = if index == 0 {
                AnnotationKind::Primary
            } else {
                AnnotationKind::Context
            };
            let annotation = kind
                .span(marked)
                .label((!label.is_empty()).then_some(label));
            let snippet = Snippet::source(line)
                .path(position.path.display().to_string())
                .line_start(position.line);
            group = group.element(snippet.annotation(annotation));
        }

        for line in trace_lines(&self.0.trace, sources) {
            group = group.element(Level::NOTE.message(line));
        }
        for help in self.shown_help(sources) {
            group = group.element(Level::HELP.message(help));
        }

        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let mut text = renderer.term_width(RENDER_WIDTH).render(&[group]);
        for (printed, real) in &corrections {
            text = text.replacen(printed, real, 1);
        }
        text
    }

    pub(super) fn shown_message(&self) -> String {
        shortened(self.message(), MESSAGE_CHARS)
    }

    /// The primary place, the secondary ones and the nearest includes, each with its label.
    pub(super) fn shown_places(&self, sources: &Sources) -> Vec<(Span, String)> {
        let mut places = self.0.places.clone();
        for include in sources.includes(self.span()).take(TRACE_ENDS) {
            places.push((include, "read from here".to_owned()));
        }
        places
    }

    /// The lines of help, after any advice that the text at the place suggests.
    pub(super) fn shown_help(&self, sources: &Sources) -> Vec<String> {
        let own_help = self.0.help.iter().map(String::as_str);
        let lines = self.typing_advice(sources).into_iter().chain(own_help);
        lines.map(|line| shortened(line, HELP_CHARS)).collect()
    }

    /// Advice for a compile error that may come from how the text was typed or pasted.
    fn typing_advice(&self, sources: &Sources) -> Option<&'static str> {
        if self.fault().is_some() || self.severity() != Severity::Error {
            return None;
        }
        let (before, after) = sources.line_around(self.span());
        let marked = sources.slice(self.span());
        if let Some(advice) = typography_advice(before, marked) {
            return Some(advice);
        }

        // In `1,5` a parser may stop at the comma or at either digit, so look two bytes to each
        // side. Inside brackets, a comma is more likely a separator.
        let from = before.floor_char_boundary(before.len().saturating_sub(2));
        let to = after.ceil_char_boundary(marked.len().min(CONTEXT_CHARS) + 2);
        let nearby = [&before[from..], &after[..to]].concat();
        // Only the whole run of numbers shows whether it is a list.
        let from = before[..from].trim_end_matches(is_numeric).len();
        let to = after.len() - after[to..].trim_start_matches(is_numeric).len();
        let whole = [&before[from..], &after[..to]].concat();
        let is_likely =
            has_decimal_comma(&nearby) && has_decimal_comma(&whole) && !marked.contains(['[', '(']);
        is_likely.then_some("if this is a decimal comma, write a point instead, as in 1.5")
    }
}

/// The lines of a stack trace, with the middle of a long one left out.
fn trace_lines(trace: &[Caller], sources: &Sources) -> Vec<String> {
    let line = |caller: &Caller| {
        let mut line = format!(
            "called from `{}`",
            shortened(&caller.function, CONTEXT_CHARS)
        );
        if let Some(position) = sources.position(caller.span) {
            line += &format!(" at {position}");
        }
        if caller.repeats > 1 {
            line += &format!(", {} times", grouped(caller.repeats.into()));
        }
        line
    };
    if trace.len() <= 2 * TRACE_ENDS + 1 {
        return trace.iter().map(line).collect();
    }

    let (inner, rest) = trace.split_at(TRACE_ENDS);
    let (middle, outer) = rest.split_at(rest.len() - TRACE_ENDS);
    let hidden = middle.iter().map(|caller| u64::from(caller.repeats)).sum();

    let mut lines: Vec<_> = inner.iter().map(line).collect();
    lines.push(format!("... {} more calls ...", grouped(hidden)));
    lines.extend(outer.iter().map(line));
    lines
}

/// The line that `span` starts on, cut to a readable length, and the bytes of it to mark.
fn excerpt(sources: &Sources, span: Span) -> (String, Range<usize>) {
    let (before, after) = sources.line_around(span);
    let mut line = match before.char_indices().rev().nth(CONTEXT_CHARS) {
        Some((at, _)) => format!("...{}", &before[at..]),
        None => before.to_owned(),
    };

    let (shown, ellipsis) = match after.char_indices().nth(2 * CONTEXT_CHARS) {
        Some((at, _)) => (&after[..at], "..."),
        None => (after, ""),
    };
    let marked_len = sources.slice(span).len().min(shown.len());
    let marked = line.len()..line.len() + marked_len;
    line.extend([shown, ellipsis]);
    (line, marked)
}

/// `text`, with its middle left out if it has over `limit` characters.
fn shortened(text: &str, limit: usize) -> String {
    if let Some((head, _)) = text.char_indices().nth(limit / 2)
        && let Some((tail, _)) = text.char_indices().rev().nth(limit / 2)
        && head < tail
    {
        return format!("{}...{}", &text[..head], &text[tail..]);
    }
    text.to_owned()
}
