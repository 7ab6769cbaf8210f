//! Text with a source map: it knows where in the source files each of its bytes came from.

use std::ops::Range;

use polyvm_vm::Span;

use crate::syntax::diagnostic::Diagnostic;

/// Replacing may not make a line longer than this. A define that contains its own name twice would
/// otherwise double its line in every round.
const MAX_LINE_BYTES: usize = 1 << 20;

/// A run of the text, from `start` to the start of the next piece, and the source that it stands
/// for.
#[derive(Clone, Copy)]
struct Piece {
    start: usize,
    source: Span,
    /// Whether the bytes are a copy of the source's, rather than a replacement for them.
    is_verbatim: bool,
}

/// Text that can give the source span of any range of itself.
#[derive(Default)]
pub(super) struct MappedText {
    pub text: String,
    pieces: Vec<Piece>,
}

impl MappedText {
    /// A copy of the source text that begins at the offset `start`.
    pub fn verbatim(text: &str, start: u32) -> Self {
        let source = Span {
            start,
            end: start + text.len() as u32,
        };
        Self {
            text: text.to_owned(),
            pieces: vec![Piece {
                start: 0,
                source,
                is_verbatim: true,
            }],
        }
    }

    /// The index of the piece that holds the byte at `at`.
    fn piece_at(&self, at: usize) -> usize {
        self.pieces
            .partition_point(|piece| piece.start <= at)
            .saturating_sub(1)
    }

    /// The source of the byte at `at`.
    pub fn source(&self, at: usize) -> Span {
        let Some(piece) = self.pieces.get(self.piece_at(at)) else {
            return Span::default();
        };
        let start = piece.source.start + (at - piece.start) as u32;
        if piece.is_verbatim {
            Span {
                start,
                end: start + 1,
            }
        } else {
            piece.source
        }
    }

    /// The source of a range of the text.
    #[inline]
    pub fn span(&self, range: Range<usize>) -> Span {
        // Most scripts use no defines or includes, and are one verbatim piece.
        if let [
            Piece {
                source,
                is_verbatim: true,
                ..
            },
        ] = self.pieces[..]
        {
            return Span {
                start: source.start + range.start as u32,
                end: source.start + range.end as u32,
            };
        }

        let last_byte = range.end.saturating_sub(1).max(range.start);
        let first = self.source(range.start);
        let last = self.source(last_byte);
        Span {
            start: first.start,
            end: last.end.max(first.end),
        }
    }

    /// Appends `text`, which stands for `source`. It extends the last piece if it can.
    pub fn push(&mut self, text: &str, source: Span, is_verbatim: bool) {
        let start = self.text.len();
        let continues = |last: &Piece| {
            last.is_verbatim
                && last.source.start as usize + start - last.start == source.start as usize
        };
        let extends_last = is_verbatim && self.pieces.last().is_some_and(continues);
        if !text.is_empty() && !extends_last {
            self.pieces.push(Piece {
                start,
                source,
                is_verbatim,
            });
        }
        self.text.push_str(text);
    }

    /// Appends a range of `other`, with its sources.
    pub fn append(&mut self, other: &Self, mut range: Range<usize>) {
        while !range.is_empty() {
            let index = other.piece_at(range.start);
            let end = other
                .pieces
                .get(index + 1)
                .map_or(range.end, |next| next.start.min(range.end));
            self.push(
                &other.text[range.start..end],
                other.source(range.start),
                other.pieces[index].is_verbatim,
            );
            range.start = end;
        }
    }

    /// The offset and the source of each replacement, in order.
    pub fn replacements(&self) -> impl Iterator<Item = (usize, Span)> {
        let replacements = self.pieces.iter().filter(|piece| !piece.is_verbatim);
        replacements.map(|piece| (piece.start, piece.source))
    }

    /// The source of the first replacement that lies within `span`.
    pub fn replacement_in(&self, span: Span) -> Option<Span> {
        self.replacements()
            .map(|(_, source)| source)
            .find(|source| span.start < source.end && source.start < span.end)
    }

    /// Replaces each occurrence of `name` by what `replacement_at` gives for its offset, if
    /// anything. Every replacement maps to the name that it replaces.
    pub fn replace_all<'a>(
        &mut self,
        name: &str,
        replacement_at: impl Fn(&str, usize) -> Option<&'a str>,
    ) -> Result<(), Diagnostic> {
        let mut replaced = Self::default();
        let mut done = 0;
        for (at, _) in self.text.match_indices(name) {
            let Some(replacement) = replacement_at(&self.text, at) else {
                continue;
            };
            let source = self.span(at..at + name.len());
            replaced.append(self, done..at);
            replaced.push(replacement, source, false);
            done = at + name.len();
            if replaced.text.len() > MAX_LINE_BYTES.max(done) {
                let message =
                    format!("expanding `{name}` makes this line longer than the limit of 1 MiB");
                return Err(Diagnostic::error(source, message)
                    .help("a define is replaced inside other words too, its own text included"));
            }
        }
        replaced.append(self, done..self.text.len());
        *self = replaced;
        Ok(())
    }
}
