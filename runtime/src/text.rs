//! Decodes text files, and formats numbers and lists for messages and for text files.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How many bytes of a file are looked at to recognise UTF-16 that has no byte-order mark.
const ENCODING_SAMPLE_BYTES: usize = 512;

/// The byte-order mark of UTF-8.
const UTF_8_MARK: &[u8] = "\u{feff}".as_bytes();

/// Decodes by the byte-order mark if there is one. Otherwise the text is UTF-16 if it looks so,
/// UTF-8 if it is mostly valid as that, and else Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some((marked, _)) = Encoding::for_bom(bytes)
        && marked != UTF_8
    {
        return marked.decode(bytes).0;
    }

    // Scripts are mostly ASCII, so in UTF-16 nearly every other byte is zero.
    let sample = &bytes[..bytes.len().min(ENCODING_SAMPLE_BYTES)];
    let is_mostly_zero = |parity| {
        let alternate = sample.iter().skip(parity).step_by(2);
        let zeros = alternate.filter(|&&byte| byte == 0).count();
        zeros * 4 > sample.len()
    };

    let encoding: &Encoding = match (is_mostly_zero(0), is_mostly_zero(1)) {
        (false, true) => UTF_16LE,
        (true, false) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ if is_mostly_utf8(bytes) => return decode_mixed(bytes).into(),
        _ => WINDOWS_1252,
    };
    encoding.decode(bytes).0
}

/// Whether the valid UTF-8 characters beyond ASCII are at least as many as the invalid bytes. Text
/// in Windows-1252 hardly ever forms one by chance.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid >= invalid
}

/// Decodes UTF-8 into which some text in Windows-1252 has been pasted.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes
        .strip_prefix(UTF_8_MARK)
        .unwrap_or(bytes)
        .utf8_chunks()
    {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// `1 box`, `2 boxes`.
pub fn counted(number: u64, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with(['x', 's']) || noun.ends_with("sh") => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", grouped(number))
}

/// As C's `%g`: six significant digits, and no trailing zeros.
pub fn general(value: f64) -> String {
    const DIGITS: i32 = 6;

    // Adding zero turns a negative zero into a positive one.
    let value = value + 0.0;
    let scientific = format!("{:.*e}", DIGITS as usize - 1, value);
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        // Only infinities and NaN have no exponent.
        return scientific.to_lowercase();
    };

    let exponent: i32 = exponent.parse().unwrap_or(0);
    if (-4..DIGITS).contains(&exponent) {
        let decimals = (DIGITS - 1 - exponent) as usize;
        trim_zeros(&format!("{value:.decimals$}")).to_owned()
    } else {
        format!("{}e{exponent:+03}", trim_zeros(mantissa))
    }
}

/// To at most `decimals` places, with no trailing zeros and no negative zero.
pub fn rounded(value: f64, decimals: usize) -> String {
    match trim_zeros(&format!("{value:.decimals$}")) {
        "-0" => "0".to_owned(),
        text => text.to_owned(),
    }
}

/// `(1, 2.5, 0)`, to four places.
pub fn point(coordinates: &[f64]) -> String {
    let texts: Vec<_> = coordinates.iter().map(|&value| rounded(value, 4)).collect();
    format!("({})", texts.join(", "))
}

/// `a`, `a or b`, `a, b or c`, with the given word before the last.
pub fn listed(items: &[impl AsRef<str>], last_word: &str) -> String {
    let items: Vec<_> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {last_word} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Removes the trailing zeros of a fraction, and the point if nothing is left after it.
fn trim_zeros(text: &str) -> &str {
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_leaves_the_rest_of_utf8_as_it_is() {
        assert_eq!(decode(b"Zo\xc3\xab caf\xe9"), "Zoë café");
        assert_eq!(decode(b"\xef\xbb\xbfcaf\xe9"), "café");
        // The last two bytes happen to be valid UTF-8.
        assert_eq!(decode(b"\x93\xc9T\xc9\x94"), "“ÉTÉ”");
    }

    #[test]
    fn general_matches_c() {
        let cases = [
            (0.0, "0"),
            (100.0, "100"),
            (0.1234567, "0.123457"),
            (999999.5, "1e+06"),
            (-1.5e-5, "-1.5e-05"),
        ];
        for (value, text) in cases {
            assert_eq!(general(value), text);
        }
    }

    #[test]
    fn counts_read_as_english() {
        assert_eq!(
            [counted(1, "box"), counted(3_200_000, "box")],
            ["1 box", "3,200,000 boxes"]
        );
        assert_eq!(listed(&["a", "b", "c"], "or"), "a, b or c");
    }
}
