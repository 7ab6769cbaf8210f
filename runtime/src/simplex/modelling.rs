//! The built-ins that make a solid from points, samples or slices, or that remake its mesh.
//!
//! Those that take a function of the script have their loop in the prelude. The function is then
//! called by bytecode, which the JIT compiles, and the native gets the finished values.

use glam::{DAffine3, DMat4, DVec3, DVec4};
use polyvm_vm::{Call, Fault, Native, Object, Param, native};

use super::checks::{self, finite, not_negative, positive, spatial};
use super::slices::outlined;
use super::solids::{body, detail, remeshed, run_job};
use crate::meshing::{self, Grid, Isosurface, Thread};
use crate::solid::{Body, BooleanOp, Kernel, Region, Solid, triangulate_face};
use crate::text::{counted, general, grouped, point};
use crate::{Bounds, Mesh, World};

/// The most samples of a distance field. They take eight bytes each.
const MAX_SAMPLES: f64 = 250e6;

/// The sides of a thread or a rounded edge, unless `--detail` says otherwise. The usual default
/// would leave a small one with as few as four.
const SMOOTH_FACETS: u32 = 48;

fn kernel<'a>(call: &'a mut Call<'_>) -> Result<&'a Kernel, Fault> {
    Ok(&call.host::<World>()?.services.kernel)
}

fn smooth_facets(call: &mut Call<'_>) -> Result<u32, Fault> {
    Ok(detail(call)?.unwrap_or(SMOOTH_FACETS))
}

/// Refuses a point that a mesh file could not hold.
fn check_points(points: &[DVec3]) -> Result<(), Fault> {
    for &point in points {
        if !spatial("a coordinate", point, finite)?
            .as_vec3()
            .is_finite()
        {
            let largest = general(point.abs().max_element());
            return Err(format!("a coordinate of {largest} is too large for a mesh").into());
        }
    }
    Ok(())
}

fn polyhedron(points: Vec<DVec3>, faces: &[Vec<i64>]) -> Result<Mesh, Fault> {
    check_points(&points)?;
    let mut mesh = Mesh {
        vertices: points,
        ..Mesh::default()
    };
    let point_count = mesh.vertices.len() as i64;
    for (number, face) in faces.iter().enumerate() {
        if face.len() < 3 {
            let corners = counted(face.len() as u64, "corner");
            return Err(format!("face {number} has {corners}, and needs at least 3").into());
        }
        if let Some(index) = face.iter().find(|index| !(0..point_count).contains(*index)) {
            let points = counted(point_count as u64, "point");
            let message = format!("face {number} names point {index}, of {points} counted from 0");
            return Err(message.into());
        }
        let corners: Vec<_> = face.iter().map(|&index| index as u32).collect();
        triangulate_face(&mesh.vertices, &corners, &mut mesh.triangles);
    }
    let mesh = mesh.repaired();
    mesh.check_closed()?;
    Ok(mesh)
}

fn check_heights(rows: &[Vec<f64>]) -> Result<(), Fault> {
    let width = rows.first().map_or(0, Vec::len);
    if let Some(index) = rows.iter().position(|row| row.len() != width) {
        let len = rows[index].len();
        let message = format!(
            "the rows must be equally long, but row 0 has {width} heights and row {index} has {len}"
        );
        return Err(message.into());
    }
    if rows.len() < 2 || width < 2 {
        return Err("a surface needs at least 2 rows of 2 heights".into());
    }
    rows.iter()
        .flatten()
        .try_for_each(|&height| not_negative("a height", height).map(drop))
}

fn relief(call: &mut Call<'_>, rows: Vec<Vec<f64>>, step: f64) -> Result<Body, Fault> {
    let triangles = 2.0 * (rows.len() * rows[0].len()) as f64;
    let touches_floor = rows.iter().flatten().any(|&height| height == 0.0);
    let mesh = run_job(call, triangles, move || meshing::height_map(&rows, step))?;
    if touches_floor {
        kernel(call)?.body_of(mesh)
    } else {
        run_job(call, triangles, move || Body::of_manifold(&mesh))
    }
}

