//! Colours as a script writes them.

use csscolorparser::NAMED_COLORS;

use crate::syntax::suggest::did_you_mean;

/// Reads `#rgb`, `#rrggbb`, `#aarrggbb`, `transparent` or an SVG colour name, as red, green, blue
/// and alpha.
pub(super) fn parse(text: &str) -> Result<[u8; 4], String> {
    if let Some(digits) = text.strip_prefix('#') {
        return parse_hex(digits).ok_or_else(|| {
            format!("`{text}` is not a colour: `#` needs 3, 6 or 8 hexadecimal digits")
        });
    }

    let name = text.to_lowercase().replace("grey", "gray");
    if name == "transparent" {
        return Ok([0; 4]);
    }
    match svg_colors().find(|&(known, _)| known == name) {
        Some((_, [red, green, blue])) => Ok([red, green, blue, 255]),
        None => Err(format!(
            "no colour `{text}`{}",
            did_you_mean(&name, names())
        )),
    }
}

fn parse_hex(digits: &str) -> Option<[u8; 4]> {
    // `from_str_radix` would accept a sign.
    if digits.starts_with('+') {
        return None;
    }
    let value = u32::from_str_radix(digits, 16).ok()?;
    match digits.len() {
        // Multiplying by 0x11 repeats the digit.
        3 => Some([value >> 8, value >> 4 & 0xf, value & 0xf, 0xf].map(|digit| digit as u8 * 0x11)),
        6 => Some((value << 8 | 0xff).to_be_bytes()),
        8 => Some(value.rotate_left(8).to_be_bytes()),
        _ => None,
    }
}

/// The colour names to complete and to suggest.
pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    svg_colors().map(|(name, _)| name).chain(["transparent"])
}

/// The named colours of SVG 1.1 in alphabetical order, each grey under its `gray` spelling only.
///
/// The crate's table is that of CSS, which has since added `rebeccapurple`.
fn svg_colors() -> impl Iterator<Item = (&'static str, [u8; 3])> {
    NAMED_COLORS
        .entries()
        .map(|(name, &rgb)| (name.as_str(), rgb))
        .filter(|&(name, _)| name != "rebeccapurple" && !name.contains("grey"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_names_of_svg_are_colours() {
        assert_eq!(svg_colors().count(), 140);
        assert!(svg_colors().map(|(name, _)| name).is_sorted());
        assert_eq!(parse("SlateGrey"), Ok([0x70, 0x80, 0x90, 0xff]));
        assert_eq!(parse("transparent"), Ok([0; 4]));
        assert!(parse("rebeccapurple").is_err());
    }
}
