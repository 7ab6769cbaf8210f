//! Draws a driver's progress counter on standard error.

use std::sync::Arc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use polyvm_runtime::{Progress, status_line};

use super::signals::is_idle;
use super::stderr::console;

/// Work that ends sooner than this shows no bar, which would only flicker.
const SHOW_AFTER: Duration = Duration::from_secs(1);

/// A bar, or a spinner where the total is unknown. Dropping it erases it.
pub(super) struct ProgressDisplay {
    progress: Arc<Progress>,
    /// The bar that is on the screen, and the template that it was made with.
    bar: Option<(ProgressBar, &'static str)>,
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
        if elapsed <= SHOW_AFTER || is_idle() {
            return;
        }
        let (unit, done, total) = self.progress.read();
        let template = match total {
            _ if unit.is_empty() => "{spinner} working, {elapsed}",
            Some(_) => "{bar:30} {human_pos} of {human_len} {msg}, {elapsed}",
            None => "{spinner} {human_pos} {msg}, {elapsed}",
        };
        // Another kind of count means a new phase of the work, which gets a new bar.
        if self.bar.as_ref().is_some_and(|(_, old)| *old != template) {
            self.clear();
        }

        status_line::draw(|| {
            let (bar, _) = self
                .bar
                .get_or_insert_with(|| (new_bar(template, elapsed).with_message(unit), template));
            bar.update(|state| {
                state.set_len(total.unwrap_or(u64::MAX));
                state.set_pos(done);
            });
            bar.set_message(unit);
        });
    }

    pub fn clear(&mut self) {
        if let Some((bar, _)) = self.bar.take() {
            // Left to itself, the bar would erase its line even if that now holds other text.
            bar.set_draw_target(ProgressDrawTarget::hidden());
            status_line::erase();
        }
    }
}

impl Drop for ProgressDisplay {
    fn drop(&mut self) {
        self.clear();
    }
}

fn new_bar(template: &str, elapsed: Duration) -> ProgressBar {
    // The bar is erased with an escape code, which the console must be ready for.
    _ = console();
    let style = ProgressStyle::with_template(template).expect("a valid template");
    ProgressBar::no_length()
        .with_style(style)
        .with_elapsed(elapsed)
}
