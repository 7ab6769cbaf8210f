//! Answers the requests that are about one document.

use lsp_types::{
    BaseSymbolInformation, CompletionItem, CompletionItemKind, CompletionItemTextEdit,
    CompletionParams, CompletionResponse, CompletionTriggerKind, Contents, Definition,
    DefinitionParams, DefinitionResponse, DocumentSymbol, DocumentSymbolParams,
    DocumentSymbolResponse, Documentation, Hover, HoverParams, Location, SemanticTokens,
    SemanticTokensParams, SemanticTokensRangeParams, SymbolInformation, SymbolKind,
    TextDocumentPositionParams, TextEdit, Uri,
};
use polyvm_compiler::analysis::{Completion, Explanation, Kind, Symbol};
use serde_json::{Value, json};

use super::client::{Client, markup};
use super::documents::{Document, Documents};
use super::semantic_tokens;
use super::snapshot::Snapshot;

/// The characters that end `.`, `->` and `::`, or start a flag, after which an editor should offer
/// completions unasked.
const TRIGGERS: [&str; 4] = [".", ">", ":", "@"];

/// The protocol's number for changes that give only the edited part of a document.
const INCREMENTAL_SYNC: u32 = 2;

/// The result of `initialize`.
pub(super) fn capabilities() -> Value {
    let legend = json!({
        "tokenTypes": semantic_tokens::TYPES.map(|(name, _)| name),
        "tokenModifiers": semantic_tokens::MODIFIERS,
    });
    json!({
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": INCREMENTAL_SYNC, "save": true },
            "hoverProvider": true,
            "definitionProvider": true,
            "documentSymbolProvider": true,
            "completionProvider": { "triggerCharacters": TRIGGERS },
            "semanticTokensProvider": { "legend": legend, "full": true, "range": true },
        },
        "serverInfo": { "name": "polyvm", "version": env!("CARGO_PKG_VERSION") },
    })
}

/// What the answers are made from. Each is `None` for a document that has no analysis.
pub(super) struct Context<'a> {
    pub documents: &'a Documents,
    pub client: Client,
}

impl Context<'_> {
    fn find(&self, uri: &Uri) -> Option<(&Document, &Snapshot)> {
        let document = self.documents.get(uri)?;
        Some((document, document.snapshot.as_ref()?.as_ref().ok()?))
    }

    /// Like [`Self::find`], with the offset of the position.
    fn find_place(
        &self,
        place: &TextDocumentPositionParams,
    ) -> Option<(&Document, &Snapshot, usize)> {
        let (document, snapshot) = self.find(&place.text_document.uri)?;
        Some((document, snapshot, snapshot.lines.offset(place.position)))
    }

    pub fn hover(&self, params: HoverParams) -> Option<Hover> {
        let (_, snapshot, offset) = self.find_place(&params.text_document_position_params)?;
        let (word, explanations) = snapshot.analysis.hover(offset)?;
        let language = snapshot.language.name;
        let contents = markup(&explanations, language, self.client.has_markdown_hovers);
        Some(Hover {
            contents: Contents::MarkupContent(contents),
            range: Some(snapshot.lines.range(word)),
        })
    }

    pub fn definition(&self, params: DefinitionParams) -> Option<DefinitionResponse> {
        let (document, snapshot, offset) =
            self.find_place(&params.text_document_position_params)?;
        let places = snapshot.analysis.definitions(offset).into_iter();
        let locations: Vec<_> = places
            .map(|place| Location {
                uri: self.documents.uri_of(&place.file, document),
                range: snapshot.range_in(&place.file, place.range),
            })
            .collect();
        let is_found = !locations.is_empty();
        is_found.then_some(DefinitionResponse::Definition(Definition::LocationList(
            locations,
        )))
    }

    pub fn completion(&self, params: CompletionParams) -> Option<CompletionResponse> {
        let (_, snapshot, offset) = self.find_place(&params.text_document_position_params)?;
        let mut completions = snapshot.analysis.completions(offset);
        // A `>` that only compares must not bring up a list of every name.
        let trigger = params.context.map(|context| context.trigger_kind);
        if trigger == Some(CompletionTriggerKind::TriggerCharacter) && !completions.is_specific {
            completions.words.clear();
        }

        let digits = completions.words.len().to_string().len();
        let ranked = completions.words.into_iter().enumerate();
        let items = ranked.map(|(rank, completion)| CompletionItem {
            sort_text: Some(format!("{rank:0digits$}")),
            ..self.completion_item(completion, snapshot, offset)
        });
        Some(CompletionResponse::CompletionItemList(items.collect()))
    }

    /// The item for a word that is to end at `offset`.
    fn completion_item(
        &self,
        completion: Completion,
        snapshot: &Snapshot,
        offset: usize,
    ) -> CompletionItem {
        let mut explanations = completion.explanations;
        // The first signature is shown beside the word, so the documentation does not repeat it.
        let detail = explanations
            .first_mut()
            .map(|first| std::mem::take(&mut first.signature));
        explanations.retain(|explanation| *explanation != Explanation::default());
        let is_markdown = self.client.has_markdown_completions;
        let documentation = (!explanations.is_empty())
            .then(|| markup(&explanations, snapshot.language.name, is_markdown));
        let edit = TextEdit {
            range: snapshot.lines.range(completion.start..offset),
            new_text: completion.word.clone(),
        };
        CompletionItem {
            label: completion.word,
            kind: Some(icons(completion.kind).0),
            detail: detail.filter(|detail| !detail.is_empty()),
            documentation: documentation.map(Documentation::MarkupContent),
            text_edit: Some(CompletionItemTextEdit::TextEdit(edit)),
            ..CompletionItem::default()
        }
    }

    pub fn symbols(&self, params: DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
        let (document, snapshot) = self.find(&params.text_document.uri)?;
        let symbols = nested_symbols(snapshot.analysis.outline(), snapshot);
        if self.client.has_nested_symbols {
            return Some(DocumentSymbolResponse::DocumentSymbolList(symbols));
        }
        let mut flat = Vec::new();
        flatten(symbols, None, &document.uri, &mut flat);
        Some(DocumentSymbolResponse::SymbolInformationList(flat))
    }

    pub fn all_tokens(&self, params: SemanticTokensParams) -> Option<SemanticTokens> {
        let (_, snapshot) = self.find(&params.text_document.uri)?;
        Some(semantic_tokens::encode(snapshot, 0..usize::MAX))
    }

    pub fn tokens_in_range(&self, params: SemanticTokensRangeParams) -> Option<SemanticTokens> {
        let (_, snapshot) = self.find(&params.text_document.uri)?;
        let start = snapshot.lines.offset(params.range.start);
        let end = snapshot.lines.offset(params.range.end);
        Some(semantic_tokens::encode(snapshot, start..end))
    }
}

