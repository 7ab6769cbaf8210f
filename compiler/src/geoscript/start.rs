//! The `#@start` lines, by which a saved session keeps its figure.
//!
//! Rules allow many figures, and the one that a session has come to depends on its history. So a
//! saved script ends with one such comment for each free point or number, in the order in which
//! they were made. The solver starts there, and stays there if that obeys the rules. Once the
//! script has been edited it moves on to a figure nearby.

use std::fmt::Write;

use polyvm_runtime::geoscript::UnknownKind;
use polyvm_vm::Span;

use super::store::Store;

const MARKER: &str = "#@start ";
const HEADING: &str = "# The figure as it was saved. Delete the lines below to get a new one.";

/// The lines that hold the figure of `store`.
pub(super) fn write(store: &Store) -> String {
    let kinds = &store.sketch.unknowns;
    let mut text = String::new();
    for (&kind, value) in kinds.iter().zip(store.unknown_values(0..kinds.len())) {
        if text.is_empty() {
            text = format!("\n{HEADING}\n");
        }
        _ = match kind {
            UnknownKind::X => write!(text, "{MARKER}{value:?} "),
            UnknownKind::Y => writeln!(text, "{value:?}"),
            UnknownKind::Radius | UnknownKind::Real => writeln!(text, "{MARKER}{value:?}"),
        };
    }
    text
}

/// The values that `text` gives the first unknowns, which are of these `kinds`. It stops at a line
/// that does not fit, since the script must have been edited from there on.
pub(super) fn read(text: &str, kinds: &[UnknownKind]) -> Vec<f64> {
    let mut values = Vec::new();
    for line in text.lines().filter_map(|line| line.strip_prefix(MARKER)) {
        let finite = |word: &str| word.parse().ok().filter(|it: &f64| it.is_finite());
        let numbers: Option<Vec<_>> = line.split_whitespace().map(finite).collect();
        match (numbers, kinds.get(values.len())) {
            (Some(numbers), Some(kind)) if numbers.len() == kind.width() => values.extend(numbers),
            _ => break,
        }
    }
    values
}

/// The spans of all that [`write`] has put in `text`, which starts at `start`.
pub(super) fn spans(text: &str, mut start: u32) -> impl Iterator<Item = Span> {
    text.split_inclusive('\n').filter_map(move |line| {
        let end = start + line.len() as u32;
        let start = std::mem::replace(&mut start, end);
        (line.starts_with(MARKER) || line.trim_end() == HEADING).then_some(Span { start, end })
    })
}
