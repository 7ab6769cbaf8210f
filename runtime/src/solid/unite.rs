//! Unites the parts of a model into one solid.

use std::sync::Arc;

use glam::DAffine3;
use polyvm_vm::{Control, Fault};

use super::lumps::{Lump, Lumper};
use super::{Body, Kernel};
use crate::text::grouped;
use crate::{Bounds, Part, Progress};

/// How much each part grows, against the largest coordinate: some thirty steps of single precision.
const MARGIN: f64 = 4e-6;

/// The thickness of lines, grids and dots, against the model's longest side, unless the user gives one.
const USUAL_THICKNESS: f64 = 0.005;

const MAX_TRIANGLES: usize = 20_000_000;

pub(super) fn bounds_of<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Option<Bounds> {
    parts
        .into_iter()
        .filter_map(|part| Bounds::around(part.vertices()))
        .reduce(Bounds::union)
}

impl Kernel {
    /// One solid of all the parts. `thickness` is for those that have none.
    pub(crate) fn unite(
        &self,
        parts: &[Part],
        thickness: Option<f64>,
        progress: &Arc<Progress>,
    ) -> Result<Body, Fault> {
        let Some(bounds) = bounds_of(parts) else {
            return Ok(Body::default());
        };
        let triangles = parts
            .iter()
            .map(|part| part.mesh().triangles.len() + 12 * part.mesh().lines.len())
            .sum::<usize>();
        if triangles > MAX_TRIANGLES {
            let (triangles, limit) = (grouped(triangles as u64), grouped(MAX_TRIANGLES as u64));
            return Err(format!(
                "these parts have {triangles} triangles, which is past the limit of {limit} for one solid"
            )
            .into());
        } else if !bounds.is_sane() {
            return Err("this model is too large for its coordinates to fit in a mesh".into());
        }
        let side = Some(bounds.size().max_element())
            .filter(|&side| side > 0.0)
            .unwrap_or(1.0);
        let margin = MARGIN
            * bounds
                .low
                .abs()
                .max(bounds.high.abs())
                .max_element()
                .max(side);
        let lumper = Lumper::new(parts, margin, thickness.unwrap_or(USUAL_THICKNESS * side));
        let (frame, mut lumps) = (lumper.frame, lumper.finish());

        progress.begin("unions", Some(lumps.len().saturating_sub(1) as u64));
        let (control, progress) = (self.control.clone(), progress.clone());
        self.run(usize::MAX, move || {
            merge(&mut lumps, &control, &progress)?
                .simplified(margin / 4.0)?
                .placed(DAffine3::from_mat3(frame))
        })?
    }
}

/// Halves the lumps across their longest side, so that each union has work to do only where the halves meet.
fn merge(lumps: &mut [Lump], control: &Control, progress: &Progress) -> Result<Body, Fault> {
    let Some(spread) = Bounds::around(lumps.iter().map(Lump::center)).filter(|_| lumps.len() > 1)
    else {
        return lumps.first().map_or(Ok(Body::default()), Lump::body);
    };
    let (axis, middle) = (spread.size().max_position(), lumps.len() / 2);
    lumps.select_nth_unstable_by(middle, |a, b| a.center()[axis].total_cmp(&b.center()[axis]));
    let (low, high) = lumps.split_at_mut(middle);
    control.check()?;
    let (low, high) = rayon::join(
        || merge(low, control, progress),
        || merge(high, control, progress),
    );
    let united = low?.united(high?)?.into_one()?;
    progress.advance(1);
    Ok(united)
}
