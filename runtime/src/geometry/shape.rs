//! Shapes that are meshes: the cone, the torus, three regular solids, and a script's own.
//!
//! All the instances of a shape share its one mesh. That mesh lies in the unit cube, as the box and
//! the sphere do, so code that bounds or sorts parts by their frames needs to know nothing of it.

use std::f64::consts::{GOLDEN_RATIO, PI};
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};

use super::mesh::polygon;
use super::{Bounds, Mesh};

/// The sides of a cone in a mesh file. It has as many as a cylinder, so that the two fit together.
const CONE_SIDES: u32 = 24;

/// The sides of a torus in a mesh file, around its ring. Its tube is thinner, and has half as many.
const TORUS_SIDES: u32 = 32;

/// A torus always keeps a hole of this radius, or its surface would touch itself at the centre.
const MIN_HOLE_RADIUS: f64 = 1e-4;

/// The directions in which a shape's extreme vertices are sought lead to the points of a grid that
/// reaches this far each way. That gives its reach in any other direction to within 3 %.
const DIRECTION_GRID_REACH: i32 = 2;

/// A round surface, of which a mesh is an approximation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Surface {
    Sphere,
    /// It lies along the x axis.
    Cylinder,
    /// Its base is at x = 0 and its tip at x = 1.
    Cone,
    /// It lies around the z axis through the centre of the unit cube.
    Torus {
        tube_radius: f64,
    },
}

/// A named mesh that many instances place.
#[derive(Debug, PartialEq)]
pub struct Shape {
    pub name: String,
    /// The name of a built-in shape, or `shape` for a script's own.
    pub family: &'static str,
    /// It has only triangles, and lies in the unit cube.
    pub mesh: Arc<Mesh>,
    pub bounds: Bounds,
    /// Takes the mesh to where the script's frame has it.
    pub placement: DAffine3,
    pub surface: Option<Surface>,
    /// The vertices that reach furthest in some directions.
    extremes: Vec<DVec3>,
}

impl Surface {
    /// A mesh with `fineness` times as many sides as mesh files have.
    pub fn mesh(self, fineness: u32) -> Mesh {
        let usual_sides = match self {
            Self::Torus { .. } => TORUS_SIDES,
            Self::Sphere | Self::Cylinder | Self::Cone => CONE_SIDES,
        };
        self.mesh_with_sides(fineness * usual_sides)
    }

    fn mesh_with_sides(self, sides: u32) -> Mesh {
        match self {
            Self::Sphere => uv_sphere(sides),
            Self::Cylinder => Mesh::cylinder(sides),
            Self::Cone => cone(sides),
            Self::Torus { tube_radius } => torus(tube_radius, [sides, sides.div_ceil(2).max(3)]),
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Sphere => "sphere",
            Self::Cylinder => "cylinder",
            Self::Cone => "cone",
            Self::Torus { .. } => "torus",
        }
    }

    /// The outward normal of the round part at `point`. It is zero at the tip of a cone.
    pub fn normal(self, point: DVec3) -> DVec3 {
        let offset = point - 0.5;
        match self {
            Self::Sphere => offset.normalize_or_zero(),
            Self::Cylinder => offset.with_x(0.0).normalize_or_zero(),
            Self::Cone => {
                let across = offset.with_x(0.0);
                across.with_x(across.length() / 2.0).normalize_or_zero()
            }
            Self::Torus { tube_radius } => {
                let ring = offset.with_z(0.0).normalize_or_zero() * (0.5 - tube_radius);
                (offset - ring).normalize_or_zero()
            }
        }
    }

    /// The outward normal at each corner of a triangle of its mesh, even one in a flat end.
    pub fn corner_normals(self, corners: [DVec3; 3]) -> [DVec3; 3] {
        let [a, b, c] = corners;
        if matches!(self, Self::Cylinder | Self::Cone) && a.x == b.x && b.x == c.x {
            return [DVec3::X * (a.x - 0.5).signum(); 3];
        }
        // At the tip of a cone, each triangle has the normal of its middle.
        corners.map(|corner| match self.normal(corner) {
            DVec3::ZERO => self.normal((a + b + c) / 3.0),
            normal => normal,
        })
    }
}

impl Shape {
    pub fn cone() -> Self {
        Self::round(Surface::Cone, CONE_SIDES)
    }

    /// A torus whose tube is this thick, which is at most 0.5.
    pub fn torus(tube_diameter: f64) -> Self {
        let tube_radius = tube_diameter.min(0.5 - MIN_HOLE_RADIUS) / 2.0;
        Self::round(Surface::Torus { tube_radius }, TORUS_SIDES)
    }

