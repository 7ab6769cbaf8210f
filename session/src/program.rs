//! The stable API for running a compiled input.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::{io, thread};

use parking_lot::Mutex;
use polyvm_runtime::geometry::{InstanceSink, Keep, PlacedInstance};
use polyvm_vm::{Control, Stop, spawn_with_large_stack};

use crate::driver::{CompiledInput, Outcome, RunOptions};
use crate::monitor::stop_error;
use crate::relay::{Batch, Relay};
use crate::{Diagnostic, Error, Handle, Instance};

/// An input that has compiled. Running it adds what it builds to its [`Session`](crate::Session).
pub struct Program<'a> {
    pub(crate) input: CompiledInput<'a>,
    pub(crate) handle: &'a Handle,
}

impl Program<'_> {
    /// The compiler's warnings, each with its line.
    pub fn warnings(&self) -> &[String] {
        self.input.warnings()
    }

    /// The compiler's warnings as data, up to 1,000.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.input.diagnostics()
    }

    /// Runs the input. Returns notes for the user, such as that a limit cut the model short.
    pub fn run(self) -> Result<Vec<String>, Error> {
        self.run_under_limits(RunOptions::keeping(Keep::Everything))
    }

    /// Runs the input, but keeps only the count and the bounds of its instances, which is what the
    /// `summary` format holds. Memory then does not grow with an EisenScript model.
    pub fn run_to_summary(self) -> Result<Vec<String>, Error> {
        self.run_under_limits(RunOptions::default())
    }

    /// Runs the input, and gives each instance to `sink` instead of keeping it. Their order is the
    /// same for any engine and any number of threads. The sink is called on the run's own thread;
    /// [`Self::stream`] takes one that borrows, or that may stop the run.
    ///
    /// ```
    /// # use polyvm_session as polyvm;
    /// use std::sync::mpsc;
    ///
    /// let mut session = polyvm::Session::new("eisenscript", Default::default())?;
    /// let (sender, heights) = mpsc::channel();
    /// let program = session.compile("stack.es", "3 * { y 2 } box")?;
    /// program.run_with_sink(move |instance| sender.send(instance.matrix[7]).unwrap())?;
    /// assert_eq!(heights.iter().collect::<Vec<_>>(), [2.0, 4.0, 6.0]);
    /// # Ok::<(), polyvm::Error>(())
    /// ```
    pub fn run_with_sink(
        self,
        sink: impl FnMut(&Instance<'_>) + Send + 'static,
    ) -> Result<Vec<String>, Error> {
        self.run_under_limits(RunOptions {
            sink: Some(Arc::new(Mutex::new(CallbackSink(sink)))),
            ..RunOptions::default()
        })
    }

    /// Runs the input, and gives each EisenScript instance to `sink`, on the calling thread,
    /// instead of keeping it. Their order is the same for any engine and any number of threads.
    ///
    /// If `sink` breaks, it is not called again, the session stays as it was, and the error is
    /// [`Interrupted`](crate::ErrorKind::Interrupted).
    pub fn stream(
        self,
        sink: impl FnMut(&Instance<'_>) -> ControlFlow<()>,
    ) -> Result<Vec<String>, Error> {
        self.handle.begin_call()?;
        let driver = self.input.driver();
        let monitor = driver.monitor();
        let control = driver.control().clone();
        let options = driver.options().clone();
        let file = driver.sources().path(self.input.file()).to_owned();

        let (relay, batches) = Relay::new();
        let run = move || {
            let relay = Arc::new(Mutex::new(relay));
            let ran = self.input.run_tentatively(RunOptions {
                sink: Some(relay.clone()),
                ..RunOptions::default()
            })?;
            relay.lock().flush()?;
            Ok::<_, Error>(ran)
        };
        thread::scope(|scope| {
            let runner = spawn_with_large_stack(scope, || monitor.watch(run))?;
            let delivery = deliver(batches, &control, sink);
            let ran = runner.join().unwrap_or_else(|panic| resume_unwind(panic));
            // The run may have ended well before the sink saw the instance that it stopped at.
            delivery.map_err(|reason| stop_error(reason, &file, &options))?;
            Ok(notes_of(ran?.accept()))
        })
    }

    fn run_under_limits(self, options: RunOptions) -> Result<Vec<String>, Error> {
        self.handle.begin_call()?;
        let monitor = self.input.driver().monitor();
        monitor.watch(|| self.input.run(options)).map(notes_of)
    }
}

fn notes_of(outcome: Outcome) -> Vec<String> {
    [outcome.warnings, outcome.notes].concat()
}

/// Gives `sink` the instances of every batch. Fails if it breaks, or if the run is stopped.
fn deliver(
    batches: Receiver<Batch>,
    control: &Control,
    mut sink: impl FnMut(&Instance<'_>) -> ControlFlow<()>,
) -> Result<(), Stop> {
    for batch in batches {
        for placed in batch.instances() {
            control.check()?;
            if Instance::of(&placed).is_some_and(|instance| sink(&instance).is_break()) {
                control.stop(Stop::Interrupted);
                return Err(Stop::Interrupted);
            }
        }
    }
    Ok(())
}

/// Passes instances to a closure of the library's user.
struct CallbackSink<F>(F);

impl<F: FnMut(&Instance<'_>) + Send> InstanceSink for CallbackSink<F> {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        if let Some(instance) = Instance::of(placed) {
            self.0(&instance);
        }
        Ok(())
    }
}
