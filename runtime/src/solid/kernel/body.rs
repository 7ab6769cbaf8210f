//! Closed triangle meshes, and the operations that take or make just one or two of them.

use std::sync::Arc;

use glam::{DAffine3, DVec3};
use manifold_rust::impl_mesh::ManifoldImpl;
use manifold_rust::manifold::Manifold;
use manifold_rust::properties::Property;
use manifold_rust::sort::get_face_box_morton;
use manifold_rust::types::{Box as KernelBox, Error, Quality};
use polyvm_vm::Fault;

use super::Region;
use super::linalg::{matrix, point3, vec3};
use crate::{Bounds, Mesh};

/// About what the kernel keeps for each triangle, with its half-edges, normals and collider.
const BYTES_PER_TRIANGLE: usize = 220;

/// The default number of facets stops growing long before this radius. Larger radii are clamped
/// to it, so that the kernel never converts a huge or infinite float to an integer.
const MAX_FACETED_RADIUS: f64 = 1e6;

/// A closed mesh, as the kernel holds it. Clones share the mesh.
#[derive(Clone)]
pub struct Body(pub(super) Arc<ManifoldImpl>);

impl Default for Body {
    fn default() -> Self {
        Self(Arc::new(Manifold::empty().into_impl()))
    }
}

impl Body {
    /// Turns the status that the kernel leaves on a result into an error.
    pub(super) fn checked(manifold: Manifold) -> Result<Self, Fault> {
        match manifold.status() {
            Error::NoError => Ok(Self(Arc::new(manifold.into_impl()))),
            // The kernel says this of a shape with nothing in it.
            Error::InvalidConstruction => Ok(Self::default()),
            error => Err(format!("the geometry kernel cannot make this solid: {error:?}").into()),
        }
    }

    /// A copy of the mesh, in the type that has the kernel's operations.
    fn manifold(&self) -> Manifold {
        self.clone().into_manifold()
    }

    /// Like [`Self::manifold`], but copies only if the mesh is shared.
    pub(super) fn into_manifold(mut self) -> Manifold {
        self.build_index();
        Manifold::from_impl(Arc::unwrap_or_clone(self.0))
    }

    /// Whether the mesh has the spatial index that the kernel's operations need. Joined meshes
    /// start without one, since many are only measured or written.
    fn has_index(&self) -> bool {
        let Some(edge) = self.0.halfedge.first() else {
            return true;
        };
        let corner = self.0.vert_pos[edge.start_vert as usize];
        let mut is_found = false;
        let query = KernelBox::from_points(corner, corner);
        self.0
            .collider
            .collisions_one(&query, 0, |_, _| is_found = true);
        is_found
    }

    pub(super) fn build_index(&mut self) {
        if !self.has_index() {
            Arc::make_mut(&mut self.0).sort_geometry();
        }
    }

    /// Moves vertices by so little that the normals stay as they are. `adjust` gets each one's
    /// number and position. A shared mesh is copied only if a vertex does move.
    pub(super) fn adjust_vertices(&mut self, adjust: impl Fn(usize, DVec3) -> DVec3) {
        let moves = self.vertices().enumerate().filter_map(|(index, old)| {
            let new = adjust(index, old);
            (new != old).then_some((index, new))
        });
        let moves: Vec<_> = moves.collect();
        if moves.is_empty() {
            return;
        }

        let has_index = self.has_index();
        let mesh = Arc::make_mut(&mut self.0);
        for (index, position) in moves {
            mesh.vert_pos[index] = vec3(position);
        }
        mesh.calculate_bbox();
        if has_index {
            let (boxes, _) = get_face_box_morton(mesh);
            mesh.collider.update_boxes(boxes);
        }
    }

