//! Turns the compiler's diagnostics into text and into [`Error`]s, which outlive the sources.

use polyvm_compiler::{Diagnostic, FileId, ResolvedDiagnostic, Sources};
use polyvm_vm::{Fault, Stop};

use crate::error::{interrupted, new_error, rendered_error};
use crate::monitor::limit_advice;
use crate::{Error, ErrorKind, Options};

/// The most diagnostics that one input keeps as data. That is more than anyone reads, and it bounds
/// the work on a file that is not a script at all.
const MAX_RESOLVED: usize = 1000;

/// What a session's messages depend on. Unlike its driver, this can be shared between threads.
pub(crate) struct Reporter<'a> {
    pub sources: &'a Sources,
    pub options: &'a Options,
    pub last_input: Option<FileId>,
    pub is_colored: bool,
}

impl Reporter<'_> {
    /// The diagnostics as plain data.
    pub fn resolve<'a>(
        &self,
        diagnostics: impl IntoIterator<Item = &'a Diagnostic>,
    ) -> Vec<ResolvedDiagnostic> {
        let kept = diagnostics.into_iter().take(MAX_RESOLVED);
        kept.map(|it| it.resolve(self.sources)).collect()
    }

    /// The text of the first few diagnostics, and then a count of the rest.
    pub fn render(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        let mut texts = Vec::new();
        for diagnostic in diagnostics.iter().take(Diagnostic::MAX_SHOWN) {
            texts.push(diagnostic.render(self.sources, self.is_colored));
        }
        let hidden = diagnostics.len() - texts.len();
        if hidden > 0 {
            texts.push(format!("and {hidden} more"));
        }
        texts
    }

    /// One error for all of `diagnostics`.
    pub fn error(&self, diagnostics: &[Diagnostic]) -> Error {
        match diagnostics.first().and_then(Diagnostic::fault) {
            // The script is not to blame for these two, so they do not show its line.
            Some(Fault::Io(kind, message)) => new_error(ErrorKind::Io(*kind), message),
            Some(Fault::Stopped(Stop::Interrupted)) => interrupted(),
            Some(&Fault::Stopped(reason)) => {
                let mut diagnostic = diagnostics[0].clone();
                if let Some(advice) = limit_advice(reason, self.options) {
                    diagnostic = diagnostic.help(advice);
                }
                let text = diagnostic.render(self.sources, self.is_colored);
                rendered_error(ErrorKind::Script, text)
                    .with_diagnostics(self.resolve([&diagnostic]))
            }
            _ => {
                let kind = if diagnostics.iter().all(Diagnostic::is_usage) {
                    ErrorKind::Usage
                } else {
                    ErrorKind::Script
                };
                let text = self.render(diagnostics).join("\n\n");
                rendered_error(kind, text).with_diagnostics(self.resolve(diagnostics))
            }
        }
    }

    /// The error for an input that does not compile. Its text shows only `errors`, but its data has
    /// the warnings too.
    pub fn compile_error(&self, errors: &[Diagnostic], warnings: &[Diagnostic]) -> Error {
        self.error(errors).with_diagnostics(self.resolve(warnings))
    }

    /// An error that names the last input, unless `diagnostic` has a place of its own.
    pub fn error_in_last_input(&self, mut diagnostic: Diagnostic) -> Error {
        if let Some(file) = self.last_input {
            diagnostic = diagnostic.or_in(self.sources, file);
        }
        self.error(&[diagnostic])
    }
}
