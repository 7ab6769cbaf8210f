//! Parts: what every three-dimensional model is made of, whichever language built it.

use std::io;
use std::sync::{Arc, LazyLock};

use glam::{DAffine3, DVec3};

use super::{Bounds, Mesh, Rgba, Shape, Surface};

/// A shape. All but `Mesh` lie in the unit cube.
#[derive(Clone, Debug)]
pub enum Geometry {
    Box,
    Sphere,
    /// Along the x axis.
    Cylinder,
    /// The cube's twelve edges.
    Grid,
    /// Along the x axis, through the centre.
    Line,
    Dot,
    /// A mesh that many parts share.
    Shape(Arc<Shape>),
    /// A mesh that is this part's own.
    Mesh(Arc<Mesh>),
}

/// A shape with its place and colour.
#[derive(Clone, Debug)]
pub struct Part {
    pub geometry: Geometry,
    pub transform: DAffine3,
    pub color: Rgba,
}

/// How much a model's parts show of the real things that they stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LevelOfDetail {
    /// The shapes of mesh files: Zome's balls and struts are round, and Blox's frames are boxes.
    Low,
    /// Balls and struts have their real faces, and frames have lines along their edges.
    Medium,
    /// Balls have their holes too.
    High,
}

/// A multiple of four, so that the prism touches all four sides of the unit cube.
const CYLINDER_SIDES: u32 = 24;

/// Gives 128 triangles. Each further level would make a mesh file of spheres four times as large.
const SPHERE_SUBDIVISIONS: u32 = 2;

impl Geometry {
    /// The shape's triangles, lines and points, before any transform.
    #[inline]
    pub fn mesh(&self) -> &Mesh {
        static BOX: LazyLock<Mesh> = LazyLock::new(Mesh::cube);
        static SPHERE: LazyLock<Mesh> = LazyLock::new(|| Mesh::sphere(SPHERE_SUBDIVISIONS));
        static CYLINDER: LazyLock<Mesh> = LazyLock::new(|| Mesh::cylinder(CYLINDER_SIDES));
        static GRID: LazyLock<Mesh> = LazyLock::new(Mesh::cube_edges);
        static LINE: LazyLock<Mesh> = LazyLock::new(|| Mesh {
            vertices: vec![DVec3::new(0.0, 0.5, 0.5), DVec3::new(1.0, 0.5, 0.5)],
            lines: vec![[0, 1]],
            ..Mesh::default()
        });
        static DOT: LazyLock<Mesh> = LazyLock::new(|| Mesh {
            vertices: vec![DVec3::splat(0.5)],
            points: vec![0],
            ..Mesh::default()
        });

        match self {
            Self::Box => &BOX,
            Self::Sphere => &SPHERE,
            Self::Cylinder => &CYLINDER,
            Self::Grid => &GRID,
            Self::Line => &LINE,
            Self::Dot => &DOT,
            Self::Shape(shape) => &shape.mesh,
            Self::Mesh(mesh) => mesh,
        }
    }

    /// The round surface that the mesh stands for, if there is one.
    #[inline]
    pub fn surface(&self) -> Option<Surface> {
        match self {
            Self::Sphere => Some(Surface::Sphere),
            Self::Cylinder => Some(Surface::Cylinder),
            Self::Shape(shape) => shape.surface,
            _ => None,
        }
    }
}

impl Part {
    /// Three rods that show the axes of `frame`: red along x, green along y and blue along z.
    pub fn axes(frame: DAffine3) -> [Self; 3] {
        /// A rod's width, as a share of its length.
        const WIDTH: f64 = 0.06;
        let colors = [0xf2635c, 0x5fcf80, 0x62a0ff];
        std::array::from_fn(|axis| {
            let size = DVec3::splat(WIDTH) + DVec3::AXES[axis];
            let corner = DAffine3::from_translation(DVec3::splat(-WIDTH / 2.0));
            Self {
                geometry: Geometry::Box,
                transform: frame * corner * DAffine3::from_scale(size),
                color: Rgba::from_hex(colors[axis]),
            }
        })
    }

    /// The part's mesh before its transform. Its triangles are wound for an unmirrored part.
    pub fn mesh(&self) -> &Mesh {
        self.geometry.mesh()
    }

    /// The vertices of [`Self::mesh`], in the world.
    pub fn vertices(&self) -> impl ExactSizeIterator<Item = DVec3> {
        self.mesh()
            .vertices
            .iter()
            .map(|&vertex| self.transform.transform_point3(vertex))
    }

    /// Whether every vertex is finite in single precision.
    pub(crate) fn fits_f32(&self) -> bool {
        // All but a part's own mesh lie in the unit cube, whose corners are quick to bound.
        let [x, y, z, origin] = self.transform.to_cols_array_2d().map(DVec3::from);
        let reach = x.abs() + y.abs() + z.abs() + origin.abs();
        let is_in_unit_cube = !matches!(self.geometry, Geometry::Mesh(_));
        is_in_unit_cube && reach.as_vec3().is_finite()
            || self.vertices().all(|vertex| vertex.as_vec3().is_finite())
    }

    /// A box that holds the part, and is quick to find. An empty mesh has none.
    pub(crate) fn rough_bounds(&self) -> Option<Bounds> {
        match self.geometry {
            Geometry::Mesh(_) => Bounds::around(self.vertices()),
            _ => Some(Bounds::UNIT_CUBE.placed(self.transform)),
        }
    }

    /// The triangles of [`Self::mesh`], wound to face outwards even if the part is mirrored.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [u32; 3]> {
        let is_mirrored = self.transform.matrix3.determinant() < 0.0;
        self.mesh()
            .triangles
            .iter()
            .map(move |&[a, b, c]| if is_mirrored { [a, c, b] } else { [a, b, c] })
    }
}

/// Takes a three-dimensional model, part by part.
pub trait PartSink {
    /// Starts a named object, which holds the parts that follow.
    fn object(&mut self, name: &str) -> io::Result<()>;

    fn part(&mut self, part: &Part) -> io::Result<()>;
}
