//! The shapes that are meshes. Each has one tree, which its instances place as copies of a group.
//!
//! The triangles of such a tree have no colour. A copy carries the paint that its instance would
//! have as a shape in the same place.

use std::io;
use std::sync::Arc;

use glam::{Affine3A, DAffine3, Vec3A};
use hashbrown::HashMap;
use polyvm_runtime::geometry::{PrimitiveKind, Shape, Surface};
use polyvm_runtime::{Geometry, Part, Rgba, Scene};

use super::materials::{MaterialId, Materials};
use super::shape::{THINNEST, thicken};
use crate::JobControl;

/// A round shape has this many times the sides that a mesh file gives it, for a smooth outline.
const FINENESS: u32 = 3;

/// A facet belongs to the round part of a shape if their normals have at least this cosine. The
/// base of a cone has 0.45.
const MIN_FACET_COSINE: f32 = 0.8;

/// The least thickness of a flattened mesh, in render space. It is less than a pixel. Carrying a
/// ray into a flatter frame would magnify its rounding until it passed between the triangles.
const MIN_THICKNESS: f32 = 1e-3;

/// A small mesh is made no thicker than this share of its length.
const MAX_THICKENING: f32 = 0.05;

/// A shape in one material.
#[derive(Clone, Copy)]
pub(super) struct SharedMesh<'a> {
    pub shape: &'a Shape,
    pub material: MaterialId,
    /// Whether some instance may be less than opaque.
    pub may_be_clear: bool,
}

#[derive(Default)]
pub(super) struct SharedMeshes<'a> {
    /// Their trees are the first groups of the model, in this order.
    pub all: Vec<SharedMesh<'a>>,
    /// By primitive: an index into `all`.
    indices: Vec<Option<usize>>,
}

impl<'a> SharedMeshes<'a> {
    pub fn new(
        scene: &'a Scene,
        materials: &Materials,
        job_control: &JobControl,
    ) -> io::Result<Self> {
        let mut meshes = Self::default();
        let mut known = HashMap::new();
        for (index, primitive) in scene.primitives().iter().enumerate() {
            let PrimitiveKind::Shape(shape) = &primitive.shape else {
                meshes.indices.push(None);
                continue;
            };
            let material = materials.of_primitive(index);
            let entry = known.entry((Arc::as_ptr(shape), material));
            meshes.indices.push(Some(*entry.or_insert_with(|| {
                meshes.all.push(SharedMesh {
                    shape,
                    material,
                    may_be_clear: false,
                });
                meshes.all.len() - 1
            })));
        }
        let detailed = scene.detailed_shapes().iter().map(|shape| SharedMesh {
            shape,
            material: MaterialId::default(),
            may_be_clear: false,
        });
        meshes.all.extend(detailed);
        if !meshes.all.is_empty() {
            meshes.find_clear(scene, job_control)?;
        }
        Ok(meshes)
    }

    /// The index of the tree for the primitive that has this index, if that is a mesh.
    pub fn of_primitive(&self, index: usize) -> Option<usize> {
        self.indices[index]
    }

    /// The index of the tree for a part that is not an instance, if it has a shared mesh.
    pub fn of_part(&self, part: &Part) -> Option<usize> {
        let Geometry::Shape(shape) = &part.geometry else {
            return None;
        };
        let mut meshes = self.all.iter();
        meshes.position(|mesh| std::ptr::eq(mesh.shape, &**shape))
    }

    fn find_clear(&mut self, scene: &Scene, job_control: &JobControl) -> io::Result<()> {
        let primitives = scene.primitives();
        for run in scene.kept_runs() {
            if let Some(groups) = &run.groups {
                for mesh in &mut self.all {
                    mesh.may_be_clear |= groups.tints.may_be_clear();
                }
            } else if let Some(list) = &run.flat {
                for placed in (0..list.record_count()).filter_map(|it| list.get(it, primitives)) {
                    job_control.check()?;
                    let primitive = primitives.element_offset(placed.primitive);
                    if let Some(index) = primitive.and_then(|it| self.of_primitive(it)) {
                        self.all[index].may_be_clear |= placed.color.alpha() < 1.0;
                    }
                }
            }
        }
        Ok(())
    }
}

impl SharedMesh<'_> {
    /// The triangles of its tree.
    pub fn part(&self) -> Part {
        let mesh = match self.shape.surface {
            Some(surface) => Arc::new(surface.mesh(FINENESS)),
            None => self.shape.mesh.clone(),
        };
        Part {
            geometry: Geometry::Mesh(mesh),
            transform: DAffine3::IDENTITY,
            color: Rgba::WHITE,
        }
    }
}

/// The frame for a copy of a mesh, with some thickness if `frame` has none.
pub(super) fn traceable_frame(frame: DAffine3) -> Affine3A {
    let mut frame = frame.as_affine3a();
    let lengths = [0, 1, 2].map(|axis| frame.matrix3.col(axis).length());
    let least = MAX_THICKENING * Vec3A::from(lengths).max_element();
    thicken(&mut frame.matrix3, least.clamp(THINNEST, MIN_THICKNESS));
    frame
}

/// The normal at `point` on a facet of a round shape, in the frame of the shape's tree.
pub(super) fn smooth_normal(surface: Surface, point: Vec3A, facet_normal: Vec3A) -> Vec3A {
    let round = surface.normal(point.as_dvec3()).as_vec3a();
    let is_round = round.dot(facet_normal).abs() >= MIN_FACET_COSINE * facet_normal.length();
    if is_round { round } else { facet_normal }
}
