//! What an editor has said that it can show.

use lsp_types::{MarkupContent, MarkupKind};
use polyvm_compiler::analysis::Explanation;
use serde_json::Value;

/// The shortest run of backquotes that opens a block of code in Markdown.
const MIN_FENCE: usize = 3;

#[derive(Clone, Copy, Default)]
pub(super) struct Client {
    pub has_markdown_hovers: bool,
    pub has_markdown_completions: bool,
    pub has_nested_symbols: bool,
}

impl Client {
    /// Reads the parameters of `initialize`. They are not parsed as a whole, so that a capability
    /// of no concern to this server cannot make it fail.
    pub fn new(params: &Value) -> Self {
        let capabilities = &params["capabilities"]["textDocument"];
        let has_markdown = |formats: &Value| {
            let formats = formats.as_array();
            formats.is_some_and(|formats| formats.iter().any(|format| format == "markdown"))
        };
        let items = &capabilities["completion"]["completionItem"];
        let symbols = &capabilities["documentSymbol"];
        Self {
            has_markdown_hovers: has_markdown(&capabilities["hover"]["contentFormat"]),
            has_markdown_completions: has_markdown(&items["documentationFormat"]),
            has_nested_symbols: symbols["hierarchicalDocumentSymbolSupport"] == true,
        }
    }
}

/// Lays out explanations as Markdown or as plain text. `language` names that of their code.
pub(super) fn markup(
    explanations: &[Explanation],
    language: &str,
    is_markdown: bool,
) -> MarkupContent {
    let code = |text: &str| {
        if is_markdown && !text.is_empty() {
            fenced(text, language)
        } else {
            text.to_owned()
        }
    };
    let mut paragraphs = Vec::new();
    for explanation in explanations {
        // A script's comment is shown as code, so that nothing in it is taken for markup.
        let declaration = format!("{}\n{}", explanation.comment, explanation.signature);
        paragraphs.push(code(declaration.trim()));
        paragraphs.push(explanation.help.clone());
        paragraphs.push(code(&explanation.example));
    }
    paragraphs.retain(|paragraph| !paragraph.is_empty());

    MarkupContent {
        kind: if is_markdown {
            MarkupKind::Markdown
        } else {
            MarkupKind::PlainText
        },
        value: paragraphs.join("\n\n"),
    }
}

/// A block of code, in a fence that nothing in `code` can close.
fn fenced(code: &str, language: &str) -> String {
    let longest_run = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(MIN_FENCE.max(longest_run + 1));
    format!("{fence}{language}\n{code}\n{fence}")
}
