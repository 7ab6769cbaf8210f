//! The shapes of real Zometool parts.
//!
//! The ball has a face across each blue, yellow and red axis: 30 golden rectangles, 20 triangles
//! and 12 pentagons. Each of its 60 corners is the sum of a red axis and a yellow one next to it.
//! All the balls of a model are turned alike, so a strut's direction tells which holes it is in.
//!
//! A strut has the section of its holes. Opposite faces of the ball are each other's images through
//! its centre, so a triangle that points up at one end points down at the other. Yellow and red
//! struts therefore have a twist in the middle, as the real ones do.

use std::sync::{Arc, LazyLock};

use glam::{DMat3, DVec2, DVec3};

use super::{AxisColor, SmallGolden};
use crate::Mesh;
use crate::geometry::Shape;

/// The colours whose axes go through the ball's faces.
const HOLE_COLORS: [AxisColor; 3] = [AxisColor::Blue, AxisColor::Yellow, AxisColor::Red];

/// The width of a hole, as a share of its face's.
const HOLE_SCALE: f64 = 0.72;

/// A hole narrows to a point at this share of the way from the ball's centre to its face.
const HOLE_BOTTOM: f64 = 0.2;

/// Where a strut's twist starts and ends, as shares of its length.
const TWIST: [f64; 2] = [0.44, 0.56];

/// Lengths that differ by less than this are equal but for rounding.
const TOLERANCE: f64 = 1e-9;

/// A face of the ball, in coordinate units from the ball's centre.
struct Face {
    color: AxisColor,
    /// Its columns are the normal, the way to the middle of a longest edge, and the way along that.
    axes: DMat3,
    /// Indices into [`CORNERS`], counter-clockwise from outside.
    corners: Vec<u32>,
}

static CORNERS: LazyLock<Vec<DVec3>> = LazyLock::new(|| {
    let vectors = |color: AxisColor| {
        let axes = color.signed_axes();
        axes.map(|axis| DVec3::from(axis.vector.map(SmallGolden::to_f64)))
    };
    let mut corners = Vec::new();
    for red in vectors(AxisColor::Red) {
        let nearest = furthest_along(red, vectors(AxisColor::Yellow).collect());
        corners.extend(nearest.into_iter().map(|(_, yellow)| red + yellow));
    }
    // The coordinate axes are blue, and the blue faces are one unit from the centre.
    let reach = corners.iter().map(|corner| corner.x).fold(0.0, f64::max);
    corners.into_iter().map(|corner| corner / reach).collect()
});

static FACES: LazyLock<Vec<Face>> = LazyLock::new(|| {
    let axes = HOLE_COLORS.into_iter().flat_map(AxisColor::signed_axes);
    axes.map(|axis| Face::across(axis.color, axis.direction()))
        .collect()
});

/// Those of `points` that tie for reaching furthest in `direction`, each with its index.
fn furthest_along(direction: DVec3, points: Vec<DVec3>) -> Vec<(u32, DVec3)> {
    let reaches = points.iter().map(|point| point.dot(direction));
    let most = reaches.fold(f64::MIN, f64::max);
    let is_furthest = |(_, point): &(u32, DVec3)| point.dot(direction) > most - TOLERANCE;
    (0..).zip(points).filter(is_furthest).collect()
}

/// Each item with the next, and the last with the first.
fn around<T: Copy>(ring: &[T]) -> impl Iterator<Item = [T; 2]> {
    (0..ring.len()).map(|index| [ring[index], ring[(index + 1) % ring.len()]])
}

