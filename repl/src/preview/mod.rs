//! The live preview: what its page shows, and the server that the page asks.

mod browser;
pub(crate) mod file;
mod server;
mod settings;
mod watch;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex, MutexGuard};
use serde_json::{Value, json};

use self::settings::Settings;
use crate::Error;

/// What the page shows.
#[derive(Default)]
struct Shown {
    /// Counts changes of any kind.
    version: u64,
    title: String,
    is_running: bool,
    error: Option<String>,
    notes: Vec<String>,
    /// Only a file has them, since only a file can be run again.
    settings: Option<Settings>,
    /// The last good one, as `viewer::pack` makes it.
    model: Option<Arc<[u8]>>,
    /// Counts models, so that the page fetches each once.
    model_version: u64,
}

impl Shown {
    fn set_model(&mut self, model: Vec<u8>) {
        self.model = Some(model.into());
        self.model_version += 1;
    }

    fn status(&self) -> Value {
        json!({
            "version": self.version,
            "modelVersion": self.model_version,
            "title": self.title,
            "isRunning": self.is_running,
            "error": self.error,
            "notes": self.notes,
            "settings": self.settings.as_ref().map(Settings::to_json),
        })
    }
}

/// Where runs leave their results for the server.
#[derive(Default)]
struct Board {
    shown: Mutex<Shown>,
    changed: Condvar,
}

impl Board {
    fn read(&self) -> MutexGuard<'_, Shown> {
        self.shown.lock()
    }

    fn change(&self, change: impl FnOnce(&mut Shown)) {
        let mut shown = self.read();
        change(&mut shown);
        shown.version += 1;
        self.changed.notify_all();
    }

    /// The status once its version is other than `seen`, or as it stands when `patience` runs out.
    fn status_after(&self, seen: Option<u64>, patience: Duration) -> Value {
        let mut shown = self.read();
        self.changed
            .wait_while_for(&mut shown, |shown| Some(shown.version) == seen, patience);
        shown.status()
    }
}

/// A page that is served for as long as the process lives.
pub(crate) struct Preview {
    board: Arc<Board>,
    address: SocketAddr,
}

impl Preview {
    /// Serves a page that has nothing to set, on any free port.
    pub fn start() -> Result<Self, Error> {
        Self::start_on(0, Shown::default(), drop)
    }

    fn start_on(
        port: u16,
        shown: Shown,
        on_settings: impl Fn(Settings) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let board = Arc::new(Board {
            shown: Mutex::new(shown),
            ..Board::default()
        });
        Ok(Self {
            address: server::start(port, board.clone(), Box::new(on_settings))?,
            board,
        })
    }

    /// Prints the page's address, and opens it if `may_open` and there is a person to see it.
    pub fn announce(&self, may_open: bool) -> Result<(), Error> {
        let url = format!("http://{}/", self.address);
        writeln!(io::stdout(), "viewing at {url}")?;
        if may_open {
            browser::open(&url);
        }
        Ok(())
    }

    /// Shows `model`, if there is a new one, with `error` over it.
    pub fn show(&self, title: &str, model: Option<Vec<u8>>, error: Option<&Error>) {
        self.board.change(|shown| {
            (shown.title, shown.error) = (
                title.to_owned(),
                error.map(|error| without_colors(&error.to_string())),
            );
            if let Some(model) = model {
                shown.set_model(model);
            }
        });
    }
}

/// Takes out a terminal's escape sequences.
fn without_colors(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    pieces
        .next()
        .into_iter()
        .chain(pieces.map(|piece| piece.split_once('m').map_or(piece, |(_, rest)| rest)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colors_are_taken_out() {
        assert_eq!(
            without_colors("a\x1b[1m\x1b[91merror\x1b[0m: mesh"),
            "aerror: mesh"
        );
    }
}
