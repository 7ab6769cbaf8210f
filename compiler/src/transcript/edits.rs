//! Text edits to the inputs of a REPL session, such as a semicolon that a file may not leave out.

use polyvm_vm::Span;
use rpds::ListSync;

use crate::syntax::source::{FileId, Sources};

/// Spans of source, each with the text to put in its place. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct Edits(ListSync<(Span, String)>);

/// A stretch of an input that has been kept, or the text of an edit.
pub(super) struct Piece {
    /// Where it starts in the sources.
    pub position: u32,
    pub text: String,
    pub is_new: bool,
}

impl FromIterator<(Span, String)> for Edits {
    fn from_iter<Replacements: IntoIterator<Item = (Span, String)>>(
        replacements: Replacements,
    ) -> Self {
        Self(replacements.into_iter().collect())
    }
}

impl Edits {
    pub fn replace(&mut self, span: Span, text: impl Into<String>) {
        self.0.push_front_mut((span, text.into()));
    }

    pub fn insert(&mut self, position: u32, text: impl Into<String>) {
        self.replace(
            Span {
                start: position,
                end: position,
            },
            text,
        );
    }

    pub fn remove(&mut self, span: Span) {
        self.replace(span, "");
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The edited texts of `inputs`, one after another.
    pub fn apply(&self, sources: &Sources, inputs: &[FileId]) -> String {
        let mut script = String::new();
        for pieces in self.pieces(sources, inputs) {
            let text: String = pieces.into_iter().map(|piece| piece.text).collect();
            push_input(&mut script, &text);
        }
        script
    }

    /// The pieces of each of the `inputs`. Insertions at one position are in the order in which
    /// they were made.
    pub(super) fn pieces(&self, sources: &Sources, inputs: &[FileId]) -> Vec<Vec<Piece>> {
        let mut edits: Vec<_> = self.0.iter().collect();
        edits.reverse();
        edits.sort_by_key(|(span, _)| *span);

        let pieces_of = |&file| {
            let (text, start) = sources.text(file);
            let kept_piece = |offset: usize, text: &str| Piece {
                position: start + offset as u32,
                text: text.to_owned(),
                is_new: false,
            };
            let mut pieces = Vec::new();
            let mut done = 0;
            let first = edits.partition_point(|(span, _)| span.start < start);
            for (span, replacement) in edits[first..]
                .iter()
                .take_while(|(span, _)| sources.file_of(*span) == Some(file))
            {
                // An edit inside a stretch that has been replaced has nothing left to change.
                if let Some(kept) = text.get(done..(span.start - start) as usize) {
                    pieces.push(kept_piece(done, kept));
                    pieces.push(Piece {
                        position: span.start,
                        text: replacement.clone(),
                        is_new: true,
                    });
                    done = (span.end - start) as usize;
                }
            }
            pieces.push(kept_piece(done, &text[done..]));
            pieces
        };
        inputs.iter().map(pieces_of).collect()
    }
}

/// Adds the edited text of one input to `script`, unless nothing is left of it.
pub(super) fn push_input(script: &mut String, text: &str) {
    if !text.trim().is_empty() {
        script.extend([text.trim_end(), "\n"]);
    }
}
