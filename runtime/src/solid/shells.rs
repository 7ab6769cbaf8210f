//! The connected shells of a closed mesh, which bound its pieces and its sealed voids.

use std::f64::consts::TAU;

use glam::DVec3;

use crate::{Bounds, Mesh};

/// One connected part of a surface.
#[derive(Clone)]
pub(super) struct Shell {
    /// It is negative for the shell of a void, which faces inwards.
    pub volume: f64,
    pub bounds: Bounds,
    /// One of its vertices.
    anchor: DVec3,
}

impl Shell {
    pub fn is_void(&self) -> bool {
        self.volume < 0.0
    }
}

/// What [`fill_voids`] has done.
pub(super) struct Filling {
    /// The shells that the mesh still has.
    pub kept: Vec<Shell>,
    pub filled: Vec<Shell>,
}

/// Fills the voids that `is_filled` picks, along with the loose pieces that lie in them.
pub(super) fn fill_voids(mesh: &mut Mesh, is_filled: impl Fn(&Shell) -> bool) -> Filling {
    let (shells, shell_of_vertex) = find_shells(mesh);
    let is_picked = |shell: &Shell| shell.is_void() && is_filled(shell);
    let mut is_dropped: Vec<_> = shells.iter().map(is_picked).collect();
    let filled: Vec<_> = shells.iter().filter(|it| is_picked(it)).cloned().collect();

    if !filled.is_empty() {
        let shell_of = |vertex: u32| shell_of_vertex[vertex as usize] as usize;
        let mut walls = vec![Vec::new(); shells.len()];
        for triangle in &mesh.triangles {
            if is_dropped[shell_of(triangle[0])] {
                let corners = triangle.map(|corner| mesh.vertices[corner as usize]);
                walls[shell_of(triangle[0])].push(corners);
            }
        }
        for index in enclosed_shells(&shells, &walls) {
            is_dropped[index] = true;
        }
        retain_vertices(mesh, |vertex| !is_dropped[shell_of(vertex)]);
    }

    let kept = shells.into_iter().zip(is_dropped);
    let kept = kept.filter_map(|(shell, is_dropped)| (!is_dropped).then_some(shell));
    Filling {
        kept: kept.collect(),
        filled,
    }
}

/// The shells of `mesh`, and the index of the one that each vertex belongs to.
fn find_shells(mesh: &Mesh) -> (Vec<Shell>, Vec<u32>) {
    // In this union-find forest a parent always comes before its children.
    let mut parents: Vec<_> = (0..mesh.vertices.len() as u32).collect();
    for triangle in &mesh.triangles {
        let roots = triangle.map(|corner| find_root(&mut parents, corner));
        for root in roots {
            parents[root as usize] = roots[0].min(roots[1]).min(roots[2]);
        }
    }

    let mut shells = Vec::new();
    let mut shell_of_vertex = Vec::with_capacity(parents.len());
    for (&parent, &vertex) in parents.iter().zip(&mesh.vertices) {
        let bounds = Bounds {
            low: vertex,
            high: vertex,
        };
        let index = shell_of_vertex.get(parent as usize).copied();
        let index = index.unwrap_or_else(|| {
            shells.push(Shell {
                volume: 0.0,
                bounds,
                anchor: vertex,
            });
            shells.len() as u32 - 1
        });
        shells[index as usize].bounds = shells[index as usize].bounds.union(bounds);
        shell_of_vertex.push(index);
    }

    // Measuring from one of the shell's own vertices keeps a small, distant shell accurate.
    for triangle in &mesh.triangles {
        let shell = &mut shells[shell_of_vertex[triangle[0] as usize] as usize];
        let [a, b, c] = triangle.map(|corner| mesh.vertices[corner as usize] - shell.anchor);
        shell.volume += a.dot(b.cross(c)) / 6.0;
    }
    (shells, shell_of_vertex)
}

/// The representative of `vertex` in a union-find forest. It halves the path as it goes.
pub(super) fn find_root(parents: &mut [u32], mut vertex: u32) -> u32 {
    while parents[vertex as usize] != vertex {
        parents[vertex as usize] = parents[parents[vertex as usize] as usize];
        vertex = parents[vertex as usize];
    }
    vertex
}

/// The indices of the shells that have no `walls`, and lie inside the walls of another.
fn enclosed_shells(shells: &[Shell], walls: &[Vec<[DVec3; 3]>]) -> Vec<usize> {
    let (mut others, voids): (Vec<_>, Vec<_>) =
        (0..shells.len()).partition(|&index| walls[index].is_empty());
    others.sort_by(|&a, &b| shells[a].anchor.x.total_cmp(&shells[b].anchor.x));

    let mut enclosed = Vec::new();
    for void in voids {
        let bounds = shells[void].bounds;
        let first_past = |x: f64| others.partition_point(|&index| shells[index].anchor.x < x);
        let candidates = &others[first_past(bounds.low.x)..first_past(bounds.high.x)];
        enclosed.extend(candidates.iter().filter(|&&index| {
            let shell = &shells[index];
            bounds.contains(shell.bounds) && encloses(&walls[void], shell.anchor)
        }));
    }
    enclosed
}

/// Whether a closed surface winds around `point`, by the sum of its triangles' solid angles.
fn encloses(surface: &[[DVec3; 3]], point: DVec3) -> bool {
    // This is Van Oosterom and Strackee's formula. From inside, the sum is a sphere's 2τ.
    let solid_angles = surface.iter().map(|corners| {
        let [a, b, c] = corners.map(|corner| (corner - point).normalize_or_zero());
        2.0 * f64::atan2(a.dot(b.cross(c)), 1.0 + a.dot(b) + b.dot(c) + c.dot(a))
    });
    solid_angles.sum::<f64>().abs() > TAU
}

/// Keeps the vertices of some whole shells, and their triangles.
fn retain_vertices(mesh: &mut Mesh, is_kept: impl Fn(u32) -> bool) {
    let mut new_indices = Vec::with_capacity(mesh.vertices.len());
    let mut count = 0;
    mesh.vertices.retain(|_| {
        let is_kept = is_kept(new_indices.len() as u32);
        new_indices.push(count);
        count += u32::from(is_kept);
        is_kept
    });
    mesh.triangles.retain(|triangle| is_kept(triangle[0]));
    for corner in mesh.triangles.as_flattened_mut() {
        *corner = new_indices[*corner as usize];
    }
}
