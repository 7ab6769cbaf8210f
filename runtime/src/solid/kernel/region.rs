//! Regions of the plane, which Manifold calls cross-sections and Simplex calls slices.

use std::sync::Arc;

use glam::DVec2;
use manifold_rust::cross_section::CrossSection;
use manifold_rust::manifold::Manifold;
use polyvm_vm::{Fault, HostObject};

use super::linalg::{point2, vec2};
use super::{Body, BooleanOp};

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
pub struct Region(Arc<CrossSection>);

impl HostObject for Region {
    fn external_bytes(&self) -> usize {
        self.corner_count() * size_of::<DVec2>()
    }
}

impl From<CrossSection> for Region {
    fn from(section: CrossSection) -> Self {
        Self(Arc::new(section))
    }
}

fn sections(regions: &[Region]) -> Vec<CrossSection> {
    regions.iter().map(|region| (*region.0).clone()).collect()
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
        let polygon = outline.iter().copied().map(vec2).collect();
        CrossSection::from_polygon_with_fill_rule(polygon, EVEN_ODD).into()
    }

    /// The convex hull, which is empty if the points are all on one line.
    pub(crate) fn hull_of(points: &[DVec2]) -> Self {
        let hull = CrossSection::hull_points(&points.iter().copied().map(vec2).collect::<Vec<_>>());
        if hull.num_vert() < 3 {
            Self::union_of(&[])
        } else {
            hull.into()
        }
    }

    pub(crate) fn union_of(regions: &[Self]) -> Self {
        CrossSection::compose(&sections(regions)).into()
    }

    pub(crate) fn combine(&self, operation: BooleanOp, other: &Self) -> Self {
        match operation {
            BooleanOp::Union => self.0.union(&other.0).into(),
            BooleanOp::Difference => self.0.difference(&other.0).into(),
            BooleanOp::Intersection => self.0.intersection(&other.0).into(),
        }
    }

    pub(crate) fn moved(&self, by: DVec2) -> Self {
        self.0.translate(vec2(by)).into()
    }

    pub(crate) fn scaled(&self, by: DVec2) -> Self {
        self.0.scale(vec2(by)).into()
    }

    pub(crate) fn rotated(&self, degrees: f64) -> Self {
        self.0.rotate(degrees).into()
    }

    pub(crate) fn mirrored(&self, normal: DVec2) -> Self {
        self.0.mirror(vec2(normal)).into()
    }

    pub(crate) fn simplified(&self, epsilon: f64) -> Self {
        self.0.simplify(epsilon).into()
    }

    /// Grows the region by `delta`, or shrinks it if that is negative.
    pub(crate) fn offset(&self, delta: f64, join: JoinType, facets: i32, miter_limit: f64) -> Self {
        self.0
            .offset_with_params(delta, join as i32, miter_limit, facets)
            .into()
    }

    /// The connected components.
    pub(crate) fn pieces(&self) -> Vec<Self> {
        self.0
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
        Body::checked(Manifold::extrude(
            &self.0.to_polygons(),
            height,
            steps,
            twist,
            vec2(top),
        ))
    }

    /// Sweeps the part with x > 0 about the y axis, which becomes the z axis.
    pub(crate) fn revolve(&self, facets: i32, degrees: f64) -> Result<Body, Fault> {
        Body::checked(Manifold::revolve(&self.0.to_polygons(), facets, degrees))
    }

    pub(crate) fn area(&self) -> f64 {
        self.0.area()
    }

    pub(crate) fn corner_count(&self) -> usize {
        self.0.num_vert()
    }

    /// The corners of each boundary, those of holes included.
    pub(crate) fn outlines(&self) -> Vec<Vec<DVec2>> {
        let polygons = self.0.to_polygons().into_iter();
        polygons
            .map(|polygon| polygon.into_iter().map(point2).collect())
            .collect()
    }
}
