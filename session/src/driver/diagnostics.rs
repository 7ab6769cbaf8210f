//! Turns the compiler's diagnostics into text and into [`Error`]s, which outlive the sources.

use polyvm_compiler::Diagnostic;
use polyvm_vm::{Fault, Stop};

use super::Driver;
use crate::error::{new_error, rendered_error};
use crate::monitor::limit_advice;
use crate::{Error, ErrorKind};

impl Driver {
    /// The text of the first few diagnostics, and then a count of the rest.
    pub(super) fn render(&self, diagnostics: &[Diagnostic]) -> Vec<String> {
        let mut texts = Vec::new();
        for diagnostic in diagnostics.iter().take(Diagnostic::MAX_SHOWN) {
            texts.push(diagnostic.render(&self.sources, self.is_colored));
        }
        let hidden = diagnostics.len() - texts.len();
        if hidden > 0 {
            texts.push(format!("and {hidden} more"));
        }
        texts
    }

    /// One error for all of `diagnostics`.
    pub(super) fn error(&self, diagnostics: &[Diagnostic]) -> Error {
        match diagnostics.first().and_then(Diagnostic::fault) {
            // The script is not to blame for these two, so they do not show its line.
            Some(Fault::Io(kind, message)) => new_error(ErrorKind::Io(*kind), message),
            Some(Fault::Stopped(Stop::Interrupted)) => {
                rendered_error(ErrorKind::Interrupted, "interrupted".to_owned())
            }
            Some(&Fault::Stopped(reason)) => {
                let mut diagnostic = diagnostics[0].clone();
                if let Some(advice) = limit_advice(reason, self.options()) {
                    diagnostic = diagnostic.help(advice);
                }
                let text = diagnostic.render(&self.sources, self.is_colored);
                rendered_error(ErrorKind::Script, text)
            }
            _ => {
                let kind = if diagnostics.iter().all(Diagnostic::is_usage) {
                    ErrorKind::Usage
                } else {
                    ErrorKind::Script
                };
                rendered_error(kind, self.render(diagnostics).join("\n\n"))
            }
        }
    }

    /// An error that names the last input, unless `diagnostic` has a place of its own.
    pub(super) fn error_in_last_input(&self, mut diagnostic: Diagnostic) -> Error {
        if let Some(file) = self.last_input() {
            diagnostic = diagnostic.or_in(&self.sources, file);
        }
        self.error(&[diagnostic])
    }
}
