//! Watches a run: its time, its memory and its progress.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use polyvm_runtime::Progress;
use polyvm_runtime::text::rounded;
use polyvm_vm::{Control, Stop, on_large_stack, spawn_with_large_stack};

use crate::{Options, Session, memory};

const TICK: Duration = Duration::from_millis(10);

/// A run shorter than this shows no progress bar.
const PATIENCE: Duration = Duration::from_secs(1);

/// How long a run may take to notice that it has been stopped.
const GRACE: Duration = Duration::from_millis(1000);

pub(crate) struct Monitor<'a> {
    options: Options,
    control: Arc<Control>,
    progress: Arc<Progress>,
    pub shows_progress: bool,
    /// The last resort for work that does not poll. Only a process that can exit has one.
    pub on_stuck: Option<&'a dyn Fn(Stop)>,
}

impl Monitor<'_> {
    /// One that keeps to the session's limits, and shows nothing.
    pub fn of(
        Session {
            options,
            control,
            progress,
            ..
        }: &Session,
    ) -> Self {
        let (options, control, progress) = (options.clone(), control.clone(), progress.clone());
        Self {
            options,
            control,
            progress,
            shows_progress: false,
            on_stuck: None,
        }
    }

    /// Does `work` on a large stack, while this thread watches.
    pub fn watch<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let Options {
            timeout,
            max_memory,
            ..
        } = self.options;
        if timeout.is_none()
            && max_memory.is_none()
            && !self.shows_progress
            && self.on_stuck.is_none()
        {
            return on_large_stack(work);
        }
        let (running, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let worker = spawn_with_large_stack(scope, move || {
                let _running = running;
                work()
            });
            self.patrol(|| ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout));
            worker
                .expect("a thread to run on")
                .join()
                .unwrap_or_else(|panic| resume_unwind(panic))
        })
    }

    fn patrol(&self, mut is_running: impl FnMut() -> bool) {
        let (started, mut stopped, mut bar) = (Instant::now(), None, None);
        while is_running() {
            if self
                .options
                .timeout
                .is_some_and(|timeout| started.elapsed() > timeout)
            {
                self.control.stop(Stop::TimedOut);
            }
            let excess = self
                .options
                .max_memory
                .and_then(|limit| Some(memory::resident()? as f64 / limit as f64));
            if excess.is_some_and(|excess| excess > 1.0) {
                self.control.stop(Stop::OutOfMemory);
            }
            if let Err(reason) = self.control.check() {
                let waited = stopped.get_or_insert_with(Instant::now).elapsed();
                let is_still_growing =
                    waited > 5 * TICK && excess.is_some_and(|excess| excess > 1.25);
                if let Some(on_stuck) = self.on_stuck.filter(|_| waited > GRACE || is_still_growing)
                {
                    clear(&mut bar);
                    on_stuck(reason);
                }
            }
            if self.shows_progress && started.elapsed() > PATIENCE {
                self.draw(&mut bar, started);
            }
        }
        clear(&mut bar);
    }

    fn draw(&self, shown: &mut Option<ProgressBar>, started: Instant) {
        let (unit, done, total) = self.progress.read();
        if unit.is_empty() || shown.as_ref().is_some_and(|bar| bar.length() != total) {
            return clear(shown);
        }
        let bar = shown.get_or_insert_with(|| {
            let template = match total {
                Some(_) => "{bar:30} {human_pos} of {human_len} {msg}, {elapsed}",
                None => "{spinner} {human_pos} {msg}, {elapsed}",
            };
            let style = ProgressStyle::with_template(template).expect("a valid template");
            total
                .map_or_else(ProgressBar::no_length, ProgressBar::new)
                .with_style(style)
                .with_elapsed(started.elapsed())
        });
        bar.set_message(unit);
        bar.set_position(done);
    }
}

fn clear(shown: &mut Option<ProgressBar>) {
    if let Some(bar) = shown.take() {
        bar.finish_and_clear();
    }
}

/// Says which limit a stop was for, and how to raise it.
pub(crate) fn advice(reason: Stop, options: &Options) -> Option<String> {
    match reason {
        Stop::Interrupted => None,
        Stop::TimedOut => Some(format!(
            "the limit is {} s; `--timeout` sets it",
            rounded(options.timeout?.as_secs_f64(), 3)
        )),
        Stop::OutOfMemory => Some(format!(
            "the limit is {}; `--max-memory` sets it",
            memory::show(options.max_memory?)
        )),
    }
}
