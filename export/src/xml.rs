//! Escaping of text for XML and HTML.

/// Makes `text` safe inside an element or an attribute. Control characters, and the others that XML
/// cannot hold at all, become spaces.
pub(crate) fn escape(text: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}';
    let allowed = text.replace(is_forbidden, " ");
    quick_xml::escape::escape(allowed).into_owned()
}
