//! Unites the parts of a model into one solid, by divide and conquer.
//!
//! The operands are split at the median of their longest axis, as in building a k-d tree, and the
//! two halves are united in parallel. Neighbours are thus united first, and each union has
//! intersections to work out only near the plane where its halves meet. The splits do not depend on
//! the number of threads, so neither does the mesh. Boxes that share their axes are united apart
//! from the rest, and a model that has nothing else never reaches the kernel.

use std::sync::Arc;

use polyvm_vm::{Control, Fault};

use super::buried::remove_buried;
use super::contacts::keep_shallow_contacts;
use super::filaments::Filaments;
use super::neighbours::split_at_median;
use super::operand::UnionOperand;
use super::operands::{OperandBuilder, Operands, Tolerances, check_triangle_count};
use super::rectilinear::Selection;
use super::survey::{Parts, Survey};
use super::{Body, Kernel};
use crate::{Mesh, Part, Progress};

/// The tolerance for simplifying the result, and for taking one part to be inside another, in
/// margins. It is well below one, so that neither can reopen a crack that the margin has closed.
const SIMPLIFY_TOLERANCE: f64 = 0.25;

/// Faces in one plane are allowed to merge at one level of unions in this many. Each time takes a
/// pass over the mesh, which costs a quarter as much as a union.
const LEVELS_PER_MERGE: u32 = 4;

/// The union of a model's parts.
pub(super) struct United {
    pub whole: Mesh,
    /// If there are several colours, the closed mesh of each. They share out the whole, and where
    /// two overlap the later has the space.
    pub by_color: Vec<Mesh>,
}

impl Kernel {
    /// Makes one body of all the parts, which keep their usual facets.
    pub(crate) fn unite(&self, parts: &[Part], progress: &Arc<Progress>) -> Result<Body, Fault> {
        let parts: Parts<'_> = &|visit| parts.iter().try_for_each(visit);
        let Some(survey) = Survey::of(parts, &self.control)? else {
            return Ok(Body::default());
        };
        let tolerances = Tolerances {
            extent: survey.extent(0.0),
            thickness: survey.default_thickness(),
            facets: 0.0,
        };
        let uniter = self.uniter(parts, &survey, tolerances, &Filaments::default(), progress)?;
        self.run(usize::MAX, move || uniter()?.body_of_color(0))?
    }

    /// Makes one mesh of all the parts, and one for each of the filaments if there are several.
    pub(super) fn unite_for_printing(
        &self,
        parts: Parts<'_>,
        survey: &Survey,
        tolerances: Tolerances,
        filaments: &Filaments,
        progress: &Arc<Progress>,
    ) -> Result<United, Fault> {
        let uniter = self.uniter(parts, survey, tolerances, filaments, progress)?;
        // The largest size sends the job to the kernel's pool, whose threads `rayon::join` uses.
        self.run(usize::MAX, move || uniter()?.meshes())?
    }

    /// Turns the parts into operands. The rest of the preparation cannot poll the stop flag, so it
    /// is returned for a job to do.
    fn uniter(
        &self,
        parts: Parts<'_>,
        survey: &Survey,
        tolerances: Tolerances,
        filaments: &Filaments,
        progress: &Arc<Progress>,
    ) -> Result<impl FnOnce() -> Result<Uniter, Fault> + use<>, Fault> {
        let color_count = filaments.colors.len().max(1);
        let mut builder = OperandBuilder::new(tolerances, survey.frames.clone(), color_count);
        parts(&mut |part| {
            self.control.check()?;
            builder.add(part, filaments.index(part.color))
        })?;

        let tolerance = SIMPLIFY_TOLERANCE * tolerances.margin();
        let control = self.control.clone();
        let progress = progress.clone();
        Ok(move || Uniter::new(builder.finish(), tolerance, control, progress))
    }
}

/// Unites the operands of one model, on the kernel's threads.
struct Uniter {
    operands: Operands,
    /// How far simplifying may move a surface.
    tolerance: f64,
    control: Arc<Control>,
    progress: Arc<Progress>,
}

