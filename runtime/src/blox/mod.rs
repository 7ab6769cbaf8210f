//! Blox's runtime: frames, structures, and the search behind `Build`.

mod assembly;
mod build;
mod contact;
pub mod natives;
mod objects;
mod pile;
pub mod scalars;
pub mod sets;

pub use assembly::{Assembly, Brick, BuildCount, MILLIMETRES_PER_BLOCK, Structure};
pub use contact::Direction;
pub use objects::describe;

/// What Blox's natives work on.
#[derive(Default)]
pub struct State {
    pub assembly: Assembly,
    pub notes: Vec<String>,
    pub max_solutions: Option<u64>,
    pub max_display: u64,
}

impl State {
    /// An empty state, with the user's limits on `Build`.
    pub fn new(environment: &crate::Environment<'_>) -> Self {
        Self {
            max_solutions: environment.max_solutions,
            max_display: environment.max_display,
            ..Self::default()
        }
    }
}

impl crate::LanguageState for State {}
