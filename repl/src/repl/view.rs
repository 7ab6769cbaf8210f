//! `:view`, and keeping its page up to date.

use polyvm_compiler::FileId;
use polyvm_session::driver::Driver;
use polyvm_session::{Error, ErrorKind};

use super::{Repl, SharedState};
use crate::preview::{Preview, ShownModel};
use crate::process::supervise;

/// The page that follows the REPL.
pub(super) struct BrowserView {
    preview: Preview,
    /// The language and the last input of the model that the page has. Most commands change
    /// neither, and then the model is not sent again.
    shown: Option<(&'static str, Option<FileId>)>,
}

impl BrowserView {
    fn update(&mut self, driver: &mut Driver, error: Option<&Error>) {
        let language = driver.language();
        let current = Some((language.name, driver.last_input()));
        if self.shown == current {
            self.preview.show(language.title, None, error);
            return;
        }

        self.shown = current;
        // The input may have been stopped, and what it left is still to be shown.
        driver.clear_stop();
        match supervise(driver, None, |driver| ShownModel::of(driver)) {
            Ok(model) => self.preview.show(language.title, Some(model), error),
            Err(failure) => self.preview.show(language.title, None, Some(&failure)),
        }
    }
}

impl SharedState {
    /// Starts the server, unless it is running already, and opens its page.
    pub(super) fn open_view(&mut self) -> Result<(), Error> {
        let view = match &mut self.view {
            Some(view) => view,
            absent => absent.insert(BrowserView {
                preview: Preview::start()?,
                shown: None,
            }),
        };
        view.preview.announce(true)
    }

    /// Shows the model of a run that has paused, if the page is open. It is made only then.
    pub(super) fn show_paused<'a>(
        &mut self,
        snapshot: impl FnOnce() -> Result<&'a mut Driver, Error>,
    ) -> Result<(), Error> {
        if let Some(view) = &mut self.view {
            view.shown = None;
            view.update(snapshot()?, None);
            view.shown = None;
        }
        Ok(())
    }
}

impl Repl {
    /// Shows what an input has left, and its error if the fault was the script's.
    pub(super) fn update_view(&mut self, result: &Result<(), Error>) {
        if let Some(view) = &mut self.shared.lock().view
            && let Some(driver) = self.drivers.last_mut()
        {
            let error = result.as_ref().err();
            view.update(
                driver,
                error.filter(|error| error.kind() == ErrorKind::Script),
            );
        }
    }
}
