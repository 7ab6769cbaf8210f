//! Writes a REPL session as one program.

use super::check::Symbols;
use crate::syntax::source::{FileId, Sources};
use crate::transcript::Redefinition;

const MAIN: &str = "main";

/// Makes one program of the session's inputs.
///
/// A `main` runs at the end of the input that defines it, but in a file after every statement. So
/// one that other inputs follow becomes an ordinary function, with a call in its place.
pub(super) fn transcript(symbols: &Symbols, sources: &Sources, inputs: &[FileId]) -> String {
    let mut edits = symbols.edits.clone();
    let mut redefinitions = symbols.redefinitions.clone();
    let functions = symbols.functions.iter();
    let mut current: Vec<_> = functions.map(|(name, it)| it.definition(name)).collect();

    let earlier_input_of = |span| sources.file_of(span).filter(|it| inputs.last() != Some(it));
    let all = symbols.redefinitions.replaced().chain(&current);
    for main in all.filter(|definition| definition.name == MAIN) {
        if let Some(input) = earlier_input_of(main.span) {
            let (text, start) = sources.text(input);
            edits.insert(start + text.trim_end().len() as u32, format!("\n{MAIN}();"));
        }
    }
    for main in current.extract_if(.., |it| {
        it.name == MAIN && earlier_input_of(it.span).is_some()
    }) {
        redefinitions.push(Redefinition::hoisted(main, u32::MAX, false));
    }
    redefinitions.apply(current, &edits, sources, inputs)
}