/// The grid on which `sdf` samples its function.
fn grid(low: DVec3, high: DVec3, edge: f64) -> Result<Grid, Fault> {
    check_points(&[low, high])?;
    if !low.cmplt(high).all() {
        let bounds = Bounds { low, high };
        return Err(
            format!("`low` must be below `high` on each axis, but the box is {bounds}").into(),
        );
    }
    let grid = Grid::new(Bounds { low, high }, positive("an edge", edge)?);
    if grid.sample_count() > MAX_SAMPLES {
        let message = format!(
            "this needs about {} samples, which is past the limit of {}; make the edge longer",
            general(grid.sample_count()),
            grouped(MAX_SAMPLES as u64)
        );
        return Err(message.into());
    }
    Ok(grid)
}

/// The surface through `layers` of samples, each of which is a vector of rows.
fn isosurface(call: &mut Call<'_>, grid: &Grid, layers: &Object<'_>) -> Result<Mesh, Fault> {
    let control = &call.host::<World>()?.services.control;
    let mut surface = Isosurface::new(grid);
    for (z, layer) in layers.items().enumerate() {
        control.check()?;
        let rows = Vec::<Vec<f64>>::from_value(layer)?;
        for (y, row) in rows.iter().enumerate() {
            if let Some(x) = row.iter().position(|value| value.is_nan()) {
                let place = [(0, x), (1, y), (2, z)].map(|(axis, at)| grid.coordinates(axis)[at]);
                return Err(format!("the function gives NaN at {}", point(&place)).into());
            }
        }
        surface.add_layer(rows);
        checks::job_size(surface.triangle_count() as f64)?;
    }
    Ok(surface.finish())
}

fn loft(call: &mut Call<'_>, sections: &[&Region], mut heights: Vec<f64>) -> Result<Mesh, Fault> {
    if sections.len() < 2 || sections.len() != heights.len() {
        let message = format!(
            "a loft needs 2 sections or more and a height for each, but has {} and {}",
            counted(sections.len() as u64, "section"),
            counted(heights.len() as u64, "height")
        );
        return Err(message.into());
    }
    for section in sections {
        outlined(call, section)?;
    }
    let corners: usize = sections.iter().map(|section| section.corner_count()).sum();
    checks::job_size(2.0 * corners as f64)?;
    let mut sections: Vec<_> = sections.iter().map(|section| section.outlines()).collect();
    if let Some(index) = sections.iter().position(Vec::is_empty) {
        return Err(format!("section {index} of this loft is empty").into());
    }

    heights
        .iter()
        .try_for_each(|&height| finite("a height", height).map(drop))?;
    if heights[0] > heights[1] {
        heights.reverse();
        sections.reverse();
    }
    if !heights.is_sorted_by(|lower, upper| lower < upper) {
        return Err("the heights of a loft must rise all the way, or fall all the way".into());
    }
    meshing::loft(&sections, &heights, &call.host::<World>()?.services.control)
}

/// The hull of an eighth of a ball at each corner.
fn rounded_brick(call: &mut Call<'_>, size: DVec3, radius: f64) -> Result<Body, Fault> {
    let half = spatial("a size", size, positive)? / 2.0;
    if not_negative("a radius", radius)? > half.min_element() {
        let message = format!(
            "the radius can be at most {}, which is half the shortest side, but is {}",
            general(half.min_element()),
            general(radius)
        );
        return Err(message.into());
    }

    let facets = smooth_facets(call)?;
    run_job(call, f64::from(facets).powi(2) / 2.0, move || {
        let ball = Body::sphere(1.0, facets as i32)?;
        // The points between two eighths belong to both, so one eighth is mirrored to make all.
        let eighth = ball
            .vertices()
            .filter(|point| point.min_element() > -f64::EPSILON);
        let corner: Vec<_> = eighth.map(|point| half - radius * (1.0 - point)).collect();
        let signs = Mesh::cube()
            .vertices
            .into_iter()
            .map(|vertex| 2.0 * vertex - 1.0);
        Body::hull_of(signs.flat_map(|sign| corner.iter().map(move |&point| sign * point)))
    })?
}

