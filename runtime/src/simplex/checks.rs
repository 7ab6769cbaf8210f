//! Checks on the arguments of geometry built-ins.
//!
//! The kernel answers a bad argument with an empty mesh or a panic, and since solids are lazy it
//! would do so far from the call that is at fault. Where a check takes `what`, that names the
//! argument in the message, as in "a radius".

use glam::{DVec2, DVec3};
use polyvm_vm::Fault;

use super::display::float;
use crate::solid::{Body, Region};
use crate::text::grouped;

/// The most triangles, or corners in the plane, that one operation may make. A mesh of this size
/// takes some ten gigabytes, so asking for more is almost surely a mistake.
const MAX_SIZE: f64 = 50e6;

/// The kernel cleans, combines and offsets outlines in fixed point, and silently drops what lies
/// beyond its range. This limit is safely inside that range.
pub(super) const MAX_PLANAR_COORDINATE: f64 = 1e10;

/// Refuses corners that are not within [`MAX_PLANAR_COORDINATE`] with `margin` to spare.
pub(super) fn corners_in_planar_range(
    corners: impl IntoIterator<Item = DVec2>,
    margin: f64,
) -> Result<(), Fault> {
    let fits = |corner: DVec2| corner.abs().max_element() + margin <= MAX_PLANAR_COORDINATE;
    if corners.into_iter().all(fits) {
        return Ok(());
    }
    let message =
        format!("this slice reaches past the limit of {MAX_PLANAR_COORDINATE:e} from the origin");
    Err(message.into())
}

/// Refuses a region that reaches past [`MAX_PLANAR_COORDINATE`].
pub(super) fn in_planar_range(region: &Region) -> Result<(), Fault> {
    corners_in_planar_range(region.outlines().concat(), 0.0)
}

pub(super) fn finite(what: &str, value: f64) -> Result<f64, Fault> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(format!("{what} must be a finite number, but is {}", float(value)).into())
    }
}

pub(super) fn positive(what: &str, value: f64) -> Result<f64, Fault> {
    if finite(what, value)? > 0.0 {
        Ok(value)
    } else {
        Err(format!("{what} must be above 0, but is {}", float(value)).into())
    }
}

pub(super) fn not_negative(what: &str, value: f64) -> Result<f64, Fault> {
    if finite(what, value)? >= 0.0 {
        Ok(value)
    } else {
        Err(format!("{what} cannot be negative, but is {}", float(value)).into())
    }
}

/// Applies `check` to each component of a `Vec3`.
pub(super) fn spatial(
    what: &str,
    vector: DVec3,
    check: fn(&str, f64) -> Result<f64, Fault>,
) -> Result<DVec3, Fault> {
    Ok(DVec3::new(
        check(what, vector.x)?,
        check(what, vector.y)?,
        check(what, vector.z)?,
    ))
}

/// Applies `check` to both components of a `Vec2`, and drops its unused third lane.
pub(super) fn planar(
    what: &str,
    vector: DVec3,
    check: fn(&str, f64) -> Result<f64, Fault>,
) -> Result<DVec2, Fault> {
    Ok(DVec2::new(check(what, vector.x)?, check(what, vector.y)?))
}

/// The unit vector along `normal`, which must be finite and not zero.
pub(super) fn direction(normal: DVec3) -> Result<DVec3, Fault> {
    let normal = spatial("a normal", normal, finite)?;
    // Dividing first keeps the squared length from overflowing or underflowing.
    let scaled = normal / normal.abs().max_element();
    scaled
        .try_normalize()
        .ok_or_else(|| "a normal cannot be zero".into())
}

/// The number of facets for a circle of this radius. A `count` of 0 asks for the default.
pub(super) fn facets(count: i64, radius: f64) -> Result<i32, Fault> {
    match count {
        0 => Ok(Body::default_facets(radius)),
        3.. => job_size(count as f64).map(|_| count as i32),
        _ => Err(format!("the number of facets must be 0 or at least 3, but is {count}").into()),
    }
}

/// Refuses an operation that would make more than [`MAX_SIZE`] triangles or corners.
pub(super) fn job_size(estimate: f64) -> Result<usize, Fault> {
    if estimate <= MAX_SIZE {
        return Ok(estimate as usize);
    }
    Err(format!(
        "this needs about {} facets, which is past the limit of {}",
        grouped(estimate as u64),
        grouped(MAX_SIZE as u64)
    )
    .into())
}
