//! The one error type of the library and the command.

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

    /// `text` is complete, heading and all.
    pub(crate) fn rendered(kind: ErrorKind, text: String) -> Self {
        Self { kind, text }
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self {
            kind,
            text: format!("error: {message}"),
        }
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io(error.kind()), error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Error {}
