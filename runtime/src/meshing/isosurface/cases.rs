//! The table of marching cubes, worked out instead of written down.
//!
//! A cell has eight corners, and bits 0, 1 and 2 of a corner's number are its x, y and z. A *case*
//! has a bit set for each corner that is inside. On each face of the cell, the surface cuts off
//! each run of inside corners. These cuts depend on that face alone, so neighbouring cells agree,
//! and the mesh is closed. The cuts link up into loops, and each loop is filled with a fan.

use std::sync::LazyLock;

/// An edge of a cell: the corner at its lower end, and the axis that it runs along.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Edge {
    pub corner: u8,
    pub axis: u8,
}

/// The corners of each face, counter-clockwise from outside.
const FACES: [[u8; 4]; 6] = [
    [0, 4, 6, 2],
    [1, 3, 7, 5],
    [0, 1, 5, 4],
    [2, 6, 7, 3],
    [0, 2, 3, 1],
    [4, 5, 7, 6],
];

/// The triangles of each case, with a vertex on each of three edges.
pub(super) static CASES: LazyLock<Vec<Vec<[Edge; 3]>>> =
    LazyLock::new(|| (0..=u8::MAX).map(triangles).collect());

impl Edge {
    fn between(a: u8, b: u8) -> Self {
        Self {
            corner: a & b,
            axis: (a ^ b).trailing_zeros() as u8,
        }
    }

    fn shares_face(self, other: Self) -> bool {
        let is_on = |face: &[u8; 4], edge: Self| {
            face.contains(&edge.corner) && face.contains(&(edge.corner | 1 << edge.axis))
        };
        FACES
            .iter()
            .any(|face| is_on(face, self) && is_on(face, other))
    }
}

fn triangles(case: u8) -> Vec<[Edge; 3]> {
    let mut cuts = cuts(case);
    let mut triangles = Vec::new();
    while let Some((first, mut next)) = cuts.pop() {
        let mut ring = vec![first];
        while let Some(index) = cuts.iter().position(|&(from, _)| from == next) {
            ring.push(next);
            next = cuts.swap_remove(index).1;
        }

        // A spoke that lay in a face might be drawn by the neighbouring cell too, which would put
        // four triangles on one edge. So the hub is a vertex that has no such spoke.
        let len = ring.len();
        let is_hub =
            |&hub: &usize| (2..len - 1).all(|k| !ring[hub].shares_face(ring[(hub + k) % len]));
        let hub = (0..len).find(is_hub).expect("every loop has such a vertex");
        ring.rotate_left(hub);
        triangles.extend(ring[1..].windows(2).map(|rim| [ring[0], rim[0], rim[1]]));
    }
    triangles
}

/// The cuts across all the faces, each from the edge where a run of inside corners starts to the
/// edge where it ends.
fn cuts(case: u8) -> Vec<(Edge, Edge)> {
    let mut cuts = Vec::new();
    for face in FACES {
        let is_inside = |place: usize| case >> face[place % 4] & 1 == 1;
        let edge_after = |place: usize| Edge::between(face[place % 4], face[(place + 1) % 4]);
        for before in (0..4).filter(|&place| !is_inside(place) && is_inside(place + 1)) {
            let run_len = (before + 1..).take_while(|&place| is_inside(place)).count();
            cuts.push((edge_after(before), edge_after(before + run_len)));
        }
    }
    cuts
}
