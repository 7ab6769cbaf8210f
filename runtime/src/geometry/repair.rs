//! Repairs a mesh from outside, and tells whether it is closed.
//!
//! A mesh is closed if each edge is run as often one way as the other. The repairs are tried from
//! the mildest up, and only while it is not:
//!
//! 1. Vertices at the same place are welded.
//! 2. The ends of open edges are welded to others that differ from them only by rounding.
//! 3. Triangles that face the other way from their neighbours are turned.
//!
//! Last, a closed mesh whose volume is negative is turned right side out.

use glam::{DVec3, I64Vec3};
use hashbrown::HashMap;

use super::{Bounds, Mesh};
use crate::text::{counted, point};

/// How far apart two vertices may be and still be welded, as a share of the largest coordinate.
/// It covers the rounding of a text file with six significant digits.
const WELD_TOLERANCE: f64 = 1e-5;

/// One side of one triangle. Sorting brings together those that lie on the same edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    /// The vertices, with the lower index first.
    ends: [u32; 2],
    /// Whether the triangle runs from the lower index to the higher.
    is_forward: bool,
    triangle: u32,
}

/// The half-edges of each edge in turn.
fn edges(sorted: &[HalfEdge]) -> impl Iterator<Item = &[HalfEdge]> {
    sorted.chunk_by(|a, b| a.ends == b.ends)
}

impl Mesh {
    /// The triangles of this mesh, welded and facing outwards as far as that can be done.
    pub(crate) fn repaired(mut self) -> Self {
        // A triangle soup has three vertices a triangle, and can be seen to be open at a glance.
        let is_soup = self.vertices.len() == 3 * self.triangles.len();
        self.drop_unused();
        let mut is_closed = !is_soup && self.open_edges().is_empty();
        for repair in [Self::weld_equal, Self::weld_near, Self::orient] {
            if !is_closed {
                repair(&mut self);
                is_closed = self.open_edges().is_empty();
            }
        }
        if is_closed && self.volume() < 0.0 {
            self.triangles
                .iter_mut()
                .for_each(|corners| corners.swap(1, 2));
        }
        self
    }

    /// If the mesh is open, an error that counts the open edges and gives the place of one.
    pub fn check_closed(&self) -> Result<(), String> {
        let open = self.open_edges();
        let Some(first) = open.first() else {
            return Ok(());
        };
        let [from, to] = first.map(|index| point(&self.vertices[index as usize].to_array()));
        let count = counted(open.len() as u64, "open edge");
        Err(format!(
            "the mesh is not closed: it has {count}, such as from {from} to {to}"
        ))
    }

    fn sorted_half_edges(&self) -> Vec<HalfEdge> {
        let mut half_edges = Vec::with_capacity(3 * self.triangles.len());
        for (triangle, &[a, b, c]) in (0..).zip(&self.triangles) {
            half_edges.extend([(a, b), (b, c), (c, a)].map(|(from, to)| HalfEdge {
                ends: [from.min(to), from.max(to)],
                is_forward: from < to,
                triangle,
            }));
        }
        half_edges.sort_unstable();
        half_edges
    }

    /// The ends of each edge that is run more often one way than the other.
    fn open_edges(&self) -> Vec<[u32; 2]> {
        let is_open = |sides: &&[HalfEdge]| {
            2 * sides.iter().filter(|side| side.is_forward).count() != sides.len()
        };
        edges(&self.sorted_half_edges())
            .filter(is_open)
            .map(|sides| sides[0].ends)
            .collect()
    }

    /// Replaces each vertex by the one that `replacement` gives. The triangles that this collapses
    /// are dropped, and so are the vertices that no triangle uses.
    fn renumber(&mut self, replacement: impl Fn(u32) -> u32) {
        let old_vertices = std::mem::take(&mut self.vertices);
        let mut new_indices = vec![None; old_vertices.len()];
        self.triangles.retain_mut(|triangle| {
            let [a, b, c] = triangle.map(&replacement);
            if a == b || b == c || c == a {
                return false;
            }
            *triangle = [a, b, c].map(|old| {
                *new_indices[old as usize].get_or_insert_with(|| {
                    self.vertices.push(old_vertices[old as usize]);
                    self.vertices.len() as u32 - 1
                })
            });
            true
        });
    }

