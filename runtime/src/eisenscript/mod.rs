//! EisenScript's runtime: random numbers, settings, and the path of instances from the VMs to the
//! outputs.
//!
//! [`run`] starts one VM for each thread. The bytecode's `Emit` instruction gathers instance
//! records in chunks and hands each chunk to that thread's [`State`], which counts and measures it
//! (`tally`) and passes it on in order (`stream`). The run ends in a [`Model`].

mod color_pool;
pub mod grouping;
pub mod jitter;
pub mod math;
mod model;
pub mod natives;
mod random;
mod raytracer;
mod settings;
mod state;
pub mod steps;
mod stream;
mod tally;
mod workers;

pub use color_pool::ColorPool;
pub use model::{Camera, Model};
pub use random::Randomness;
pub use raytracer::{DepthOfField, Material, Raytracer, RaytracerChange};
pub use settings::{Change, Settings};
pub use state::{Cutoff, State};
pub use tally::Tally;
pub use workers::{Job, MAX_LISTED_INSTANCES, run};

use std::sync::Arc;

use crate::geometry::Primitive;

/// Makes the change of a `set` command from the values of its expressions, or says what is wrong.
pub type ComputedChange = Arc<dyn Fn(&[f64]) -> Result<Change, String> + Send + Sync>;

/// The tables that a script's bytecode refers to by index.
#[derive(Clone, Default)]
pub struct Tables {
    /// Indexed by the tag of an emitted record.
    pub primitives: Vec<Primitive>,
    /// Indexed by the argument of [`natives::SET`].
    pub changes: Vec<Change>,
    /// Indexed by the argument of [`natives::SET_COMPUTED`].
    pub computed_changes: Vec<ComputedChange>,
    /// Indexed by the argument of [`steps::TABLE_MATRICES`] and [`steps::TABLE_COLORS`].
    pub steps: Vec<steps::StepTable>,
}
