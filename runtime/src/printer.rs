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

/// Writing each line by itself is slow, so a pipe or file gets only this many writes in each period.
const WRITES_PER_PERIOD: u32 = 100;
const PERIOD: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Printer {
    echo: Echo,
    text: String,
    echoed: usize,
    /// Someone who is watching gets every line at once.
    ration: Option<WriteBudget>,
}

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
        let is_rationed = echo == Echo::Stdout && !io::stdout().is_terminal();
        Self {
            echo,
            ration: is_rationed.then(WriteBudget::new),
            ..Self::default()
        }
    }

    pub(crate) fn print(&mut self, text: &str, end: &str) -> io::Result<()> {
        self.text.extend([text, end]);
        if self.ration.as_mut().is_none_or(WriteBudget::allows_a_write) {
            self.flush()
        } else {
            Ok(())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        let fresh = &self.text.as_bytes()[std::mem::replace(&mut self.echoed, self.text.len())..];
        match self.echo {
            Echo::Nowhere => Ok(()),
            Echo::Stdout => io::stdout()
                .write_all(fresh)
                .and_then(|()| io::stdout().flush()),
            Echo::Stderr => io::stderr().write_all(fresh),
        }
    }

    /// Echoes what is left, and returns all that was printed.
    pub fn finish(&mut self) -> io::Result<String> {
        self.flush().map(|()| std::mem::take(self).text)
    }
}
