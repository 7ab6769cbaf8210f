//! The geometry that all spatial languages share: colours, bounds, meshes, parts and instances.

mod bounds;
mod color;
mod detail;
mod groups;
mod hsv;
mod instance;
mod instance_list;
mod kept;
mod mesh;
mod part;
mod ray;
mod repair;
mod shape;
mod source;
mod support;
mod tint;

pub use bounds::Bounds;
pub use color::Rgba;
pub use detail::Detail;
pub use groups::{Group, Groups, Member, MemberKind};
pub use hsv::{to_hsv, to_rgba};
pub(crate) use instance::{IRREGULAR, InstanceDecoder};
pub use instance::{
    InstanceSink, PREVIOUS_FRAME_TAG, PlacedInstance, Primitive, PrimitiveKind, SharedSink,
};
pub use instance_list::InstanceList;
pub use kept::{Keep, KeptRun};
pub use mesh::Mesh;
pub use part::{Geometry, LevelOfDetail, Part, PartSink};
pub use polyvm_vm::{Affine, Color};
pub use ray::Ray;
pub use shape::{Shape, Surface};
pub use source::SourcePosition;
pub use support::Support;
pub use tint::{TintId, Tints};
