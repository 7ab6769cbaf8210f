//! The stable API for running a compiled input.

use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_runtime::geometry::{InstanceSink, Keep, PlacedInstance, PrimitiveKind};

use crate::Error;
use crate::driver::{CompiledInput, RunOptions};

/// An input that has compiled. Running it adds what it builds to its [`Session`](crate::Session).
pub struct Program<'a>(pub(crate) CompiledInput<'a>);

/// One shape that an EisenScript program has placed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Instance<'a> {
    /// `box`, `grid`, `sphere`, `line`, `dot`, `triangle`, `mesh`, `cylinder`, `tube`, `ellipsoid`,
    /// `cone`, `torus`, `tetra`, `octa` or `icosa`; or `shape`, for one that `#shape` has made.
    pub shape: &'static str,
    /// The name that `#shape` has given it, and otherwise the same as [`Self::shape`].
    pub name: &'a str,
    /// The `shiny` of `box::shiny`.
    pub class: Option<&'a str>,
    /// Takes the unit cube to the world: three rows of four.
    pub matrix: [f32; 12],
    /// Red, green, blue and alpha, from 0 to 1.
    pub color: [f32; 4],
}

impl Program<'_> {
    /// The compiler's warnings, each with its line.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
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
    /// same for any engine and any number of threads.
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

    fn run_under_limits(self, options: RunOptions) -> Result<Vec<String>, Error> {
        let driver = self.0.driver();
        driver.clear_stop();
        let outcome = driver.monitor().watch(|| self.0.run(options))?;
        Ok([outcome.warnings, outcome.notes].concat())
    }
}

/// Passes instances to a closure of the library's user.
struct CallbackSink<F>(F);

impl<F: FnMut(&Instance<'_>) + Send> InstanceSink for CallbackSink<F> {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()> {
        let primitive = placed.primitive;
        // A `template` primitive is only a mark for a render template. It has no geometry.
        if primitive.shape != PrimitiveKind::Template {
            self.0(&Instance {
                shape: primitive.shape.family(),
                name: primitive.shape.name(),
                class: primitive.class.as_deref(),
                matrix: placed.transform.rows(),
                color: placed.color.0,
            });
        }
        Ok(())
    }
}
