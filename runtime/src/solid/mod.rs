//! Solid modelling, which all the spatial languages share.
//!
//! - `kernel` wraps the library that does the booleans.
//! - `tree` has lazy CSG trees, so that the kernel gets its work in batches.
//! - `csg` holds Simplex's solids as such trees, `paint` their colours, and `provenance` the
//!   calls that made them.
//! - `unite` makes one solid of a model's parts, once `survey` has measured them and `operands`
//!   has prepared them. `rectilinear` unites the boxes among them that share their axes.
//! - `printable` scales that solid and readies it for a slicer, for `--solid`.

mod buried;
mod contacts;
mod convex;
mod csg;
mod filaments;
mod kernel;
mod neighbours;
mod operand;
mod operands;
mod paint;
mod printable;
mod provenance;
mod rectilinear;
mod shells;
mod survey;
mod tree;
mod unite;
pub(crate) mod weld;

pub use csg::Solid;
pub use filaments::MAX_FILAMENTS;
pub use kernel::{Body, JoinType, Kernel, Region};
pub(crate) use kernel::{FillRule, triangulate, triangulate_face};
pub(crate) use printable::Framework;
pub use printable::{PrintOptions, PrintReport, Printable};
pub(crate) use provenance::Provenance;
pub(crate) use survey::PartVisitor;
pub use tree::BooleanOp;
pub(crate) use tree::Purpose;