impl Face {
    fn across(color: AxisColor, normal: DVec3) -> Self {
        let mut corners = furthest_along(normal, CORNERS.clone());
        let x = normal.any_orthonormal_vector();
        let angle = |corner: DVec3| corner.dot(normal.cross(x)).atan2(corner.dot(x));
        corners.sort_by(|a, b| angle(a.1).total_cmp(&angle(b.1)));

        let edges = around(&corners).map(|ends| ends.map(|(_, corner)| corner));
        let longest = edges.max_by(|[a, b], [c, d]| a.distance(*b).total_cmp(&c.distance(*d)));
        let [from, to] = longest.expect("a face has edges");
        let to_edge = (from + to).reject_from_normalized(normal).normalize();
        Self {
            color,
            axes: DMat3::from_cols(normal, to_edge, normal.cross(to_edge)),
            corners: corners.into_iter().map(|(index, _)| index).collect(),
        }
    }

    fn center(&self) -> DVec3 {
        CORNERS[self.corners[0] as usize].project_onto_normalized(self.axes.x_axis)
    }

    /// The corners of its hole.
    fn hole(&self) -> impl Iterator<Item = DVec3> {
        let corners = self.corners.iter().map(|&index| CORNERS[index as usize]);
        corners.map(|corner| self.center().lerp(corner, HOLE_SCALE))
    }
}

/// Adds vertices, and returns their indices.
fn add_ring(mesh: &mut Mesh, points: impl Iterator<Item = DVec3>) -> Vec<u32> {
    let first = mesh.vertices.len() as u32;
    mesh.vertices.extend(points);
    (first..mesh.vertices.len() as u32).collect()
}

/// Fills a convex ring.
fn add_cap(mesh: &mut Mesh, ring: &[u32]) {
    let fan = ring[1..].windows(2).map(|edge| [ring[0], edge[0], edge[1]]);
    mesh.triangles.extend(fan);
}

/// Joins two rings of one length. Each corner of `upper` lies over its partner or the edge after.
fn add_band(mesh: &mut Mesh, lower: &[u32], upper: &[u32]) {
    for ([a, b], [c, d]) in around(lower).zip(around(upper)) {
        mesh.triangles.extend([[a, b, c], [b, d, c]]);
    }
}

fn ball_mesh(has_holes: bool) -> Mesh {
    let mut mesh = Mesh {
        vertices: CORNERS.clone(),
        ..Mesh::default()
    };
    for face in FACES.iter() {
        if !has_holes {
            add_cap(&mut mesh, &face.corners);
            continue;
        }
        let rim = add_ring(&mut mesh, face.hole());
        add_band(&mut mesh, &face.corners, &rim);
        let bottom = mesh.vertices.len() as u32;
        mesh.vertices.push(face.center() * HOLE_BOTTOM);
        mesh.triangles
            .extend(around(&rim).map(|[a, b]| [a, b, bottom]));
    }
    mesh
}

/// A strut that leaves by `face`, in that face's axes. Its length is 1.
fn strut_mesh(face: &Face) -> Mesh {
    let local = face.hole().map(|at| face.axes.transpose_mul_vec3(at));
    let near: Vec<_> = local.map(|at| DVec2::new(at.y, at.z)).collect();
    // Half a turn brings a corner of an odd polygon to the middle of the opposite edge.
    let mut far: Vec<_> = near.iter().map(|&corner| -corner).collect();
    far.rotate_right(near.len() / 2);

    let mut sections = vec![(0.0, &near), (1.0, &far)];
    if near.len() % 2 == 1 {
        sections.splice(1..1, [(TWIST[0], &near), (TWIST[1], &far)]);
    }
    let mut mesh = Mesh::default();
    let mut rings = Vec::new();
    for (x, section) in sections {
        let corners = section.iter().map(|at| DVec3::new(x, at.x, at.y));
        rings.push(add_ring(&mut mesh, corners));
    }
    for pair in rings.windows(2) {
        add_band(&mut mesh, &pair[0], &pair[1]);
    }
    rings[0].reverse();
    add_cap(&mut mesh, &rings[0]);
    add_cap(&mut mesh, &rings[rings.len() - 1]);
    mesh
}

