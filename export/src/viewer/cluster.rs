//! Replaces a cluster of neighbouring parts by one stand-in that looks like them from afar.
//!
//! The stand-in is found by moment matching: it has the cluster's centre of area and its
//! covariance, so a row of beads becomes a rod and a patch of tiles a plate. That box is the
//! cluster's *envelope*. If the parts have less surface than the envelope, the stand-in is shrunk
//! to their area, so that it hides as much of what lies behind it as they did.
//!
//! The 20 boxes of a sponge's last level have 2.2 times the area of their envelope, which therefore
//! stands in at full size. Four leaves that have a quarter of its area give one of half the size.

use glam::{DAffine3, DMat3, DVec3, DVec4, Vec3, Vec4};
use polyvm_runtime::Rgba;

use super::element::Element;
use super::principal_axes::{outer_square, principal_axes};
use super::shape::BatchShape;

/// The axis-aligned box is the envelope unless it has this many times the area of the one from the
/// moments. Boxes that are stacked along the axes then give stand-ins that meet exactly.
const ALIGNED_AREA_RATIO: f64 = 1.1;

/// A stand-in this many times as long as it is wide keeps its length when it is shrunk, so that a
/// branch is not broken into pieces.
const ROD_ASPECT: f32 = 2.0;

/// The moments of some elements, each weighted by its area.
#[derive(Clone, Copy)]
pub(super) struct Cluster {
    /// It gives the stand-in its shape, and its orientation where the moments leave that open.
    first: Element,
    area: f64,
    /// The area, with each layer counted.
    layered_area: f64,
    /// Moments are taken about the first element's centre, which keeps their sums precise.
    first_moment: DVec3,
    second_moment: DMat3,
    low: Vec3,
    high: Vec3,
}

impl Cluster {
    pub fn new(first: &Element) -> Self {
        let mut cluster = Self {
            first: *first,
            area: 0.0,
            layered_area: 0.0,
            first_moment: DVec3::ZERO,
            second_moment: DMat3::ZERO,
            low: first.center,
            high: first.center,
        };
        cluster.add(first);
        cluster
    }

    pub fn add(&mut self, element: &Element) {
        let offset = element.center.as_dvec3() - self.first.center.as_dvec3();
        let edges = element.edges.as_dmat3();
        let own_covariance = edges * edges.transpose() * unit_variance(element.shape);
        self.area += element.area;
        self.layered_area += element.area * f64::from(element.layers);
        self.first_moment += offset * element.area;
        self.second_moment += (outer_square(offset) + own_covariance) * element.area;

        let half_extent = element.half_extent();
        self.low = self.low.min(element.center - half_extent);
        self.high = self.high.max(element.center + half_extent);
    }

    /// The cluster as one element: its envelope, with as much of the area as can be seen.
    pub fn merged(&self) -> Element {
        let envelope = self.envelope();
        let area = self.area.min(envelope.area);
        Element {
            area,
            layers: (self.layered_area / area) as f32,
            ..envelope
        }
    }

    fn envelope(&self) -> Element {
        let shape = self.first.shape.stand_in();
        let mean = self.first_moment / self.area;
        let covariance = self.second_moment / self.area - outer_square(mean);
        let edge_along = |axis: DVec3| {
            let variance = axis.dot(covariance * axis).max(0.0);
            axis * (variance / unit_variance(shape)).sqrt()
        };
        let edges = principal_axes(covariance, orientation(&self.first)).map(edge_along);
        let center = self.first.center.as_dvec3() + mean;
        let matched = Element::filling(shape, center, longest_first(edges));
        if !matches!(shape, BatchShape::Box | BatchShape::Grid) {
            return matched;
        }

        let low = self.low.as_dvec3();
        let high = self.high.as_dvec3();
        let edges = DVec3::AXES.map(|axis| axis * (high - low));
        let aligned = Element::filling(shape, low.midpoint(high), longest_first(edges));
        if aligned.area <= ALIGNED_AREA_RATIO * matched.area {
            aligned
        } else {
            matched
        }
    }
}

/// Takes the unit cube to the stand-in for a [merged](Cluster::merged) cluster.
pub(super) fn stand_in_frame(merged: &Element) -> DAffine3 {
    let center = merged.center.as_dvec3();
    let envelope = merged.edges.as_dmat3();
    let coverage = merged.area / Element::filling(merged.shape, center, envelope).area;
    let is_rod = merged.edges.x_axis.length() > ROD_ASPECT * merged.edges.y_axis.length();
    let scale = if merged.shape.is_wire() {
        DVec3::ONE
    } else if is_rod {
        DVec3::new(1.0, coverage, coverage)
    } else {
        DVec3::splat(coverage.sqrt())
    };

    let edges = envelope * DMat3::from_diagonal(scale);
    DAffine3::from_mat3_translation(edges, center - edges * DVec3::splat(0.5))
}

/// The variance along an axis of the points in a shape that fills the unit cube.
fn unit_variance(shape: BatchShape) -> f64 {
    match shape {
        BatchShape::Sphere => 1.0 / 20.0,
        _ => 1.0 / 12.0,
    }
}

/// Orthonormal axes that follow the element's edges as far as those allow.
fn orientation(element: &Element) -> [DVec3; 3] {
    let edges = element.edges.as_dmat3();
    let x = edges.x_axis.normalize_or(DVec3::X);
    let across = x.cross(edges.y_axis.normalize_or_zero());
    let z = across.reject_from_normalized(x);
    let z = z.normalize_or(x.any_orthonormal_vector());
    [x, z.cross(x), z]
}

/// A line runs along its x axis, and so does a rod.
fn longest_first(mut edges: [DVec3; 3]) -> DMat3 {
    edges.sort_by(|a, b| b.length_squared().total_cmp(&a.length_squared()));
    DMat3::from_cols(edges[0], edges[1], edges[2])
}

/// A weighted mean of colours. It is taken of their squares, which is close to linear light.
#[derive(Clone, Copy, Default)]
pub(super) struct MeanColor {
    /// Red, green and blue are premultiplied by alpha.
    sum: DVec4,
    weight: f64,
}

impl MeanColor {
    pub fn add(&mut self, color: Rgba, weight: f64) {
        let color = Vec4::from(color.0).as_dvec4();
        self.sum += (color * color).with_w(1.0) * color.w * weight;
        self.weight += weight;
    }

    /// The colour of one surface that hides as much as `layers` surfaces of the mean colour do.
    pub fn over_layers(&self, layers: f32) -> Rgba {
        let light = (self.sum / self.sum.w.max(f64::MIN_POSITIVE)).as_vec4();
        let alpha = (self.sum.w / self.weight).min(1.0) as f32;
        let alpha = 1.0 - (1.0 - alpha).powf(layers);
        let color = Rgba([light.x.sqrt(), light.y.sqrt(), light.z.sqrt(), alpha]);
        // Rounding lets a colour that is all but opaque be drawn as opaque.
        Rgba::from_bytes(color.to_bytes())
    }
}
