//! The built-ins for slices, which are Simplex's regions of the plane, and for polygons.
//!
//! Like solids, slices are lazy: transforms, booleans and hulls only add to a tree. A built-in that
//! needs the outlines evaluates the tree first, as a job that can be stopped.

use glam::{DVec2, DVec3};
use polyvm_vm::{Call, Fault, HostObject, Native, native};

use super::bounds::{BoundingRect, EMPTY_BOUNDS};
use super::checks::{self, direction, finite, not_negative, planar, positive};
use super::solids::{detail, evaluate, facet_count, run_job};
use crate::solid::{BooleanOp, JoinType, Purpose, Region, Solid};

/// A miter limit is in multiples of the offset. Lower ones are raised to this, the kernel's
/// default.
const MIN_MITER_LIMIT: f64 = 2.0;

/// Simplex's `Polygon`: the corners of one closed outline.
#[derive(Clone)]
pub(super) struct Polygon(pub Vec<DVec2>);

impl HostObject for Polygon {
    fn external_bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

/// Evaluates a slice whose outlines are needed.
pub(super) fn outlined<'a>(call: &mut Call<'_>, slice: &'a Region) -> Result<&'a Region, Fault> {
    evaluate(call, slice, |it, kernel| {
        it.evaluate(Purpose::Model, kernel)
    })?;
    Ok(slice)
}

/// Evaluates a slice of which only the area or the bounds are needed.
fn measured<'a>(call: &mut Call<'_>, slice: &'a Region) -> Result<&'a Region, Fault> {
    evaluate(call, slice, |it, kernel| {
        it.evaluate(Purpose::Measurement, kernel)
    })?;
    Ok(slice)
}

/// Checks that a slice is in range for a boolean. Only one that may not be is evaluated.
fn operand(call: &mut Call<'_>, slice: &Region) -> Result<Region, Fault> {
    if slice.reach() <= checks::MAX_PLANAR_COORDINATE {
        return Ok(slice.clone());
    }
    checks::in_planar_range(outlined(call, slice)?)?;
    Ok(slice.to_leaf())
}

fn combine(
    call: &mut Call<'_>,
    operation: BooleanOp,
    a: &Region,
    b: &Region,
) -> Result<Region, Fault> {
    Ok(operand(call, a)?.combine(operation, &operand(call, b)?))
}

/// The region that `outline` encloses.
fn inside(call: &mut Call<'_>, outline: Vec<DVec2>) -> Result<Region, Fault> {
    checks::corners_in_planar_range(outline.iter().copied(), 0.0)?;
    run_job(call, outline.len() as f64, move || Region::inside(&outline))
}

fn hull(call: &mut Call<'_>, points: Vec<DVec2>) -> Result<Region, Fault> {
    run_job(call, points.len() as f64, move || Region::hull_of(&points))
}

/// The join that one of the prelude's constants `JoinSquare`, `JoinRound` and `JoinMiter` names.
fn join_type(number: i64) -> Result<JoinType, Fault> {
    match number {
        0 => Ok(JoinType::Square),
        1 => Ok(JoinType::Round),
        2 => Ok(JoinType::Miter),
        _ => Err(
            format!("the join must be JoinSquare, JoinRound or JoinMiter, but is {number}").into(),
        ),
    }
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "polygon(points: [Vec2]): Polygon",
        "An outline of three points or more. Example: polygon([v2(0, 0), v2(4, 0), v2(0, 3)])",
        |_, points: Vec<DVec3>| -> Polygon {
            if points.len() < 3 {
                let message = format!("a polygon needs 3 points or more, but has {}", points.len());
                return Err(message.into());
            }
            let corners = points.into_iter().map(|point| planar("a coordinate", point, finite));
            Polygon(corners.collect::<Result<_, _>>()?)
        }
    },
    native! {
        "Polygon->points(): [Vec2]",
        "Its corners, in order.",
        |_, polygon: &Polygon| -> Vec<DVec3> {
            polygon.0.iter().map(|point| point.extend(0.0)).collect()
        }
    },
    native! {
        "polygon_to_slice(polygon: Polygon): Slice",
        "Fills the outline. Where it crosses itself, what it encloses twice is left empty.",
        |call, polygon: &Polygon| -> Region { inside(call, polygon.0.clone())? }
    },
    native! {
        "oval(x: Float, y: Float, facets: Int): Slice",
        "An ellipse with so many straight sides.",
        |call, x: f64, y: f64, facets: i64| -> Region {
            let circle = Region::circle(positive("a radius", x)?, facet_count(call, facets, x)?);
            circle.scaled(DVec2::new(1.0, positive("a radius", y)? / x))
        }
    },
    native! {
        "rectangle(x: Float, y: Float, centred: Boolean): Slice",
        "A rectangle. Unless it is centred, one corner is at the origin.",
        |_, x: f64, y: f64, centred: bool| -> Region {
            Region::rectangle(planar("a size", DVec3::new(x, y, 0.0), positive)?, centred)
        }
    },
    native! {
        "triangle(width: Float, height: Float): Slice",
        "A triangle that points along +y, with the middle of its base at the origin.",
        |call, width: f64, height: f64| -> Region {
            let half = DVec2::X * positive("a width", width)? / 2.0;
            let apex = DVec2::Y * positive("a height", height)?;
            inside(call, vec![-half, half, apex])?
        }
    },
    native! {
        "batch_hull(slices: [Slice]): Slice",
        "The same as `hull`, for slices.",
        |_, slices: Vec<&Region>| -> Region {
            Region::hull(&slices.into_iter().cloned().collect::<Vec<_>>())
        }
    },
    native! {
        "polygons_hull(polygons: [Polygon]): Slice",
        "The smallest slice without dents that holds all the outlines.",
        |call, polygons: Vec<&Polygon>| -> Region {
            hull(call, polygons.into_iter().flat_map(|polygon| &polygon.0).copied().collect())?
        }
    },
    native! {
        "cross_section_compose(slices: [Slice]): Slice",
        "Joins all the slices into one.",
        |call, slices: Vec<&Region>| -> Region {
            let operands = slices.into_iter().map(|slice| operand(call, slice));
            Region::union_of(&operands.collect::<Result<Vec<_>, _>>()?)
        }
    },
    native! {
        "Slice->plus(other: Slice): Slice",
        "`a + b`: joins the two into one slice.",
        |call, a: &Region, b: &Region| -> Region { combine(call, BooleanOp::Union, a, b)? }
    },
    native! {
        "Slice->minus(other: Slice): Slice",
        "`a - b`: cuts `other` out of it.",
        |call, a: &Region, b: &Region| -> Region { combine(call, BooleanOp::Difference, a, b)? }
    },
    native! {
        "Slice->intersect(other: Slice): Slice",
        "Keeps only what is inside both.",
        |call, a: &Region, b: &Region| -> Region { combine(call, BooleanOp::Intersection, a, b)? }
    },
    native! {
        "Slice->simplify(epsilon: Float): Slice",
        "Drops the corners that stand out by less than `epsilon`.",
        |call, slice: &Region, epsilon: f64| -> Region {
            checks::in_planar_range(outlined(call, slice)?)?;
            slice.simplified(finite("a tolerance", epsilon)?)
        }
    },
    native! {
        "Slice->rotate(degrees: Float): Slice",
        "Turns it counter-clockwise about the origin.",
        |_, slice: &Region, degrees: f64| -> Region { slice.rotated(finite("an angle", degrees)?) }
    },
    native! {
        "Slice->move(by: Vec2): Slice",
        "Shifts it by this vector.",
        |_, slice: &Region, by: DVec3| -> Region { slice.moved(planar("a distance", by, finite)?) }
    },
    native! {
        "Slice->scale(by: Vec2): Slice",
        "Stretches it from the origin, by a factor for each axis.",
        |_, slice: &Region, by: DVec3| -> Region { slice.scaled(planar("a scale", by, finite)?) }
    },
    native! {
        "Slice->mirror(normal: Vec2): Slice",
        "Its mirror image. The mirror passes through the origin and faces along `normal`, so \
         `v2(1, 0)` swaps left and right.",
        |_, slice: &Region, normal: DVec3| -> Region {
            slice.mirrored(direction(normal.with_z(0.0))?.truncate())
        }
    },
    native! {
        "Slice->offset(delta: Float, join: Int, facets: Int, miter_limit: Float): Slice",
        "Grows or shrinks it. A sharp corner is cut off where it would reach past `miter_limit` \
         times `delta`.",
        |call, slice: &Region, delta: f64, join: i64, facets: i64, miter_limit: f64| -> Region {
            let join = join_type(join)?;
            let facets = facet_count(call, facets, finite("an offset", delta)?.abs())?;
            let miter_limit = finite("a miter limit", miter_limit)?.max(MIN_MITER_LIMIT);
            let slice = outlined(call, slice)?;
            checks::corners_in_planar_range(slice.outlines().concat(), delta.abs())?;

            let corners = 2.0 * slice.corner_count() as f64 + f64::from(facets);
            let slice = slice.clone();
            let job = move || slice.offset(delta, join, facets, miter_limit);
            let grown = run_job(call, corners, job)?;

            // A mitred corner reaches further than `delta`.
            checks::in_planar_range(&grown)?;
            grown
        }
    },
    native! {
        "Slice->extrude(height: Float, steps: Int, twist: Float, top: Vec2): Solid",
        "Raises it into a solid that both twists and tapers.",
        |call, slice: &Region, height: f64, steps: i64, twist: f64, top: DVec3| -> Solid {
            let height = positive("a height", height)?;
            let twist = finite("a twist", twist)?;
            let top = planar("the top's scale", top, not_negative)?;
            let layers = not_negative("the number of steps", steps as f64)? + 2.0;

            let slice = outlined(call, slice)?;
            checks::job_size(2.0 * layers * slice.corner_count().max(1) as f64)?;
            Solid::extrusion(slice, height, steps as i32, twist, top)
        }
    },
    native! {
        "Slice->revolve(facets: Int, degrees: Float): Solid",
        "Spins it through only so many degrees, starting from +x.",
        |call, slice: &Region, facets: i64, degrees: f64| -> Solid {
            let degrees = positive("an angle", degrees)?.min(360.0);
            // `--detail` counts the sides of a whole turn, and `facets` those of the arc.
            let facets = match (facets, detail(call)?) {
                (0, Some(sides)) => ((f64::from(sides) * degrees / 360.0).ceil() as i64).max(3),
                _ => facets,
            };
            // The kernel picks the default from the radius, so the estimate assumes the largest.
            let max_facets = checks::facets(facets, f64::MAX)?;

            checks::in_planar_range(outlined(call, slice)?)?;
            let triangles = 2.0 * f64::from(max_facets) * slice.corner_count() as f64;
            let slice = slice.clone();
            run_job(call, triangles, move || slice.revolve(facets as i32, degrees))??.into()
        }
    },
    native! {
        "Slice->area(): Float",
        "Its area, in square millimetres.",
        |call, slice: &Region| -> f64 { measured(call, slice)?.area() }
    },
    native! {
        "Slice->num_vert(): Int",
        "The number of corners in all its outlines.",
        |call, slice: &Region| -> i64 { outlined(call, slice)?.corner_count() as i64 }
    },
    native! {
        "Slice->contours(): Int",
        "The number of its outlines, counting those of holes.",
        |call, slice: &Region| -> i64 { outlined(call, slice)?.outlines().len() as i64 }
    },
    native! {
        "Slice->is_empty(): Boolean",
        "Whether there is nothing in it.",
        |call, slice: &Region| -> bool { measured(call, slice)?.bounds().is_none() }
    },
    native! {
        "Slice->bounds(): BoundingRect",
        "The smallest upright rectangle that holds it, from which to read its size and centre.",
        |call, slice: &Region| -> BoundingRect {
            BoundingRect(measured(call, slice)?.bounds().unwrap_or(EMPTY_BOUNDS))
        }
    },
    native! {
        "Slice->to_polygons(): [Polygon]",
        "Its outlines, with those of its holes.",
        |call, slice: &Region| -> Vec<Polygon> {
            outlined(call, slice)?.outlines().into_iter().map(Polygon).collect()
        }
    },
    native! {
        "Slice->decompose(): [Slice]",
        "Its separate pieces, each with its holes.",
        |call, slice: &Region| -> Vec<Region> {
            checks::in_planar_range(outlined(call, slice)?)?;
            slice.pieces()
        }
    },
];
