//! Takes the text that a script prints: echoes it to a standard stream, and keeps it if asked.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::io_errors::Stdout;
use crate::status_line;

/// Where printed text is shown as it is printed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Echo {
    #[default]
    Nowhere,
    Stdout,
    Stderr,
}

/// A system call for each line is slow, so a pipe or file gets only this many writes in each
/// [`PERIOD`]. Further lines are held back, for one period at most.
const WRITES_PER_PERIOD: u32 = 100;
/// Short enough that a reader at the end of a pipe does not notice the batching.
const PERIOD: Duration = Duration::from_millis(20);

/// Held lines go out once they would fill a pipe, since a larger write is no faster.
const MAX_HELD_BYTES: usize = 64 << 10;

/// The destination of a script's `print` calls.
#[derive(Default)]
pub struct Printer {
    echo: Echo,
    /// Everything printed so far, if it is to be kept.
    kept: Option<String>,
    /// Present only if the echo goes to a standard output that is a pipe or file. A terminal gets
    /// every line at once.
    batcher: Option<Batcher>,
}

impl Printer {
    pub(crate) fn new(echo: Echo, keeps_text: bool) -> Self {
        let is_batched = echo == Echo::Stdout && !io::stdout().is_terminal();
        Self {
            echo,
            kept: keeps_text.then(String::new),
            batcher: is_batched.then(Batcher::new),
        }
    }

    /// Prints `text` followed by `end`.
    pub(crate) fn print(&mut self, text: &str, end: &str) -> io::Result<()> {
        if let Some(kept) = &mut self.kept {
            kept.extend([text, end]);
        }
        if let Some(batcher) = &mut self.batcher {
            return batcher.print(text, end);
        }
        if self.echo == Echo::Nowhere {
            return Ok(());
        }
        let text = [text, end].concat();
        status_line::make_way_for(&text, || match self.echo {
            Echo::Stdout => write_to_stdout(&text),
            _ => io::stderr().write_all(text.as_bytes()),
        })
    }

    /// Echoes what is left, and returns the text that was kept.
    pub fn finish(&mut self) -> io::Result<String> {
        let Self { kept, batcher, .. } = std::mem::take(self);
        if let Some(batcher) = batcher {
            batcher.held.lock().flush()?;
        }
        Ok(kept.unwrap_or_default())
    }
}

fn write_to_stdout(text: &str) -> io::Result<()> {
    Stdout.write_all(text.as_bytes())?;
    Stdout.flush()
}

/// Writes to standard output, and gathers lines into batches when they come quickly.
struct Batcher {
    period_began: Instant,
    /// How many lines have been printed in this period.
    lines: u32,
    held: Arc<Mutex<HeldText>>,
    /// Whether a thread is flushing `held`. Most scripts print too little to need one.
    has_timer: bool,
}

/// Text that has been printed and not yet written.
#[derive(Default)]
struct HeldText {
    text: String,
    /// Why the timer's last write failed. The script's next write reports it.
    error: Option<io::Error>,
}

impl HeldText {
    fn flush(&mut self) -> io::Result<()> {
        let written = match self.error.take() {
            Some(error) => Err(error),
            None => write_to_stdout(&self.text),
        };
        self.text.clear();
        written
    }
}

impl Batcher {
    fn new() -> Self {
        Self {
            period_began: Instant::now(),
            lines: 0,
            held: Arc::default(),
            has_timer: false,
        }
    }

    fn print(&mut self, text: &str, end: &str) -> io::Result<()> {
        if self.period_began.elapsed() > PERIOD {
            self.period_began = Instant::now();
            self.lines = 0;
        }
        self.lines += 1;
        let may_wait = self.lines > WRITES_PER_PERIOD && self.start_timer();

        let mut held = self.held.lock();
        held.text.extend([text, end]);
        if may_wait && held.text.len() < MAX_HELD_BYTES {
            return Ok(());
        }
        held.flush()
    }

    /// Starts the timer unless it is running. Returns false if the system refuses its thread.
    fn start_timer(&mut self) -> bool {
        if !self.has_timer {
            let held = Arc::downgrade(&self.held);
            let timer = thread::Builder::new().spawn(move || flush_periodically(&held));
            self.has_timer = timer.is_ok();
        }
        self.has_timer
    }
}

/// Writes the held text once in each period, for as long as its [`Batcher`] lives. The script may
/// print nothing more for a long time.
fn flush_periodically(held: &Weak<Mutex<HeldText>>) {
    loop {
        thread::sleep(PERIOD);
        let Some(held) = held.upgrade() else {
            return;
        };
        let mut held = held.lock();
        if !held.text.is_empty() {
            held.error = held.flush().err();
        }
    }
}
