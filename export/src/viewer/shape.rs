//! The shapes that the page draws as instances of one mesh, and what it costs to draw them.

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use glam::DVec3;
use hashbrown::HashMap;
use polyvm_runtime::{Geometry, Mesh};

/// The least that a part costs, in triangles. Even a dot is an instance to be set up, as a box is.
pub(super) const BOX_TRIANGLES: u64 = 12;

/// Up to this many spheres are drawn with a finer mesh than files have.
pub(super) const MAX_FINE_SPHERES: u64 = 2_000;

const FINE_SPHERE_SUBDIVISIONS: u32 = 3;
const LOW_POLY_SPHERE_SUBDIVISIONS: u32 = 1;
const LOW_POLY_SPHERE_TRIANGLES: u64 = 8 << (2 * LOW_POLY_SPHERE_SUBDIVISIONS);

/// The low-poly sphere has 83% of the surface of a true one, and this enlargement makes that up.
const LOW_POLY_SPHERE_SCALE: f64 = 1.1;

/// How large a model is when it is shown whole.
#[derive(Clone, Copy, Default)]
pub(super) struct ModelSize {
    pub parts: u64,
    /// The cost of drawing it.
    pub triangles: u64,
    /// The room that its geometry takes in the page.
    pub bytes: u64,
}

/// The page draws opaque batches in this order, and likewise translucent ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum BatchShape {
    Box,
    Sphere,
    Cylinder,
    Grid,
    Line,
    Dot,
    /// Meshes seldom repeat, so all are joined into one, which has one instance.
    Meshes,
    /// The only mesh that a group can hold. Its corners are the origin and the x and y axes.
    Triangle,
    LowPolySphere,
    /// A square prism that is shaded as if it were round.
    LowPolyCylinder,
    /// A mesh that many parts share. Each has batches of its own, so they need a [`MeshKind`].
    Shared,
}

/// What the instances of one batch have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct MeshKind {
    pub shape: BatchShape,
    /// For [`BatchShape::Shared`], the number of the mesh in the order of first use.
    number: u32,
}

impl MeshKind {
    /// The number that stands for it in the members of a group.
    pub fn code(self) -> u32 {
        self.shape as u32 + self.number
    }
}

/// Numbers the shared meshes of one level of detail.
#[derive(Default)]
pub(super) struct MeshKinds(HashMap<usize, u32>);

impl MeshKinds {
    /// The kind of `geometry`, if it is drawn as `shape`.
    pub fn of(&mut self, geometry: &Geometry, shape: BatchShape) -> MeshKind {
        let next = self.0.len() as u32;
        let number = match geometry {
            Geometry::Shape(shared) => *self.0.entry(Arc::as_ptr(shared).addr()).or_insert(next),
            _ => 0,
        };
        MeshKind { shape, number }
    }
}

impl BatchShape {
    pub fn of(geometry: &Geometry) -> Self {
        match geometry {
            Geometry::Box => Self::Box,
            Geometry::Sphere => Self::Sphere,
            Geometry::Cylinder => Self::Cylinder,
            Geometry::Grid => Self::Grid,
            Geometry::Line => Self::Line,
            Geometry::Dot => Self::Dot,
            Geometry::Shape(_) => Self::Shared,
            Geometry::Mesh(_) => Self::Meshes,
        }
    }

    /// How the page shades it: a key of `SHAPES` in `shaders.js`.
    pub fn shading(self) -> &'static str {
        match self {
            Self::Box | Self::Meshes | Self::Triangle | Self::Shared => "facets",
            Self::Sphere | Self::LowPolySphere => "sphere",
            Self::Cylinder | Self::LowPolyCylinder => "cylinder",
            Self::Grid | Self::Line => "lines",
            Self::Dot => "points",
        }
    }

    /// Whether it is made of lines or points, which are as wide at any distance.
    pub fn is_wire(self) -> bool {
        matches!(self, Self::Grid | Self::Line | Self::Dot)
    }

    /// The shape of the stand-in for a cluster that begins with this one.
    pub fn stand_in(self) -> Self {
        match self {
            Self::Cylinder | Self::LowPolyCylinder => Self::Box,
            Self::Meshes | Self::Triangle | Self::Shared => Self::Box,
            other => other,
        }
    }

    /// The unit shape that it shows. A mesh gives the box.
    pub fn geometry(self) -> &'static Geometry {
        match self {
            Self::Box | Self::Meshes | Self::Triangle | Self::Shared => &Geometry::Box,
            Self::Sphere | Self::LowPolySphere => &Geometry::Sphere,
            Self::Cylinder | Self::LowPolyCylinder => &Geometry::Cylinder,
            Self::Grid => &Geometry::Grid,
            Self::Line => &Geometry::Line,
            Self::Dot => &Geometry::Dot,
        }
    }

    /// What one instance costs to draw. The cost of a mesh depends on the mesh, and may be more.
    pub fn triangles(self) -> u64 {
        match self {
            Self::Sphere | Self::Cylinder => self.geometry().mesh().triangles.len() as u64,
            Self::LowPolySphere => LOW_POLY_SPHERE_TRIANGLES,
            _ => BOX_TRIANGLES,
        }
    }

    /// The mesh that all its instances share. It is empty if the parts have meshes of their own.
    pub fn mesh(self, has_fine_spheres: bool) -> Mesh {
        match self {
            Self::Meshes | Self::Shared => Mesh::default(),
            Self::Triangle => Mesh {
                vertices: vec![DVec3::ZERO, DVec3::X, DVec3::Y],
                triangles: vec![[0, 1, 2]],
                ..Mesh::default()
            },
            Self::Sphere if has_fine_spheres => Mesh::sphere(FINE_SPHERE_SUBDIVISIONS),
            Self::LowPolySphere => {
                let sphere = Mesh::sphere(LOW_POLY_SPHERE_SUBDIVISIONS);
                scaled(sphere, DVec3::splat(LOW_POLY_SPHERE_SCALE))
            }
            // With the circle's perimeter, the square is as wide on average.
            Self::LowPolyCylinder => scaled(Mesh::cube(), DVec3::new(1.0, FRAC_PI_4, FRAC_PI_4)),
            _ => self.geometry().mesh().clone(),
        }
    }
}

/// Scales a mesh about the centre of the unit cube.
fn scaled(mut mesh: Mesh, scale: DVec3) -> Mesh {
    for vertex in &mut mesh.vertices {
        *vertex = (*vertex - 0.5) * scale + 0.5;
    }
    mesh
}
