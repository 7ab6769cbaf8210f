//! Puts a document's errors and warnings in the protocol's terms.

use std::ops;

use lsp_types::{Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, Message};
use polyvm_compiler::{ResolvedDiagnostic, Severity};

use super::documents::{Document, Documents};
use super::snapshot::Snapshot;

/// The most diagnostics for one document. Editors grow slow with more, and nobody reads them.
const MAX_DIAGNOSTICS: usize = 1000;

/// The diagnostics of `document`, as of its last analysis.
pub(super) fn of(document: &Document, documents: &Documents) -> Vec<Diagnostic> {
    match &document.snapshot {
        Some(Ok(snapshot)) => {
            let found = snapshot.analysis.diagnostics().take(MAX_DIAGNOSTICS);
            let convert = |(blamed, it)| convert(it, blamed, snapshot, document, documents);
            found.map(convert).collect()
        }
        Some(Err(cause)) => vec![plain(Severity::Error, cause.clone())],
        None => Vec::new(),
    }
}

/// A diagnostic at the start of the document.
fn plain(severity: Severity, message: String) -> Diagnostic {
    Diagnostic {
        severity: Some(match severity {
            Severity::Error => DiagnosticSeverity::Error,
            Severity::Warning => DiagnosticSeverity::Warning,
        }),
        source: Some("polyvm".to_owned()),
        message: Message::String(message),
        ..Diagnostic::default()
    }
}

/// Converts a diagnostic that is to be shown at the bytes `blamed` of the document.
fn convert(
    diagnostic: ResolvedDiagnostic,
    blamed: ops::Range<usize>,
    snapshot: &Snapshot,
    document: &Document,
    documents: &Documents,
) -> Diagnostic {
    let mut message = diagnostic.message;
    let mut related = diagnostic.related;
    if let Some(elsewhere) = diagnostic.location.filter(|it| it.file != document.path) {
        let name = elsewhere.file.file_name().unwrap_or_default().display();
        let placed = format!("{name}:{}:{}: {message}", elsewhere.line, elsewhere.column);
        related.insert(0, (elsewhere, std::mem::replace(&mut message, placed)));
    }
    for help in diagnostic.help {
        message += &format!("\nhelp: {help}");
    }

    let related: Vec<_> = related
        .into_iter()
        .map(|(place, message)| DiagnosticRelatedInformation {
            location: Location {
                uri: documents.uri_of(&place.file, document),
                range: snapshot.range_in(&place.file, place.bytes),
            },
            message,
        })
        .collect();
    Diagnostic {
        range: snapshot.lines.range(blamed),
        related_information: (!related.is_empty()).then_some(related),
        ..plain(diagnostic.severity, message)
    }
}
