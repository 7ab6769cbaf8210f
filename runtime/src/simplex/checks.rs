//! Checks on geometry arguments. The kernel answers bad ones with an empty mesh or worse, and only much later.

use glam::{DVec2, DVec3};
use polyvm_vm::Fault;

use super::display::float;
use crate::solid::{Body, Region};
use crate::text::grouped;

/// The most triangles, or corners in the plane, that one operation may make.
const MAX_SIZE: f64 = 50e6;

/// The kernel cleans, combines and offsets outlines on a grid of integers, and drops what lies beyond it.
const MAX_PLANAR_COORDINATE: f64 = 1e10;

/// Refuses corners that are not on the grid with `margin` to spare.
pub(super) fn corners_on_the_grid(
    corners: impl IntoIterator<Item = DVec2>,
    margin: f64,
) -> Result<(), Fault> {
    if corners
        .into_iter()
        .all(|corner| corner.abs().max_element() + margin <= MAX_PLANAR_COORDINATE)
    {
        return Ok(());
    }
    Err(
        format!("this slice reaches past the limit of {MAX_PLANAR_COORDINATE:e} from the origin")
            .into(),
    )
}

pub(super) fn on_the_grid(region: &Region) -> Result<(), Fault> {
    corners_on_the_grid(region.outlines().concat(), 0.0)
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

/// Applies `check` to each part.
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

/// The same for a Vec2.
pub(super) fn planar(
    what: &str,
    vector: DVec3,
    check: fn(&str, f64) -> Result<f64, Fault>,
) -> Result<DVec2, Fault> {
    Ok(DVec2::new(check(what, vector.x)?, check(what, vector.y)?))
}

/// The direction of `normal`.
pub(super) fn direction(normal: DVec3) -> Result<DVec3, Fault> {
    let normal = spatial("a normal", normal, finite)?;
    (normal / normal.abs().max_element())
        .try_normalize()
        .ok_or_else(|| "a normal cannot be zero".into())
}

/// The number of facets to use for a circle of this radius.
pub(super) fn facets(count: i64, radius: f64) -> Result<i32, Fault> {
    match count {
        0 => Ok(Body::default_facets(radius)),
        3.. => size(count as f64).map(|_| count as i32),
        _ => Err(format!("the number of facets must be 0 or at least 3, but is {count}").into()),
    }
}

/// Refuses an operation that would make `estimate` triangles or corners, if that is absurd.
pub(super) fn size(estimate: f64) -> Result<usize, Fault> {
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
