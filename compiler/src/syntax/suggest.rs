//! Suggestions for error messages: misspelt names, and characters that only look right.

/// Longer words are not slips of the finger, and comparing them would be slow.
const MAX_WORD_BYTES: usize = 64;

/// A word may have one typing error for every so many characters, as in rustc's suggestions.
const CHARS_PER_TYPO: usize = 3;

const CURLY_QUOTES: [char; 5] = ['\u{201c}', '\u{201d}', '\u{201e}', '\u{2018}', '\u{2019}'];
const DASHES: [char; 5] = ['\u{2212}', '\u{2013}', '\u{2014}', '\u{2010}', '\u{2011}'];
const ESCAPE: char = '\u{1b}';

/// The candidate that `word` is most likely a misspelling of, by edit distance. A tie goes to the
/// first in sorted order, so the order of `candidates` does not matter.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > MAX_WORD_BYTES {
        return None;
    }
    let lowercase = word.to_lowercase();
    let len = word.chars().count();
    let max_distance = (len / CHARS_PER_TYPO).max(1).min(len.checked_sub(1)?);
    let letters = letters_of(word);

    let mut best: Option<(usize, &str)> = None;
    for candidate in candidates {
        let is_better = |distance| {
            distance <= max_distance && best.is_none_or(|best| (distance, candidate) < best)
        };
        // A long session has thousands of names, and few of them are worth a full comparison. Each
        // edit changes the length by at most one, and adds at most one letter and removes one.
        let may_be_better = || {
            let is_different = usize::from(!word.eq_ignore_ascii_case(candidate));
            is_better(word.len().abs_diff(candidate.len()).max(is_different)) && {
                let others = letters_of(candidate);
                let removed = (letters & !others).count_ones();
                let added = (others & !letters).count_ones();
                is_better(removed.max(added) as usize)
            }
        };
        let is_ascii = word.is_ascii() && candidate.is_ascii();
        if (!is_ascii || may_be_better()) && candidate != word && candidate.len() <= MAX_WORD_BYTES
        {
            let distance = strsim::osa_distance(&lowercase, &candidate.to_lowercase());
            if is_better(distance) {
                best = Some((distance, candidate));
            }
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// A bit for each ASCII character of `word`, in lower case.
fn letters_of(word: &str) -> u128 {
    let mut letters = 0;
    for byte in word.bytes().filter(u8::is_ascii) {
        letters |= 1 << byte.to_ascii_lowercase();
    }
    letters
}

/// `; did you mean ...?` for the end of a message, or nothing.
pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    match closest(word, candidates) {
        Some(candidate) => format!("; did you mean `{candidate}`?"),
        None => String::new(),
    }
}

/// `message` without what [`did_you_mean`] has added to it.
pub(crate) fn without_guess(message: &str) -> &str {
    let parts = message.rsplit_once("; did you mean `");
    parts.map_or(message, |(rest, _)| rest)
}

/// Advice for an error that a word processor or pasted terminal output may have caused. `marked` is
/// the text that the error points to, and `before` is what precedes it on its line.
pub(crate) fn typography_advice(before: &str, marked: &str) -> Option<&'static str> {
    let previous = before.chars().next_back();
    let nearby: String = previous
        .into_iter()
        .chain(marked.chars().take(MAX_WORD_BYTES))
        .collect();

    if nearby.contains(CURLY_QUOTES) {
        Some("these are curly quotes, as a word processor makes them; type straight ones: \" or '")
    } else if nearby.contains(DASHES) {
        Some("this is a typographic minus or dash; type a plain hyphen: -")
    } else if nearby.contains(ESCAPE) {
        Some("this is a terminal's colour code, as text copied from a log has; delete it")
    } else {
        None
    }
}

/// Whether `c` can be part of a number or of a list of them.
pub(crate) fn is_numeric(c: char) -> bool {
    c.is_ascii_digit() || c == ',' || c == '.'
}

/// Whether `text` has a number such as `1,5`. In `1,2,3` and `1.5,2`, the commas are separators.
pub(crate) fn has_decimal_comma(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    let runs = text.split(|c| !is_numeric(c));
    runs.filter_map(|run| run.trim_matches(',').split_once(','))
        .any(|(whole, fraction)| is_digits(whole) && is_digits(fraction))
}

#[cfg(test)]
mod tests {
    use super::closest;

    #[test]
    fn the_nearest_candidate_wins_in_any_order() {
        let mut names = ["brunch", "branches", "Branch", "ranch", "trunk", "größe"];
        for _ in 0..names.len() {
            names.rotate_left(1);
            assert_eq!(closest("branch", names), Some("Branch"));
            assert_eq!(closest("rbanch", names), Some("Branch"));
            assert_eq!(closest("brench", names), Some("Branch"));
            assert_eq!(closest("GRÖSE", names), Some("größe"));
            assert_eq!(closest("leaf", names), None);
            assert_eq!(closest("", names), None);
        }
    }
}
