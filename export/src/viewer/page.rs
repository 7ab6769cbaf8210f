//! Joins the viewer's HTML, CSS and JavaScript, which are compiled into the program, into one page.

use crate::xml;

const PAGE: &str = include_str!("../../viewer/page.html");
const STYLE: &str = include_str!("../../viewer/page.css");

/// The scripts. Each comes after those that it imports.
const MODULES: &[&str] = &[
    include_str!("../../viewer/vector.js"),
    include_str!("../../viewer/model.js"),
    include_str!("../../viewer/groups.js"),
    include_str!("../../viewer/levels.js"),
    include_str!("../../viewer/dom.js"),
    include_str!("../../viewer/gestures.js"),
    include_str!("../../viewer/camera.js"),
    include_str!("../../viewer/shaders.js"),
    include_str!("../../viewer/buffers.js"),
    include_str!("../../viewer/renderer.js"),
    include_str!("../../viewer/axes.js"),
    include_str!("../../viewer/grid.js"),
    include_str!("../../viewer/space.js"),
    include_str!("../../viewer/sheet.js"),
    include_str!("../../viewer/live.js"),
    include_str!("../../viewer/dragging.js"),
    include_str!("../../viewer/timeline.js"),
    include_str!("../../viewer/controls.js"),
    include_str!("../../viewer/commands.js"),
    include_str!("../../viewer/exports.js"),
    include_str!("../../viewer/picking.js"),
    include_str!("../../viewer/toolbar.js"),
    include_str!("../../viewer/main.js"),
];

/// The text of the page before the model, and the text after it.
pub(super) fn around_model(title: &str) -> [String; 2] {
    assemble(PAGE, STYLE, MODULES, title)
}

/// Fills in the placeholders of `page`. Lines end in LF, even if a checkout gave the files CR LF.
fn assemble(page: &str, style: &str, modules: &[&str], title: &str) -> [String; 2] {
    let page = page.replace("\r\n", "\n");
    let style = style.replace("\r\n", "\n");

    // Joined into one, the modules share a scope and need no imports.
    let script_lines: Vec<_> = modules
        .iter()
        .flat_map(|module| module.lines())
        .filter(|line| !line.starts_with("import "))
        .collect();

    let (before, after) = page
        .split_once("{model}")
        .expect("the page has a place for the model");
    let before = before
        .replace("/*style*/", &style)
        .replace("{title}", &xml::escape(title));
    let after = after.replace("/*script*/", &script_lines.join("\n"));
    [before, after]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_crlf(text: &str) -> String {
        text.replace("\r\n", "\n").replace('\n', "\r\n")
    }

    #[test]
    fn files_with_crlf_line_ends_give_the_same_page() {
        let modules: Vec<_> = MODULES.iter().copied().map(with_crlf).collect();
        let modules: Vec<_> = modules.iter().map(String::as_str).collect();
        let page = assemble(&with_crlf(PAGE), &with_crlf(STYLE), &modules, "title");

        assert!(page == around_model("title"));
        assert!(!page.concat().contains('\r'));
    }
}
