//! Keeps the meshes and pictures that a script names, so that an editor does not wait for them to
//! be decoded again after each keystroke.

use std::any::{Any, TypeId};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use hashbrown::HashMap;
use parking_lot::Mutex;

struct Entry {
    /// The file's time of modification and its length.
    version: (Option<SystemTime>, u64),
    value: Box<dyn Any + Send>,
}

/// What has been made of each file, by its type. Clones share their entries.
#[derive(Clone, Default)]
pub(crate) struct FileCache(Arc<Mutex<HashMap<(PathBuf, TypeId), Entry>>>);

impl FileCache {
    /// What `read` gave for this version of the file, or else what it gives now.
    pub fn get<T: Any + Clone + Send>(
        &self,
        path: &Path,
        metadata: &Metadata,
        read: impl FnOnce() -> T,
    ) -> T {
        let key = (path.to_owned(), TypeId::of::<T>());
        let version = (metadata.modified().ok(), metadata.len());
        let mut entries = self.0.lock();
        let current = entries.get(&key).filter(|entry| entry.version == version);
        if let Some(value) = current.and_then(|entry| entry.value.downcast_ref::<T>()) {
            return value.clone();
        }

        let made = read();
        let value = Box::new(made.clone());
        entries.insert(key, Entry { version, value });
        made
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_read_again_only_once_it_has_changed() {
        let metadata = |name| Path::new(env!("CARGO_MANIFEST_DIR")).join(name).metadata();
        let before = metadata("Cargo.toml").unwrap();
        let after = metadata("src/lib.rs").unwrap();
        let cache = FileCache::default();
        let path = Path::new("part.stl");
        assert_eq!(cache.get(path, &before, || 1), 1);
        assert_eq!(cache.get(path, &before, || 2), 1);
        assert_eq!(cache.get(path, &after, || 3), 3);
    }
}