/// The transform whose matrix has these rows. The last column and the last row may be left out.
fn affine(rows: &[Vec<f64>]) -> Result<DAffine3, Fault> {
    let is_sound = |row: &Vec<f64>| (3..=4).contains(&row.len()) && row.len() == rows[0].len();
    if !(3..=4).contains(&rows.len()) || !rows.iter().all(is_sound) {
        return Err("a transform needs 3 or 4 rows of 4 numbers, or 3 rows of 3".into());
    }

    let mut matrix = DMat4::IDENTITY;
    for (y, row) in rows.iter().enumerate() {
        for (x, &entry) in row.iter().enumerate() {
            matrix.col_mut(x)[y] = finite("an entry", entry)?;
        }
    }
    if matrix.row(3) != DVec4::W {
        return Err("the fourth row of a transform must be [0, 0, 0, 1]".into());
    }
    if matrix.determinant() == 0.0 {
        return Err("this transform would flatten the solid, since its determinant is 0".into());
    }
    Ok(DAffine3::from_mat4(matrix))
}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "polyhedron(points: [Vec3], faces: [[Int]]): Solid",
        "The solid with these flat faces. Each face lists its corners by their places in `points`, \
         counter-clockwise as seen from outside. \
         Example: polyhedron([zero_v3, v3(4, 0, 0), v3(0, 4, 0), v3(0, 0, 4)], \
         [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])",
        |call, points: Vec<DVec3>, faces: Vec<Vec<i64>>| -> Solid {
            kernel(call)?.repaired_body_of(polyhedron(points, &faces)?)?.into()
        }
    },
    native! {
        "surface(heights: [[Float]], step: Float): Solid",
        "A relief: the solid between z = 0 and a grid of heights. Each row runs along x from the \
         origin, and the samples are `step` apart. \
         Example: surface([[1, 1, 1], [1, 4, 1], [1, 1, 1]], 5)",
        |call, rows: Vec<Vec<f64>>, step: f64| -> Solid {
            check_heights(&rows)?;
            finite("a size", positive("a step", step)? * rows.len().max(rows[0].len()) as f64)?;
            relief(call, rows, step)?.into()
        }
    },
    native! {
        "_sample_coordinates(low: Vec3, high: Vec3, edge: Float, axis: Int): [Float]",
        "",
        |_, low: DVec3, high: DVec3, edge: f64, axis: i64| -> Vec<f64> {
            grid(low, high, edge)?.coordinates(axis as usize)
        }
    },
    native! {
        "_isosurface(samples: [[[Float]]], low: Vec3, high: Vec3, edge: Float): Solid",
        "",
        |call, samples: Object, low: DVec3, high: DVec3, edge: f64| -> Solid {
            let mesh = isosurface(call, &grid(low, high, edge)?, &samples)?;
            run_job(call, mesh.triangles.len() as f64, move || Body::of_manifold(&mesh))?.into()
        }
    },
    native! {
        "Solid->_vertices(): [Vec3]",
        "",
        |call, solid: &Solid| -> Vec<DVec3> { body(call, solid)?.vertices().collect() }
    },
    native! {
        "Solid->_with_vertices(places: [Vec3]): Solid",
        "",
        |call, solid: &Solid, places: Vec<DVec3>| -> Solid {
            check_points(&places)?;
            remeshed(call, solid, 1.0, move |body| body.with_vertices(&places))?
        }
    },
    native! {
        "Slice->_sweep(path: [Vec3]): Solid",
        "",
        |call, slice: &Region, path: Vec<DVec3>| -> Solid {
            check_points(&path)?;
            let slice = outlined(call, slice)?;
            checks::job_size(2.0 * (slice.corner_count() * path.len()) as f64)?;
            kernel(call)?.repaired_body_of(meshing::sweep(&slice.outlines(), path)?)?.into()
        }
    },
    native! {
        "loft(sections: [Slice], heights: [Float]): Solid",
        "A solid that blends from each section to the next, with each at its own height. They may \
         differ in corners, but not in their numbers of pieces and holes. \
         Example: loft([rectangle(20, 20), circle(6)], [0, 15])",
        |call, sections: Vec<&Region>, heights: Vec<f64>| -> Solid {
            let mesh = loft(call, &sections, heights)?;
            kernel(call)?.repaired_body_of(mesh)?.into()
        }
    },
    native! {
        "thread(diameter: Float, pitch: Float, length: Float, clearance: Float): Solid",
        "The threaded rod with `clearance` added to its radius. Cut it from a part to make a nut. \
         Example: cylinder(6, 8, 8, 6) - thread(8, 1.25, 6, 0.3)",
        |call, diameter: f64, pitch: f64, length: f64, clearance: f64| -> Solid {
            let thread = Thread {
                radius: positive("a diameter", diameter)? / 2.0 + finite("a clearance", clearance)?,
                pitch: positive("a pitch", pitch)?,
                length: positive("a length", length)?,
                sides: smooth_facets(call)?,
            };
            if thread.minor_radius() <= 0.0 {
                let message = format!(
                    "a pitch of {} cuts right through a rod of diameter {}",
                    general(pitch),
                    general(2.0 * thread.radius)
                );
                return Err(message.into());
            }
            let mesh = run_job(call, thread.triangle_count(), move || thread.mesh())?;
            kernel(call)?.body_of(mesh)?.into()
        }
    },
    native! {
        "_rounded_brick(size: Vec3, radius: Float): Solid",
        "",
        |call, size: DVec3, radius: f64| -> Solid { rounded_brick(call, size, radius)?.into() }
    },
    native! {
        "Solid->_minkowski(other: Solid): Solid",
        "",
        |call, a: &Solid, b: &Solid| -> Solid {
            let color = a.color();
            let a = body(call, a)?;
            let b = body(call, b)?;
            // A mesh has half as many vertices as triangles, and each pair of them is added.
            checks::job_size(a.triangle_count() as f64 * b.triangle_count() as f64 / 4.0)?;
            Solid::from(kernel(call)?.minkowski_sum(a, b)?).painted(color)
        }
    },
    native! {
        "Solid->_decompose(): [Solid]",
        "",
        |call, solid: &Solid| -> Vec<Solid> {
            let body = body(call, solid)?;
            let pieces = kernel(call)?.pieces(body)?.into_iter().map(Solid::from);
            let colored = |piece: Solid| {
                piece.colored_as(&Solid::combine(BooleanOp::Intersection, [solid, &piece]))
            };
            pieces.map(colored).collect()
        }
    },
    native! {
        "hull(points: [Vec3]): Solid",
        "The smallest solid without dents that holds all the points. \
         Example: hull([zero_v3, v3(4, 0, 0), v3(0, 4, 0), v3(0, 0, 4)])",
        |call, points: Vec<DVec3>| -> Solid {
            check_points(&points)?;
            let hull = run_job(call, points.len() as f64, || Body::hull_of(points.into_iter()))??;
            // The kernel gives a flat mesh for points in one plane.
            if hull.volume() > 0.0 { hull.into() } else { Body::default().into() }
        }
    },
    native! {
        "hull(solids: [Solid]): Solid",
        "The smallest solid without dents that holds them all, as if they were shrink-wrapped.",
        |_, solids: Vec<&Solid>| -> Solid { Solid::hull(solids) }
    },
    native! {
        "Solid->_transform(rows: [[Float]]): Solid",
        "",
        |_, solid: &Solid, rows: Vec<Vec<f64>>| -> Solid { solid.transformed(affine(&rows)?) }
    },
];
