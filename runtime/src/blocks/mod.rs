//! Blox's runtime: frames, structures, and the search behind `Build`.

mod assembly;

pub use assembly::{Assembly, Brick, BuildCount, MILLIMETRES_PER_BLOCK, Structure};
