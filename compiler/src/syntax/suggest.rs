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
    let outline = Outline::of(word);

    let mut best: Option<(usize, &str)> = None;
    for candidate in candidates {
        let is_better = |distance| {
            distance <= max_distance && best.is_none_or(|best| (distance, candidate) < best)
        };
        // A long session has thousands of names, and few of them are worth a full comparison.
        if candidate != word
            && candidate.len() <= MAX_WORD_BYTES
            && is_better(outline.min_distance(Outline::of(candidate)))
        {
            let distance = strsim::osa_distance(&lowercase, &candidate.to_lowercase());
            if is_better(distance) {
                best = Some((distance, candidate));
            }
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// The length of a word in lower case, and a bit for each character that it has.
#[derive(Clone, Copy, Default)]
struct Outline {
    len: usize,
    characters: u128,
}

impl Outline {
    fn of(word: &str) -> Self {
        let mut outline = Self::default();
        for c in word.chars().flat_map(char::to_lowercase) {
            outline.len += 1;
            // Characters beyond ASCII share a bit, which only weakens the bound.
            outline.characters |= 1 << u32::from(c).min(u128::BITS - 1);
        }
        outline
    }

    /// A lower bound on the edit distance: one edit adds at most one character and removes one.
    fn min_distance(self, other: Self) -> usize {
        let removed = (self.characters & !other.characters).count_ones();
        let added = (other.characters & !self.characters).count_ones();
        (removed.max(added) as usize).max(self.len.abs_diff(other.len))
    }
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
