//! The live preview: a page in the browser that follows a file or the REPL.
//!
//! Whoever runs the script publishes the result in a [`SharedPage`]. The page learns of it by long
//! polling: it asks the server for any status newer than the one it has, and the server holds the
//! request until there is one.

mod browser;
mod command;
mod download;
mod drag;
mod file;
mod http;
mod model;
mod page;
mod pick;
mod server;
mod settings;
mod watch;

use std::io::Write;
use std::net::SocketAddr;
use std::sync::Arc;

use polyvm_runtime::io_errors::Stdout;
use polyvm_session::Error;

pub(crate) use self::file::FilePreview;
pub(crate) use self::model::ShownModel;
use self::page::{PageState, SharedPage};
use self::settings::Settings;

/// Asks the system for any port that is free.
pub(crate) const ANY_PORT: u16 = 0;

/// A page that is served for as long as the process lives.
pub(crate) struct Preview {
    page: Arc<SharedPage>,
    address: SocketAddr,
}

impl Preview {
    /// Serves an empty page that has no settings, on any free port.
    pub fn start() -> Result<Self, Error> {
        Self::start_on(ANY_PORT, PageState::default(), drop)
    }

    /// Serves `state`, and calls `on_settings` whenever the user changes one of the settings.
    fn start_on(
        port: u16,
        state: PageState,
        on_settings: impl Fn(Settings) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let page = Arc::new(SharedPage::new(state));
        let address = server::start(port, page.clone(), Box::new(on_settings))?;
        Ok(Self { page, address })
    }

    /// Prints the page's address, and opens it if `may_open` and there is a person to see it.
    pub fn announce(&self, may_open: bool) -> Result<(), Error> {
        let url = format!("http://{}/", self.address);
        writeln!(Stdout, "viewing at {url}")?;
        if may_open {
            browser::open(&url);
        }
        Ok(())
    }

    /// Shows `model`, if there is a new one, with `error` over it.
    pub fn show(&self, title: &str, model: Option<ShownModel>, error: Option<&Error>) {
        self.page.update(|state| {
            state.title = title.to_owned();
            state.error = error.map(|error| without_colors(&error.to_string()));
            if let Some(model) = model {
                state.set_model(model);
            }
        });
    }
}

/// Removes a terminal's colour codes, each of which runs from `ESC [` to the next `m`.
fn without_colors(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        plain += piece.split_once('m').map_or(piece, |(_code, rest)| rest);
    }
    plain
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