/// The ball without holes and with them, and then the strut of each of [`HOLE_COLORS`].
pub(crate) static SHAPES: LazyLock<Vec<Arc<Shape>>> = LazyLock::new(|| {
    let balls = [false, true].map(|has_holes| ("ball", ball_mesh(has_holes)));
    let struts = HOLE_COLORS.map(|color| {
        let face = FACES.iter().find(|face| face.color == color);
        ("strut", strut_mesh(face.expect("the colour has faces")))
    });
    let shape = |(name, mesh)| Shape::of_mesh(name, mesh, false).expect("a part has a size");
    let meshes = balls.into_iter().chain(struts);
    meshes.map(shape).map(Arc::new).collect()
});

/// The ball, which fills the unit cube.
pub(super) fn ball(has_holes: bool) -> Arc<Shape> {
    SHAPES[usize::from(has_holes)].clone()
}

/// The strut that runs in `direction`, and the rotation that fits it to its holes, if its colour
/// has holes of its own. It lies along x through the unit cube, whose side is one coordinate unit.
pub(super) fn strut(color: AxisColor, direction: DVec3) -> Option<(Arc<Shape>, DMat3)> {
    let struts = &SHAPES[SHAPES.len() - HOLE_COLORS.len()..];
    let shape = &struts[HOLE_COLORS.iter().position(|&it| it == color)?];
    let alignment = |face: &Face| face.axes.x_axis.dot(direction);
    let faces = FACES.iter().filter(|face| face.color == color);
    let face = faces.max_by(|a, b| alignment(a).total_cmp(&alignment(b)))?;
    Some((shape.clone(), face.axes))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::GOLDEN_RATIO;

    use super::*;

    #[test]
    fn the_ball_has_golden_rectangles_triangles_and_pentagons() {
        let count = |sides| FACES.iter().filter(|it| it.corners.len() == sides).count();
        assert_eq!([count(4), count(3), count(5)], [30, 20, 12]);
        assert_eq!(CORNERS.len(), 60);
        for face in FACES.iter().filter(|face| face.color == AxisColor::Blue) {
            let [a, b, c] = [0, 1, 2].map(|at| CORNERS[face.corners[at] as usize]);
            let ratio = a.distance(b) / b.distance(c);
            assert!((ratio.max(ratio.recip()) - GOLDEN_RATIO).abs() < TOLERANCE);
        }
    }

    #[test]
    fn both_ends_of_every_strut_have_the_corners_of_their_holes() {
        for face in FACES.iter() {
            let normal = face.axes.x_axis;
            let (shape, rotation) = strut(face.color, normal).unwrap();
            let is_opposite = |other: &&Face| other.axes.x_axis.dot(normal) < TOLERANCE - 1.0;
            let opposite = FACES.iter().find(is_opposite).unwrap();
            for (x, entered) in [(0.0, face), (1.0, opposite)] {
                let end = shape.mesh.vertices.iter().filter(|at| at.x == x);
                let end = Vec::from_iter(end.map(|at| rotation * (at - 0.5).with_x(0.0)));
                assert_eq!(end.len(), entered.corners.len());
                for corner in entered.hole().map(|at| at - entered.center()) {
                    assert!(end.iter().any(|at| at.abs_diff_eq(corner, TOLERANCE)));
                }
            }
        }
    }

    #[test]
    fn every_shape_is_closed_and_faces_outwards() {
        let struts = HOLE_COLORS.map(|color| strut(color, DVec3::X).unwrap().0);
        for shape in struts.into_iter().chain([ball(false), ball(true)]) {
            let Mesh {
                vertices,
                triangles,
                ..
            } = &*shape.mesh;
            let edges = Vec::from_iter(triangles.iter().flat_map(|corners| around(corners)));
            assert!(edges.iter().all(|&[a, b]| edges.contains(&[b, a])));
            for corners in triangles {
                let [a, b, c] = corners.map(|index| vertices[index as usize] - 0.5);
                assert!(a.cross(b).dot(c) > 0.0, "{}", shape.name);
            }
        }
    }
}
