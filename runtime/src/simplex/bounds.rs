//! The built-ins for bounding boxes and rectangles. A rectangle is held as a box with no height.

use glam::{DAffine3, DVec3};
use polyvm_vm::{Fault, HostObject, Native, native};

use super::checks::{finite, planar, spatial};
use crate::Bounds;

/// Simplex's `BoundingBox`.
#[derive(Clone, Copy)]
pub(super) struct BoundingBox(pub Bounds);

/// Simplex's `BoundingRect`. Its z coordinates are zero, unless it is empty.
#[derive(Clone, Copy)]
pub(super) struct BoundingRect(pub Bounds);

impl HostObject for BoundingBox {}
impl HostObject for BoundingRect {}

/// The bounds of an empty shape. They are inside out, so a union with any bounds gives those.
pub(super) const EMPTY_BOUNDS: Bounds = Bounds {
    low: DVec3::INFINITY,
    high: DVec3::NEG_INFINITY,
};

/// The bounds of one point.
fn at(point: DVec3) -> Bounds {
    Bounds {
        low: point,
        high: point,
    }
}

/// Checks that a `Vec3` is finite.
fn point(point: DVec3) -> Result<DVec3, Fault> {
    spatial("a coordinate", point, finite)
}

/// Checks that a `Vec2` is finite, and clears its unused third lane.
fn flat(point: DVec3) -> Result<DVec3, Fault> {
    Ok(planar("a coordinate", point, finite)?.extend(0.0))
}

fn is_finite(bounds: Bounds) -> bool {
    bounds.low.is_finite() && bounds.high.is_finite()
}

/// The box around the transformed bounds. Empty bounds stay empty, rather than turning into NaN.
fn placed(bounds: Bounds, transform: DAffine3) -> Bounds {
    if is_finite(bounds) {
        bounds.placed(transform)
    } else {
        bounds
    }
}

fn contains(outer: Bounds, inner: Bounds) -> bool {
    outer.low.cmple(inner.low).all() && inner.high.cmple(outer.high).all()
}

fn overlaps(a: Bounds, b: Bounds) -> bool {
    a.low.cmple(b.high).all() && b.low.cmple(a.high).all()
}

// Short names for the signatures below.
type Box3 = BoundingBox;
type Rect = BoundingRect;

