//! Where the bytes of an output go: to a regular file, or to a stream.
//!
//! A file gets its new contents only when it is committed, so a failure before then leaves any
//! earlier file of that name as it was. A stream is a pipe, a device or an open descriptor, and is
//! written as the bytes come.

mod channel;
mod place;
mod staged_file;

use std::fmt;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hashbrown::HashMap;
use polyvm_runtime::io_errors::cause;

use self::channel::Channel;
use self::place::{Identity, Place};
pub use self::place::{is_same_file, is_standard_output};
pub use self::staged_file::discard_unfinished_files;
use crate::spool::{BUFFER_BYTES, Spool};

/// Writes a whole file. If this fails, any earlier file at `path` is unchanged.
pub fn write_file(path: &Path, contents: &[u8]) -> io::Result<()> {
    let mut destination = Destination::file(path)?;
    destination.write_all(contents)?;
    destination.commit()
}

/// Gives each file its contents, once all have been written in full. Returns their paths.
pub fn commit_all(mut destinations: Vec<Destination>) -> io::Result<Vec<PathBuf>> {
    destinations.iter_mut().try_for_each(Destination::flush)?;
    let mut destinations = without_repeats(destinations)?;
    let paths = destinations.iter().flat_map(|it| it.path.clone()).collect();

    // A file that has been replaced cannot be put back, so what may yet fail goes first: streams,
    // and then the files that are copied.
    destinations.sort_by_key(|destination| match &destination.channel {
        Channel::File(file) => Some(file.is_renamed()),
        Channel::Stream(_) | Channel::SpooledStream { .. } => None,
    });
    destinations.into_iter().try_for_each(Destination::commit)?;
    Ok(paths)
}

/// Keeps one destination for each file, and fails if two would give it different contents. The
/// user may have named neither of them, as with the MTL file beside an OBJ.
fn without_repeats(destinations: Vec<Destination>) -> io::Result<Vec<Destination>> {
    let mut kept: Vec<Destination> = Vec::new();
    let mut indices = HashMap::new();
    for mut destination in destinations {
        let index = match destination.regular_path().and_then(Identity::of) {
            Some(identity) => *indices.entry(identity).or_insert(kept.len()),
            None => kept.len(),
        };
        match kept.get_mut(index) {
            Some(earlier) => destination.check_same_contents(earlier)?,
            None => kept.push(destination),
        }
    }
    Ok(kept)
}

/// Fails if `path` names a descriptor that is not open. This must be asked before the process opens
/// any file of its own, since that may be given the descriptor's number.
pub fn check_descriptor(path: &Path) -> io::Result<()> {
    match Place::of(path) {
        Ok(Place::Descriptor(number)) if !path.exists() => {
            let problem = format!("descriptor {number} is not open");
            Err(write_error(Some(path), io::Error::other(problem)))
        }
        _ => Ok(()),
    }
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

    /// An output that will be the file at `path`, or that goes to the pipe, the device or the
    /// open descriptor that it names.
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
            Channel::File(_) => self.path(),
            Channel::Stream(_) | Channel::SpooledStream { .. } => None,
        }
    }

    /// Makes [`Self::patch`] possible, even on a stream. Call it before writing anything.
    pub(crate) fn patchable(mut self) -> Self {
        if let Channel::Stream(stream) = self.channel {
            self.channel = Channel::SpooledStream {
                stream,
                spool: Spool::new(),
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

    /// Fails unless `other`, which goes to the same file, has been given the same bytes.
    fn check_same_contents(&mut self, other: &mut Self) -> io::Result<()> {
        let is_same = match (&mut self.channel, &mut other.channel) {
            (Channel::File(own), Channel::File(others)) => own.has_contents_of(others),
            _ => Ok(false),
        };
        if is_same.map_err(|error| write_error(self.path(), error))? {
            return Ok(());
        }
        let problem = format!("another output goes to the same file, as {}", other.name());
        Err(write_error(self.path(), io::Error::other(problem)))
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

fn name_in_messages(path: Option<&Path>) -> String {
    match path {
        Some(path) => format!("`{}`", path.display()),
        None => "the output".to_owned(),
    }
}

/// Rewords `error` so that it says which output could not be written.
fn write_error(path: Option<&Path>, error: io::Error) -> io::Error {
    // A spool's errors do not come straight from the system, and speak of its own folder.
    let cause = match error.kind() {
        io::ErrorKind::NotFound if error.raw_os_error().is_some() => {
            "its folder does not exist".to_owned()
        }
        _ => cause(&error),
    };
    let name = name_in_messages(path);
    io::Error::new(error.kind(), format!("cannot write {name}: {cause}"))
}
