//! Messages for the user. They go to standard error, since standard output may hold a model.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};

use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use parking_lot::Mutex;
use polyvm_runtime::status_line;

/// What has been said since [`say_each_once`] was called, if it has been.
static SAID: Mutex<Option<HashSet<String>>> = Mutex::new(None);

/// Whether to write colour codes to `stream`. This heeds `NO_COLOR`, `CLICOLOR_FORCE` and `TERM`.
pub(crate) fn is_colored(stream: &impl RawStream) -> bool {
    AutoStream::choice(stream) != ColorChoice::Never
}

/// Standard error, able to take escape codes. A Windows console must be asked to heed them, which
/// this does once and for all, and an old one needs colours turned into calls of its own.
pub(super) fn console() -> AutoStream<io::Stderr> {
    AutoStream::always(io::stderr())
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that has been closed.
pub(crate) fn say(message: impl Display) {
    let line = format!("{message}\n");
    if let Some(said) = &mut *SAID.lock()
        && !said.insert(line.clone())
    {
        return;
    }
    _ = status_line::make_way_for(&line, || console().write_all(line.as_bytes()));
}

/// Has [`say`] leave out repeats from now on. Every frame of an animation has the same warnings.
pub(crate) fn say_each_once() {
    *SAID.lock() = Some(HashSet::new());
}
