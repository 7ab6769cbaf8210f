//! The geometry that all spatial languages share: colours, bounds, meshes, parts and instances.

mod bounds;
mod color;
mod hsv;
mod instance;
mod mesh;
mod part;

pub use bounds::Bounds;
pub use color::Rgba;
pub use hsv::{to_hsv, to_rgba};
pub(crate) use instance::{Decoder, IRREGULAR};
pub use instance::{InstanceSink, PREVIOUS_FRAME_TAG, Placed, Primitive, Shape, SharedSink};
pub use mesh::Mesh;
pub use part::{Geometry, Part, PartSink};
pub use polyvm_vm::Affine;
