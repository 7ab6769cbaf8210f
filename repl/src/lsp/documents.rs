//! The documents that are open in the editor.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::{TextDocumentContentChangeEvent as Change, TextDocumentItem, Uri};
use polyvm_compiler::analysis::{Analyzer, Buffers, canonical};
use polyvm_compiler::{LANGUAGES, Language, language_named, language_of_path};

use super::lines::Lines;
use super::snapshot::Snapshot;
use super::uri;
use crate::process::panic_error;

pub(super) struct Document {
    pub uri: Uri,
    pub path: PathBuf,
    pub version: i32,
    /// The text as the editor has it, with its own line ends.
    text: Arc<str>,
    /// A file in none of the languages is not analysed, but a script may still include it.
    analyzer: Option<(&'static Language, Analyzer)>,
    /// The analysis of the text, or why there can be none. A change takes it away.
    pub snapshot: Option<Result<Snapshot, String>>,
}

impl Document {
    /// Analyses the document, unless that is up to date. Says whether it did.
    fn refresh(&mut self, buffers: &Buffers) -> bool {
        let is_current = match &self.snapshot {
            Some(Ok(snapshot)) => !snapshot.is_stale(buffers),
            Some(Err(_)) => true,
            None => false,
        };
        let Some((language, analyzer)) = self.analyzer.as_ref().filter(|_| !is_current) else {
            return false;
        };

        let analyze = || analyzer.analyze(&self.path, &self.text, buffers);
        self.snapshot = Some(match catch_unwind(AssertUnwindSafe(analyze)) {
            Ok(Ok(analysis)) => Ok(Snapshot::new(language, analysis, &self.text, buffers)),
            Ok(Err(error)) => Err(format!("cannot check this file: {error}")),
            Err(panic) => Err(panic_error(&*panic).to_string()),
        });
        true
    }

    fn apply(&mut self, change: Change) {
        self.text = match change {
            Change::TextDocumentContentChangeWholeDocument(whole) => whole.text.into(),
            Change::TextDocumentContentChangePartial(part) => {
                let lines = Lines::new(self.text.clone());
                let start = lines.offset(part.range.start);
                let end = lines.offset(part.range.end);
                let before = &self.text[..start.min(end)];
                let after = &self.text[start.max(end)..];
                [before, &part.text, after].concat().into()
            }
        };
    }
}

#[derive(Default)]
pub(super) struct Documents {
    by_uri: BTreeMap<String, Document>,
    /// The text of those that are files.
    buffers: Buffers,
}

impl Documents {
    pub fn get(&self, uri: &Uri) -> Option<&Document> {
        self.by_uri.get(&uri.0)
    }

    /// Adds a document. Its extension tells its language, or else the editor's name for that does.
    pub fn open(&mut self, item: TextDocumentItem) {
        let path = uri::to_path(&item.uri);
        let named = || language_named(item.language_id.as_str());
        let language = language_of_path(&path).or_else(named);
        let document = Document {
            uri: item.uri,
            path,
            version: item.version,
            text: item.text.into(),
            analyzer: language.map(|language| (language, Analyzer::new(language, LANGUAGES))),
            snapshot: None,
        };
        if uri::is_file(&document.uri) {
            self.buffers.insert(&document.path, document.text.clone());
        }
        self.by_uri.insert(document.uri.0.clone(), document);
    }

    /// Edits a document, if it is open.
    pub fn change(&mut self, uri: &Uri, version: i32, changes: Vec<Change>) {
        let Some(document) = self.by_uri.get_mut(&uri.0) else {
            return;
        };
        for change in changes {
            document.apply(change);
        }
        document.version = version;
        document.snapshot = None;
        if uri::is_file(uri) {
            self.buffers.insert(&document.path, document.text.clone());
        }
    }

    pub fn close(&mut self, uri: &Uri) {
        if let Some(document) = self.by_uri.remove(&uri.0)
            && uri::is_file(uri)
        {
            self.buffers.remove(&document.path);
        }
    }

    /// Analyses each document that has changed, or that needs a file that has. Returns their URIs.
    pub fn refresh(&mut self) -> Vec<Uri> {
        let mut refreshed = Vec::new();
        for document in self.by_uri.values_mut() {
            if document.refresh(&self.buffers) {
                refreshed.push(document.uri.clone());
            }
        }
        refreshed
    }

    /// The URI of a file that `asker` knows by `path`. An editor knows an open file only by the
    /// spelling that it gave, so that one is used.
    pub fn uri_of(&self, path: &Path, asker: &Document) -> Uri {
        if path == asker.path {
            return asker.uri.clone();
        }
        let path = canonical(path);
        let mut files = self.by_uri.values().filter(|it| uri::is_file(&it.uri));
        match files.find(|document| canonical(&document.path) == path) {
            Some(document) => document.uri.clone(),
            None => uri::from_path(&path),
        }
    }
}
