//! Solid modelling, which all the spatial languages share.
//!
//! - `kernel` wraps the library that does the booleans.
//! - `tree` has lazy CSG trees, so that the kernel gets its work in batches.
//! - `csg` holds Simplex's solids as such trees.
//! - `unite` makes one solid of a model's parts, once `operands` has prepared them.
//! - `printable` scales that solid and readies it for a slicer, for `--solid`.

mod csg;
mod kernel;
mod operands;
mod printable;
mod tree;
mod unite;

pub use csg::Solid;
pub use kernel::{Body, JoinType, Kernel, Region};
pub(crate) use kernel::{FillRule, triangulate, triangulate_face};
pub use printable::{PrintOptions, Printable};
pub use tree::BooleanOp;
pub(crate) use tree::Purpose;
