//! Joins cross-sections at several heights into one solid.
//!
//! Each outline is paired with the nearest one of the next section, and the corners of the two are
//! matched by dynamic time warping. That walks round both outlines at once, going on in one, in the
//! other or in both, so that the sum of the squared distances between matched corners is least. A
//! step in one outline makes a triangle, and a step in both a quadrilateral. From a square to a
//! circle, each corner of the square so gets a fan to its own quarter of the circle.
//!
//! Distances are measured after both outlines have been fitted to the unit square. A moved or
//! scaled copy is then matched corner for corner, and gives an exact prism or frustum.

use glam::DVec2;
use polyvm_vm::{Control, Fault};

use super::{Outline, add_caps, add_quad};
use crate::Mesh;
use crate::text::{counted, grouped};

/// The most pairs of corners in two outlines that are joined. Each takes a byte.
const MAX_CORNER_PAIRS: usize = 400_000_000;

/// One outline of a section.
struct Ring {
    /// The index in the mesh of its first corner. The others follow.
    first_vertex: u32,
    /// Its corners, fitted to the unit square.
    fitted: Vec<DVec2>,
    /// Its middle, within the bounds of the section fitted to the unit square.
    middle: DVec2,
    /// Its width and depth in the same measure.
    size: DVec2,
    is_hole: bool,
}

/// Which outline a step of the walk goes on in.
#[derive(Clone, Copy)]
enum Step {
    Lower,
    Upper,
    Both,
}

/// The solid through `sections`, of which none is empty, at `heights` that rise.
pub(crate) fn loft(
    sections: &[Vec<Outline>],
    heights: &[f64],
    control: &Control,
) -> Result<Mesh, Fault> {
    let mut mesh = Mesh::default();
    let mut lower = add_section(&mut mesh, &sections[0], heights[0]);
    for (index, section) in sections.iter().enumerate().skip(1) {
        let upper = add_section(&mut mesh, section, heights[index]);
        if census(&lower) != census(&upper) {
            let [below, above] = [&lower, &upper].map(|rings| describe(rings));
            let message = format!(
                "the sections of a loft must be alike in pieces and holes, \
                 but one has {below} and the next has {above}"
            );
            return Err(message.into());
        }

        let mut unpaired: Vec<_> = upper.iter().collect();
        for ring in &lower {
            let partner = unpaired.swap_remove(nearest(ring, &unpaired));
            join(&mut mesh, ring, partner, control)?;
        }
        lower = upper;
    }

    let top = &sections[sections.len() - 1];
    add_caps(&mut mesh, (&sections[0], 0), (top, lower[0].first_vertex));
    Ok(mesh)
}

/// The lowest corner and the size of the rectangle around some points.
fn extent<'a>(points: impl Iterator<Item = &'a DVec2> + Clone) -> (DVec2, DVec2) {
    let low = points.clone().copied().fold(DVec2::INFINITY, DVec2::min);
    let high = points.copied().fold(DVec2::NEG_INFINITY, DVec2::max);
    (low, (high - low).max(DVec2::splat(f64::MIN_POSITIVE)))
}

/// Adds the vertices of a section, and returns its rings.
fn add_section(mesh: &mut Mesh, outlines: &[Outline], height: f64) -> Vec<Ring> {
    let (section_low, section_size) = extent(outlines.iter().flatten());
    let mut rings = Vec::new();
    for outline in outlines {
        let (low, size) = extent(outline.iter());
        let fitted: Vec<_> = outline
            .iter()
            .map(|&corner| (corner - low) / size)
            .collect();
        let edges = fitted.iter().zip(fitted.iter().cycle().skip(1));
        let twice_area: f64 = edges.map(|(from, to)| from.perp_dot(*to)).sum();
        rings.push(Ring {
            first_vertex: mesh.vertices.len() as u32,
            fitted,
            middle: (low + size / 2.0 - section_low) / section_size,
            size: size / section_size,
            is_hole: twice_area < 0.0,
        });
        mesh.vertices
            .extend(outline.iter().map(|corner| corner.extend(height)));
    }
    rings
}

