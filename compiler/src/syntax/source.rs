//! Source text: the one place where scripts are read and decoded.
//!
//! All files share one space of 32-bit positions, each file starting after the last. So a [`Span`]
//! needs no file id, and [`Sources::file_of`] finds its file by binary search.

use std::fmt;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use polyvm_runtime::io_errors::cause;
use polyvm_runtime::text::decode;
use polyvm_vm::Span;

use super::buffers::{Buffers, canonical};
use super::file_cache::FileCache;

/// The most bytes in one file.
const MAX_FILE_BYTES: u64 = 256 << 20;

/// The most bytes in a script and all that it includes, which keeps every position within 32 bits.
const MAX_TOTAL_BYTES: usize = 1 << 30;

/// How deeply files may include or import one another.
pub(crate) const MAX_INCLUDE_DEPTH: usize = 100;

/// Identifies a file, or an input of the REPL, within its [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileId(usize);

/// Why a source file could not be read.
#[derive(Debug)]
pub enum LoadError {
    Io(io::Error),
    TooLarge,
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => f.write_str(&cause(error)),
            Self::TooLarge => write!(
                f,
                "it is past the limit on source size, which is {} MiB for a file and {} MiB in all",
                MAX_FILE_BYTES >> 20,
                MAX_TOTAL_BYTES >> 20
            ),
        }
    }
}

/// An editor reads no pipe, which could keep it waiting or be the very one that it talks through.
fn require_regular(metadata: &Metadata) -> io::Result<()> {
    if metadata.is_file() {
        Ok(())
    } else {
        Err(io::Error::other("it is not a regular file"))
    }
}

#[derive(Clone)]
struct SourceFile {
    path: PathBuf,
    text: Arc<str>,
    /// The position of the first byte.
    start: u32,
    /// The `#include` or `import` that asked for this file.
    included_at: Option<Span>,
    /// The offset at which each line starts. Most runs never need them.
    line_starts: OnceLock<Arc<[u32]>>,
}

impl SourceFile {
    /// The offset in the text of `position`, moved back to the start of a character.
    fn offset(&self, position: u32) -> usize {
        self.text
            .floor_char_boundary((position - self.start) as usize)
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(later).collect()
        })
    }

    fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start as usize <= offset);
        let before = &self.text[starts[line - 1] as usize..offset];
        (line, 1 + before.chars().count())
    }
}

/// A place in a file. Lines and columns count from 1, and a column is a character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    pub path: &'a Path,
    pub line: usize,
    pub column: usize,
}

impl fmt::Display for Position<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path.display(), self.line, self.column)
    }
}

/// A stretch of a file. Lines and columns count from 1, and a column is a character.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The path by which the file was read.
    pub file: PathBuf,
    /// The line of the first character.
    pub line: usize,
    /// The column of the first character.
    pub column: usize,
    /// The line of the place just after the last character.
    pub end_line: usize,
    /// The column of the place just after the last character.
    pub end_column: usize,
    /// The same stretch of the decoded text, which is UTF-8 with LF line ends.
    pub bytes: Range<usize>,
}

/// Every file and input that has been read, as UTF-8 with LF line ends.
#[derive(Clone, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
    /// The other files that a script has asked for: images, and source files that could not be
    /// read.
    other_paths: Vec<PathBuf>,
    /// What to read in place of the disk, if these are an editor's sources.
    editor: Option<(Buffers, FileCache)>,
}

impl Sources {
    /// Sources that take a file from `buffers`, if it is there, rather than from the disk.
    pub(crate) fn in_editor(buffers: Buffers, cache: FileCache) -> Self {
        Self {
            editor: Some((buffers, cache)),
            ..Self::default()
        }
    }

    /// Reads the file at `path`.
    pub fn load(&mut self, path: &Path) -> Result<FileId, LoadError> {
        if let Some((buffers, _)) = &self.editor {
            if let Some(text) = buffers.get(path).cloned() {
                return self.add(path, text.as_bytes());
            }
            if let Ok(metadata) = path.metadata() {
                require_regular(&metadata).map_err(LoadError::Io)?;
            }
        }
        self.read(path, File::open(path).map_err(LoadError::Io)?)
    }

    /// Reads a script to its end. `path` is what messages call it, and where its includes are
    /// looked for.
    pub fn read(
        &mut self,
        path: impl Into<PathBuf>,
        reader: impl Read,
    ) -> Result<FileId, LoadError> {
        let mut bytes = Vec::new();
        reader
            .take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(LoadError::Io)?;
        self.add(path, &bytes)
    }

