//! A [`Diagnostic`] as plain data, for programs and editors.

use super::diagnostic::{Diagnostic, Severity};
use super::source::{Location, Sources};

/// An error or warning whose places have been looked up, so that it outlives its sources.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResolvedDiagnostic {
    /// Whether it is an error or a warning.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// Advice on how to mend it, a line each.
    pub help: Vec<String>,
    /// Where it is. A mistake in an option is in no file.
    pub location: Option<Location>,
    /// Other places that bear on it, each with a label: such as an earlier definition, the includes
    /// that led to the file, and the callers of a function that failed, innermost first.
    pub related: Vec<(Location, String)>,
}

impl Diagnostic {
    /// All that [`Self::render`] shows, apart from the excerpts of the source.
    pub fn resolve(&self, sources: &Sources) -> ResolvedDiagnostic {
        let secondary = self.shown_places(sources).into_iter().skip(1);
        let callers = self.0.trace.iter();
        let calls = callers.map(|it| (it.span, format!("called from `{}`", it.function)));
        let related = secondary
            .chain(calls)
            .filter_map(|(span, label)| Some((sources.location(span)?, label)));
        ResolvedDiagnostic {
            severity: self.severity(),
            message: self.shown_message(),
            help: self.shown_help(sources),
            location: sources.location(self.span()),
            related: related.collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use polyvm_vm::Span;

    use super::*;

    #[test]
    fn columns_count_characters_and_the_end_is_exclusive() {
        let mut sources = Sources::default();
        sources.add("first", b"box").unwrap();
        let file = sources
            .add("second", "a\r\n😀 (b\r\né)".as_bytes())
            .unwrap();
        let start = sources.text(file).1;
        let span = |from, to| Span {
            start: start + from,
            end: start + to,
        };

        let error = Diagnostic::error(span(7, 13), "wrong").help("mend it");
        let resolved = error.also(span(0, 1), "first here").resolve(&sources);
        let expected = Location {
            file: "second".into(),
            line: 2,
            column: 3,
            end_line: 3,
            end_column: 3,
            bytes: 7..13,
        };
        assert_eq!(resolved.location, Some(expected));
        assert_eq!(resolved.help, ["mend it"]);
        assert_eq!(resolved.related[0].0.bytes, 0..1);
        assert_eq!(Diagnostic::usage("no").resolve(&sources).location, None);
    }
}
