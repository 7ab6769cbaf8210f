//! The one error type of the library and the command.
//!
//! Errors are made by functions rather than by methods, so that making one is no part of the
//! stable API.

use std::{fmt, io};

use polyvm_compiler::ResolvedDiagnostic as Diagnostic;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The script is wrong, or ran into a limit.
    Script,
    /// The request makes no sense, such as a format that does not exist.
    Usage,
    /// A file cannot be read or written.
    Io(io::ErrorKind),
    /// The user, a [`Handle`](crate::Handle) or a sink stopped the run.
    Interrupted,
}

/// An error. It displays as the whole message, with the script's line where there is one.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    text: String,
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The script's errors as data, up to 1,000, and then the warnings of a script that did not
    /// compile. An error that is not about the script, such as a missing file, has none.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// The same error with `diagnostics` after those that it has.
    pub(crate) fn with_diagnostics(mut self, diagnostics: Vec<Diagnostic>) -> Self {
        self.diagnostics.extend(diagnostics);
        self
    }

    /// The same error below a line that says which of several runs has failed.
    pub(crate) fn under_heading(mut self, heading: impl fmt::Display) -> Self {
        self.text = format!("{heading}:\n{}", self.text);
        self
    }
}

/// An error that displays as `error: ` and then `message`.
pub fn new_error(kind: ErrorKind, message: impl fmt::Display) -> Error {
    rendered_error(kind, format!("error: {message}"))
}

/// A [`new_error`] of the kind [`ErrorKind::Usage`].
pub fn usage_error(message: impl fmt::Display) -> Error {
    new_error(ErrorKind::Usage, message)
}

/// An error that displays as exactly `text`.
pub fn rendered_error(kind: ErrorKind, text: String) -> Error {
    Error {
        kind,
        text,
        diagnostics: Vec::new(),
    }
}

/// The error for work that the user has stopped.
pub(crate) fn interrupted() -> Error {
    rendered_error(ErrorKind::Interrupted, "interrupted".to_owned())
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        new_error(ErrorKind::Io(error.kind()), error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
