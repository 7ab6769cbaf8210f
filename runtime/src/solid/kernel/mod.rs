//! The geometry kernel: a thin wrapper around `manifold_rust`, which no other folder names.
//!
//! A [`Body`] is a closed mesh and a [`Region`] is a part of the plane. Operations that may take
//! long go through a [`Kernel`], which makes them stoppable. Nothing here checks its arguments, so
//! callers must.

mod body;
mod boolean;
mod jobs;
mod linalg;
mod region;
mod triangulate;

pub use body::Body;
pub use boolean::BooleanOp;
pub use jobs::Kernel;
pub use region::{JoinType, Region};
pub(crate) use triangulate::triangulate_face;
