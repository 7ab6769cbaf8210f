//! What a destination empties its buffer into: a file that is staged, or a stream.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use super::place::{Place, STDOUT};
use super::staged_file::StagedFile;
use crate::spool::Spool;

pub(super) enum Channel {
    File(StagedFile),
    Stream(Box<dyn Write + Send>),
    /// A stream cannot seek, so bytes that may still be patched wait in a spool until the commit.
    SpooledStream {
        stream: Box<dyn Write + Send>,
        spool: Spool,
    },
}

impl Channel {
    pub fn open(path: &Path) -> io::Result<Self> {
        let stream = match Place::of(path)? {
            // What the process has printed may still be in the buffer of this handle.
            Place::Descriptor(STDOUT) => return Ok(Self::Stream(Box::new(io::stdout()))),
            Place::Descriptor(number) => duplicate(number)?,
            Place::ForeignDescriptor(path) => File::options().append(true).open(path)?,
            Place::Entry(path) => match fs::metadata(&path).ok() {
                // A device or a pipe must be written to, not replaced.
                Some(existing) if !existing.is_file() => File::options().write(true).open(path)?,
                existing => return Ok(Self::File(StagedFile::open(path, existing)?)),
            },
        };
        Ok(Self::Stream(Box::new(stream)))
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::File(file) => file.contents().write_all(bytes),
            Self::Stream(stream) => stream.write_all(bytes),
            Self::SpooledStream { spool, .. } => spool.write_all(bytes),
        }
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let position = SeekFrom::Start(offset);
        match self {
            Self::File(file) => file.contents().seek(position)?,
            Self::Stream(_) => return Err(io::ErrorKind::NotSeekable.into()),
            Self::SpooledStream { spool, .. } => spool.seek(position)?,
        };
        self.write_all(bytes)
    }

    /// Gives a file its contents, or sends a stream all that it has not had yet.
    pub fn commit(self) -> io::Result<()> {
        match self {
            Self::File(file) => file.commit(),
            Self::Stream(mut stream) => stream.flush(),
            Self::SpooledStream { mut stream, spool } => {
                spool.copy_to(&mut stream)?;
                stream.flush()
            }
        }
    }
}

/// A handle that shares its position with one of the process's descriptors, as the shell that
/// opened that expects. Opening the descriptor's path would start again from the beginning.
#[cfg(unix)]
#[allow(unsafe_code)]
fn duplicate(number: i32) -> io::Result<File> {
    // SAFETY: the number is not -1, and the borrow ends with the one call that duplicates it, which
    // fails with an error if no such descriptor is open.
    let descriptor = unsafe { std::os::fd::BorrowedFd::borrow_raw(number) };
    Ok(descriptor.try_clone_to_owned()?.into())
}

#[cfg(not(unix))]
fn duplicate(_: i32) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}
