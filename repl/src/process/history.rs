//! Where the REPL keeps its history.

use std::path::{Path, PathBuf};
use std::{env, fs};

use etcetera::base_strategy::{BaseStrategy, choose_native_strategy};

/// The path of the history file. This creates its folder.
pub(crate) fn history_path() -> Option<PathBuf> {
    let path = match env::var_os("XDG_STATE_HOME") {
        Some(folder) if !folder.is_empty() => history_in(Path::new(&folder)),
        _ => default_path(&choose_native_strategy().ok()?),
    };
    fs::create_dir_all(path.parent()?).ok()?;
    Some(path)
}

/// The file in the platform's own folder, unless there already is one where Linux has it. That is
/// where polyvm once kept it on every system.
fn default_path(platform: &impl BaseStrategy) -> PathBuf {
    let as_on_linux = history_in(&platform.home_dir().join(".local").join("state"));
    if as_on_linux.is_file() {
        return as_on_linux;
    }
    history_in(&platform.state_dir().unwrap_or_else(|| platform.data_dir()))
}

fn history_in(folder: &Path) -> PathBuf {
    folder.join("polyvm").join("history")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A system that, like macOS and Windows, has no folder for state.
    struct Platform<'a>(&'a Path);

    impl BaseStrategy for Platform<'_> {
        fn home_dir(&self) -> &Path {
            self.0
        }

        fn config_dir(&self) -> PathBuf {
            self.0.join("config")
        }

        fn data_dir(&self) -> PathBuf {
            self.0.join("data")
        }

        fn cache_dir(&self) -> PathBuf {
            self.0.join("cache")
        }

        fn state_dir(&self) -> Option<PathBuf> {
            None
        }

        fn runtime_dir(&self) -> Option<PathBuf> {
            None
        }
    }

    #[test]
    fn an_existing_history_wins_over_the_platforms_folder() {
        let home = tempfile::tempdir().unwrap();
        let home = home.path();
        let platform = Platform(home);
        assert_eq!(default_path(&platform), home.join("data/polyvm/history"));

        let existing = home.join(".local/state/polyvm/history");
        fs::create_dir_all(existing.parent().unwrap()).unwrap();
        fs::write(&existing, "blue 0\n").unwrap();
        assert_eq!(default_path(&platform), existing);
    }
}
