//! The stable API for the result of writing files.

use std::path::PathBuf;

/// What a [`Job`](crate::Job) or an export has written, and what it has to tell the user.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// Every file, including those that go with another, such as the MTL file of an OBJ.
    pub paths: Vec<PathBuf>,
    /// The warnings and notes, as the command shows them.
    pub messages: Vec<String>,
}
