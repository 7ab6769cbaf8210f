//! The built-ins for solids.
//!
//! Primitives, transforms, booleans and hulls only add to a lazy CSG tree. A built-in that needs
//! the mesh, such as `volume` or `refine`, evaluates the tree first.

use glam::{DAffine3, DMat3, DVec3};
use polyvm_vm::{Call, Fault, HostObject, Native, native, sine};

use super::State;
use super::bounds::{BoundingBox, EMPTY_BOUNDS};
use super::checks::{self, direction, finite, not_negative, positive, spatial};
use crate::World;
use crate::solid::{Body, BooleanOp, Kernel, Region, Solid};

/// The highest property channel that normals may start at. Every vertex stores all the channels up
/// to the last one used, so an unchecked index could ask for any amount of memory.
const MAX_NORMAL_INDEX: i64 = 60;

/// Added to a mesh's triangles in estimating the size of a cross-section, so that even the slices
/// of an empty mesh count towards the limit on a job's size.
const SLICE_OVERHEAD: f64 = 16.0;

/// Runs a kernel job that handles about `size` triangles or corners, unless that is too many.
pub(super) fn run_job<T: Send + 'static>(
    call: &mut Call<'_>,
    size: f64,
    job: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Fault> {
    call.host::<World>()?
        .services
        .kernel
        .run(checks::job_size(size)?, job)
}

/// Evaluates a solid or a slice, and tells the collector about the memory that the result takes.
pub(super) fn evaluate<S: HostObject, T>(
    call: &mut Call<'_>,
    shape: &S,
    how: impl FnOnce(&S, &Kernel) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let before = shape.external_bytes();
    let result = how(shape, &call.host::<World>()?.services.kernel)?;
    call.charge(shape.external_bytes().saturating_sub(before));
    Ok(result)
}

/// The mesh of a solid.
pub(super) fn body(call: &mut Call<'_>, solid: &Solid) -> Result<Body, Fault> {
    evaluate(call, solid, Solid::body)
}

/// The number of facets for a circle of this radius. A `count` of 0 asks for that of `--detail`, or
/// else the kernel's default.
pub(super) fn facet_count(call: &mut Call<'_>, count: i64, radius: f64) -> Result<i32, Fault> {
    match (count, detail(call)?) {
        (0, Some(detail)) => checks::facets(detail.into(), radius),
        _ => checks::facets(count, radius),
    }
}

/// The number of facets that `--detail` has made the default.
pub(super) fn detail(call: &mut Call<'_>) -> Result<Option<u32>, Fault> {
    Ok(call.host::<World>()?.state::<State>().detail)
}

/// Makes a new solid from the mesh of an old one, in the old one's colour. `growth` is about how
/// many triangles the job makes of each.
pub(super) fn remeshed(
    call: &mut Call<'_>,
    solid: &Solid,
    growth: f64,
    job: impl FnOnce(Body) -> Result<Body, Fault> + Send + 'static,
) -> Result<Solid, Fault> {
    let body = body(call, solid)?;
    let triangles = body.triangle_count() as f64 * growth;
    let result = run_job(call, triangles, move || job(body))??;
    Ok(Solid::from(result).painted(solid.color()))
}

/// A solid for each colour of `solid`.
pub(super) fn colored_parts(call: &mut Call<'_>, solid: &Solid) -> Result<Vec<Solid>, Fault> {
    solid.colored_parts(&call.host::<World>()?.services.kernel)
}

