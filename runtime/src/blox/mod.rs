//! Blox's runtime: frames, structures, and the search behind `Build`.

mod assembly;
mod box_set;
mod build;
mod contact;
mod describe;
pub mod natives;
mod objects;
mod ranked_list;
pub mod scalars;
pub mod sets;
pub mod solutions;
pub mod warnings;

pub use assembly::{
    Assembly, AssemblyCounts, BuildCount, Cuboid, MILLIMETRES_PER_BLOCK, Structure,
};
pub use contact::Direction;
pub use describe::describe;

use self::warnings::Warnings;
use crate::{Environment, LanguageState};

/// What Blox's natives work on.
#[derive(Default)]
pub struct State {
    pub assembly: Assembly,
    /// A line for the user from each `Build`.
    pub notes: Vec<String>,
    pub warnings: Warnings,
    /// A `Build` stops once it knows that there are more solutions than this.
    pub max_solutions: Option<u64>,
    /// The most solutions of one `Build` that are displayed.
    pub max_display: u64,
}

impl State {
    /// An empty state, with the user's limits on `Build`.
    pub fn new(environment: &Environment<'_>) -> Self {
        Self {
            max_solutions: environment.max_solutions,
            max_display: environment.max_display,
            ..Self::default()
        }
    }

    /// Adds a structure to the scene, unless it is empty.
    fn display(&mut self, structure: Structure) {
        if !structure.cuboids.is_empty() {
            self.assembly.structures.push(structure);
        }
    }
}

impl LanguageState for State {}
