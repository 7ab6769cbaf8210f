//! Instances: the shapes that `Emit` places, as outputs see them.
//!
//! The VM emits fixed-size *records*: a matrix, an HSV colour and a tag that indexes a table of
//! [`Primitive`]s. Most records are one instance each. A `mesh` or `tube` joins two frames, so it
//! takes two records, of which the first has [`PREVIOUS_FRAME_TAG`]. A [`InstanceDecoder`] turns
//! records into [`PlacedInstance`] instances.

use std::io;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec2, DVec3};
use parking_lot::Mutex;
use polyvm_vm::{Affine, Instance};

use super::mesh::polygon;
use super::{Geometry, Mesh, Part, Rgba, Shape, SourcePosition, to_rgba};

/// A bit that is set in the tag of every record that is not exactly one instance: template marks,
/// and both records of a band. A chunk without it can be counted without being decoded.
pub(crate) const IRREGULAR: u32 = 1 << 31;

/// The tag of a record that only carries the previous frame of the instance after it.
pub const PREVIOUS_FRAME_TAG: u32 = u32::MAX;

/// The shapes that an EisenScript can draw.
#[derive(Clone, Debug, PartialEq)]
pub enum PrimitiveKind {
    Box,
    Grid,
    Sphere,
    Line,
    Dot,
    Cylinder,
    /// A sphere that is stretched with its frame.
    Ellipsoid,
    /// A cone, a torus, a regular solid or a mesh of the script's own.
    Shape(Arc<Shape>),
    Triangle([DVec3; 3]),
    /// A square band from the previous frame to this one.
    Mesh,
    /// A band like `Mesh`, whose cross-section is a regular polygon with this many sides.
    Tube(u32),
    /// No shape: a mark that only template export shows.
    Template,
}

impl PrimitiveKind {
    /// What the script calls it.
    #[inline]
    pub fn name(&self) -> &str {
        match self {
            Self::Shape(shape) => &shape.name,
            other => other.family(),
        }
    }

    /// The same, except that all of a script's own shapes are called `shape`.
    #[inline]
    pub fn family(&self) -> &'static str {
        match self {
            Self::Box => "box",
            Self::Grid => "grid",
            Self::Sphere => "sphere",
            Self::Line => "line",
            Self::Dot => "dot",
            Self::Cylinder => "cylinder",
            Self::Ellipsoid => "ellipsoid",
            Self::Shape(shape) => shape.family,
            Self::Triangle(_) => "triangle",
            Self::Mesh => "mesh",
            Self::Tube(_) => "tube",
            Self::Template => "template",
        }
    }

    #[inline]
    pub fn needs_previous_frame(&self) -> bool {
        matches!(self, Self::Mesh | Self::Tube(_))
    }

    /// Whether it is made of lines or points, which have no width of their own.
    pub fn is_wire(&self) -> bool {
        matches!(self, Self::Grid | Self::Line | Self::Dot)
    }

    /// The corners of a band's cross-section, in the unit square. Other shapes have none.
    pub fn band_outline(&self) -> Vec<DVec2> {
        match *self {
            Self::Mesh => vec![DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y],
            Self::Tube(sides) => polygon(sides).collect(),
            _ => Vec::new(),
        }
    }

    /// What all instances of the shape share, before they are placed. That of a band runs from
    /// z = 0 to z = 1. A template mark has none.
    pub fn geometry(&self) -> Option<Geometry> {
        Some(match self {
            Self::Box => Geometry::Box,
            Self::Grid => Geometry::Grid,
            Self::Sphere | Self::Ellipsoid => Geometry::Sphere,
            Self::Shape(shape) => Geometry::Shape(shape.clone()),
            Self::Line => Geometry::Line,
            Self::Dot => Geometry::Dot,
            Self::Cylinder => Geometry::Cylinder,
            Self::Triangle(corners) => Geometry::Mesh(Arc::new(Mesh {
                vertices: corners.to_vec(),
                triangles: vec![[0, 1, 2]],
                ..Mesh::default()
            })),
            Self::Mesh | Self::Tube(_) => Geometry::Mesh(Arc::new(self.unit_band()?)),
            Self::Template => return None,
        })
    }

    /// The mesh of [`Self::geometry`], if the shape is a band.
    fn unit_band(&self) -> Option<Mesh> {
        let outline = self.band_outline();
        let ring = |z| outline.iter().map(move |point| point.extend(z));
        (!outline.is_empty()).then(|| Mesh::band(ring(0.0), ring(1.0)))
    }
}

/// A shape as a script names it, such as `box` or `box::shiny`.
#[derive(Clone, Debug, PartialEq)]
pub struct Primitive {
    pub shape: PrimitiveKind,
    /// The name after `::`, which names a material.
    pub class: Option<String>,
    /// The call that draws it, if each call has been given a primitive of its own.
    pub source: SourcePosition,
}

impl Primitive {
    /// Whether the two differ at most in their sources.
    pub fn is_like(&self, other: &Self) -> bool {
        let is_same_shape = match (&self.shape, &other.shape) {
            // This spares comparing a large mesh with itself.
            (PrimitiveKind::Shape(a), PrimitiveKind::Shape(b)) if Arc::ptr_eq(a, b) => true,
            (a, b) => a == b,
        };
        is_same_shape && self.class == other.class
    }

