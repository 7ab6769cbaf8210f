//! Guesses at what the writer meant.

/// Longer words are not slips of the finger, and comparing them would be slow.
const MAX_WORD_BYTES: usize = 64;

/// The candidate that `word` is most likely a misspelling of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let (lowercase, allowed) = (word.to_lowercase(), (word.chars().count() / 3).max(1));
    let distance = |candidate: &str| strsim::osa_distance(&lowercase, &candidate.to_lowercase());
    candidates
        .into_iter()
        .filter(|&candidate| candidate != word && word.len().max(candidate.len()) <= MAX_WORD_BYTES)
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < word.chars().count())
        .min()
        .map(|(_, candidate)| candidate)
}

/// `; did you mean ...?` for the end of a message, or nothing.
pub(crate) fn did_you_mean<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> String {
    closest(word, candidates).map_or_else(String::new, |candidate| {
        format!("; did you mean `{candidate}`?")
    })
}

/// Advice for an error in `line` that a word processor or another country's habits may have caused. `at` is the text
/// that the error points to, and `before` what stands before it on its line.
pub(crate) fn typography(before: &str, at: &str) -> Option<&'static str> {
    let near = || {
        before
            .chars()
            .rev()
            .take(1)
            .chain(at.chars().take(MAX_WORD_BYTES))
    };
    if near().any(|c| "\u{201c}\u{201d}\u{201e}\u{2018}\u{2019}".contains(c)) {
        Some("these are curly quotes, as a word processor makes them; type straight ones: \" or '")
    } else if near().any(|c| "\u{2212}\u{2013}\u{2014}\u{2010}\u{2011}".contains(c)) {
        Some("this is a typographic minus or dash; type a plain hyphen: -")
    } else if near().any(|c| c == '\u{1b}') {
        Some("this is a terminal's colour code, as text copied from a log has; delete it")
    } else {
        None
    }
}

/// Whether a digit, a comma and a digit stand together in `line`.
pub(crate) fn has_decimal_comma(line: &str) -> bool {
    line.as_bytes()
        .windows(3)
        .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}
