//! Where bytes go. A file is written under another name and takes its own only when it is whole, so a failure leaves
//! any earlier file as it was.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use parking_lot::{Mutex, MutexGuard};
use tempfile::{NamedTempFile, SpooledTempFile};

const BUFFER_BYTES: usize = 256 * 1024;

/// What a spool holds in memory before it moves to a temporary file.
const SPOOL_BYTES: usize = 4 << 20;

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock()
}

/// Removes the files that are being written, for a process that is about to exit without unwinding.
pub fn discard_unfinished_files() {
    for path in unfinished().drain(..) {
        let _ = fs::remove_file(path);
    }
}

/// Writes a whole file, or leaves the earlier one.
pub fn write_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut destination = Destination::file(path)?;
    destination.write_all(contents)?;
    destination.commit()
}

/// Gives each file its name, once all are whole. Returns their paths.
pub fn commit_all(mut destinations: Vec<Destination>) -> io::Result<Vec<PathBuf>> {
    destinations.iter_mut().try_for_each(Write::flush)?;
    let paths = destinations
        .iter()
        .filter_map(|destination| destination.path.clone())
        .collect();
    // A stream may yet fail, and a file that has been replaced cannot be put back.
    destinations.sort_by_key(|destination| destination.regular_path().is_some());
    destinations.into_iter().try_for_each(Destination::commit)?;
    Ok(paths)
}

pub(crate) fn spool() -> BufWriter<SpooledTempFile> {
    BufWriter::with_capacity(BUFFER_BYTES, SpooledTempFile::new(SPOOL_BYTES))
}

/// Copies all that has been written to a [`spool`].
pub(crate) fn unspool(spool: BufWriter<SpooledTempFile>, to: &mut dyn Write) -> io::Result<()> {
    let mut spool = spool.into_inner()?;
    spool.rewind()?;
    io::copy(&mut spool, to).map(drop)
}

enum Channel {
    /// A temporary file, and the path that it is to have.
    File(NamedTempFile, PathBuf),
    Stream(Box<dyn Write + Send>),
    /// A stream whose start is still to be changed.
    Held(Box<dyn Write + Send>, BufWriter<SpooledTempFile>),
}

pub struct Destination {
    /// The file, as the user named it.
    path: Option<PathBuf>,
    channel: Channel,
    /// Unlike a `BufWriter`, this is not written out when a failure drops it.
    buffer: Vec<u8>,
}

impl Destination {
    pub fn stream(stream: impl Write + Send + 'static) -> Self {
        Self {
            path: None,
            channel: Channel::Stream(Box::new(stream)),
            buffer: Vec::new(),
        }
    }

    pub fn file(path: &Path) -> io::Result<Self> {
        let open = || match fs::metadata(path) {
            // A device or a pipe must not be replaced.
            Ok(existing) if !existing.is_file() => Ok(Channel::Stream(Box::new(
                File::options().write(true).open(path)?,
            ))),
            Ok(existing) if existing.permissions().readonly() => {
                Err(io::ErrorKind::PermissionDenied.into())
            }
            existing => {
                let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
                let folder = real
                    .parent()
                    .filter(|folder| !folder.as_os_str().is_empty())
                    .unwrap_or(Path::new("."));
                let create = |path: &Path| File::create_new(path);
                let file = tempfile::Builder::new()
                    .prefix(".polyvm-")
                    .make_in(folder, create)?;
                if let Ok(existing) = existing {
                    file.as_file().set_permissions(existing.permissions())?;
                }
                unfinished().push(file.path().to_owned());
                Ok(Channel::File(file, real))
            }
        };
        let channel = open().map_err(|error| failure(Some(path), error))?;
        Ok(Self {
            path: Some(path.to_owned()),
            channel,
            buffer: Vec::new(),
        })
    }

    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What a message calls this.
    pub(crate) fn name(&self) -> String {
        name(self.path())
    }

    /// The path, if a format may put further files beside it.
    pub(crate) fn regular_path(&self) -> Option<&Path> {
        self.path()
            .filter(|_| matches!(self.channel, Channel::File(..)))
    }

    /// Makes [`Self::patch`] possible. Call it before writing.
    pub(crate) fn patchable(self) -> Self {
        match self.channel {
            Channel::Stream(stream) => Self {
                channel: Channel::Held(stream, spool()),
                ..self
            },
            _ => self,
        }
    }

    /// Overwrites bytes near the start, once all else is written.
    pub(crate) fn patch(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.flush()?;
        let at = SeekFrom::Start(offset);
        let patched = match &mut self.channel {
            Channel::File(file, _) => file
                .as_file()
                .seek(at)
                .and_then(|_| file.as_file().write_all(bytes)),
            Channel::Held(_, spool) => spool.seek(at).and_then(|_| spool.write_all(bytes)),
            Channel::Stream(_) => Err(io::ErrorKind::NotSeekable.into()),
        };
        patched.map_err(|error| failure(self.path(), error))
    }

    fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        let committed = match self.channel {
            Channel::File(file, path) => {
                unfinished().retain(|temporary| temporary != file.path());
                file.persist(path).map(drop).map_err(io::Error::from)
            }
            Channel::Stream(mut stream) => stream.flush(),
            Channel::Held(mut stream, spool) => {
                unspool(spool, &mut stream).and_then(|()| stream.flush())
            }
        };
        committed.map_err(|error| failure(self.path.as_deref(), error))
    }
}

impl Write for Destination {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() < BUFFER_BYTES {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        let written = match &mut self.channel {
            Channel::File(file, _) => file.as_file().write_all(&self.buffer),
            Channel::Stream(stream) => stream.write_all(&self.buffer),
            Channel::Held(_, spool) => spool.write_all(&self.buffer),
        };
        self.buffer.clear();
        written.map_err(|error| failure(self.path(), error))
    }
}

fn name(path: Option<&Path>) -> String {
    path.map_or_else(
        || "the output".to_owned(),
        |path| format!("`{}`", path.display()),
    )
}

fn failure(path: Option<&Path>, error: io::Error) -> io::Error {
    // The system's own words may name the temporary file, which would only confuse.
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        io::ErrorKind::PermissionDenied => "permission denied".to_owned(),
        _ => error.to_string(),
    };
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {cause}", name(path)),
    )
}
