//! Indexed meshes, and the unit shapes.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use hashbrown::HashMap;

/// Triangles, lines and points that index one list of vertices. Triangles run counter-clockwise,
/// seen from outside.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
    pub lines: Vec<[u32; 2]>,
    pub points: Vec<u32>,
}

/// The corners of the unit cube. Bits 0, 1 and 2 of a corner's index are its x, y and z.
fn cube_corners() -> Vec<DVec3> {
    (0..8)
        .map(|k| DVec3::from_array([0, 1, 2].map(|bit| f64::from(k >> bit & 1))))
        .collect()
}

/// The corners of a regular polygon inscribed in the unit square, counter-clockwise from +x.
pub(crate) fn polygon(sides: u32) -> impl Iterator<Item = DVec2> + Clone {
    (0..sides).map(move |k| 0.5 + 0.5 * DVec2::from_angle(TAU * f64::from(k) / f64::from(sides)))
}

impl Mesh {
    /// The unit cube.
    pub fn cube() -> Self {
        let faces = [
            [0, 2, 1, 3],
            [4, 5, 6, 7],
            [0, 1, 4, 5],
            [2, 6, 3, 7],
            [0, 4, 2, 6],
            [1, 3, 5, 7],
        ];
        let triangles = faces
            .into_iter()
            .flat_map(|[a, b, c, d]| [[a, b, c], [c, b, d]])
            .collect();
        Self {
            vertices: cube_corners(),
            triangles,
            ..Self::default()
        }
    }

    /// The twelve edges of the unit cube, as lines.
    pub(crate) fn cube_edges() -> Self {
        let mut lines = Vec::new();
        for corner in 0..8 {
            for axis_bit in [1, 2, 4] {
                if corner & axis_bit == 0 {
                    lines.push([corner, corner | axis_bit]);
                }
            }
        }
        Self {
            vertices: cube_corners(),
            lines,
            ..Self::default()
        }
    }

    /// The sphere inscribed in the unit cube, made by subdividing an octahedron `levels` times.
    pub fn sphere(levels: u32) -> Self {
        let mut vertices = vec![
            DVec3::X,
            DVec3::Y,
            -DVec3::X,
            -DVec3::Y,
            DVec3::Z,
            -DVec3::Z,
        ];
        let mut triangles: Vec<_> = (0..4)
            .flat_map(|k| [[k, (k + 1) % 4, 4], [(k + 1) % 4, k, 5]])
            .collect();

        for _ in 0..levels {
            // The two triangles on an edge must share its midpoint, or the mesh would not be
            // closed.
            let mut midpoints = HashMap::new();
            let mut middle = |a: u32, b: u32| {
                *midpoints.entry((a.min(b), a.max(b))).or_insert_with(|| {
                    vertices.push((vertices[a as usize] + vertices[b as usize]).normalize());
                    vertices.len() as u32 - 1
                })
            };
            let split = |[a, b, c]: [u32; 3]| {
                let ab = middle(a, b);
                let bc = middle(b, c);
                let ca = middle(c, a);
                [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]
            };
            triangles = triangles.into_iter().flat_map(split).collect();
        }
        Self {
            vertices: vertices
                .into_iter()
                .map(|vertex| 0.5 + 0.5 * vertex)
                .collect(),
            triangles,
            ..Self::default()
        }
    }

    /// A capped prism along the x axis of the unit cube.
    pub(crate) fn cylinder(sides: u32) -> Self {
        let ring = |x| polygon(sides).map(move |point| DVec3::new(x, point.x, point.y));
        let mut mesh = Self::band(ring(0.0), ring(1.0));

        // Each cap is a fan of triangles.
        for k in 1..sides - 1 {
            mesh.triangles
                .extend([[0, k + 1, k], [sides, sides + k, sides + k + 1]]);
        }
        mesh
    }

    /// The open surface between two rings of equal length. It faces outwards if both run
    /// counter-clockwise, seen from beyond the second.
    pub(crate) fn band(from: impl Iterator<Item = DVec3>, to: impl Iterator<Item = DVec3>) -> Self {
        let vertices: Vec<_> = from.chain(to).collect();
        let sides = vertices.len() as u32 / 2;
        let quad = |k| {
            let next = (k + 1) % sides;
            [[k, next, sides + next], [k, sides + next, sides + k]]
        };
        Self {
            vertices,
            triangles: (0..sides).flat_map(quad).collect(),
            ..Self::default()
        }
    }

    /// The volume inside a closed mesh, which is negative if the mesh faces inwards.
    pub(crate) fn volume(&self) -> f64 {
        // Each triangle forms a tetrahedron with the origin, whose signed volume is a sixth of the
        // triple product.
        let triple_products = self.triangles.iter().map(|triangle| {
            let [a, b, c] = triangle.map(|index| self.vertices[index as usize]);
            a.dot(b.cross(c))
        });
        triple_products.sum::<f64>() / 6.0
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn unit_shapes_are_closed_and_face_outwards() {
        for (mesh, volume) in [
            (Mesh::cube(), 1.0),
            (Mesh::sphere(4), PI / 6.0),
            (Mesh::cylinder(64), PI / 4.0),
        ] {
            assert!(
                (mesh.volume() / volume - 1.0).abs() < 0.01,
                "{} against {volume}",
                mesh.volume()
            );
            let edges: Vec<_> = mesh
                .triangles
                .iter()
                .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
                .collect();
            assert!(edges.iter().all(|&(a, b)| edges.contains(&(b, a))));
        }
    }
}
