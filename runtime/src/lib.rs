//! What bytecode calls, and what a run leaves behind.
//!
//! Each language's natives have a module here, and share one host, the [`World`]. A run uses an [`Environment`] and
//! ends in a [`Scene`], which is all that the file formats see.
//!
//! ```
//! use polyvm_runtime::{Geometry, Part, Rgba};
//!
//! let cube = Part { geometry: Geometry::Box, transform: Default::default(), color: Rgba::WHITE };
//! assert_eq!(cube.mesh().triangles.len(), 12);
//! ```

pub mod blocks;
mod color;
mod environment;
pub mod figure;
pub mod growth;
mod mesh;
mod part;
mod printer;
mod scene;
pub mod solid;
pub mod text;
pub mod workshop;
mod world;
pub mod zome;

pub use color::Rgba;
pub use environment::{Environment, Loader, Progress};
pub use mesh::Mesh;
pub use part::{Geometry, Part};
pub use printer::Echo;
pub use scene::{Bounds, Builds, Content, PartSink, Scene};
pub use world::World;
