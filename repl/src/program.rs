//! A compiled input, and the ways to run it.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use polyvm_compiler::{DebugInfo, FileId, Script};
use polyvm_runtime::Environment;
use polyvm_runtime::geometry::{InstanceSink, Placed, Shape, SharedSink};
use polyvm_vm::{Debugger, Executable, on_large_stack};

use crate::engine::Machinery;
use crate::monitor::Monitor;
use crate::{Error, Session};

/// An input that has compiled. Running it adds what it builds to its [`Session`].
pub struct Program<'a> {
    pub(crate) session: &'a mut Session,
    pub(crate) file: FileId,
    pub(crate) script: Box<dyn Script>,
    pub(crate) machinery: Machinery,
    pub(crate) executable: Arc<Executable>,
    pub(crate) debug: DebugInfo,
    pub(crate) warnings: Vec<String>,
    pub(crate) compile_time: Duration,
}

/// One shape that an EisenScript program has placed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Instance<'a> {
    /// `box`, `grid`, `sphere`, `line`, `dot`, `triangle`, `mesh`, `cylinder` or `tube`.
    pub shape: &'static str,
    /// The `shiny` of `box::shiny`.
    pub class: Option<&'a str>,
    /// Takes the unit cube to the world: three rows of four.
    pub matrix: [f32; 12],
    /// Red, green, blue and alpha, from 0 to 1.
    pub color: [f32; 4],
}

/// What a run is connected to.
#[derive(Default)]
pub(crate) struct Wiring {
    pub sink: Option<SharedSink>,
    pub keep_instances: bool,
    pub debugger: Option<Box<dyn Debugger>>,
}

/// How a run went.
pub(crate) struct Outcome {
    pub answer: String,
    pub notes: Vec<String>,
    pub compile_time: Duration,
    pub run_time: Duration,
    pub instructions: usize,
    pub jit: polyvm_jit::Report,
}

impl Program<'_> {
    /// The compiler's warnings, each with its line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Runs the input. Returns notes for the user, such as that a limit cut the model short.
    pub fn run(self) -> Result<Vec<String>, Error> {
        self.run_watched(Wiring {
            keep_instances: true,
            ..Wiring::default()
        })
    }

    /// Runs the input, but keeps only the count and the bounds of its instances, which is what the `summary` format
    /// holds. Memory then does not grow with an EisenScript model.
    pub fn run_to_summary(self) -> Result<Vec<String>, Error> {
        self.run_watched(Wiring::default())
    }

    /// Runs the input, and gives each instance to `sink` instead of keeping it. Their order is the same for any engine
    /// and any number of threads.
    ///
    /// ```
    /// use std::sync::{mpsc};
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
        self.run_watched(Wiring {
            sink: Some(Arc::new(Mutex::new(Callback(sink)))),
            ..Wiring::default()
        })
    }

    fn run_watched(self, wiring: Wiring) -> Result<Vec<String>, Error> {
        self.session.control.reset();
        Ok(Monitor::of(self.session)
            .watch(|| self.execute(wiring))?
            .notes)
    }

    pub(crate) fn execute(
        self,
        Wiring {
            sink,
            keep_instances,
            debugger,
        }: Wiring,
    ) -> Result<Outcome, Error> {
        let Self {
            session,
            file,
            mut script,
            machinery,
            executable,
            compile_time,
            ..
        } = self;
        let instructions = executable
            .program()
            .functions
            .iter()
            .map(|function| function.code().len())
            .sum();
        let mut environment = Environment {
            loader: &machinery,
            threads: session.options.thread_count(),
            control: session.control.clone(),
            progress: session.progress.clone(),
            echo: session.echo,
            sink,
            keep_instances,
            debugger,
            max_solutions: session.front_end.max_solutions,
            max_display: session.front_end.max_display,
            notes: Vec::new(),
        };
        let started = Instant::now();
        let answer = on_large_stack(|| script.run(executable.clone(), &mut environment));
        session.progress.begin("", None);
        let answer =
            answer.map_err(|error| session.error(&[error.or_in(&session.sources, file)]))?;
        let (run_time, jit) = (started.elapsed(), machinery.report());

        session.executable = Some(executable);
        session
            .history
            .push((file, std::mem::replace(&mut session.script, script)));
        (session.request.functions, session.request.jit_functions) =
            (machinery.functions(), jit.functions.len());
        Ok(Outcome {
            answer,
            notes: environment.notes,
            compile_time,
            run_time,
            instructions,
            jit,
        })
    }
}

struct Callback<F>(F);

impl<F: FnMut(&Instance<'_>) + Send> InstanceSink for Callback<F> {
    fn instance(
        &mut self,
        &Placed {
            primitive,
            transform,
            color,
            ..
        }: &Placed<'_>,
    ) -> io::Result<()> {
        if primitive.shape != Shape::Template {
            let (shape, class) = (primitive.shape.name(), primitive.class.as_deref());
            self.0(&Instance {
                shape,
                class,
                matrix: transform.rows(),
                color: color.0,
            });
        }
        Ok(())
    }
}
