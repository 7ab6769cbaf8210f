//! Where the bytes of an output go: to a file, which is replaced atomically, or to a stream.
//!
//! A file is written under a temporary name in its own folder, and is renamed when it is committed.
//! A failure before then leaves any earlier file of that name as it was.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::NamedTempFile;

use crate::spool::{BUFFER_BYTES, Spool, spool, unspool};

/// The paths of the temporary files that have not been committed.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the files that are being written. Dropping a [`Destination`] does that too, so this is
/// for a process that is about to exit without unwinding.
pub fn discard_unfinished_files() {
    for path in UNFINISHED.lock().drain(..) {
        let _ = fs::remove_file(path);
    }
}

/// Writes a file atomically: if this fails, any earlier file at `path` is unchanged.
pub fn write_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut destination = Destination::file(path)?;
    destination.write_all(contents)?;
    destination.commit()
}

/// Gives each file its name, once all have been written in full. Returns their paths.
pub fn commit_all(mut destinations: Vec<Destination>) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for destination in &mut destinations {
        destination.flush()?;
        paths.extend(destination.path.clone());
    }

    // Streams go first, since one may yet fail and a file that has been replaced cannot be put
    // back.
    destinations.sort_by_key(|destination| destination.regular_path().is_some());
    for destination in destinations {
        destination.commit()?;
    }
    Ok(paths)
}

/// Something that the user should know about an output that was written nonetheless.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remark {
    Note(String),
    Warning(String),
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Note(text) => write!(f, "note: {text}"),
            Self::Warning(text) => write!(f, "warning: {text}"),
        }
    }
}

/// A buffered output whose errors name it as the user did.
pub struct Destination {
    /// The path as the user wrote it. A stream that was given as such has none.
    path: Option<PathBuf>,
    channel: Channel,
    /// This is not a `BufWriter`, which would write out its contents when a failure drops it.
    buffer: Vec<u8>,
    remarks: Vec<Remark>,
}

impl Destination {
    /// An output that is not a file, such as standard output.
    pub fn stream(stream: impl Write + Send + 'static) -> Self {
        Self {
            path: None,
            channel: Channel::Stream(Box::new(stream)),
            buffer: Vec::new(),
            remarks: Vec::new(),
        }
    }

    /// An output that will be the file at `path`, or that goes to the device or pipe there.
    pub fn file(path: &Path) -> io::Result<Self> {
        let channel = Channel::open(path).map_err(|error| write_error(Some(path), error))?;
        Ok(Self {
            path: Some(path.to_owned()),
            channel,
            buffer: Vec::new(),
            remarks: Vec::new(),
        })
    }

    /// The path that was given to [`Self::file`].
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What the format has to tell the user about this output.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    pub(crate) fn remark(&mut self, remark: Remark) {
        self.remarks.push(remark);
    }

    /// What a message calls this output.
    pub(crate) fn name(&self) -> String {
        name_in_messages(self.path())
    }

    /// The path, if it is that of a regular file. Only then may a format put other files beside it.
    pub(crate) fn regular_path(&self) -> Option<&Path> {
        match self.channel {
            Channel::File { .. } => self.path(),
            Channel::Stream(_) | Channel::SpooledStream { .. } => None,
        }
    }

    /// Makes [`Self::patch`] possible, even on a stream. Call it before writing anything.
    pub(crate) fn patchable(mut self) -> Self {
        if let Channel::Stream(stream) = self.channel {
            self.channel = Channel::SpooledStream {
                stream,
                spool: spool(),
            };
        }
        self
    }

    /// Writes at `offset`, which may lie beyond the end, as for a header whose counts are known
    /// only last. Only other patches may follow.
    pub(crate) fn patch(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.flush()?;
        let result = self.channel.write_at(offset, bytes);
        result.map_err(|error| write_error(self.path(), error))
    }

    fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let result = self.channel.commit();
        result.map_err(|error| write_error(self.path.as_deref(), error))
    }
}

impl Write for Destination {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes)?;
        Ok(bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffer.len() + bytes.len() < BUFFER_BYTES {
            self.buffer.extend_from_slice(bytes);
            return Ok(());
        }

        // Bytes that would fill the buffer are not copied into it.
        self.flush()?;
        let result = self.channel.write_all(bytes);
        result.map_err(|error| write_error(self.path(), error))
    }

    fn flush(&mut self) -> io::Result<()> {
        let result = self.channel.write_all(&self.buffer);
        self.buffer.clear();
        result.map_err(|error| write_error(self.path(), error))
    }
}

/// What a [`Destination`] empties its buffer into.
enum Channel {
    File {
        temporary: NamedTempFile,
        /// The path that it is renamed to, with symbolic links resolved.
        final_path: PathBuf,
    },
    Stream(Box<dyn Write + Send>),
    /// A stream cannot seek, so bytes that may still be patched wait in a spool until the commit.
    SpooledStream {
        stream: Box<dyn Write + Send>,
        spool: Spool,
    },
}

impl Channel {
    fn open(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            // A device or a pipe must be written to, not replaced.
            if !existing.is_file() {
                let device = File::options().write(true).open(path)?;
                return Ok(Self::Stream(Box::new(device)));
            }
            // A rename would replace even a read-only file.
            if existing.permissions().readonly() {
                return Err(io::ErrorKind::PermissionDenied.into());
            }
        }

        // A rename cannot cross file systems, so the temporary file goes beside the final one.
        let final_path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = match final_path.parent() {
            Some(folder) if !folder.as_os_str().is_empty() => folder,
            _ => Path::new("."),
        };
        // If `tempfile` created the file itself, only its owner could read it.
        let temporary = tempfile::Builder::new()
            .prefix(".polyvm-")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing {
            let permissions = existing.permissions();
            temporary.as_file().set_permissions(permissions)?;
        }

        UNFINISHED.lock().push(temporary.path().to_owned());
        Ok(Self::File {
            temporary,
            final_path,
        })
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::File { temporary, .. } => temporary.as_file().write_all(bytes),
            Self::Stream(stream) => stream.write_all(bytes),
            Self::SpooledStream { spool, .. } => spool.write_all(bytes),
        }
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let position = SeekFrom::Start(offset);
        match self {
            Self::File { temporary, .. } => temporary.as_file().seek(position)?,
            Self::Stream(_) => return Err(io::ErrorKind::NotSeekable.into()),
            Self::SpooledStream { spool, .. } => spool.seek(position)?,
        };
        self.write_all(bytes)
    }

    /// Renames a file, or sends a stream all that it has not had yet.
    fn commit(self) -> io::Result<()> {
        match self {
            Self::File {
                temporary,
                final_path,
            } => {
                UNFINISHED.lock().retain(|path| path != temporary.path());
                temporary.persist(final_path)?;
                Ok(())
            }
            Self::Stream(mut stream) => stream.flush(),
            Self::SpooledStream { mut stream, spool } => {
                unspool(spool, &mut stream)?;
                stream.flush()
            }
        }
    }
}

fn name_in_messages(path: Option<&Path>) -> String {
    match path {
        Some(path) => format!("`{}`", path.display()),
        None => "the output".to_owned(),
    }
}

/// Rewords `error` so that it says which output could not be written.
fn write_error(path: Option<&Path>, error: io::Error) -> io::Error {
    // The original message may name the temporary file, which the user has never heard of.
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    };
    let name = name_in_messages(path);
    io::Error::new(error.kind(), format!("cannot write {name}: {cause}"))
}