/// The numbers of pieces and of holes.
fn census(rings: &[Ring]) -> [u64; 2] {
    let holes = rings.iter().filter(|ring| ring.is_hole).count();
    [(rings.len() - holes) as u64, holes as u64]
}

fn describe(rings: &[Ring]) -> String {
    let [pieces, holes] = census(rings);
    format!(
        "{} with {}",
        counted(pieces, "piece"),
        counted(holes, "hole")
    )
}

/// The index of the candidate of the same kind as `ring` that is most like it in place and size.
fn nearest(ring: &Ring, candidates: &[&Ring]) -> usize {
    let unlikeness = |index: &usize| {
        let other = candidates[*index];
        ring.middle.distance_squared(other.middle) + ring.size.distance_squared(other.size)
    };
    (0..candidates.len())
        .filter(|&index| candidates[index].is_hole == ring.is_hole)
        .min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)))
        .expect("both sections have as many rings of each kind")
}

/// Adds the wall between two rings.
fn join(mesh: &mut Mesh, lower: &Ring, upper: &Ring, control: &Control) -> Result<(), Fault> {
    let lower_len = lower.fitted.len();
    let upper_len = upper.fitted.len();
    if lower_len * upper_len > MAX_CORNER_PAIRS {
        let [a, b] = [lower_len, upper_len].map(|len| grouped(len as u64));
        let message =
            format!("outlines of {a} and {b} corners are too many to join; `simplify` them");
        return Err(message.into());
    }

    // The walk starts and ends at the two corners that are nearest to each other.
    let mut start = (f64::INFINITY, 0, 0);
    for (i, from) in lower.fitted.iter().enumerate() {
        control.check()?;
        for (j, to) in upper.fitted.iter().enumerate() {
            let distance = from.distance_squared(*to);
            if distance < start.0 {
                start = (distance, i, j);
            }
        }
    }
    let lower_walk = lower.walk_from(start.1);
    let upper_walk = upper.walk_from(start.2);
    let steps = best_steps(&lower_walk, &upper_walk, control)?;

    // The steps are followed back from the end.
    let mut i = lower_len;
    let mut j = upper_len;
    while i > 0 || j > 0 {
        let below = lower_walk[i].1;
        let above = upper_walk[j].1;
        match steps[i][j] {
            Step::Lower => {
                i -= 1;
                mesh.triangles.push([lower_walk[i].1, below, above]);
            }
            Step::Upper => {
                j -= 1;
                mesh.triangles.push([below, above, upper_walk[j].1]);
            }
            Step::Both => {
                i -= 1;
                j -= 1;
                add_quad(mesh, [lower_walk[i].1, below, above, upper_walk[j].1]);
            }
        }
    }
    Ok(())
}

impl Ring {
    /// The fitted place and the vertex of each corner, once round from `start` and back to it.
    fn walk_from(&self, start: usize) -> Vec<(DVec2, u32)> {
        let len = self.fitted.len();
        let corners = (start..=start + len).map(|corner| corner % len);
        corners
            .map(|corner| (self.fitted[corner], self.first_vertex + corner as u32))
            .collect()
    }
}

/// For each pair of corners, the last step of the cheapest walk that leads there.
fn best_steps(
    lower: &[(DVec2, u32)],
    upper: &[(DVec2, u32)],
    control: &Control,
) -> Result<Vec<Vec<Step>>, Fault> {
    let mut steps = Vec::with_capacity(lower.len());
    // The costs of the walks to the previous lower corner, overwritten by those to this one.
    let mut costs = vec![f64::INFINITY; upper.len()];
    for (i, (from, _)) in lower.iter().enumerate() {
        control.check()?;
        let mut row = Vec::with_capacity(upper.len());
        let mut by_both = if i == 0 { 0.0 } else { f64::INFINITY };
        let mut by_upper = f64::INFINITY;
        for ((to, _), cost) in upper.iter().zip(&mut costs) {
            let by_lower = *cost;
            let least = by_both.min(by_lower).min(by_upper);
            row.push(if least == by_both {
                Step::Both
            } else if least == by_lower {
                Step::Lower
            } else {
                Step::Upper
            });
            *cost = least + from.distance_squared(*to);
            by_both = by_lower;
            by_upper = *cost;
        }
        steps.push(row);
    }
    Ok(steps)
}