    /// Adds a file with these contents, decoding them and normalising their line ends.
    pub fn add(&mut self, path: impl Into<PathBuf>, bytes: &[u8]) -> Result<FileId, LoadError> {
        // Position 0 is reserved for code that has no source, and one position after each file for
        // its end.
        let start = self
            .files
            .last()
            .map_or(1, |last| last.start as usize + last.text.len() + 1);
        if bytes.len() as u64 > MAX_FILE_BYTES || start + bytes.len() > MAX_TOTAL_BYTES {
            return Err(LoadError::TooLarge);
        }

        let text = decode(bytes);
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n").into()
        } else {
            text
        };
        self.files.push(SourceFile {
            path: path.into(),
            text: text.into(),
            start: start as u32,
            included_at: None,
            line_starts: OnceLock::new(),
        });
        Ok(FileId(self.files.len() - 1))
    }

    /// Loads the file that the `#include` or `import` at `span` names.
    pub(crate) fn include(&mut self, path: &Path, span: Span) -> Result<FileId, LoadError> {
        let file = self.load(path).inspect_err(|_| self.depend_on(path))?;
        self.files[file.0].included_at = Some(span);
        Ok(file)
    }

    /// What `read` makes of the mesh or picture at `path`. For an editor, it is called only if the
    /// file has changed.
    pub(crate) fn read_asset<T: Clone + Send + 'static>(
        &self,
        path: &Path,
        read: impl FnOnce() -> Result<T, String>,
    ) -> Result<T, String> {
        if let Some((_, cache)) = &self.editor
            && let Ok(metadata) = path.metadata()
        {
            require_regular(&metadata).map_err(|error| error.to_string())?;
            return cache.get(path, &metadata, read);
        }
        read()
    }

    /// Adds `path` to [`Self::paths`].
    pub(crate) fn depend_on(&mut self, path: &Path) {
        self.other_paths.push(path.to_owned());
    }

    /// Every path whose contents have a bearing on the script.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files
            .iter()
            .map(|file| &file.path)
            .chain(&self.other_paths)
            .map(PathBuf::as_path)
    }

    /// The path and text of each file, in the order in which they were read.
    pub fn texts(&self) -> impl Iterator<Item = (&Path, &Arc<str>)> {
        self.files.iter().map(|file| (&*file.path, &file.text))
    }

    /// The first file that has been read from `path`, or from another path to the same file.
    pub(crate) fn find(&self, path: &Path) -> Option<FileId> {
        let path = canonical(path);
        let mut files = self.files.iter();
        files.position(|it| canonical(&it.path) == path).map(FileId)
    }

    pub fn path(&self, file: FileId) -> &Path {
        &self.files[file.0].path
    }

    /// The path `name`, relative to the folder of the file that holds `span`.
    pub(crate) fn beside(&self, span: Span, name: &str) -> PathBuf {
        let folder = self.file_of(span).and_then(|file| self.path(file).parent());
        folder.unwrap_or(Path::new("")).join(name)
    }

    /// The file's text, and the position of its first byte.
    pub fn text(&self, file: FileId) -> (Arc<str>, u32) {
        let file = &self.files[file.0];
        (file.text.clone(), file.start)
    }

    /// The file that holds `span`. The default span is in none.
    pub fn file_of(&self, span: Span) -> Option<FileId> {
        self.files
            .partition_point(|file| file.start <= span.start)
            .checked_sub(1)
            .map(FileId)
    }

    /// The includes that led to the file that holds `span`, innermost first.
    pub(crate) fn includes(&self, span: Span) -> impl Iterator<Item = Span> {
        let included_at = |&span: &Span| self.files[self.file_of(span)?.0].included_at;
        std::iter::successors(included_at(&span), included_at)
    }

    /// Whether the file at `path` holds `span`, or has led to it by includes and imports.
    pub(crate) fn leads_to(&self, path: &Path, span: Span) -> bool {
        let Ok(real_path) = path.canonicalize() else {
            return false;
        };
        let spans = std::iter::once(span).chain(self.includes(span));
        let mut files = spans.filter_map(|span| self.file_of(span));
        files.any(|file| {
            self.path(file)
                .canonicalize()
                .is_ok_and(|it| it == real_path)
        })
    }

    /// The text of the file that holds `span`, split where the span starts.
    fn split(&self, span: Span) -> Option<(&str, &str)> {
        let file = &self.files[self.file_of(span)?.0];
        Some(file.text.split_at(file.offset(span.start)))
    }

    /// The text of `span`.
    pub fn slice(&self, span: Span) -> &str {
        let Some((_, after)) = self.split(span) else {
            return "";
        };
        &after[..after.ceil_char_boundary((span.end - span.start) as usize)]
    }

    /// The line that `span` starts on, split where the span starts.
    pub fn line_around(&self, span: Span) -> (&str, &str) {
        let (before, after) = self.split(span).unwrap_or_default();
        let line_start = before.rfind('\n').map_or(0, |at| at + 1);
        let line_end = after.find('\n').unwrap_or(after.len());
        (&before[line_start..], &after[..line_end])
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Option<Position<'_>> {
        let file = &self.files[self.file_of(span)?.0];
        let (line, column) = file.line_and_column(file.offset(span.start));
        Some(Position {
            path: &file.path,
            line,
            column,
        })
    }

    /// Where `span` starts and ends.
    pub fn location(&self, span: Span) -> Option<Location> {
        let file = &self.files[self.file_of(span)?.0];
        let start = file.offset(span.start);
        let end = start + self.slice(span).len();
        let (line, column) = file.line_and_column(start);
        let (end_line, end_column) = file.line_and_column(end);
        Some(Location {
            file: file.path.clone(),
            line,
            column,
            end_line,
            end_column,
            bytes: start..end,
        })
    }

    /// A function from a span to its line number, for callers that need many.
    pub fn line_numbers(&self) -> impl Fn(Span) -> usize + use<> {
        // The position at which each line starts, with its number in its file.
        let mut lines = Vec::new();
        for file in &self.files {
            let starts = file.line_starts().iter();
            lines.extend(starts.map(|at| file.start + at).zip(1..));
        }

        move |span| {
            let started = lines.partition_point(|&(start, _)| start <= span.start);
            lines[..started].last().map_or(0, |&(_, line)| line)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<_>>()
        };
        let saved = [
            "\u{feff}café\r\nbox".as_bytes().to_vec(),
            b"caf\xe9\rbox".to_vec(),
            utf16("\u{feff}café\r\nbox", u16::to_le_bytes),
            utf16("\u{feff}café\nbox", u16::to_be_bytes),
            utf16("café\nbox", u16::to_le_bytes),
        ];
        let mut sources = Sources::default();
        for bytes in saved {
            let file = sources.add("a", &bytes).unwrap();
            assert_eq!(&*sources.text(file).0, "café\nbox");
        }
    }
}
