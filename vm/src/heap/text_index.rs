//! Breadcrumbs: finds a character of a UTF-8 string by its number, without a scan from the start.
//!
//! The index has the position of every 32nd code point, as far as any search has gone. To find
//! code point 100, a search starts from the third entry, at 96, and steps over four more. One index
//! serves every string that starts at the same place in a buffer, so appending keeps it valid.

/// The code points between two entries. A search steps over half as many, on average.
const STRIDE: usize = 32;

/// Where a code point starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    /// In bytes of UTF-8.
    pub byte: usize,
    /// In units of UTF-16.
    pub unit: usize,
}

impl Position {
    /// The position `count` code points further on in `text`, or that of its end.
    fn advanced(self, text: &str, count: usize) -> Self {
        let chars = text[self.byte..].chars().take(count);
        chars.fold(self, |position, next| Self {
            byte: position.byte + next.len_utf8(),
            unit: position.unit + next.len_utf16(),
        })
    }
}

/// The breadcrumbs of the string that was searched last.
#[derive(Clone, Default)]
pub(super) struct TextIndex {
    /// The address of that string.
    start: usize,
    /// Entry `n` is the position of code point `(n + 1) * STRIDE`.
    entries: Vec<Position>,
}

impl TextIndex {
    /// The byte offset of code point `index`, if it is so near an end that no index is needed.
    pub fn offset_near_an_end(text: &str, char_count: usize, index: usize) -> Option<usize> {
        let from_end = char_count - index;
        if index < STRIDE {
            return Some(Position::default().advanced(text, index).byte);
        }
        let tail = text.chars().rev().take(from_end);
        (from_end < STRIDE).then(|| text.len() - tail.map(char::len_utf8).sum::<usize>())
    }

    /// The position of code point `index`, which must be within `text` or at its end.
    pub fn of_char(&mut self, text: &str, index: usize) -> Position {
        let strides = index / STRIDE;
        self.extend(text, |entries| entries.len() < strides);
        self.after(strides).advanced(text, index % STRIDE)
    }

    /// A position in `text` that is not past the UTF-16 unit `index`, and is close to it.
    pub fn before_unit(&mut self, text: &str, index: usize) -> Position {
        let is_before = |entry: &Position| entry.unit <= index && entry.byte <= text.len();
        self.extend(text, |entries| entries.last().is_none_or(is_before));
        self.after(self.entries.partition_point(is_before))
    }

    /// The position after so many strides.
    fn after(&self, strides: usize) -> Position {
        strides
            .checked_sub(1)
            .map_or_else(Position::default, |entry| self.entries[entry])
    }

    /// Adds entries for `text`, for as long as it has more and `needs_more` says so.
    fn extend(&mut self, text: &str, needs_more: impl Fn(&[Position]) -> bool) {
        if std::mem::replace(&mut self.start, text.as_ptr().addr()) != self.start {
            self.entries.clear();
        }
        while needs_more(&self.entries) {
            let last = self.after(self.entries.len());
            if text[last.byte..].chars().nth(STRIDE - 1).is_none() {
                break;
            }
            self.entries.push(last.advanced(text, STRIDE));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_position_agrees_with_a_scan() {
        let whole = "aé€𝄞 ".repeat(40);
        let mut index = TextIndex::default();
        // The prefix shares the entries of the whole, and the suffix replaces them.
        for text in [&whole[..], &whole[..110], &whole[3..]] {
            let char_count = text.chars().count();
            let starts = text.char_indices().map(|(byte, _)| byte);
            for (number, byte) in starts.chain([text.len()]).enumerate() {
                let unit = text[..byte].encode_utf16().count();
                let found = index.of_char(text, number);
                assert_eq!((found.byte, found.unit), (byte, unit));

                let near = TextIndex::offset_near_an_end(text, char_count, number);
                assert!(near.is_none_or(|near| near == byte));

                let before = index.before_unit(text, unit);
                assert!(text[before.byte..byte].chars().count() < STRIDE);
            }
        }
    }
}
