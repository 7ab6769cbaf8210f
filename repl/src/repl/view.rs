//! `:view`, and keeping its page up to date.

use polyvm_compiler::FileId;
use polyvm_export::viewer;

use super::Repl;
use crate::preview::Preview;
use crate::{Error, ErrorKind, Session};

pub(super) struct View {
    preview: Preview,
    /// The language and the last input of the model that the page has. Most commands change neither.
    drawn: Option<(&'static str, Option<FileId>)>,
}

impl View {
    fn follow(&mut self, session: &Session, error: Option<&Error>) {
        let (title, current) = (
            session.language.title,
            (
                session.language.name,
                session.history.last().map(|last| last.0),
            ),
        );
        if self.drawn.replace(current) == Some(current) {
            return self.preview.show(title, None, error);
        }
        match viewer::pack(&session.script.scene()) {
            Ok(model) => self.preview.show(title, Some(model), error),
            Err(too_large) => self.preview.show(title, None, Some(&too_large.into())),
        }
    }
}

impl Repl {
    pub(super) fn open_view(&mut self) -> Result<(), Error> {
        let view = match &mut self.view {
            Some(view) => view,
            absent => absent.insert(View {
                preview: Preview::start()?,
                drawn: None,
            }),
        };
        view.preview.announce(true)
    }

    /// Shows what an input has left, and its error if the fault was the script's.
    pub(super) fn update_view(&mut self, result: &Result<(), Error>) {
        if let Some((view, session)) = self.view.as_mut().zip(self.sessions.last()) {
            view.follow(
                session,
                result
                    .as_ref()
                    .err()
                    .filter(|error| error.kind() == ErrorKind::Script),
            );
        }
    }
}
