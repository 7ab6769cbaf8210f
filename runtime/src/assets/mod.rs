//! Reads the files that scripts import and that are not scripts themselves.
//!
//! These files often come from strangers. Each reader takes bytes, works within stated limits of
//! size, and gives either a result or the cause of its refusal. The caller adds the file's name.

mod mesh;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use mesh::{MAX_TRIANGLES, MeshFormat};

/// The most bytes in one file. A binary STL of [`MAX_TRIANGLES`] just fits.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// The contents of the file at `path`, or why they cannot be had.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => "there is no such file".to_owned(),
            _ => error.to_string(),
        })?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let limit = MAX_FILE_BYTES >> 20;
        return Err(format!("it is larger than the limit of {limit} MiB"));
    }
    Ok(bytes)
}

/// The extension of `path`, in lower case.
fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_str()?.to_ascii_lowercase())
}

/// A word from a file, in backquotes and fit for a message however long or strange it is.
fn quoted(word: &str) -> String {
    const SHOWN_CHARS: usize = 40;

    let shown: String = word.chars().take(SHOWN_CHARS).collect();
    let ellipsis = if shown.len() < word.len() { "..." } else { "" };
    format!("`{}{ellipsis}`", shown.escape_debug())
}
