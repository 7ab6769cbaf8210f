//! One boolean operation on two meshes.

use glam::DAffine3;
use manifold_rust::boolean3::boolean_with_token;
use manifold_rust::cancel::CancelToken;
use manifold_rust::manifold::Manifold;
use manifold_rust::types::OpType;
use polyvm_vm::Fault;

use super::Body;
use super::jobs::{Cancellation, SMALL_JOB};
use super::snap::with_flush_faces;
use crate::Bounds;
use crate::solid::tree::BooleanOp;

/// An operand is worth trimming if the other has this many times its triangles. The extra boolean
/// then costs little beside the real one.
const TRIM_RATIO: usize = 32;

/// The margin that trimming leaves, as a share of the other operand's size. It keeps the new faces
/// clear of that operand's.
const TRIM_MARGIN: f64 = 0.01;

/// Combines two meshes, taking faces that are apart only by rounding to be flush.
pub(super) fn boolean(
    operation: BooleanOp,
    mut first: Body,
    mut second: Body,
    token: &CancelToken,
) -> Result<Body, Fault> {
    if operation != BooleanOp::Difference && first.triangle_count() < second.triangle_count() {
        std::mem::swap(&mut first, &mut second);
    }
    if operation != BooleanOp::Union
        && let Some(window) = trimming_box(&first, &second)
    {
        let cuboid = Body::cube(window.size(), false)?;
        let cuboid = cuboid.placed(DAffine3::from_translation(window.low));
        second = exact_boolean(BooleanOp::Intersection, second, cuboid, token)?;
    }
    with_flush_faces(operation, first, second, |first, second| {
        exact_boolean(operation, first, second, token)
    })
}

/// The box that `coarse` should be cut down to before it meets `fine`, if that would save time.
///
/// The kernel tests each edge against every triangle whose box it meets. A large slanted triangle
/// has a box that holds much of the other operand, even if the triangle itself passes far outside.
fn trimming_box(fine: &Body, coarse: &Body) -> Option<Bounds> {
    if fine.triangle_count() < SMALL_JOB.max(TRIM_RATIO * coarse.triangle_count()) {
        return None;
    }
    let inner = fine.bounds()?;
    let margin = inner.size() * TRIM_MARGIN;
    let window = Bounds {
        low: inner.low - margin,
        high: inner.high + margin,
    };
    let outer = coarse.bounds()?;
    let sticks_out = outer.size().cmpgt(2.0 * window.size()).any();
    sticks_out.then_some(window)
}

fn exact_boolean(
    operation: BooleanOp,
    mut first: Body,
    mut second: Body,
    token: &CancelToken,
) -> Result<Body, Fault> {
    let op_type = match operation {
        BooleanOp::Union => OpType::Add,
        BooleanOp::Difference => OpType::Subtract,
        BooleanOp::Intersection => OpType::Intersect,
    };
    first.build_index();
    second.build_index();
    let result = boolean_with_token(&first.0, &second.0, op_type, Some(token));
    token.check()?;
    Body::checked(Manifold::from_impl(result))
}
