//! Regions of the plane, which Manifold calls cross-sections and Simplex calls slices.
//!
//! Like a solid, a region is a lazy tree: transforms and booleans only record what is to be done.
//! Any method that needs the outlines evaluates the tree on the spot. [`Region::evaluate`] does so
//! ahead of them, where it can be stopped.

use std::convert::Infallible;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use manifold_rust::cross_section::CrossSection;
use manifold_rust::manifold::Manifold;
use manifold_rust::types::{Polygons, cosd, sind};
use polyvm_vm::{Fault, HostObject};

use super::jobs::Cancellation;
use super::linalg::{point2, vec2};
use super::outlines::Outlines;
use super::overlap::passes;
use super::tilt::factor_out_tilt;
use super::{Body, Kernel};
use crate::Bounds;
use crate::solid::tree::{
    Batch, BooleanOp, Evaluator, NODE_BYTES, Operand, Placed, Purpose, Tree, parallel_map,
};

/// The kernel's number for the even-odd fill rule.
const EVEN_ODD: i32 = 0;

/// How an offset goes round a corner. The kernel numbers them in this order.
#[derive(Clone, Copy)]
pub enum JoinType {
    Square,
    Round,
    Miter,
}

/// A part of the plane, bounded by polygons. It may have holes and separate pieces.
#[derive(Clone)]
pub struct Region {
    tree: Tree<Outlines>,
    /// No corner of any of the tree's leaves is further from the origin than this.
    reach: f64,
    /// The number of corners in all the leaves.
    leaf_corners: usize,
}

impl HostObject for Region {
    fn external_bytes(&self) -> usize {
        let known = self.known(Purpose::Measurement);
        let own = known.filter(|_| !self.tree.is_transformed());
        NODE_BYTES + own.map_or(0, |known| known.shape.corner_count()) * size_of::<DVec2>()
    }
}

impl From<Outlines> for Region {
    fn from(outlines: Outlines) -> Self {
        let key = outlines.key();
        Self {
            reach: outlines.corners().map(DVec2::length).fold(0.0, f64::max),
            leaf_corners: outlines.corner_count(),
            tree: Tree::leaf(outlines, key),
        }
    }
}

impl From<CrossSection> for Region {
    fn from(section: CrossSection) -> Self {
        Outlines::from(section.to_polygons()).into()
    }
}

/// Evaluates batches of regions. It calls `poll` between their steps, and stops if that fails.
struct Planar<F>(F);

impl<E: Send, F: Fn() -> Result<(), E> + Sync> Evaluator<Outlines> for Planar<F> {
    type Error = E;

    fn batch(
        &self,
        batch: Batch,
        mut operands: Vec<Operand<Outlines>>,
    ) -> Result<(Outlines, DAffine3), E> {
        let poll = &self.0;
        let frame = factor_out_tilt(&mut operands);
        let operands = operands.into_iter().map(|operand| {
            let outlines = operand.placed.shape.transformed(operand.placed.transform);
            (outlines, operand.is_subtracted)
        });
        let result = match batch {
            Batch::Chain => chain(operands, poll)?,
            Batch::Intersection => {
                let mut regions = operands.map(|(outlines, _)| outlines);
                let first = regions.next().unwrap_or_default();
                regions.try_fold(first, |result, next| {
                    poll().map(|()| result.intersection(&next))
                })?
            }
            Batch::Hull => {
                let mut points = Vec::new();
                operands.for_each(|(outlines, _)| points.extend(outlines.corners()));
                hull(&points)
            }
        };
        Ok((result, frame))
    }
}

