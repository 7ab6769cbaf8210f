//! Reads the files that scripts import and that are not scripts themselves.
//!
//! These files often come from strangers. Each reader takes bytes, works within stated limits of
//! size, and gives either a result or the cause of its refusal. The caller adds the file's name.

mod drawing;
mod font;
mod mesh;
mod outlines;
mod picture;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use drawing::Drawing;
pub(crate) use font::Font;
pub use mesh::{MAX_TRIANGLES, MeshFormat};
pub(crate) use outlines::{Flatness, MAX_CURVE_STEPS};
pub(crate) use picture::MAX_PIXELS;
pub use picture::Picture;

use crate::Mesh;
use crate::io_errors::cause;

/// The most bytes in one file. A binary STL of [`MAX_TRIANGLES`] just fits.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// A file that a Simplex program has imported.
pub enum Asset {
    /// It is closed.
    Mesh(Mesh),
    Drawing(Drawing),
    Picture(Picture),
}

impl Asset {
    /// Reads the file at `path`, if its extension is that of an asset.
    pub fn read(path: &Path) -> Option<Result<Self, String>> {
        let bytes = || read_file(path);
        if let Some(format) = MeshFormat::of(path) {
            let mesh = bytes().and_then(|bytes| format.read(&bytes));
            return Some(mesh.and_then(|mesh| mesh.check_closed().map(|()| Self::Mesh(mesh))));
        }
        match extension(path)?.as_str() {
            "svg" => Some(bytes().and_then(|bytes| Drawing::read(&bytes).map(Self::Drawing))),
            "png" | "jpg" | "jpeg" => {
                Some(bytes().and_then(|bytes| Picture::read(&bytes).map(Self::Picture)))
            }
            _ => None,
        }
    }
}

/// Whether the extension of `path` is that of a font file.
pub fn is_font(path: &Path) -> bool {
    matches!(extension(path).as_deref(), Some("ttf" | "otf" | "ttc"))
}

/// The contents of the file at `path`, or why they cannot be had.
pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| cause(&error))?;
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
