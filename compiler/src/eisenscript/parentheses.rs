//! Finds the expressions in a line of text, for the preprocessor and the lexer.

use std::ops::Range;

/// Whether `c` can be part of the name of a value.
pub(super) fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether `text` can be the name of a value.
pub(super) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && text.chars().all(is_name_char)
}

/// The length of the block comment that `text` starts with, if it ends on this line.
pub(super) fn comment_len(text: &[u8]) -> Option<usize> {
    let inside = text.strip_prefix(b"/*")?;
    let mut pairs = inside.windows(2).take_while(|pair| pair[0] != b'\n');
    Some(pairs.position(|pair| pair == b"*/")? + "/**/".len())
}

/// The length of `text` up to and including the `)` that closes the `(` at its start. `None` if the
/// line ends first.
pub(super) fn expression_len(text: &str) -> Option<usize> {
    let mut depth = 0;
    let mut at = 0;
    loop {
        let rest = &text.as_bytes()[at..];
        at += 1;
        match rest {
            [] | [b'\n', ..] | [b'/', b'/', ..] => return None,
            [b'/', b'*', ..] => at += comment_len(rest)? - 1,
            [b'(', ..] => depth += 1,
            [b')', ..] if depth == 1 => return Some(at),
            [b')', ..] => depth -= 1,
            _ => {}
        }
    }
}

/// The range of each outermost pair of parentheses in `line`. Those in comments, in quotes and in
/// words such as `image:a(1).png` open nothing.
pub(super) fn expression_ranges(line: &str) -> Vec<Range<usize>> {
    let mut ranges = Vec::new();
    let mut word_has_colon = false;
    let mut at = 0;
    while at < line.len() {
        let rest = &line.as_bytes()[at..];
        let len = match rest {
            [b'/', b'/', ..] => None,
            [b'/', b'*', ..] => comment_len(rest),
            [b'"', ..] => line[at + 1..].find('"').map(|inside| inside + 2),
            [b'(', ..] if !word_has_colon => {
                expression_len(&line[at..]).inspect(|len| ranges.push(at..at + len))
            }
            _ => Some(1),
        };
        let Some(len) = len else { break };
        let ends_word = rest[0].is_ascii_whitespace() || b"{}]".contains(&rest[0]);
        word_has_colon = (word_has_colon || rest[0] == b':') && !ends_word;
        at += len;
    }
    ranges
}
