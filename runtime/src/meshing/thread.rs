//! A threaded rod, with the basic profile of ISO 68-1.
//!
//! The rod is made of upright columns of vertices, one for each side. A column has a vertex at each
//! end of the rod, and one wherever a corner of the profile passes. The *phase* of a vertex is how
//! far along the profile it lies, in pitches, so a helix is a line of equal phase. Stitching two
//! columns in order of phase therefore puts an edge along each helix, and the ends come out flat
//! without a boolean.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::{add_quad, add_vertex};
use crate::Mesh;

/// The depth of the thread, in pitches: five eighths of the height of a 60° triangle.
const DEPTH: f64 = 5.0 / 8.0 * 0.866_025_403_784_438_6;

/// The corners of the profile over one pitch, as a phase and a share of the depth. The crest is an
/// eighth of a pitch wide and the root a quarter.
const PROFILE: [(f64, f64); 5] = [
    (0.0, 0.0),
    (2.0 / 16.0, 0.0),
    (7.0 / 16.0, 1.0),
    (11.0 / 16.0, 1.0),
    (1.0, 0.0),
];

/// A corner that is within this many pitches of an end is left out, as it would make a sliver.
const END_MARGIN: f64 = 1e-3;

/// A right-handed rod that stands on z = 0.
pub(crate) struct Thread {
    /// To the crests.
    pub radius: f64,
    pub pitch: f64,
    pub length: f64,
    pub sides: u32,
}

/// The phase and the index of each vertex of a column, from the bottom up.
type Column = Vec<(f64, u32)>;

impl Thread {
    /// The radius to the roots, which must be above zero for the rod to have a mesh.
    pub fn minor_radius(&self) -> f64 {
        self.radius - DEPTH * self.pitch
    }

    /// About how many triangles the mesh has.
    pub fn triangle_count(&self) -> f64 {
        8.0 * f64::from(self.sides) * (self.length / self.pitch + 1.0)
    }

    pub fn mesh(&self) -> Mesh {
        let mut mesh = Mesh::default();
        let bottom = add_vertex(&mut mesh, DVec3::ZERO);
        let top = add_vertex(&mut mesh, DVec3::Z * self.length);

        let mut columns: Vec<_> = (0..self.sides)
            .map(|side| self.add_column(&mut mesh, side))
            .collect();
        // After a whole turn the first column comes again, one pitch earlier in the profile.
        columns.push(
            columns[0]
                .iter()
                .map(|&(phase, vertex)| (phase - 1.0, vertex))
                .collect(),
        );

        for pair in columns.windows(2) {
            let left = &pair[0];
            let right = &pair[1];
            mesh.triangles.push([bottom, right[0].1, left[0].1]);
            mesh.triangles
                .push([top, left[left.len() - 1].1, right[right.len() - 1].1]);
            stitch(&mut mesh, left, right);
        }
        mesh
    }

    fn add_column(&self, mesh: &mut Mesh, side: u32) -> Column {
        let turns = f64::from(side) / f64::from(self.sides);
        let outwards = DVec2::from_angle(TAU * turns);
        let first = -turns;
        let last = self.length / self.pitch - turns;

        let corners = (-1..=last as i64)
            .flat_map(|pitch| {
                PROFILE[1..]
                    .iter()
                    .map(move |(phase, _)| pitch as f64 + phase)
            })
            .filter(|phase| (first + END_MARGIN..last - END_MARGIN).contains(phase))
            .map(|phase| (phase, (phase + turns) * self.pitch));
        std::iter::once((first, 0.0))
            .chain(corners)
            .chain([(last, self.length)])
            .map(|(phase, z)| {
                (
                    phase,
                    add_vertex(mesh, (outwards * self.radius_at(phase)).extend(z)),
                )
            })
            .collect()
    }

    fn radius_at(&self, phase: f64) -> f64 {
        let phase = phase - phase.floor();
        let next = PROFILE[1..4].partition_point(|&(corner, _)| corner < phase) + 1;
        let (from, from_depth) = PROFILE[next - 1];
        let (to, to_depth) = PROFILE[next];
        let depth = from_depth + (to_depth - from_depth) * (phase - from) / (to - from);
        self.radius - depth * DEPTH * self.pitch
    }
}

/// Fills the strip between two columns, always going on to the vertex with the lower phase.
fn stitch(mesh: &mut Mesh, mut left: &[(f64, u32)], mut right: &[(f64, u32)]) {
    let next_phase = |column: &[(f64, u32)]| column.get(1).map_or(f64::INFINITY, |next| next.0);
    while left.len() > 1 || right.len() > 1 {
        if next_phase(left) < next_phase(right) {
            mesh.triangles.push([left[0].1, right[0].1, left[1].1]);
            left = &left[1..];
        } else if next_phase(right) < next_phase(left) {
            mesh.triangles.push([left[0].1, right[0].1, right[1].1]);
            right = &right[1..];
        } else {
            add_quad(mesh, [left[0].1, right[0].1, right[1].1, left[1].1]);
            left = &left[1..];
            right = &right[1..];
        }
    }
}
