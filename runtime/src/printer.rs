//! What a script prints.

use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

/// Where printed text goes as it is printed. It is kept for the scene in any case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Echo {
    #[default]
    Nowhere,
    Stdout,
    Stderr,
}

/// The longest that text waits on its way to a pipe or file, while more is printed.
const MAX_DELAY: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Printer {
    echo: Echo,
    text: String,
    echoed: usize,
    /// Writing each line by itself is slow, so that is only done for someone who is watching.
    batching_since: Option<Instant>,
}

impl Printer {
    pub(crate) fn new(echo: Echo) -> Self {
        let is_batching = echo == Echo::Stdout && !io::stdout().is_terminal();
        Self { echo, batching_since: is_batching.then(Instant::now), ..Self::default() }
    }

    pub(crate) fn print(&mut self, text: &str, end: &str) -> io::Result<()> {
        self.text.extend([text, end]);
        if self.batching_since.is_none_or(|since| since.elapsed() > MAX_DELAY) { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> io::Result<()> {
        let fresh = &self.text.as_bytes()[std::mem::replace(&mut self.echoed, self.text.len())..];
        self.batching_since = self.batching_since.map(|_| Instant::now());
        match self.echo {
            Echo::Nowhere => Ok(()),
            Echo::Stdout => io::stdout().write_all(fresh).and_then(|()| io::stdout().flush()),
            Echo::Stderr => io::stderr().write_all(fresh),
        }
    }

    /// Echoes what is left, and returns all that was printed.
    pub fn finish(&mut self) -> io::Result<String> {
        self.flush().map(|()| std::mem::take(self).text)
    }
}
