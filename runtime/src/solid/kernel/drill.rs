//! Cuts holes through prisms in the plane, before any mesh is made.
//!
//! A plate with a thousand holes is a rectangle less a thousand circles, extruded once. That holds
//! for a cutter that is a prism parallel to the plate and at least as long. It must also stay clear
//! of the plate's outline, since only the boolean in space knows when faces are flush.

use glam::{DAffine3, DVec2, DVec3};
use manifold_rust::cancel::CancelToken;
use polyvm_vm::Fault;

use super::batch::Link;
use super::jobs::Cancellation;
use super::outlines::Outlines;
use super::overlap::BoxIndex;
use super::shape::{Prism, Shape};
use super::snap::tolerance;
use crate::Bounds;
use crate::solid::tree::{KeyBuilder, Placed, parallel_map};

/// The most that a cutter may lean, as a slope, and still count as parallel. It is only rounding.
const MAX_SLOPE: f64 = 1e-13;

/// How far a hole must stay from the outline. It is many steps of the grid that booleans in the
/// plane round to, so rounding cannot close the wall between them.
const CLEARANCE: f64 = 1e-6;

/// The sizes of hole and of plate between which that grid is fine enough and reaches far enough.
const SIZES: std::ops::Range<f64> = 1e-3..1e6;

/// What a cutter does to a prism.
enum Effect {
    Nothing,
    /// It makes this hole, in the prism's own coordinates.
    Hole(Outlines),
    /// It takes a boolean in space to tell.
    Unknown,
}

/// Takes out of a chain the cutters that only make holes through prisms, and makes those holes.
pub(super) fn drill(chain: Vec<Link>, token: &CancelToken) -> Result<Vec<Link>, Fault> {
    if !chain.iter().any(|link| link.is_subtracted) {
        return Ok(chain);
    }
    let added = chain.iter().enumerate().filter(|(_, it)| !it.is_subtracted);
    let index = BoxIndex::new(added.map(|(at, link)| (at, link.bounds)));

    let mut holes = vec![Vec::new(); chain.len()];
    let mut is_done = vec![false; chain.len()];
    for (at, cutter) in chain.iter().enumerate().filter(|(_, it)| it.is_subtracted) {
        token.check()?;
        let mut found = Some(Vec::new());
        index.for_each_overlap(cutter.bounds, |target| {
            if target < at
                && let Some(list) = &mut found
            {
                match effect(&cutter.placed, &chain[target].placed) {
                    Effect::Nothing => {}
                    Effect::Hole(hole) => list.push((target, hole)),
                    Effect::Unknown => found = None,
                }
            }
        });
        is_done[at] = found.is_some();
        for (target, hole) in found.into_iter().flatten() {
            holes[target].push(hole);
        }
    }

    let links = chain.into_iter().zip(holes).zip(is_done);
    let left = links.filter_map(|(link, is_done)| (!is_done).then_some(link));
    parallel_map(left.collect(), |(link, holes)| {
        token.check()?;
        Ok(with_holes(link, &holes))
    })
}

fn with_holes(mut link: Link, holes: &[Outlines]) -> Link {
    if let Shape::Prism(prism) = &link.placed.shape
        && !holes.is_empty()
    {
        let outlines = prism.outlines.difference(&Outlines::union_of(holes));
        let key = KeyBuilder::new("drilled").key(outlines.key()).finish();
        link.placed.key = Prism::key(key, prism.height);
        link.placed.shape = Prism::shape(outlines, prism.height);
    }
    link
}

fn effect(cutter: &Placed<Shape>, target: &Placed<Shape>) -> Effect {
    let (Shape::Prism(tool), Shape::Prism(plate)) = (&cutter.shape, &target.shape) else {
        return Effect::Unknown;
    };
    let relative = target.transform.inverse() * cutter.transform;
    if !relative.is_finite() || !is_upright(relative) {
        return Effect::Unknown;
    }
    let hole = tool.outlines.transformed(relative);
    let Some(bounds) = hole.bounds() else {
        return Effect::Nothing;
    };

    let ends = [0.0, tool.height].map(|z| relative.transform_point3(DVec3::Z * z).z);
    let slack = tolerance(Bounds {
        low: DVec3::ZERO,
        high: DVec3::Z * plate.height,
    });
    let is_through = ends[0].min(ends[1]) <= slack && ends[0].max(ends[1]) >= plate.height - slack;
    let fits_grid = SIZES.contains(&bounds.size().truncate().min_element());

    match is_inside(bounds, &plate.outlines) {
        Some(false) => Effect::Nothing,
        Some(true) if is_through && fits_grid => Effect::Hole(hole),
        _ => Effect::Unknown,
    }
}

/// Whether `transform` keeps upright lines upright and level planes level.
fn is_upright(transform: DAffine3) -> bool {
    let [x, y, z] = [0, 1, 2].map(|axis| transform.matrix3.col(axis));
    let is_level = |column: DVec3| column.z.abs() < MAX_SLOPE * column.length();
    is_level(x) && is_level(y) && z.truncate().length() < MAX_SLOPE * z.z.abs()
}

/// Whether a rectangle is inside a region or outside it. It is `None` if an edge of the region
/// comes near, or if the region is too large for the grid.
fn is_inside(bounds: Bounds, region: &Outlines) -> Option<bool> {
    let centre = bounds.center().truncate();
    let half_size = bounds.size().truncate() / 2.0 + CLEARANCE;

    let mut is_inside = false;
    for edge in region.edges() {
        let [from, to] = edge.map(|corner| corner - centre);
        if meets_box(from, to, half_size) || edge[0].abs().max_element() >= SIZES.end {
            return None;
        }
        // A ray from the centre along +x crosses an odd number of edges if it starts inside.
        if (from.y > 0.0) != (to.y > 0.0) && (from.perp_dot(to) > 0.0) == (to.y > 0.0) {
            is_inside = !is_inside;
        }
    }
    Some(is_inside)
}

/// Whether a segment meets a box around the origin, by the separating axis test.
fn meets_box(from: DVec2, to: DVec2, half_size: DVec2) -> bool {
    let normal = (to - from).perp();
    from.min(to).cmple(half_size).all()
        && from.max(to).cmpge(-half_size).all()
        && normal.dot(from).abs() <= normal.abs().dot(half_size)
}
