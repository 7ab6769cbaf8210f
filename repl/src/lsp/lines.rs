//! Converts between byte offsets and the protocol's positions, whose columns count UTF-16 units.

use std::ops;
use std::sync::Arc;

use lsp_types::{Position, Range};

/// A character outside ASCII, after which offsets in bytes and in UTF-16 units differ by more.
#[derive(Clone, Copy)]
struct WideChar {
    /// The offset just after it, in bytes.
    end: usize,
    /// The same offset in UTF-16 units.
    end_units: usize,
}

/// A text and an index of its lines, which may end in LF, CR LF or CR.
pub(super) struct Lines {
    text: Arc<str>,
    starts: Vec<usize>,
    wide_chars: Vec<WideChar>,
    /// How many units the editor counts on the first line before the text starts.
    margin: u32,
}

impl Lines {
    pub fn new(text: Arc<str>) -> Self {
        let mut starts = vec![0];
        let mut wide_chars = Vec::new();
        let mut end_units = 0;
        for (at, character) in text.char_indices() {
            let end = at + character.len_utf8();
            end_units += character.len_utf16();
            if character == '\n' || character == '\r' && !text[end..].starts_with('\n') {
                starts.push(end);
            } else if !character.is_ascii() {
                wide_chars.push(WideChar { end, end_units });
            }
        }
        Self {
            text,
            starts,
            wide_chars,
            margin: 0,
        }
    }

    /// The lines of `text`, which the compiler has decoded from the editor's `original`. Decoding
    /// moves nothing to another line or column, except that it drops a byte-order mark.
    pub fn decoded(text: Arc<str>, original: Option<&str>) -> Self {
        let has_mark = original.is_some_and(|original| original.starts_with('\u{feff}'));
        Self {
            margin: has_mark.into(),
            ..Self::new(text)
        }
    }

    fn margin_of(&self, line: usize) -> u32 {
        if line == 0 { self.margin } else { 0 }
    }

    /// How many UTF-16 units come before `offset`.
    fn units_before(&self, offset: usize) -> usize {
        let passed = self.wide_chars.partition_point(|wide| wide.end <= offset);
        let last = self.wide_chars[..passed].last();
        last.map_or(offset, |wide| wide.end_units + offset - wide.end)
    }

    pub fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let units = self.units_before(offset) - self.units_before(self.starts[line]);
        Position {
            line: line as u32,
            character: units as u32 + self.margin_of(line),
        }
    }

    pub fn range(&self, range: ops::Range<usize>) -> Range {
        Range {
            start: self.position(range.start),
            end: self.position(range.end),
        }
    }

    /// The offset of `position`. One past the end of its line or of the text means that end, and one
    /// inside a character means its start.
    pub fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let Some(&start) = self.starts.get(line) else {
            return self.text.len();
        };
        let mut units = position.character.saturating_sub(self.margin_of(line)) as usize;
        for (at, character) in self.text[start..].char_indices() {
            if matches!(character, '\n' | '\r') || units < character.len_utf16() {
                return start + at;
            }
            units -= character.len_utf16();
        }
        self.text.len()
    }
}
