//! Messages for the user. They go to standard error, since standard output may hold a model.

use std::collections::HashSet;
use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use parking_lot::Mutex;
use polyvm_runtime::status_line;

/// What has been said since [`say_each_once`] was called, if it has been.
static SAID: Mutex<Option<HashSet<String>>> = Mutex::new(None);

/// Whether to write colour codes to `stream`. This follows the `NO_COLOR` convention.
pub(crate) fn is_colored(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if that has been closed.
pub(crate) fn say(message: impl Display) {
    let line = format!("{message}\n");
    if let Some(said) = &mut *SAID.lock()
        && !said.insert(line.clone())
    {
        return;
    }
    _ = status_line::make_way_for(&line, || io::stderr().write_all(line.as_bytes()));
}

/// Has [`say`] leave out repeats from now on. Every frame of an animation has the same warnings.
pub(crate) fn say_each_once() {
    *SAID.lock() = Some(HashSet::new());
}
