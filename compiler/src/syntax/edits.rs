//! Text edits that turn the inputs of a REPL session into one script that does the same.
//!
//! For example, a definition that a later input has replaced must be removed.

use polyvm_vm::Span;
use rpds::ListSync;

use crate::syntax::source::{FileId, Sources};

/// Spans of source, each with the text to put in its place. A clone shares them.
#[derive(Clone, Default)]
pub(crate) struct Edits(ListSync<(Span, String)>);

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

    pub fn has_removals(&self) -> bool {
        self.0.iter().any(|(_, text)| text.is_empty())
    }

    /// The edited texts of `inputs`, one after another.
    pub fn apply(&self, sources: &Sources, inputs: &[FileId]) -> String {
        let mut edits: Vec<_> = self.0.iter().collect();
        edits.sort();

        let mut script = String::new();
        for &file in inputs {
            let (text, start) = sources.text(file);
            let mut edited = String::new();
            let mut done = 0;
            let first = edits.partition_point(|(span, _)| span.start < start);
            for (span, replacement) in edits[first..]
                .iter()
                .take_while(|(span, _)| sources.file_of(*span) == Some(file))
            {
                // An edit inside a stretch that has been replaced has nothing left to change.
                if let Some(kept) = text.get(done..(span.start - start) as usize) {
                    edited.extend([kept, replacement]);
                    done = (span.end - start) as usize;
                }
            }

            edited += &text[done..];
            if !edited.trim().is_empty() {
                script.extend([edited.trim_end(), "\n"]);
            }
        }
        script
    }
}