/// Adds or subtracts each region in turn.
fn chain<E: Send>(
    operands: impl Iterator<Item = (Outlines, bool)>,
    poll: &(impl Fn() -> Result<(), E> + Sync),
) -> Result<Outlines, E> {
    let operands = operands.filter_map(|(outlines, is_subtracted)| {
        Some(((outlines.bounds()?, is_subtracted), outlines))
    });
    let passes = passes(operands.collect(), |(extent, _)| *extent);
    let unions = parallel_map(passes, |pass| {
        let regions: Vec<_> = pass.into_iter().map(|(_, outlines)| outlines).collect();
        poll().map(|()| Outlines::union_of(&regions))
    })?;

    let mut result = Outlines::default();
    for (pass, union) in unions.into_iter().enumerate() {
        poll()?;
        result = match pass {
            0 => union,
            _ if pass % 2 == 0 => Outlines::union_of(&[result, union]),
            _ => result.difference(&union),
        };
    }
    Ok(result)
}

/// The convex hull, which is empty if the points are all on one line.
fn hull(points: &[DVec2]) -> Outlines {
    let hull = CrossSection::hull_points(&points.iter().copied().map(vec2).collect::<Vec<_>>());
    if hull.num_vert() < 3 {
        Outlines::default()
    } else {
        hull.to_polygons().into()
    }
}

impl Region {
    pub(crate) fn circle(radius: f64, facets: i32) -> Self {
        CrossSection::circle(radius, facets).into()
    }

    pub(crate) fn rectangle(size: DVec2, is_centred: bool) -> Self {
        CrossSection::square_vec2(vec2(size), is_centred).into()
    }

    /// What is inside `outline` by the even-odd rule, so the outline may run either way.
    pub(crate) fn inside(outline: &[DVec2]) -> Self {
        let polygon: Vec<_> = outline.iter().copied().map(vec2).collect();
        let original = Outlines::from(vec![polygon.clone()]);
        let section = CrossSection::from_polygon_with_fill_rule(polygon, EVEN_ODD);
        Outlines::off_grid(&section, &[original]).into()
    }

    /// The convex hull, which is empty if the points are all on one line.
    pub(crate) fn hull_of(points: &[DVec2]) -> Self {
        hull(points).into()
    }

    /// Records the convex hull of all the regions.
    pub(crate) fn hull(regions: &[Self]) -> Self {
        Self::inner(regions, Tree::hull)
    }

    pub(crate) fn union_of(regions: &[Self]) -> Self {
        Self::inner(regions, |trees| Tree::boolean(BooleanOp::Union, trees))
    }

    pub(crate) fn combine(&self, operation: BooleanOp, other: &Self) -> Self {
        let regions = [self.clone(), other.clone()];
        Self::inner(&regions, |trees| Tree::boolean(operation, trees))
    }

    fn inner(regions: &[Self], node: impl FnOnce(Vec<Tree<Outlines>>) -> Tree<Outlines>) -> Self {
        let corners = regions.iter().map(|region| region.leaf_corners);
        Self {
            tree: node(regions.iter().map(|region| region.tree.clone()).collect()),
            reach: regions.iter().map(Self::reach).fold(0.0, f64::max),
            leaf_corners: corners.fold(0, usize::saturating_add),
        }
    }

    fn transformed(&self, transform: DAffine3, reach: f64) -> Self {
        Self {
            tree: self.tree.transformed(transform),
            reach,
            leaf_corners: self.leaf_corners,
        }
    }

    /// Applies the linear map that takes the x and y axes to these, and keeps lengths.
    fn turned(&self, [x, y]: [DVec2; 2]) -> Self {
        let transform = DAffine3::from_cols(x.extend(0.0), y.extend(0.0), DVec3::Z, DVec3::ZERO);
        self.transformed(transform, self.reach)
    }

    pub(crate) fn moved(&self, by: DVec2) -> Self {
        let transform = DAffine3::from_translation(by.extend(0.0));
        self.transformed(transform, self.reach + by.length())
    }

    pub(crate) fn scaled(&self, by: DVec2) -> Self {
        let transform = DAffine3::from_scale(by.extend(1.0));
        self.transformed(transform, self.reach * by.abs().max_element())
    }

    pub(crate) fn rotated(&self, degrees: f64) -> Self {
        let x = DVec2::new(cosd(degrees), sind(degrees));
        self.turned([x, x.perp()])
    }