    /// Its corners are every other corner of the unit cube.
    pub fn tetrahedron() -> Self {
        let [x, y, z] = DVec3::AXES;
        Self::built_in("tetra", regular_solid(vec![x, y, z, DVec3::ONE]))
    }

    /// Its corners are the centres of the unit cube's faces.
    pub fn octahedron() -> Self {
        Self::built_in("octa", Mesh::sphere(0))
    }

    /// It has an edge in each face of the unit cube.
    pub fn icosahedron() -> Self {
        let short = 0.5 / GOLDEN_RATIO;
        let rectangle = [[short, 0.5], [short, -0.5], [-short, 0.5], [-short, -0.5]];
        let corners = rectangle.map(|[a, b]| [[0.0, a, b], [a, b, 0.0], [b, 0.0, a]]);
        let corners = corners
            .as_flattened()
            .iter()
            .map(|&at| DVec3::from(at) + 0.5);
        Self::built_in("icosa", regular_solid(corners.collect()))
    }

    /// A script's own shape. Unless it `is_raw`, it is scaled evenly until its longest side is 1,
    /// and centred in the unit cube. Fails if the mesh has no triangles or no size.
    pub fn of_mesh(name: &str, mut mesh: Mesh, is_raw: bool) -> Result<Self, &'static str> {
        let bounds = Bounds::around(mesh.vertices.iter().copied());
        let bounds = bounds.filter(|_| !mesh.triangles.is_empty());
        let bounds = bounds.ok_or("it has no triangles")?;
        let side = bounds.size().max_element();
        if !side.is_normal() || !bounds.fits_f32() {
            return Err("it is too small or too large to be measured");
        }

        // Scaling by a power of two is exact, so a raw mesh gets its own coordinates back.
        let (origin, scale) = if is_raw {
            (bounds.low, side.log2().ceil().exp2())
        } else {
            (bounds.center() - side / 2.0, side)
        };
        for vertex in &mut mesh.vertices {
            *vertex = (*vertex - origin) / scale;
        }
        let mut shape = Self::built_in("shape", mesh);
        shape.name = name.to_owned();
        if is_raw {
            shape.placement =
                DAffine3::from_translation(origin) * DAffine3::from_scale(DVec3::splat(scale));
        }
        Ok(shape)
    }

    pub(super) fn round(surface: Surface, sides: u32) -> Self {
        Self {
            surface: Some(surface),
            ..Self::built_in(surface.name(), surface.mesh_with_sides(sides))
        }
    }

    fn built_in(name: &'static str, mesh: Mesh) -> Self {
        Self {
            name: name.to_owned(),
            family: name,
            bounds: Bounds::around(mesh.vertices.iter().copied()).expect("a shape has vertices"),
            placement: DAffine3::IDENTITY,
            surface: None,
            extremes: extreme_vertices(&mesh.vertices),
            mesh: Arc::new(mesh),
        }
    }

    /// Nearly the greatest dot product of `direction` with a vertex, however many there are.
    pub fn reach(&self, direction: DVec3) -> f64 {
        let reaches = self.extremes.iter().map(|vertex| vertex.dot(direction));
        reaches.fold(f64::NEG_INFINITY, f64::max)
    }
}

fn extreme_vertices(vertices: &[DVec3]) -> Vec<DVec3> {
    let steps = || -DIRECTION_GRID_REACH..=DIRECTION_GRID_REACH;
    let grid = steps().flat_map(|x| steps().flat_map(move |y| steps().map(move |z| [x, y, z])));
    let mut extremes = Vec::new();
    for point in grid.filter(|point| point.iter().any(|it| it.abs() == DIRECTION_GRID_REACH)) {
        let direction = DVec3::from(point.map(f64::from));
        let by_reach = |a: &&DVec3, b: &&DVec3| a.dot(direction).total_cmp(&b.dot(direction));
        if let Some(furthest) = vertices.iter().max_by(by_reach)
            && !extremes.contains(furthest)
        {
            extremes.push(*furthest);
        }
    }
    extremes
}

