//! Collects the text that a script prints, and echoes it to a standard stream.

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

/// A system call for each line is slow, so a pipe or file gets only this many writes in each
/// [`PERIOD`]. Further lines are held back and go out with a later write.
const WRITES_PER_PERIOD: u32 = 100;
/// Short enough that a reader at the end of a pipe does not notice the batching.
const PERIOD: Duration = Duration::from_millis(20);

/// The destination of a script's `print` calls.
#[derive(Default)]
pub struct Printer {
    echo: Echo,
    /// Everything printed so far.
    text: String,
    /// How many bytes of `text` have been echoed.
    echoed: usize,
    /// Present only if stdout is a pipe or file. A terminal gets every line at once.
    budget: Option<WriteBudget>,
}

/// A rate limiter with a fixed window.
struct WriteBudget {
    period_began: Instant,
    writes: u32,
}

impl WriteBudget {
    fn new() -> Self {
        Self {
            period_began: Instant::now(),
            writes: 0,
        }
    }

    /// Counts an attempt to write, and says whether it is within the budget.
    fn allows_a_write(&mut self) -> bool {
        if self.period_began.elapsed() > PERIOD {
            *self = Self::new();
        }
        self.writes += 1;
        self.writes <= WRITES_PER_PERIOD
    }
}

impl Printer {
    pub(crate) fn new(echo: Echo) -> Self {
        let is_rate_limited = echo == Echo::Stdout && !io::stdout().is_terminal();
        Self {
            echo,
            budget: is_rate_limited.then(WriteBudget::new),
            ..Self::default()
        }
    }

    /// Prints `text` followed by `end`.
    pub(crate) fn print(&mut self, text: &str, end: &str) -> io::Result<()> {
        self.text.extend([text, end]);
        if self.budget.as_mut().is_none_or(WriteBudget::allows_a_write) {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Echoes the text that has not been echoed yet.
    fn flush(&mut self) -> io::Result<()> {
        let pending = &self.text.as_bytes()[self.echoed..];
        self.echoed = self.text.len();
        match self.echo {
            Echo::Nowhere => Ok(()),
            Echo::Stdout => {
                io::stdout().write_all(pending)?;
                io::stdout().flush()
            }
            Echo::Stderr => io::stderr().write_all(pending),
        }
    }

    /// Echoes what is left, and returns all that was printed.
    pub fn finish(&mut self) -> io::Result<String> {
        self.flush()?;
        Ok(std::mem::take(self).text)
    }
}
