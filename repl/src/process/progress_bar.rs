//! Draws a driver's progress counter on standard error.

use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use polyvm_runtime::Progress;

/// Work that ends sooner than this shows no bar, which would only flicker.
const SHOW_AFTER: Duration = Duration::from_secs(1);

/// A bar, or a spinner where the total is unknown. Dropping it erases it.
pub(super) struct ProgressDisplay {
    progress: Arc<Progress>,
    /// The bar that is on the screen.
    bar: Option<ProgressBar>,
}

impl ProgressDisplay {
    pub fn new(progress: Arc<Progress>) -> Self {
        Self {
            progress,
            bar: None,
        }
    }

    /// Brings the screen up to date. `elapsed` is the time since the work began.
    pub fn draw(&mut self, elapsed: Duration) {
        if elapsed <= SHOW_AFTER {
            return;
        }
        let (unit, done, total) = self.progress.read();
        // A new total means a new phase of the work, which gets a new bar on the next call.
        let is_stale = self.bar.as_ref().is_some_and(|bar| bar.length() != total);
        if unit.is_empty() || is_stale {
            self.clear();
            return;
        }

        let bar = self.bar.get_or_insert_with(|| new_bar(total, elapsed));
        bar.set_message(unit);
        bar.set_position(done);
    }

    pub fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        self.clear();
    }
}

fn new_bar(total: Option<u64>, elapsed: Duration) -> ProgressBar {
    let template = match total {
        Some(_) => "{bar:30} {human_pos} of {human_len} {msg}, {elapsed}",
        None => "{spinner} {human_pos} {msg}, {elapsed}",
    };
    let style = ProgressStyle::with_template(template).expect("a valid template");
    let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style).with_elapsed(elapsed)
}
