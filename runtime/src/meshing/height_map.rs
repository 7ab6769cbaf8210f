//! The solid under a grid of heights.

use glam::DVec3;

use super::add_vertex;
use crate::Mesh;

/// The solid between z = 0 and `rows` of heights, with samples `step` apart. There are at least
/// two rows, equally long, and of at least two heights. No height is negative.
pub(crate) fn height_map(rows: &[Vec<f64>], step: f64) -> Mesh {
    let mut mesh = Mesh::default();
    for (y, row) in rows.iter().enumerate() {
        for (x, &height) in row.iter().enumerate() {
            add_vertex(
                &mut mesh,
                DVec3::new(x as f64 * step, y as f64 * step, height),
            );
        }
    }

    let width = rows[0].len() as u32;
    let depth = rows.len() as u32;
    for y in 0..depth - 1 {
        for corner in y * width..(y + 1) * width - 1 {
            let above = corner + width;
            mesh.triangles
                .extend([[corner, corner + 1, above + 1], [corner, above + 1, above]]);
        }
    }

    // The rim runs counter-clockwise from the origin.
    let rim: Vec<_> = (0..width - 1)
        .chain((0..depth - 1).map(|y| y * width + width - 1))
        .chain((1..width).rev().map(|x| (depth - 1) * width + x))
        .chain((1..depth).rev().map(|y| y * width))
        .collect();
    let feet = if rows.iter().flatten().all(|&height| height > 0.0) {
        add_plain_floor(&mut mesh, &rim)
    } else {
        add_pierced_floor(&mut mesh, &rim)
    };

    for index in 0..rim.len() {
        let next = (index + 1) % rim.len();
        mesh.triangles.push([feet[index], feet[next], rim[next]]);
        mesh.triangles.push([feet[index], rim[next], rim[index]]);
    }
    // Where the rim touches the floor, the triangles of the wall collapse.
    mesh.drop_unused();
    mesh
}

/// The vertex on the floor under `top`, which is `top` itself if that has no height.
fn add_foot(mesh: &mut Mesh, top: u32) -> u32 {
    let position = mesh.vertices[top as usize];
    if position.z == 0.0 {
        top
    } else {
        add_vertex(mesh, position.with_z(0.0))
    }
}

/// Adds a floor that is one fan about its centre. Returns the vertices under `rim`.
fn add_plain_floor(mesh: &mut Mesh, rim: &[u32]) -> Vec<u32> {
    let far_corner = mesh.vertices[mesh.vertices.len() - 1];
    let centre = add_vertex(mesh, far_corner.with_z(0.0) / 2.0);
    let feet: Vec<_> = rim.iter().map(|&top| add_foot(mesh, top)).collect();
    for (index, &foot) in feet.iter().enumerate() {
        mesh.triangles
            .push([centre, feet[(index + 1) % feet.len()], foot]);
    }
    feet
}

/// Adds a floor that mirrors the top, and removes both wherever they would coincide. Returns the
/// vertices under `rim`.
fn add_pierced_floor(mesh: &mut Mesh, rim: &[u32]) -> Vec<u32> {
    let tops = 0..mesh.vertices.len() as u32;
    let feet: Vec<_> = tops.map(|top| add_foot(mesh, top)).collect();
    let foot = |top: u32| feet[top as usize];

    mesh.triangles
        .retain(|&triangle| triangle.map(foot) != triangle);
    for index in 0..mesh.triangles.len() {
        let [a, b, c] = mesh.triangles[index];
        mesh.triangles.push([a, c, b].map(foot));
    }
    rim.iter().copied().map(foot).collect()
}
