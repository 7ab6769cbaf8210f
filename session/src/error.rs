//! The one error type of the library and the command.
//!
//! Errors are made by functions rather than by methods, so that making one is no part of the
//! stable API.

use std::{fmt, io};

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
    /// The user stopped the run.
    Interrupted,
}

/// An error. It displays as the whole message, with the script's line where there is one.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    text: String,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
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
    Error { kind, text }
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
