//! Notices when a script's files are saved.
//!
//! Many editors save by putting a new file in place of the old one, so it is the folders that are watched.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use notify::{Event, RecommendedWatcher, RecursiveMode, Watcher};

pub(super) struct Watch {
    watcher: RecommendedWatcher,
    files: BTreeSet<PathBuf>,
}

impl Watch {
    /// `on_change` hears of every path that changes in a watched folder.
    pub fn new(on_change: impl Fn(PathBuf) + Send + 'static) -> io::Result<Self> {
        let handler = move |event: notify::Result<Event>| {
            // A run reads its files, which must not start another.
            let changes = event.into_iter().filter(|event| !event.kind.is_access());
            changes.flat_map(|event| event.paths).for_each(&on_change);
        };
        let watcher = notify::recommended_watcher(handler)
            .map_err(|error| io::Error::other(format!("cannot watch for changes: {error}")))?;
        Ok(Self {
            watcher,
            files: BTreeSet::new(),
        })
    }

    /// Watches `paths`, which need not exist, in place of the earlier ones. Says whether one that was not yet watched
    /// has been saved since `read_at`.
    pub fn follow(&mut self, paths: &[PathBuf], read_at: SystemTime) -> io::Result<bool> {
        // Either a link or what it points to may change.
        let files = paths
            .iter()
            .flat_map(|path| [in_real_folder(path), path.canonicalize().ok()])
            .flatten()
            .collect();
        let earlier = std::mem::replace(&mut self.files, files);
        for folder in self
            .files
            .iter()
            .filter_map(|file| existing_folder(file))
            .collect::<BTreeSet<_>>()
        {
            self.watcher
                .watch(folder, RecursiveMode::NonRecursive)
                .map_err(|error| {
                    io::Error::other(format!(
                        "cannot watch `{}` for changes: {error}",
                        folder.display()
                    ))
                })?;
        }
        let is_stale = |file: &PathBuf| {
            file.metadata()
                .and_then(|file| file.modified())
                .is_ok_and(|at| at >= read_at)
        };
        Ok(self.files.difference(&earlier).any(is_stale))
    }

    /// Whether `changed` is a watched file, or a folder on the way to one.
    pub fn is_affected_by(&self, changed: &Path) -> bool {
        self.files.iter().any(|file| file.starts_with(changed))
    }
}

fn existing_folder(file: &Path) -> Option<&Path> {
    file.ancestors().skip(1).find(|folder| folder.is_dir())
}

/// `path` as events will name it.
fn in_real_folder(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let folder = existing_folder(&path)?;
    Some(
        folder
            .canonicalize()
            .ok()?
            .join(path.strip_prefix(folder).ok()?),
    )
}
