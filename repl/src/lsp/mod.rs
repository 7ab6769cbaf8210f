//! `polyvm lsp`: a language server on standard input and output.
//!
//! One thread reads the messages, so that an editor never blocks while it writes, and the other
//! handles them in order. A change to a document is only recorded. The document is analysed when
//! the input pauses, or when a request needs it, so a burst of changes is compiled once.

mod client;
mod diagnostics;
mod documents;
mod lines;
mod requests;
mod semantic_tokens;
mod server;
mod snapshot;
mod transport;
mod uri;

use std::io::{self, BufReader, BufWriter};
use std::ops::ControlFlow;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use polyvm_runtime::io_errors::Stdout;
use polyvm_session::error::new_error;
use polyvm_session::{Error, ErrorKind};

use self::server::Server;
use crate::process::idle;

/// How long the input must pause before documents are analysed. The messages of one burst come
/// closer together than this, and nobody notices the wait.
const PAUSE: Duration = Duration::from_millis(3);

/// Serves one editor, until it says `exit` or closes the input.
pub(crate) fn serve() -> Result<(), Error> {
    let (sender, batches) = mpsc::channel();
    thread::spawn(move || {
        let mut input = BufReader::new(io::stdin());
        while let Some(batch) = transport::read_batch(&mut input)
            && sender.send(batch).is_ok()
        {}
    });

    // The server writes no files, so a signal may end it at any time.
    idle(|| {
        let mut server = Server::new(BufWriter::new(Stdout));
        while let Ok(first) = batches.recv() {
            let later = std::iter::from_fn(|| batches.recv_timeout(PAUSE).ok());
            for message in std::iter::once(first).chain(later).flatten() {
                if let ControlFlow::Break(was_shut_down) = server.handle(message)? {
                    return exit(was_shut_down);
                }
            }
            server.refresh()?;
        }
        Ok(())
    })
}

/// The protocol asks for the exit status 1 unless `shutdown` came first.
fn exit(was_shut_down: bool) -> Result<(), Error> {
    if was_shut_down {
        return Ok(());
    }
    let message = "the editor sent `exit` without `shutdown`";
    Err(new_error(ErrorKind::Script, message))
}