    pub(in crate::solid) fn transformed(self, transform: DAffine3) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().transform(&matrix(transform)))
    }

    /// Moves each vertex by `warp`, and keeps the triangles as they are.
    pub(in crate::solid) fn warped(self, warp: impl Fn(DVec3) -> DVec3) -> Result<Self, Fault> {
        Self::checked(
            self.into_manifold()
                .warp(|vertex| *vertex = vec3(warp(point3(*vertex)))),
        )
    }

    pub(in crate::solid) fn united(self, other: Self) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().union(&other.into_manifold()))
    }

    pub(in crate::solid) fn less(self, other: Self) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().difference(&other.into_manifold()))
    }

    /// Forgets which face came from which operand, so that faces in one plane can become one.
    pub(in crate::solid) fn into_original(self) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().as_original())
    }

    /// Removes the vertices that can go without moving the surface by more than `tolerance`.
    pub(in crate::solid) fn simplified(self, tolerance: f64) -> Result<Self, Fault> {
        Self::checked(self.into_manifold().simplify(tolerance))
    }

    /// The number of sides that the kernel gives a circle by default.
    pub(crate) fn default_facets(radius: f64) -> i32 {
        Quality::get_circular_segments(radius.min(MAX_FACETED_RADIUS))
    }

    pub fn cube(size: DVec3, is_centred: bool) -> Result<Self, Fault> {
        Self::checked(Manifold::cube(vec3(size), is_centred))
    }

    /// A cylinder or cone that stands on the xy plane, with radii `low` and `high` at its ends.
    pub(crate) fn cylinder(height: f64, [low, high]: [f64; 2], facets: i32) -> Result<Self, Fault> {
        Self::checked(Manifold::cylinder(height, low, high, facets))
    }

    pub(crate) fn sphere(radius: f64, facets: i32) -> Result<Self, Fault> {
        Self::checked(Manifold::sphere(radius, facets))
    }

    /// A regular tetrahedron whose corners are (1, 1, 1) and three more of the same cube's.
    pub(crate) fn tetrahedron() -> Result<Self, Fault> {
        Self::checked(Manifold::tetrahedron())
    }

    pub(crate) fn hull_of(points: impl Iterator<Item = DVec3>) -> Result<Self, Fault> {
        Self::checked(Manifold::hull(&points.map(vec3).collect::<Vec<_>>()))
    }

    /// The cross-section at each height.
    pub(crate) fn slices(&self, heights: impl Iterator<Item = f64>) -> Vec<Region> {
        let manifold = self.manifold();
        heights
            .map(|height| manifold.slice(height).into())
            .collect()
    }

    /// The shadow on the xy plane.
    pub(crate) fn project(&self) -> Region {
        self.manifold().project().into()
    }

    /// Splits each edge into `pieces`.
    pub(crate) fn refine(&self, pieces: i32) -> Result<Self, Fault> {
        Self::checked(self.manifold().refine(pieces))
    }

    pub(crate) fn refine_to_length(&self, length: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().refine_to_length(length))
    }

    /// Marks edges that bend by less than `sharp_angle` degrees, for a later refinement to round.
    pub(crate) fn smooth_out(&self, sharp_angle: f64, smoothness: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().smooth_out(sharp_angle, smoothness))
    }

    /// Stores vertex normals in the three property channels from `index`.
    pub(crate) fn with_normals(&self, index: usize, sharp_angle: f64) -> Result<Self, Fault> {
        Self::checked(self.manifold().calculate_normals(index, sharp_angle))
    }

    pub(crate) fn has_normals(&self, index: usize) -> bool {
        self.0.num_prop >= index + 3
    }

    pub(crate) fn smooth_by_normals(&self, index: usize) -> Result<Self, Fault> {
        Self::checked(self.manifold().smooth_by_normals(index))
    }

    pub fn triangle_count(&self) -> usize {
        self.0.halfedge.len() / 3
    }

    /// An estimate of the memory that the mesh takes.
    pub(in crate::solid) fn bytes(&self) -> usize {
        self.triangle_count() * BYTES_PER_TRIANGLE
    }

    pub(crate) fn vertices(&self) -> impl Iterator<Item = DVec3> {
        self.0.vert_pos.iter().copied().map(point3)
    }

    fn triangles(&self) -> impl Iterator<Item = [u32; 3]> {
        self.0
            .halfedge
            .chunks_exact(3)
            .map(|edges| [0, 1, 2].map(|corner| edges[corner].start_vert as u32))
    }

    pub fn mesh(&self) -> Mesh {
        Mesh {
            vertices: self.vertices().collect(),
            triangles: self.triangles().collect(),
            ..Mesh::default()
        }
    }

    pub fn volume(&self) -> f64 {
        self.0.get_property(Property::Volume).abs()
    }

    pub fn area(&self) -> f64 {
        self.0.get_property(Property::SurfaceArea)
    }

    /// The genus, from the Euler characteristic: 1 - (V - E + F) / 2, where E = 3F / 2. Each
    /// piece after the first lowers it by one.
    pub fn genus(&self) -> i64 {
        1 - (self.0.vert_pos.len() as i64 - self.triangle_count() as i64 / 2) / 2
    }

    /// The bounding box, or `None` if the mesh is empty.
    pub fn bounds(&self) -> Option<Bounds> {
        (self.triangle_count() > 0).then(|| Bounds {
            low: point3(self.0.bbox.min),
            high: point3(self.0.bbox.max),
        })
    }
}