pub(super) static NATIVES: &[Native] = &[
    native! {
        "Box(corner: Vec3, opposite: Vec3): BoundingBox",
        "The upright box between two opposite corners. It is for measuring, and is not a solid.",
        |_, a: DVec3, b: DVec3| -> Box3 { BoundingBox(at(point(a)?).union(at(point(b)?))) }
    },
    native! {
        "BoundingBox->size(): Vec3",
        "Its width, depth and height.",
        |_, b: &Box3| -> DVec3 { b.0.size() }
    },
    native! {
        "BoundingBox->center(): Vec3",
        "The point in its middle.",
        |_, b: &Box3| -> DVec3 { b.0.center() }
    },
    native! {
        "BoundingBox->low(): Vec3",
        "The corner with the lowest x, y and z.",
        |_, b: &Box3| -> DVec3 { b.0.low }
    },
    native! {
        "BoundingBox->high(): Vec3",
        "The corner with the highest x, y and z.",
        |_, b: &Box3| -> DVec3 { b.0.high }
    },
    native! {
        "BoundingBox->is_finite(): Boolean",
        "Whether it has a size. The bounds of an empty solid do not.",
        |_, b: &Box3| -> bool { is_finite(b.0) }
    },
    native! {
        "BoundingBox->contains_point(point: Vec3): Boolean",
        "Whether the point is inside it or on its border.",
        |_, b: &Box3, p: DVec3| -> bool { contains(b.0, at(p)) }
    },
    native! {
        "BoundingBox->contains_box(other: BoundingBox): Boolean",
        "Whether all of `other` is inside it or on its border.",
        |_, a: &Box3, b: &Box3| -> bool { contains(a.0, b.0) }
    },
    native! {
        "BoundingBox->does_overlap(other: BoundingBox): Boolean",
        "Whether the two overlap or touch.",
        |_, a: &Box3, b: &Box3| -> bool { overlaps(a.0, b.0) }
    },
    native! {
        "BoundingBox->union(other: BoundingBox): BoundingBox",
        "The smallest box that holds both.",
        |_, a: &Box3, b: &Box3| -> Box3 { BoundingBox(a.0.union(b.0)) }
    },
    native! {
        "BoundingBox->expand_to(point: Vec3): BoundingBox",
        "The smallest box that holds both it and the point.",
        |_, b: &Box3, p: DVec3| -> Box3 { BoundingBox(b.0.union(at(point(p)?))) }
    },
    native! {
        "BoundingBox->move(by: Vec3): BoundingBox",
        "The same box, shifted by this vector.",
        |_, b: &Box3, by: DVec3| -> Box3 {
            BoundingBox(placed(b.0, DAffine3::from_translation(point(by)?)))
        }
    },
    native! {
        "BoundingBox->scale(by: Vec3): BoundingBox",
        "The box with its coordinates multiplied by a factor for each axis.",
        |_, b: &Box3, by: DVec3| -> Box3 {
            BoundingBox(placed(b.0, DAffine3::from_scale(point(by)?)))
        }
    },
    native! {
        "bounding_rect(corner: Vec2, opposite: Vec2): BoundingRect",
        "The upright rectangle between two opposite corners. It is for measuring, and is not a \
         slice.",
        |_, a: DVec3, b: DVec3| -> Rect { BoundingRect(at(flat(a)?).union(at(flat(b)?))) }
    },
    native! {
        "BoundingRect->size(): Vec2",
        "Its width and height.",
        |_, r: &Rect| -> DVec3 { r.0.size() }
    },
    native! {
        "BoundingRect->center(): Vec2",
        "The point in its middle.",
        |_, r: &Rect| -> DVec3 { r.0.center() }
    },
    native! {
        "BoundingRect->is_finite(): Boolean",
        "Whether it has a size. The bounds of an empty slice do not.",
        |_, r: &Rect| -> bool { is_finite(r.0) }
    },
    native! {
        "BoundingRect->is_empty(): Boolean",
        "Whether it has no area.",
        |_, r: &Rect| -> bool { r.0.size().truncate().min_element() <= 0.0 }
    },
    native! {
        "BoundingRect->contains_point(point: Vec2): Boolean",
        "Whether the point is inside it or on its border.",
        |_, r: &Rect, p: DVec3| -> bool { contains(r.0, at(p.with_z(0.0))) }
    },
    native! {
        "BoundingRect->contains_rect(other: BoundingRect): Boolean",
        "Whether all of `other` is inside it or on its border.",
        |_, a: &Rect, b: &Rect| -> bool { contains(a.0, b.0) }
    },
    native! {
        "BoundingRect->overlaps(other: BoundingRect): Boolean",
        "Whether the two overlap or touch.",
        |_, a: &Rect, b: &Rect| -> bool { overlaps(a.0, b.0) }
    },
    native! {
        "BoundingRect->plus(other: BoundingRect): BoundingRect",
        "`+`: the smallest rectangle that holds both.",
        |_, a: &Rect, b: &Rect| -> Rect { BoundingRect(a.0.union(b.0)) }
    },
    native! {
        "BoundingRect->plus(by: Vec2): BoundingRect",
        "`+`: the same rectangle, shifted by this vector.",
        |_, r: &Rect, by: DVec3| -> Rect {
            BoundingRect(placed(r.0, DAffine3::from_translation(flat(by)?)))
        }
    },
    native! {
        "BoundingRect->times(by: Vec2): BoundingRect",
        "`*`: the rectangle with its coordinates multiplied by a factor for each axis.",
        |_, r: &Rect, by: DVec3| -> Rect {
            BoundingRect(placed(r.0, DAffine3::from_scale(flat(by)?)))
        }
    },
    native! {
        "BoundingRect->scale(): Float",
        "Its largest coordinate, without the sign.",
        |_, r: &Rect| -> f64 { r.0.low.abs().max(r.0.high.abs()).max_element() }
    },
];
