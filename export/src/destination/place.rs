//! What a path names, once its symbolic links have been followed.
//!
//! `Path::canonicalize` cannot tell. It fails on a link to a file that does not exist yet, and it
//! takes `/dev/stdout` on to the file that the shell has opened, which is not ours to replace. So
//! the links are followed here, one at a time.

use std::path::{self, Path, PathBuf};
use std::{fs, io};

/// As many links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// The number of the descriptor of standard output.
pub(super) const STDOUT: i32 = 1;

/// The folders in which a process finds its own descriptors, each under its number.
const DESCRIPTOR_FOLDERS: [&str; 3] = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];

/// Where the bytes that are written to a path end up.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// A descriptor of this process.
    Descriptor(i32),
    /// A descriptor of another process, as in `/proc/1/fd/1`.
    ForeignDescriptor(PathBuf),
    /// An absolute path without links, at which there may be nothing yet.
    Entry(PathBuf),
}

impl Place {
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut path = path::absolute(path)?;
        for _ in 0..MAX_LINKS {
            let has_name = !path.to_string_lossy().ends_with(path::is_separator);
            let name = path.file_name().filter(|_| has_name);
            let Some((folder, name)) = path.parent().zip(name) else {
                return Err(io::Error::other("it is the name of a folder"));
            };
            // Some drives on Windows can be written to, but have no canonical paths.
            let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
            let entry = folder.join(name);
            if let Ok(number @ 0..) = name.to_string_lossy().parse::<i32>() {
                let is_this_folder =
                    |own: &str| fs::canonicalize(own).is_ok_and(|own| own == folder);
                if DESCRIPTOR_FOLDERS.into_iter().any(is_this_folder) {
                    return Ok(Self::Descriptor(number));
                }
                if folder.starts_with("/proc") && folder.ends_with("fd") {
                    return Ok(Self::ForeignDescriptor(entry));
                }
            }
            match fs::read_link(&entry) {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::Entry(entry)),
            }
        }
        Err(io::Error::other("its symbolic links lead in a circle"))
    }
}

/// What all the names of one file have in common.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Identity {
    /// The numbers of its device and its inode, which hard links share.
    Inode([u64; 2]),
    Place(Place),
}

impl Identity {
    /// That of a path, unless nothing could be written there. `-` is standard output.
    pub fn of(path: &Path) -> Option<Self> {
        if path == Path::new("-") {
            let inode = inode(Path::new("/dev/stdout"));
            return Some(inode.map_or(Self::Place(Place::Descriptor(STDOUT)), Self::Inode));
        }
        let place = || Place::of(path).ok().map(Self::Place);
        inode(path).map(Self::Inode).or_else(place)
    }
}

/// A terminal or `/dev/null` is given none, as several outputs may well end up there.
#[cfg(unix)]
fn inode(path: &Path) -> Option<[u64; 2]> {
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    let metadata = fs::metadata(path).ok()?;
    (!metadata.file_type().is_char_device()).then(|| [metadata.dev(), metadata.ino()])
}

#[cfg(not(unix))]
fn inode(_: &Path) -> Option<[u64; 2]> {
    None
}

/// Whether two paths name one file, which need not exist yet. `-` is standard output.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a == b || Identity::of(a).is_some_and(|identity| Some(identity) == Identity::of(b))
}

/// Whether `path` is `-`, or names a descriptor that leads where standard output does.
pub fn is_standard_output(path: &Path) -> bool {
    let dash = Path::new("-");
    path == dash || matches!(Place::of(path), Ok(Place::Descriptor(_))) && is_same_file(path, dash)
}