impl Uniter {
    fn new(
        mut operands: Operands,
        tolerance: f64,
        control: Arc<Control>,
        progress: Arc<Progress>,
    ) -> Result<Self, Fault> {
        keep_shallow_contacts(operands.general.iter_mut().flatten().collect(), &control)?;
        let mut unions = 0;
        for of_color in &mut operands.general {
            remove_buried(of_color, tolerance, &control)?;
            unions += of_color.len().saturating_sub(1);
        }
        progress.begin("unions", Some(unions as u64));
        Ok(Self {
            operands,
            tolerance,
            control,
            progress,
        })
    }

    fn meshes(mut self) -> Result<United, Fault> {
        let last_color = self.operands.general.len() as u8 - 1;
        let mut by_color = Vec::new();
        if let Some(boxes) = self.operands.only_boxes() {
            for color in (0..=last_color).filter(|_| last_color > 0) {
                by_color.push(boxes.surface(Selection::ColorLessLater(color), &self.control)?);
            }
            let whole = boxes.surface(Selection::All, &self.control)?;
            return Ok(United { whole, by_color });
        }

        let mut later = self.body_of_color(last_color)?;
        if last_color > 0 {
            by_color.push(later.mesh());
        }
        for color in (0..last_color).rev() {
            let own = self.body_of_color(color)?;
            let (uncovered, all) = rayon::join(
                || own.clone().less(later.clone()),
                || own.clone().united(later.clone())?.into_original(),
            );
            by_color.push(
                uncovered?
                    .into_original()?
                    .simplified(self.tolerance)?
                    .mesh(),
            );
            later = all?;
        }
        by_color.reverse();
        let whole = later.mesh();
        Ok(United { whole, by_color })
    }

    /// The union of all that has one colour.
    fn body_of_color(&mut self, color: u8) -> Result<Body, Fault> {
        let general = &mut self.operands.general[usize::from(color)];
        let mut bodies = vec![unite_halves(general, 0, &self.control, &self.progress)?];
        let mut triangle_count = bodies[0].triangle_count();
        for boxes in &self.operands.aligned {
            let surface = boxes.surface(Selection::Color(color), &self.control)?;
            triangle_count += surface.triangles.len();
            check_triangle_count(triangle_count)?;
            bodies.push(Body::from_mesh(&surface)?);
        }
        unite_bodies(bodies, &self.control)?.simplified(self.tolerance)
    }
}

/// Splits the operands at the median of their centres, unites each half, and unites the two.
/// `depth` counts the splits so far.
fn unite_halves(
    operands: &mut [UnionOperand],
    depth: u32,
    control: &Control,
    progress: &Progress,
) -> Result<Body, Fault> {
    if operands.len() <= 1 {
        return operands
            .first()
            .map_or(Ok(Body::default()), UnionOperand::body);
    }

    control.check()?;
    let (low, high) = split_at_median(operands, UnionOperand::center);
    let (low, high) = rayon::join(
        || unite_halves(low, depth + 1, control, progress),
        || unite_halves(high, depth + 1, control, progress),
    );
    let united = low?.united(high?)?;
    progress.advance(1);
    if depth.is_multiple_of(LEVELS_PER_MERGE) {
        return united.into_original();
    }
    Ok(united)
}

/// Unites bodies in pairs, and those in pairs again. They keep their order, as each may be spread
/// over the whole model.
fn unite_bodies(mut bodies: Vec<Body>, control: &Control) -> Result<Body, Fault> {
    bodies.retain(|body| body.triangle_count() > 0);
    if bodies.len() <= 1 {
        return Ok(bodies.pop().unwrap_or_default());
    }
    let second_half = bodies.split_off(bodies.len() / 2);
    let (first, second) = rayon::join(
        || unite_bodies(bodies, control),
        || unite_bodies(second_half, control),
    );
    control.check()?;
    first?.united(second?)?.into_original()
}