    /// Drops the triangles that repeat a vertex, and the vertices that no triangle uses.
    pub(crate) fn drop_unused(&mut self) {
        self.renumber(|index| index);
    }

    fn weld_equal(&mut self) {
        let mut first_at = HashMap::new();
        let mut replacements = Vec::with_capacity(self.vertices.len());
        for (index, &vertex) in (0..).zip(&self.vertices) {
            // Adding zero turns a negative zero into a positive one.
            let bits = (vertex + 0.0).to_array().map(f64::to_bits);
            replacements.push(*first_at.entry(bits).or_insert(index));
        }
        self.renumber(|index| replacements[index as usize]);
    }

    /// Welds the ends of open edges through a grid. A cell is as wide as the tolerance and keeps
    /// one vertex, so the work is linear however the vertices crowd.
    fn weld_near(&mut self) {
        let Some(bounds) = Bounds::around(self.vertices.iter().copied()) else {
            return;
        };
        let open = self.open_edges();
        let position = |index: u32| self.vertices[index as usize];
        let largest = bounds.low.abs().max(bounds.high.abs()).max_element();
        // A small part that lies far from the origin must not be welded into a lump.
        let tolerance = WELD_TOLERANCE * largest.min(10.0 * bounds.size().max_element());
        let offsets = (0..27).map(|k| I64Vec3::new(k % 3, k / 3 % 3, k / 9) - 1);

        let mut kept: HashMap<I64Vec3, u32> = HashMap::new();
        let mut replacements: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for &index in open.as_flattened() {
            let cell = ((position(index) - bounds.low) / tolerance).as_i64vec3();
            let apart = |other: u32| DVec3::abs(position(other) - position(index)).max_element();
            let nearest = offsets
                .clone()
                .filter_map(|offset| kept.get(&cell.wrapping_add(offset)).copied())
                .filter(|&other| apart(other) <= tolerance)
                .min_by(|&a, &b| apart(a).total_cmp(&apart(b)));
            match nearest {
                Some(other) => replacements[index as usize] = other,
                None => _ = kept.insert(cell, index),
            }
        }
        self.renumber(|index| replacements[index as usize]);
    }

    /// Makes neighbours agree, by a flood fill across the edges that have just two triangles. In
    /// each patch that it fills, the fewer triangles give way to the more.
    fn orient(&mut self) {
        // The neighbours of each triangle, and whether each disagrees with it.
        let mut neighbours = vec![[None; 3]; self.triangles.len()];
        for sides in edges(&self.sorted_half_edges()) {
            if let [a, b] = sides {
                for (own, other) in [(a, b), (b, a)] {
                    let slots = &mut neighbours[own.triangle as usize];
                    slots.rotate_right(1);
                    slots[0] = Some((other.triangle, a.is_forward == b.is_forward));
                }
            }
        }

        let mut is_reached = vec![false; self.triangles.len()];
        for start in 0..self.triangles.len() {
            if std::mem::replace(&mut is_reached[start], true) {
                continue;
            }
            // Each triangle of the patch, and whether it disagrees with the first.
            let mut patch = vec![(start, false)];
            let mut next = 0;
            while let Some(&(triangle, is_reversed)) = patch.get(next) {
                next += 1;
                for (other, disagrees) in neighbours[triangle].into_iter().flatten() {
                    if !std::mem::replace(&mut is_reached[other as usize], true) {
                        patch.push((other as usize, is_reversed != disagrees));
                    }
                }
            }

            let reversed = patch.iter().filter(|(_, is_reversed)| *is_reversed);
            let are_most_reversed = 2 * reversed.count() > patch.len();
            for (triangle, is_reversed) in patch {
                if is_reversed != are_most_reversed {
                    self.triangles[triangle].swap(1, 2);
                }
            }
        }
    }
}
