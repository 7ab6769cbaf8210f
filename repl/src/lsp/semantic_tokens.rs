//! Encodes a document's tokens for the editor to colour.

use std::ops::Range;

use lsp_types::{Position, SemanticToken, SemanticTokens};
use polyvm_compiler::analysis::{Highlight, Kind};

use super::snapshot::Snapshot;

/// The legend's types, each with the kinds of token that get it. All are standard types, so that
/// every colour scheme has them. Punctuation gets none.
pub(super) const TYPES: [(&str, &[Kind]); 13] = [
    ("keyword", &[Kind::Keyword]),
    ("comment", &[Kind::Comment]),
    ("string", &[Kind::String]),
    ("number", &[Kind::Number]),
    ("operator", &[Kind::Operator]),
    ("function", &[Kind::Function]),
    ("method", &[Kind::Method]),
    (
        "variable",
        &[Kind::Variable, Kind::Constant, Kind::Label, Kind::Name],
    ),
    ("parameter", &[Kind::Parameter]),
    ("property", &[Kind::Field]),
    ("type", &[Kind::Type]),
    ("macro", &[Kind::Macro]),
    ("namespace", &[Kind::Module]),
];

/// The legend's modifiers, in the order of the bits that [`modifiers`] sets.
pub(super) const MODIFIERS: [&str; 3] = ["declaration", "readonly", "defaultLibrary"];

fn modifiers(highlight: &Highlight) -> u32 {
    let is_constant = highlight.kind == Kind::Constant;
    let is_library_name = highlight.is_built_in && highlight.kind != Kind::Keyword;
    u32::from(highlight.is_definition)
        | u32::from(is_constant) << 1
        | u32::from(is_library_name) << 2
}

/// The tokens that overlap the bytes `wanted`. Each is placed relative to the one before.
pub(super) fn encode(snapshot: &Snapshot, wanted: Range<usize>) -> SemanticTokens {
    let mut data = Vec::new();
    let mut previous = Position::default();
    for highlight in snapshot.analysis.highlights() {
        let has_kind = |(_, kinds): &(_, &[Kind])| kinds.contains(&highlight.kind);
        let Some(token_type) = TYPES.iter().position(has_kind) else {
            continue;
        };

        // Not every editor takes a token that spans lines.
        let mut offset = highlight.range.start;
        for line in snapshot.analysis.text()[highlight.range.clone()].split('\n') {
            let bytes = offset..offset + line.len();
            offset = bytes.end + 1;
            if line.is_empty() || bytes.end <= wanted.start || wanted.end <= bytes.start {
                continue;
            }

            let lsp_types::Range { start, end } = snapshot.lines.range(bytes);
            if start.line > previous.line {
                previous.character = 0;
            }
            data.push(SemanticToken {
                delta_line: start.line - previous.line,
                delta_start: start.character - previous.character,
                length: end.character - start.character,
                token_type: token_type as u32,
                token_modifiers_bitset: modifiers(&highlight),
            });
            previous = start;
        }
    }
    SemanticTokens {
        result_id: None,
        data,
    }
}