/// A sphere of rings around the x axis. It always has an equator, which fits the end of a cylinder
/// with as many sides.
fn uv_sphere(sides: u32) -> Mesh {
    let bands = 2 * sides.div_ceil(4);
    let mut mesh = Mesh::default();
    for ring in 1..bands {
        let (radius, along) = (PI * f64::from(ring) / f64::from(bands)).sin_cos();
        mesh.vertices.extend(polygon(sides).map(|point| {
            let across = radius * (point - 0.5);
            DVec3::new(-along / 2.0, across.x, across.y) + 0.5
        }));
    }
    let first_pole = mesh.vertices.len() as u32;
    mesh.vertices
        .extend([0.0, 1.0].map(|x| DVec3::new(x, 0.5, 0.5)));

    let last_ring = bands - 2;
    for side in 0..sides {
        let edge = |ring: u32| [side, (side + 1) % sides].map(|side| ring * sides + side);
        let [a, b] = edge(0);
        mesh.triangles.push([b, a, first_pole]);
        for ring in 0..last_ring {
            let [[a, b], [d, c]] = [ring, ring + 1].map(edge);
            mesh.triangles.extend([[a, b, c], [a, c, d]]);
        }
        let [a, b] = edge(last_ring);
        mesh.triangles.push([a, b, first_pole + 1]);
    }
    mesh
}

fn cone(sides: u32) -> Mesh {
    let base = polygon(sides).map(|point| DVec3::new(0.0, point.x, point.y));
    let tip = sides;
    let side = (0..sides).map(|k| [k, (k + 1) % sides, tip]);
    let cap = (1..sides - 1).map(|k| [0, k + 1, k]);
    Mesh {
        vertices: base.chain([DVec3::new(1.0, 0.5, 0.5)]).collect(),
        triangles: side.chain(cap).collect(),
        ..Mesh::default()
    }
}

fn torus(tube_radius: f64, [ring_sides, tube_sides]: [u32; 2]) -> Mesh {
    let circle = |sides| polygon(sides).map(|point: DVec2| 2.0 * point - 1.0);
    let mut mesh = Mesh::default();
    for outwards in circle(ring_sides) {
        mesh.vertices.extend(circle(tube_sides).map(|across| {
            let radius = 0.5 - tube_radius + tube_radius * across.x;
            (radius * outwards).extend(tube_radius * across.y) + 0.5
        }));
    }

    let index = |ring: u32, tube: u32| ring % ring_sides * tube_sides + tube % tube_sides;
    for ring in 0..ring_sides {
        for tube in 0..tube_sides {
            let [a, b] = [ring, ring + 1].map(|ring| index(ring, tube));
            let [d, c] = [ring, ring + 1].map(|ring| index(ring, tube + 1));
            mesh.triangles.extend([[a, b, c], [a, c, d]]);
        }
    }
    mesh
}

/// The solid around the centre of the unit cube whose faces are the equilateral triangles among
/// `vertices` that have the shortest sides.
fn regular_solid(vertices: Vec<DVec3>) -> Mesh {
    /// In these solids the second shortest distance is at least √2 edges.
    const MAX_EDGE_RATIO: f64 = 1.2;

    let from_first = vertices[1..].iter().map(|at| at.distance(vertices[0]));
    let longest_edge = MAX_EDGE_RATIO * from_first.fold(f64::INFINITY, f64::min);
    let count = vertices.len() as u32;
    let mut triangles = Vec::new();
    for first in 0..count {
        let later = first + 1..count;
        for (second, third) in later
            .clone()
            .flat_map(|b| later.clone().map(move |c| (b, c)))
        {
            let triangle = [first, second, third];
            let [a, b, c] = triangle.map(|corner| vertices[corner as usize] - 0.5);
            let is_face = a.distance(b).max(b.distance(c)).max(c.distance(a)) < longest_edge;
            if is_face && a.dot(b.cross(c)) > 0.0 {
                triangles.push(triangle);
            }
        }
    }
    Mesh {
        vertices,
        triangles,
        ..Mesh::default()
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn built_in_shapes_are_closed_and_have_their_volumes() {
        for (shape, volume) in [
            (Shape::cone(), PI / 12.0),
            (Shape::torus(0.2), 2.0 * PI * PI * 0.4 * 0.1 * 0.1),
            (Shape::torus(0.5), 2.0 * PI * PI / 64.0),
            (Shape::tetrahedron(), 1.0 / 3.0),
            (Shape::octahedron(), 1.0 / 6.0),
            (Shape::icosahedron(), 0.515),
        ] {
            assert_eq!(shape.mesh.check_closed(), Ok(()), "{}", shape.name);
            let ratio = shape.mesh.volume() / volume;
            assert!((0.96..1.001).contains(&ratio), "{}: {ratio}", shape.name);
            assert!((shape.reach(DVec3::X) - 1.0).abs() < 1e-12);
            assert!(shape.reach(DVec3::NEG_Y).abs() < 1e-12);
        }
    }
}
