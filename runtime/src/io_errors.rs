//! Words the system's errors for the user, who must be told what failed as well as why.

use std::io::{self, Write};

/// Why something failed, as a clause: `permission denied`, without the system's error number.
pub fn cause(error: &io::Error) -> String {
    let mut text = error.to_string();
    let Some(number) = error.raw_os_error() else {
        return text;
    };
    if error.kind() == io::ErrorKind::NotFound {
        return "there is no such file".to_owned();
    }
    if let Some(initial) = text.get_mut(..1) {
        initial.make_ascii_lowercase();
    }
    let clause = text.trim_end_matches(&format!(" (os error {number})"));
    clause.trim_end_matches('.').to_owned()
}

/// An error of the same kind as `error`, which reads `cannot ACTION: CAUSE`.
#[cold]
pub fn cannot(action: &str, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot {action}: {}", cause(&error)))
}

/// Standard output, whose errors name it.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stdout().write(bytes).map_err(stdout_error)
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        io::stdout().write_all(bytes).map_err(stdout_error)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().map_err(stdout_error)
    }
}

fn stdout_error(error: io::Error) -> io::Error {
    cannot("write to standard output", error)
}
