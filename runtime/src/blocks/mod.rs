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
pub struct Yard {
    pub assembly: Assembly,
    pub notes: Vec<String>,
    pub max_solutions: Option<u64>,
    pub max_display: u64,
}