    /// Mirrors in the line through the origin whose unit normal is `normal`.
    pub(crate) fn mirrored(&self, normal: DVec2) -> Self {
        self.turned(DVec2::AXES.map(|axis| axis.reflect(normal)))
    }

    /// A bound on the distance from the origin of all that evaluating the region will handle.
    pub(crate) fn reach(&self) -> f64 {
        self.reach
    }

    /// The same region with its tree evaluated and forgotten, which makes [`Self::reach`] exact.
    pub(crate) fn to_leaf(&self) -> Self {
        self.evaluated(Purpose::Model).into()
    }

    /// The outlines, if they are known without any work.
    fn known(&self, purpose: Purpose) -> Option<Placed<Outlines>> {
        self.tree.as_leaf().or_else(|| self.tree.cached(purpose))
    }

    /// Evaluates the tree, so that the methods that serve `purpose` have nothing left to wait for.
    pub(crate) fn evaluate(&self, purpose: Purpose, kernel: &Kernel) -> Result<(), Fault> {
        if self.known(purpose).is_some() {
            return Ok(());
        }
        let tree = self.tree.clone();
        kernel.run_cancellable(self.leaf_corners, move |token| {
            tree.evaluate(purpose, &Planar(|| token.check())).map(drop)
        })?
    }

    /// The outlines before the region's own transform, so that moved copies have one key.
    pub(super) fn unplaced(&self, purpose: Purpose) -> Placed<Outlines> {
        self.known(purpose).unwrap_or_else(|| {
            let Ok(result) = self
                .tree
                .evaluate(purpose, &Planar(|| Ok::<_, Infallible>(())));
            result
        })
    }

    pub(super) fn evaluated(&self, purpose: Purpose) -> Outlines {
        let placed = self.unplaced(purpose);
        placed.shape.transformed(placed.transform)
    }

    /// The outlines, in the kernel's type.
    pub(super) fn polygons(&self) -> Polygons {
        Arc::unwrap_or_clone(self.evaluated(Purpose::Model).0)
    }

    /// The region in the type that has the kernel's operations.
    pub(super) fn section(&self) -> CrossSection {
        CrossSection::new(self.polygons())
    }

    pub(crate) fn simplified(&self, epsilon: f64) -> Self {
        self.section().simplify(epsilon).into()
    }

    /// Grows the region by `delta`, or shrinks it if that is negative.
    pub(crate) fn offset(&self, delta: f64, join: JoinType, facets: i32, miter_limit: f64) -> Self {
        self.section()
            .offset_with_params(delta, join as i32, miter_limit, facets)
            .into()
    }

    /// The connected components.
    pub(crate) fn pieces(&self) -> Vec<Self> {
        self.section()
            .decompose()
            .into_iter()
            .filter(|piece| piece.num_vert() > 0)
            .map(Self::from)
            .collect()
    }

    /// Sweeps the region up the z axis, while turning it by `twist` degrees and scaling it to
    /// `top`. `steps` is the number of extra layers between the two ends.
    pub(crate) fn extrude(
        &self,
        height: f64,
        steps: i32,
        twist: f64,
        top: DVec2,
    ) -> Result<Body, Fault> {
        let polygons = self.polygons();
        Body::checked(Manifold::extrude(
            &polygons,
            height,
            steps,
            twist,
            vec2(top),
        ))
    }

    pub(crate) fn area(&self) -> f64 {
        self.evaluated(Purpose::Measurement).area()
    }

    /// The box around the region, at z = 0, or `None` if it is empty.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.evaluated(Purpose::Measurement).bounds()
    }

    pub(crate) fn corner_count(&self) -> usize {
        self.unplaced(Purpose::Model).shape.corner_count()
    }

    /// The corners of each boundary, those of holes included.
    pub(crate) fn outlines(&self) -> Vec<Vec<DVec2>> {
        let polygons = self.polygons().into_iter();
        polygons
            .map(|polygon| polygon.into_iter().map(point2).collect())
            .collect()
    }
}