/// Changes a solid, and also the part of each colour, so that the result has the same colours.
fn map_parts(
    call: &mut Call<'_>,
    solid: &Solid,
    mut change: impl FnMut(&mut Call<'_>, &Solid) -> Result<Solid, Fault>,
) -> Result<Solid, Fault> {
    let whole = change(call, solid)?;
    if !solid.has_several_colors() {
        return Ok(whole);
    }
    let mut changed = Vec::new();
    for part in colored_parts(call, solid)? {
        changed.push(change(call, &part)?);
    }
    Ok(whole.colored_as(&Solid::combine(BooleanOp::Union, &changed)))
}

fn refine_to_length(call: &mut Call<'_>, solid: &Solid, length: f64) -> Result<Solid, Fault> {
    let body = body(call, solid)?;

    // The diagonal accounts for a long, thin solid, which has many pieces but little area.
    let diagonal = body.bounds().map_or(0.0, |bounds| bounds.size().length());
    let added = (2.0 * body.area() / length + diagonal) / length;
    let growth = 1.0 + added / body.triangle_count().max(1) as f64;
    remeshed(call, solid, growth, move |body| {
        body.refine_to_length(length)
    })
}

/// Evaluates a solid that is to be sliced or projected, and checks that the result will be in
/// range.
fn body_in_planar_range(call: &mut Call<'_>, solid: &Solid) -> Result<Body, Fault> {
    let body = body(call, solid)?;
    if let Some(bounds) = body.bounds() {
        checks::corners_in_planar_range([bounds.low.truncate(), bounds.high.truncate()], 0.0)?;
    }
    Ok(body)
}

fn normal_index(index: i64) -> Result<usize, Fault> {
    if (0..=MAX_NORMAL_INDEX).contains(&index) {
        return Ok(index as usize);
    }
    Err(format!("the index of normals must be from 0 to {MAX_NORMAL_INDEX}, but is {index}").into())
}

/// The rotation about x, then y, then z. Unlike glam's, it is exact at right angles, so faces that
/// should stay in one plane do.
fn rotation(degrees: DVec3) -> DMat3 {
    let about = |axis: usize| {
        let sin = sine::sin(degrees[axis]);
        let cos = sine::cos(degrees[axis]);
        let from = (axis + 1) % 3;
        let to = (axis + 2) % 3;
        let mut turn = DMat3::IDENTITY;
        *turn.col_mut(from) = DVec3::AXES[from] * cos + DVec3::AXES[to] * sin;
        *turn.col_mut(to) = DVec3::AXES[to] * cos - DVec3::AXES[from] * sin;
        turn
    };
    about(2) * about(1) * about(0)
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "brick(size: Vec3, centred: Boolean): Solid",
        "A box with these three sides. Unless it is centred, one corner is at the origin.",
        |_, size: DVec3, centred: bool| -> Solid {
            Solid::brick(spatial("a size", size, positive)?, centred)
        }
    },
    native! {
        "_cylinder(height: Float, low: Float, high: Float, facets: Int): Solid",
        "",
        |call, height: f64, low: f64, high: f64, facets: i64| -> Solid {
            let height = positive("a height", height)?;
            let radii = [not_negative("a radius", low)?, not_negative("a radius", high)?];
            let facets = facet_count(call, facets, positive("a radius", low.max(high))?)?;

            checks::job_size(4.0 * f64::from(facets))?;
            Solid::cylinder(height, radii, facets)
        }
    },
    native! {
        "ovoid(x: Float, y: Float, z: Float, facets: Int): Solid",
        "A stretched ball, with `facets` flat sides around its equator.",
        |call, x: f64, y: f64, z: f64, facets: i64| -> Solid {
            let radii = spatial("a radius", DVec3::new(x, y, z), positive)?;
            let facets = facet_count(call, facets, x)?;

            checks::job_size(f64::from(facets).powi(2) / 2.0)?;
            Solid::sphere(x, facets).transformed(DAffine3::from_scale(radii / x))
        }
    },
    native! {
        "_tetrahedron(size: Float): Solid",
        "",
        |_, size: f64| -> Solid {
            let unit = Solid::from(Body::tetrahedron()?);
            unit.transformed(DAffine3::from_scale(DVec3::splat(positive("a size", size)?)))
        }
    },
    native! {
        "union(solids: [Solid]): Solid",
        "Joins all the solids into one.",
        |_, solids: Vec<&Solid>| -> Solid { Solid::combine(BooleanOp::Union, solids) }
    },
    native! {
        "Solid->plus(other: Solid): Solid",
        "`a + b`: joins the two into one solid.",
        |_, a: &Solid, b: &Solid| -> Solid { Solid::combine(BooleanOp::Union, [a, b]) }
    },
    native! {
        "Solid->minus(other: Solid): Solid",
        "`a - b`: cuts `other` out of it.",
        |_, a: &Solid, b: &Solid| -> Solid { Solid::combine(BooleanOp::Difference, [a, b]) }
    },
    native! {
        "Solid->intersect(other: Solid): Solid",
        "Keeps only what is inside both.",
        |_, a: &Solid, b: &Solid| -> Solid { Solid::combine(BooleanOp::Intersection, [a, b]) }
    },
    native! {
        "Solid->move(by: Vec3): Solid",
        "Shifts it by this vector.",
        |_, solid: &Solid, by: DVec3| -> Solid {
            solid.transformed(DAffine3::from_translation(spatial("a distance", by, finite)?))
        }
    },
    native! {
        "Solid->scale(by: Vec3): Solid",
        "Stretches it from the origin, by a factor for each axis. A negative factor mirrors it.",
        |_, solid: &Solid, by: DVec3| -> Solid {
            solid.transformed(DAffine3::from_scale(spatial("a scale", by, finite)?))
        }
    },
    native! {
        "Solid->rotate(degrees: Vec3): Solid",
        "Turns it about the x axis, then the y axis, then the z axis, by so many degrees each.",
        |_, solid: &Solid, degrees: DVec3| -> Solid {
            let degrees = spatial("an angle", degrees, finite)?;
            solid.transformed(DAffine3::from_mat3(rotation(degrees)))
        }
    },
    native! {
        "Solid->mirror(normal: Vec3): Solid",
        "Its mirror image. The mirror passes through the origin and faces along `normal`, so \
         `v3(1, 0, 0)` swaps left and right.",
        |_, solid: &Solid, normal: DVec3| -> Solid {
            let normal = direction(normal)?;
            let [x, y, z] = DVec3::AXES.map(|axis| axis.reflect(normal));
            solid.transformed(DAffine3::from_cols(x, y, z, DVec3::ZERO))
        }
    },
    native! {
        "Solid->hull(): Solid",
        "Fills in all its dents and holes, as if it were shrink-wrapped. This is its convex hull.",
        |_, solid: &Solid| -> Solid { Solid::hull([solid]) }
    },
    native! {
        "Solid->split_by_plane(normal: Vec3, offset: Float): [Solid]",
        "Cuts it in two with a plane that faces along `normal` and is `offset` from the origin. \
         The part that the plane faces comes first.",
        |call, solid: &Solid, normal: DVec3, offset: f64| -> Vec<Solid> {
            let normal = direction(normal)?;
            let offset = finite("an offset", offset)?;
            evaluate(call, solid, |it, kernel| it.split_by_plane(normal, offset, kernel))?.into()
        }
    },
    native! {
        "Solid->slice(z: Float): Slice",
        "The flat shape that a level cut at height `z` would show.",
        |call, solid: &Solid, z: f64| -> Region {
            let z = finite("a height", z)?;
            let body = body_in_planar_range(call, solid)?;
            let triangles = body.triangle_count() as f64;
            run_job(call, triangles, move || body.slices([z].into_iter()).remove(0))?
        }
    },
    native! {
        "Solid->slices(bottom: Float, top: Float, count: Int): [Slice]",
        "So many level cuts, evenly spaced from `bottom` to `top`.",
        |call, solid: &Solid, bottom: f64, top: f64, count: i64| -> Vec<Region> {
            let rise = finite("a height", top)? - finite("a height", bottom)?;
            let gaps = positive("a count", count as f64)? - 1.0;
            let body = body_in_planar_range(call, solid)?;

            // A plane cuts about the square root of a mesh's triangles.
            let corners = count as f64 * (body.triangle_count() as f64 + SLICE_OVERHEAD).sqrt();
            let heights = (0..count).map(move |index| bottom + rise * index as f64 / gaps.max(1.0));
            run_job(call, corners, move || body.slices(heights))?
        }
    },
    native! {
        "Solid->project(): Slice",
        "The shadow that it casts straight down.",
        |call, solid: &Solid| -> Region {
            let body = body_in_planar_range(call, solid)?;
            run_job(call, body.triangle_count() as f64, move || body.project())?
        }
    },
    native! {
        "Solid->volume(): Float",
        "How much space it fills, in cubic millimetres.",
        |call, solid: &Solid| -> f64 { evaluate(call, solid, Solid::measured)?.volume() }
    },
    native! {
        "Solid->surface_area(): Float",
        "The area of its surface, in square millimetres.",
        |call, solid: &Solid| -> f64 { evaluate(call, solid, Solid::measured)?.area() }
    },
    native! {
        "Solid->genus(): Int",
        "How many holes go right through it: 0 for a ball, 1 for a ring. Each further piece \
         counts as -1.",
        |call, solid: &Solid| -> i64 { evaluate(call, solid, Solid::measured)?.genus() }
    },
    native! {
        "Solid->bounds(): BoundingBox",
        "The smallest upright box that holds it, from which to read its size and centre.",
        |call, solid: &Solid| -> BoundingBox {
            BoundingBox(evaluate(call, solid, Solid::bounds)?.unwrap_or(EMPTY_BOUNDS))
        }
    },
    native! {
        "Solid->refine(pieces: Int): Solid",
        "The same shape in smaller triangles, with each edge split into so many pieces.",
        |call, solid: &Solid, pieces: i64| -> Solid {
            let growth = positive("the number of pieces", pieces as f64)?.powi(2);
            let pieces = pieces.min(i32::MAX.into()) as i32;
            map_parts(call, solid, |call, part| {
                remeshed(call, part, growth, move |body| body.refine(pieces))
            })?
        }
    },
    native! {
        "Solid->refine_to_length(length: Float): Solid",
        "The same shape in smaller triangles, with no edge much longer than this.",
        |call, solid: &Solid, length: f64| -> Solid {
            let length = positive("a length", length)?;
            map_parts(call, solid, |call, part| refine_to_length(call, part, length))?
        }
    },
    native! {
        "Solid->smooth_out(sharp_angle: Float, smoothness: Float): Solid",
        "Marks for rounding each edge that bends by less than `sharp_angle`; a `smoothness` above \
         0 rounds the others a little too. It shows only after `refine`.",
        |call, solid: &Solid, angle: f64, smoothness: f64| -> Solid {
            let angle = finite("an angle", angle)?;
            let smoothness = finite("a smoothness", smoothness)?;
            remeshed(call, solid, 1.0, move |body| body.smooth_out(angle, smoothness))?
        }
    },
    native! {
        "Solid->normals(index: Int, sharp_angle: Float): Solid",
        "Stores at each vertex which way the surface faces, in the slot `index`, for \
         `smooth_by_normals`. Edges that bend by more than `sharp_angle` stay sharp.",
        |call, solid: &Solid, index: i64, angle: f64| -> Solid {
            let index = normal_index(index)?;
            let angle = finite("an angle", angle)?;
            remeshed(call, solid, 1.0, move |body| body.with_normals(index, angle))?
        }
    },
    native! {
        "Solid->smooth_by_normals(index: Int): Solid",
        "Rounded to follow its stored normals. \
         Example: ovoid(5, 8)->normals(0, 60)->smooth_by_normals(0)->refine(3)",
        |call, solid: &Solid, index: i64| -> Solid {
            let index = normal_index(index)?;
            let body = body(call, solid)?;
            if body.triangle_count() == 0 {
                solid.clone()
            } else if body.has_normals(index) {
                remeshed(call, solid, 1.0, move |body| body.smooth_by_normals(index))?
            } else {
                let message = format!(
                    "this solid has no normals at {index}; call `normals({index}, angle)` first"
                );
                return Err(message.into());
            }
        }
    },
];
