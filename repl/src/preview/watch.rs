//! Notices when a script's files are saved.
//!
//! Many editors save by putting a new file in place of the old one, which would end a watch on the
//! file itself. So it is the folders that are watched.

use std::collections::BTreeSet;
use std::path::{self, Path, PathBuf};
use std::time::SystemTime;
use std::{io, mem};

use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

pub(super) struct FileWatcher {
    watcher: RecommendedWatcher,
    /// The files of interest, spelled as events will name them.
    files: BTreeSet<PathBuf>,
}

impl FileWatcher {
    /// `on_change` is called, on another thread, with every path that changes in a watched folder.
    pub fn new(on_change: impl Fn(PathBuf) + Send + 'static) -> io::Result<Self> {
        let handler = move |event: notify::Result<Event>| {
            // A run reads its files, and that must not start another run.
            if let Ok(event) = event
                && !event.kind.is_access()
            {
                for path in event.paths {
                    on_change(path);
                }
            }
        };
        let watcher = notify::recommended_watcher(handler)
            .map_err(|error| io::Error::other(format!("cannot watch for changes: {error}")))?;
        Ok(Self {
            watcher,
            files: BTreeSet::new(),
        })
    }

    /// Watches `paths`, which need not exist, in place of the earlier ones.
    ///
    /// Returns whether a save has been missed: that is, whether a file that was not yet watched
    /// has been modified since `read_at`.
    pub fn watch(&mut self, paths: &[PathBuf], read_at: SystemTime) -> io::Result<bool> {
        let mut files = BTreeSet::new();
        for path in paths {
            // Either a symbolic link or its target may change.
            files.extend(with_canonical_folder(path));
            files.extend(path.canonicalize().ok());
        }
        let earlier_files = mem::replace(&mut self.files, files);

        let folders: BTreeSet<_> = self
            .files
            .iter()
            .filter_map(|file| existing_folder(file))
            .collect();
        for folder in folders {
            if let Err(error) = self.watcher.watch(folder, RecursiveMode::NonRecursive) {
                let folder = folder.display();
                return Err(io::Error::other(format!(
                    "cannot watch `{folder}` for changes: {error}"
                )));
            }
        }

        let mut new_files = self.files.difference(&earlier_files);
        Ok(new_files.any(|file| is_modified_since(file, read_at)))
    }

    /// Whether `changed` is a watched file, or a folder on the way to one.
    pub fn is_affected_by(&self, changed: &Path) -> bool {
        self.files.iter().any(|file| file.starts_with(changed))
    }
}

fn is_modified_since(file: &Path, time: SystemTime) -> bool {
    let modified = file.metadata().and_then(|metadata| metadata.modified());
    modified.is_ok_and(|modified| modified >= time)
}

/// The nearest folder above `file` that exists.
fn existing_folder(file: &Path) -> Option<&Path> {
    file.ancestors().skip(1).find(|folder| folder.is_dir())
}

/// `path` as events will name it: absolute, and with the links among its folders resolved.
fn with_canonical_folder(path: &Path) -> Option<PathBuf> {
    let path = path::absolute(path).ok()?;
    let folder = existing_folder(&path)?;
    let rest = path.strip_prefix(folder).ok()?;
    Some(folder.canonicalize().ok()?.join(rest))
}
