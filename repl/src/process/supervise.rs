//! Adds to a driver's monitor what only a command may do: draw on the terminal, and exit.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::Duration;

use polyvm_session::Options;
use polyvm_session::driver::Driver;
use polyvm_session::monitor::{Observer, stop_error};
use polyvm_vm::Stop;

use super::allocator;
use super::exit::exit_now;
use super::progress_bar::ProgressDisplay;

/// Does `work` under the driver's limits, with a progress bar if it takes a while.
///
/// If `file` is given, work that ignores a stop ends the process, with an error about that file.
/// The REPL gives none, because exiting would lose all that the user has typed.
pub(crate) fn supervise<T: Send>(
    driver: &mut Driver,
    file: Option<&Path>,
    work: impl FnOnce(&mut Driver) -> T + Send,
) -> T {
    let options = driver.options().clone();
    match file {
        Some(file) => allocator::limit_requests(file, &options),
        None => allocator::keep_reserve(),
    }

    let shows_progress = io::stderr().is_terminal();
    let mut supervisor = Supervisor {
        display: shows_progress.then(|| ProgressDisplay::new(driver.progress().clone())),
        file,
        options,
    };
    let observer: Option<&mut dyn Observer> = if shows_progress || file.is_some() {
        Some(&mut supervisor)
    } else {
        None
    };
    driver.monitor().watch_with(observer, || {
        allocator::prepare_thread();
        work(driver)
    })
}

struct Supervisor<'a> {
    display: Option<ProgressDisplay>,
    file: Option<&'a Path>,
    options: Options,
}

impl Observer for Supervisor<'_> {
    fn tick(&mut self, elapsed: Duration) {
        if let Some(display) = &mut self.display {
            display.draw(elapsed);
        }
    }

    fn stuck(&mut self, reason: Stop) {
        let Some(file) = self.file else {
            return;
        };
        if let Some(display) = &mut self.display {
            display.clear();
        }
        exit_now(&stop_error(reason, file, &self.options))
    }
}