/// How a kind of name is shown in a list of completions, and in an outline.
fn icons(kind: Kind) -> (CompletionItemKind, SymbolKind) {
    match kind {
        Kind::Keyword => (CompletionItemKind::Keyword, SymbolKind::Key),
        Kind::Function => (CompletionItemKind::Function, SymbolKind::Function),
        Kind::Method => (CompletionItemKind::Method, SymbolKind::Method),
        Kind::Variable | Kind::Parameter => (CompletionItemKind::Variable, SymbolKind::Variable),
        Kind::Constant | Kind::Macro => (CompletionItemKind::Constant, SymbolKind::Constant),
        Kind::Field => (CompletionItemKind::Field, SymbolKind::Field),
        Kind::Type => (CompletionItemKind::Struct, SymbolKind::Struct),
        Kind::Module => (CompletionItemKind::Module, SymbolKind::Module),
        _ => (CompletionItemKind::Value, SymbolKind::Object),
    }
}

fn nested_symbols(symbols: Vec<Symbol>, snapshot: &Snapshot) -> Vec<DocumentSymbol> {
    let convert = |symbol: Symbol| {
        let children = nested_symbols(symbol.children, snapshot);
        DocumentSymbol::new(
            symbol.name,
            Some(symbol.signature),
            icons(symbol.kind).1,
            None,
            None,
            snapshot.lines.range(symbol.extent),
            snapshot.lines.range(symbol.range),
            (!children.is_empty()).then_some(children),
        )
    };
    symbols.into_iter().map(convert).collect()
}

/// Adds `symbols` and all inside them to `flat`, for an editor that takes no tree.
fn flatten(
    symbols: Vec<DocumentSymbol>,
    container: Option<&str>,
    uri: &Uri,
    flat: &mut Vec<SymbolInformation>,
) {
    for symbol in symbols {
        let location = Location {
            uri: uri.clone(),
            range: symbol.range,
        };
        let information = BaseSymbolInformation {
            name: symbol.name.clone(),
            kind: symbol.kind,
            tags: None,
            container_name: container.map(str::to_owned),
        };
        flat.push(SymbolInformation::new(None, location, information));
        let children = symbol.children.unwrap_or_default();
        flatten(children, Some(&symbol.name), uri, flat);
    }
}
