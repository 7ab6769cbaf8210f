//! A regular file whose new contents wait elsewhere until they are whole.
//!
//! They usually wait in a temporary file beside it, which is then renamed, so that the file changes
//! atomically. But a rename makes a new file. Where that would cut a hard link, change the owner or
//! be refused, the contents are copied over the old ones instead.

use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tempfile::NamedTempFile;

use crate::spool::Spool;

/// The paths of the temporary files that have not been committed.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Removes the files that are being written. Dropping a [`Destination`](super::Destination) does
/// that too, so this is for a process that is about to exit without unwinding.
pub fn discard_unfinished_files() {
    for path in UNFINISHED.lock().drain(..) {
        let _ = fs::remove_file(path);
    }
}

/// Storage that can be written, patched and read back.
pub(super) trait Storage: Read + Write + Seek {}

impl<T: Read + Write + Seek> Storage for T {}

/// A file that is being written.
pub(super) struct StagedFile {
    /// Where the file is, once its symbolic links have been followed.
    path: PathBuf,
    stage: Stage,
}

/// Where the new contents wait, and how they will get to the file.
enum Stage {
    Rename(NamedTempFile),
    /// They are copied into `file`.
    Copy {
        temporary: NamedTempFile,
        file: File,
    },
    /// The same, for a file in a folder that cannot be written to.
    CopyFromSpool {
        spool: Spool,
        file: File,
    },
}

impl StagedFile {
    /// `existing` describes the regular file that is at `path` now, if there is one.
    pub fn open(path: PathBuf, existing: Option<Metadata>) -> io::Result<Self> {
        let Some(existing) = existing else {
            let stage = Stage::Rename(temporary_beside(&path)?);
            return Ok(Self { path, stage });
        };
        // A rename would replace even a read-only file.
        if existing.permissions().readonly() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }

        let stage = match temporary_beside(&path) {
            Ok(temporary) if take_over(temporary.as_file(), &existing) => Stage::Rename(temporary),
            Ok(temporary) => Stage::Copy {
                temporary,
                file: open_in_place(&path)?,
            },
            Err(_) => Stage::CopyFromSpool {
                spool: Spool::new(),
                file: open_in_place(&path)?,
            },
        };
        Ok(Self { path, stage })
    }

    /// Where the new contents are to be written.
    pub fn contents(&mut self) -> &mut dyn Storage {
        match &mut self.stage {
            Stage::Rename(temporary) | Stage::Copy { temporary, .. } => temporary.as_file_mut(),
            Stage::CopyFromSpool { spool, .. } => spool,
        }
    }

    /// Whether the commit is a rename, which unlike a copy needs no room on the disk.
    pub fn is_renamed(&self) -> bool {
        matches!(self.stage, Stage::Rename(_))
    }

    /// Whether the two have been given the same bytes.
    pub fn has_contents_of(&mut self, other: &mut Self) -> io::Result<bool> {
        let [own, others] = [self.contents(), other.contents()];
        if own.seek(SeekFrom::End(0))? != others.seek(SeekFrom::End(0))? {
            return Ok(false);
        }
        own.rewind()?;
        others.rewind()?;

        let mut own = BufReader::new(own);
        let mut expected = Vec::new();
        while let chunk @ [_, ..] = own.fill_buf()? {
            expected.resize(chunk.len(), 0);
            others.read_exact(&mut expected)?;
            if chunk != expected {
                return Ok(false);
            }
            own.consume(expected.len());
        }
        Ok(true)
    }

    /// Gives the file its new contents.
    pub fn commit(self) -> io::Result<()> {
        // A process that is told to exit waits for this lock, so it leaves no file half copied.
        let mut unfinished = UNFINISHED.lock();
        if let Stage::Rename(temporary) | Stage::Copy { temporary, .. } = &self.stage {
            unfinished.retain(|path| path != temporary.path());
        }
        match self.stage {
            Stage::Rename(temporary) => match temporary.persist(&self.path) {
                Ok(_) => Ok(()),
                // A file that is mounted by itself, as into a container, cannot be renamed over.
                Err(mut refusal) => match open_in_place(&self.path) {
                    Ok(file) => overwrite(file, refusal.file.as_file_mut()),
                    Err(_) => Err(refusal.error),
                },
            },
            Stage::Copy {
                mut temporary,
                file,
            } => overwrite(file, temporary.as_file_mut()),
            Stage::CopyFromSpool { mut spool, file } => overwrite(file, &mut spool),
        }
    }
}

/// A new file in the folder of `path`, since a rename cannot cross file systems.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    // If `tempfile` created the file itself, only its owner could read it.
    let temporary = tempfile::Builder::new()
        .prefix(".polyvm-")
        .make_in(path.parent().unwrap_or(path), |path| File::create_new(path))?;
    UNFINISHED.lock().push(temporary.path().to_owned());
    Ok(temporary)
}

fn open_in_place(path: &Path) -> io::Result<File> {
    File::options().write(true).open(path)
}

/// Gives `new` the permissions and the owner of an `old` file. Returns whether it can then take
/// that one's place with nothing lost.
fn take_over(new: &File, old: &Metadata) -> bool {
    new.set_permissions(old.permissions()).is_ok() && take_over_inode(new, old)
}

#[cfg(unix)]
fn take_over_inode(new: &File, old: &Metadata) -> bool {
    use std::os::unix::fs::{MetadataExt, fchown};

    old.nlink() == 1 && fchown(new, Some(old.uid()), Some(old.gid())).is_ok()
}

#[cfg(not(unix))]
fn take_over_inode(_: &File, _: &Metadata) -> bool {
    true
}

/// Copies `contents` into `file`. What makes it longer goes first, so that a full disk is met while
/// the old contents are still whole.
fn overwrite(mut file: File, contents: &mut dyn Storage) -> io::Result<()> {
    let old_len = file.seek(SeekFrom::End(0))?;
    let new_len = contents.seek(SeekFrom::End(0))?;
    contents.seek(SeekFrom::Start(old_len.min(new_len)))?;
    if let Err(error) = io::copy(contents, &mut file) {
        file.set_len(old_len)?;
        return Err(error);
    }

    file.rewind()?;
    contents.rewind()?;
    io::copy(&mut Read::take(contents, old_len), &mut file)?;
    file.set_len(new_len)
}
