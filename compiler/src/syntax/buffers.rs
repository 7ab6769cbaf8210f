//! The files that are open in an editor, whose text may not have been saved.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashMap;

/// The text of each open file, by any path that leads to it.
#[derive(Clone, Default)]
pub struct Buffers(HashMap<PathBuf, Arc<str>>);

impl Buffers {
    pub fn insert(&mut self, path: &Path, text: Arc<str>) {
        self.0.insert(canonical(path), text);
    }

    pub fn remove(&mut self, path: &Path) {
        self.0.remove(&canonical(path));
    }

    pub fn get(&self, path: &Path) -> Option<&Arc<str>> {
        self.0.get(&canonical(path))
    }
}

/// The path that identifies a file, without links, `.` or `..`. The file need not exist: the part
/// of its path that does not is tidied as text.
pub fn canonical(path: &Path) -> PathBuf {
    let existing = path
        .ancestors()
        .find_map(|start| Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?)));
    let (mut real, rest) = existing.unwrap_or((PathBuf::new(), path));
    for component in rest.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if real.file_name().is_some() => _ = real.pop(),
            _ => real.push(component),
        }
    }
    real
}
