//! Solid modelling, which all the spatial languages share.
//!
//! - `kernel` wraps the library that does the booleans.
//! - `csg` holds Simplex's solids as lazy CSG trees, so that the kernel gets its work in batches.
//! - `unite` makes one solid of a model's parts, once `operands` has prepared them.
//! - `printable` scales that solid and readies it for a slicer, for `--solid`.

mod csg;
mod kernel;
mod operands;
mod printable;
mod unite;

pub use csg::Solid;
pub(crate) use kernel::triangulate_face;
pub use kernel::{Body, BooleanOp, JoinType, Kernel, Region};
pub use printable::{PrintOptions, Printable};
