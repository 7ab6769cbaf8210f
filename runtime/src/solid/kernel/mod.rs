//! The geometry kernel: a wrapper around `manifold_rust`, which no other folder names.
//!
//! A [`Body`] is a closed mesh and a [`Region`] is a part of the plane. Operations that may take
//! long go through a [`Kernel`], which makes them stoppable. Nothing here checks its arguments, so
//! callers must.
//!
//! `batch` lists the stages by which a batch of booleans is evaluated.

mod assemble;
mod batch;
mod body;
mod boolean;
mod drill;
mod extrude;
mod fill;
mod jobs;
mod linalg;
mod meshes;
mod nudge;
mod outlines;
mod overlap;
mod piece;
mod region;
mod revolve;
mod shape;
mod snap;
mod tilt;
mod triangulate;
mod union;

pub use body::Body;
pub(crate) use fill::FillRule;
pub use jobs::Kernel;
pub(super) use overlap::BoxIndex;
pub use region::{JoinType, Region};
pub(super) use shape::Shape;
pub(crate) use triangulate::{triangulate, triangulate_face};
