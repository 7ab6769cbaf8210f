//! Unites the parts of a model into one solid, by divide and conquer.
//!
//! The operands are split at the median of their longest axis, as in building a k-d tree, and the
//! two halves are united in parallel. Each union then has intersections to work out only near the
//! plane where its halves meet. The splits do not depend on the number of threads, so neither does
//! the mesh.

use std::sync::Arc;

use glam::DAffine3;
use polyvm_vm::{Control, Fault};

use super::operands::{OperandBuilder, UnionOperand};
use super::{Body, Kernel};
use crate::text::grouped;
use crate::{Bounds, Part, Progress};

/// How far each part is dilated, as a fraction of the largest coordinate. It is about thirty steps
/// of single precision, which covers the rounding that a chain of transforms gathers.
const RELATIVE_MARGIN: f64 = 4e-6;

/// The tolerance for simplifying the result, in margins. It is well below one, so that simplifying
/// cannot reopen a crack that the margin has closed.
const SIMPLIFY_TOLERANCE: f64 = 0.25;

/// The thickness of lines, grids and dots as a fraction of the model's longest side, unless the
/// user gives one. A model printed 200 mm long gets rods of 1 mm.
const DEFAULT_RELATIVE_THICKNESS: f64 = 0.005;

/// The most triangles that one union may take in. At this size the operands alone need gigabytes.
const MAX_TRIANGLES: usize = 20_000_000;

/// A line becomes a box.
const TRIANGLES_PER_LINE: usize = 12;

/// The box around all the parts, or `None` if they have no vertices.
pub(super) fn bounds_of<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Option<Bounds> {
    parts
        .into_iter()
        .filter_map(|part| Bounds::around(part.vertices()))
        .reduce(Bounds::union)
}

impl Kernel {
    /// Makes one solid of all the parts. `thickness` is for lines, grids, dots and flat parts.
    pub(crate) fn unite(
        &self,
        parts: &[Part],
        thickness: Option<f64>,
        progress: &Arc<Progress>,
    ) -> Result<Body, Fault> {
        let Some(bounds) = bounds_of(parts) else {
            return Ok(Body::default());
        };
        check_triangle_count(parts)?;
        if !bounds.fits_f32() {
            return Err("this model is too large for its coordinates to fit in a mesh".into());
        }

        // A model that is one dot has no size to measure against, so it is taken as 1.
        let longest_side = bounds.size().max_element();
        let longest_side = if longest_side > 0.0 {
            longest_side
        } else {
            1.0
        };
        let largest_coordinate = bounds.low.abs().max(bounds.high.abs()).max_element();
        let margin = RELATIVE_MARGIN * largest_coordinate.max(longest_side);
        let thickness = thickness.unwrap_or(DEFAULT_RELATIVE_THICKNESS * longest_side);

        let builder = OperandBuilder::new(parts, margin, thickness);
        let frame = builder.frame;
        let mut operands = builder.finish();

        progress.begin("unions", Some(operands.len().saturating_sub(1) as u64));
        let control = self.control.clone();
        let progress = progress.clone();
        // The largest size sends the job to the kernel's pool, whose threads `rayon::join` uses.
        self.run(usize::MAX, move || {
            unite_halves(&mut operands, &control, &progress)?
                .simplified(margin * SIMPLIFY_TOLERANCE)?
                .transformed(DAffine3::from_mat3(frame))
        })?
    }
}

fn check_triangle_count(parts: &[Part]) -> Result<(), Fault> {
    let triangles: usize = parts
        .iter()
        .map(|part| part.mesh().triangles.len() + TRIANGLES_PER_LINE * part.mesh().lines.len())
        .sum();
    if triangles <= MAX_TRIANGLES {
        return Ok(());
    }

    let triangles = grouped(triangles as u64);
    let limit = grouped(MAX_TRIANGLES as u64);
    Err(format!(
        "these parts have {triangles} triangles, which is past the limit of {limit} for one solid"
    )
    .into())
}

/// Splits the operands at the median of their centres, unites each half, and unites the two.
fn unite_halves(
    operands: &mut [UnionOperand],
    control: &Control,
    progress: &Progress,
) -> Result<Body, Fault> {
    let spread = match Bounds::around(operands.iter().map(UnionOperand::center)) {
        Some(spread) if operands.len() > 1 => spread,
        _ => {
            return operands
                .first()
                .map_or(Ok(Body::default()), UnionOperand::body);
        }
    };

    let axis = spread.size().max_position();
    let middle = operands.len() / 2;
    operands.select_nth_unstable_by(middle, |a, b| a.center()[axis].total_cmp(&b.center()[axis]));
    let (low, high) = operands.split_at_mut(middle);

    control.check()?;
    let (low, high) = rayon::join(
        || unite_halves(low, control, progress),
        || unite_halves(high, control, progress),
    );
    let united = low?.united(high?)?.into_original()?;
    progress.advance(1);
    Ok(united)
}
