//! What bytecode calls, and what a run leaves behind.
//!
//! Each language has a module of natives here. They all work on one host, the [`World`]. A run uses
//! an [`Environment`] and ends in a [`Scene`], which is all that the file formats see.
//!
//! ```
//! use polyvm_runtime::{Geometry, Part, Rgba};
//!
//! let cube = Part { geometry: Geometry::Box, transform: Default::default(), color: Rgba::WHITE };
//! assert_eq!(cube.mesh().triangles.len(), 12);
//! ```

mod arithmetic;
pub mod assets;
pub mod blox;
pub mod eisenscript;
mod environment;
pub mod geometry;
pub mod geoscript;
pub mod imports;
pub mod io_errors;
mod meshing;
mod printer;
mod progress;
pub mod random;
mod scene;
pub mod simplex;
pub mod solid;
pub mod status_line;
pub mod text;
mod world;
pub mod zomic;

pub use environment::{Environment, Loader};
pub use geometry::{Bounds, Geometry, Mesh, Part, PartSink, Rgba};
pub use printer::Echo;
pub use progress::Progress;
pub use scene::{Content, ModelKind, Need, PickedPart, Scene, Slider, SliderKind};
pub use world::{LanguageState, Services, World};
