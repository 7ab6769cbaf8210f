//! Text inside XML and HTML.

/// `text`, safe in an element or an attribute. Characters that XML cannot hold at all become blanks.
pub(crate) fn escape(text: &str) -> String {
    quick_xml::escape::escape(text.replace(
        |c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}',
        " ",
    ))
    .into_owned()
}