    /// The tag to emit for this primitive, which is at `index` in the script's table.
    pub fn tag(&self, index: usize) -> u32 {
        let is_regular =
            !self.shape.needs_previous_frame() && self.shape != PrimitiveKind::Template;
        index as u32 | if is_regular { 0 } else { IRREGULAR }
    }
}

/// One instance, as outputs see it.
#[derive(Clone, Copy, Debug)]
pub struct PlacedInstance<'a> {
    pub primitive: &'a Primitive,
    /// All that the script names, from which a file that streams can tell what may yet come.
    pub primitives: &'a [Primitive],
    pub transform: Affine,
    /// The frame at which a band starts. Other shapes have none.
    pub previous: Option<Affine>,
    pub color: Rgba,
}

/// Turns emitted records into instances.
#[derive(Clone, Default)]
pub(crate) struct InstanceDecoder {
    /// The frame that the last record carried for the next one.
    previous: Option<Affine>,
    /// How many instances have been dropped because their own frame or colour is not finite.
    pub non_finite_count: u64,
}

impl InstanceDecoder {
    /// The instance that `record` completes, if any. An instance with a number that is not finite
    /// is dropped. That includes a band with no previous frame, for which the bytecode emits NaNs.
    #[inline(always)]
    pub fn decode<'a>(
        &mut self,
        record: &Instance,
        primitives: &'a [Primitive],
    ) -> Option<PlacedInstance<'a>> {
        if record.tag == PREVIOUS_FRAME_TAG {
            self.previous = Some(record.transform);
            return None;
        }

        let transform = record.transform;
        let previous = self.previous.take();
        let is_finite = transform.is_finite() && record.color.0.is_finite();
        let primitive = &primitives[(record.tag & !IRREGULAR) as usize];
        if !is_finite || previous.is_some_and(|frame| !frame.is_finite()) {
            let is_shape = primitive.shape != PrimitiveKind::Template;
            self.non_finite_count += u64::from(!is_finite && is_shape);
            return None;
        }
        Some(PlacedInstance {
            primitive,
            primitives,
            transform,
            previous,
            color: to_rgba(record.color),
        })
    }
}

impl<'a> PlacedInstance<'a> {
    /// An instance for a caller that needs only its geometry. It must not be a band.
    pub fn uncolored(primitive: &'a Primitive, transform: Affine) -> Self {
        Self {
            primitive,
            primitives: std::slice::from_ref(primitive),
            transform,
            previous: None,
            color: Rgba::WHITE,
        }
    }

    /// The two frames of a band, in the order in which its triangles face outwards.
    #[inline]
    pub fn band_frames(&self) -> Option<[DAffine3; 2]> {
        let from = DAffine3::from(self.previous?);
        let to = DAffine3::from(self.transform);
        let center = |frame: DAffine3| frame.transform_point3(DVec3::new(0.5, 0.5, 0.0));
        let normal = |frame: DAffine3| frame.matrix3.x_axis.cross(frame.matrix3.y_axis);
        let is_forwards = (normal(from) + normal(to)).dot(center(to) - center(from)) >= 0.0;
        Some(if is_forwards { [from, to] } else { [to, from] })
    }

    /// The centre and radius that a sphere has here. It stays round however the frame is stretched.
    #[inline]
    pub fn sphere(&self) -> (DVec3, f64) {
        let frame = DAffine3::from(self.transform);
        let center = frame.transform_point3(DVec3::splat(0.5));
        let radius = frame.matrix3.z_axis.length() / 2.0;
        (center, radius)
    }

    /// The transform of [`Self::part`]. A band is built in the world, so it has the identity.
    #[inline]
    pub fn part_transform(&self) -> DAffine3 {
        match &self.primitive.shape {
            PrimitiveKind::Shape(shape) => DAffine3::from(self.transform) * shape.placement,
            PrimitiveKind::Sphere => {
                let (center, radius) = self.sphere();
                DAffine3::from_mat3_translation(DMat3::IDENTITY * 2.0 * radius, center - radius)
            }
            PrimitiveKind::Mesh | PrimitiveKind::Tube(_) => DAffine3::IDENTITY,
            _ => self.transform.into(),
        }
    }

    /// Takes the vertices of a band's [unit geometry](PrimitiveKind::geometry) into the world, so
    /// that the band faces outwards whichever way its two frames lie.
    #[inline]
    pub fn band_vertices(&self, unit: &[DVec3]) -> impl Iterator<Item = DVec3> {
        let frames = self.band_frames().unwrap_or([self.transform.into(); 2]);
        unit.iter().map(move |vertex| {
            let frame = &frames[usize::from(vertex.z > 0.0)];
            // Adding zero turns a negative zero into a positive one.
            frame.transform_point3(vertex.with_z(0.0)) + 0.0
        })
    }

    /// The instance as geometry. A template mark has none.
    pub fn part(&self) -> Option<Part> {
        let shape = &self.primitive.shape;
        let geometry = match shape.unit_band() {
            Some(mut band) => {
                self.previous?;
                band.vertices = self.band_vertices(&band.vertices).collect();
                Geometry::Mesh(Arc::new(band))
            }
            None => shape.geometry()?,
        };
        Some(Part {
            geometry,
            transform: self.part_transform(),
            color: self.color,
        })
    }
}

/// Receives instances as they are made, template marks included.
pub trait InstanceSink: Send {
    fn instance(&mut self, placed: &PlacedInstance<'_>) -> io::Result<()>;
}

/// A sink that all the threads of a run write to.
pub type SharedSink = Arc<Mutex<dyn InstanceSink>>;
