//! What the front ends use to write a REPL session as one script that builds the same model.

mod edits;
mod renaming;

use std::path::{Component, Path, PathBuf};

pub(crate) use self::edits::Edits;
pub(crate) use self::renaming::{Definition, Redefinition, Redefinitions, Role};

/// The way from `folder` to the file `path`. If either is not there, `path` stays as it is.
pub(crate) fn path_from(folder: &Path, path: &Path) -> PathBuf {
    let (Ok(folder), Ok(path)) = (folder.canonicalize(), path.canonicalize()) else {
        return path.to_owned();
    };
    let pairs = folder.components().zip(path.components());
    let shared = pairs.take_while(|(a, b)| a == b).count();
    // Folders that have only the root in common are unlikely to be moved together.
    if !matches!(
        path.components().take(shared).last(),
        Some(Component::Normal(_))
    ) {
        return path;
    }
    let ups = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    ups.chain(path.components().skip(shared)).collect()
}
