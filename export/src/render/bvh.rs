//! The model as shapes in a bounding volume hierarchy, and the two questions that rays ask of it.

use std::hash::BuildHasher;
use std::io;
use std::time::Duration;

use glam::{Affine3A, DAffine3, DVec3, Vec3A};
use hashbrown::HashMap;
use obvhs::BvhBuildParams;
use obvhs::aabb::Aabb;
use obvhs::bvh2::Bvh2;
use obvhs::bvh2::builder::build_bvh2;
use obvhs::ray::{Ray, RayHit};
use polyvm_runtime::{Geometry, Part, Scene};

use super::camera::Camera;
use super::hittable::{Hittable, UnitShape};
use crate::color::linear_rgb;
use crate::model;
use crate::request::Supervision;

/// Surfaces that are closer together than this share of their distance lie in one plane, as far as
/// rounding can tell.
pub(super) const COINCIDENT: f32 = 4e-6;

/// Light that is weaker than this is not followed.
pub(super) const MIN_TRANSMITTANCE: f32 = 0.01;

/// The radius of a dot, in widths of a line.
const DOT_RADIUS: f32 = 1.4;

/// With more shapes than this, a better hierarchy takes longer to build than it saves.
const MAX_TUNED_SHAPES: usize = 200_000;

#[derive(Default)]
pub(super) struct BvhBuilder {
    shapes: Vec<Hittable>,
    bounds: Vec<Aabb>,
    /// The index of each shape, by a hash of its outline.
    known: HashMap<u32, u32>,
}

pub(super) fn shapes(
    scene: &Scene,
    camera: &Camera,
    supervision: &Supervision,
) -> io::Result<BvhBuilder> {
    let mut shapes = BvhBuilder::default();
    model::each_part(scene, supervision, |part| shapes.add(part, camera))?;
    Ok(shapes)
}

impl BvhBuilder {
    /// A shape replaces any in the very same place. A rule that recurs without moving makes
    /// thousands of those, which no hierarchy can tell apart.
    fn insert(&mut self, shape: Hittable, bounds: Aabb) {
        let mut key = self.known.hasher().hash_one(shape.outline()) as u32;
        loop {
            let index = *self.known.entry(key).or_insert(self.shapes.len() as u32);
            match self.shapes.get_mut(index as usize) {
                Some(twin) if twin.outline() == shape.outline() => return *twin = shape,
                Some(_) => key = key.wrapping_add(1),
                None => break,
            }
        }
        self.shapes.push(shape);
        self.bounds.push(bounds);
    }

    fn add(&mut self, part: &Part, camera: &Camera) {
        let (color, opacity) = (linear_rgb(part.color), part.color.to_bytes()[3]);
        let mut push = |unit_shape, frame| {
            if let Some((shape, bounds)) =
                Hittable::new(unit_shape, frame, color, opacity).filter(|_| opacity > 0)
            {
                self.insert(shape, bounds);
            }
        };
        let frame = camera.world_to_render * part.transform;
        let centered = || {
            DAffine3::from_mat3_translation(
                frame.matrix3 * 0.5,
                frame.transform_point3(DVec3::splat(0.5)),
            )
            .as_affine3a()
        };
        let mesh = match &part.geometry {
            Geometry::Box => return push(UnitShape::Cube, centered()),
            Geometry::Sphere => return push(UnitShape::Sphere, centered()),
            Geometry::Cylinder => return push(UnitShape::Cylinder, centered()),
            other => other.mesh(),
        };
        let vertex = |index: u32| {
            frame
                .transform_point3(mesh.vertices[index as usize])
                .as_vec3a()
        };
        for [a, b, c] in mesh.triangles.iter().map(|triangle| triangle.map(vertex)) {
            push(
                UnitShape::Triangle,
                Affine3A::from_cols(b - a, c - a, Vec3A::ZERO, a),
            );
        }
        for [from, to] in mesh.lines.iter().map(|line| line.map(vertex)) {
            let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
            let ((y, z), radius) = (
                half.normalize_or(Vec3A::X).any_orthonormal_pair(),
                camera.line_width_at(middle) / 2.0,
            );
            push(
                UnitShape::Cylinder,
                Affine3A::from_cols(half, y * radius, z * radius, middle),
            );
        }
        for center in mesh.points.iter().copied().map(vertex) {
            let [x, y, z] =
                Vec3A::AXES.map(|axis| axis * DOT_RADIUS * camera.line_width_at(center));
            push(UnitShape::Sphere, Affine3A::from_cols(x, y, z, center));
        }
    }
}

pub(super) struct Bvh {
    shapes: Vec<Hittable>,
    tree: Bvh2,
}

impl Bvh {
    pub fn new(
        BvhBuilder {
            shapes,
            bounds,
            known,
        }: BvhBuilder,
    ) -> Self {
        drop(known);
        let effort = match shapes.len() {
            ..=MAX_TUNED_SHAPES => BvhBuildParams {
                max_prims_per_leaf: 1,
                ..BvhBuildParams::fast_build()
            },
            _ => BvhBuildParams::fastest_build(),
        };
        Self {
            shapes,
            tree: build_bvh2(&bounds, effort, &mut Duration::default()),
        }
    }

    /// The first shape along `ray`, and its distance. Of faces in one plane the last wins, so they
    /// do not speckle.
    pub fn first_hit(&self, ray: Ray) -> Option<(&Hittable, f32)> {
        let (mut best, mut nearest) = (None, f32::INFINITY);
        self.tree
            .ray_traverse(ray, &mut RayHit::none(), |ray, leaf| {
                let index = self.tree.primitive_indices[leaf] as usize;
                let distance = self.shapes[index].distance(ray);
                if distance < ray.tmax
                    && (distance < nearest * (1.0 - COINCIDENT) || Some(index) > best)
                {
                    (best, nearest) = (Some(index), distance);
                }
                distance * (1.0 + COINCIDENT)
            });
        best.map(|index| (&self.shapes[index], nearest))
    }

    /// The share of light that passes along `ray`, and the colour of what takes the rest.
    pub fn transmittance(&self, ray: Ray) -> (f32, Vec3A) {
        let (mut passed, mut obstacle) = (1.0, Vec3A::ZERO);
        self.tree.ray_traverse_miss(ray, |ray, leaf| {
            let shape = &self.shapes[self.tree.primitive_indices[leaf] as usize];
            if shape.distance(ray) < ray.tmax {
                (passed, obstacle) = (passed * (1.0 - shape.opacity()), shape.color());
            }
            if passed < MIN_TRANSMITTANCE {
                0.0
            } else {
                f32::INFINITY
            }
        });
        (passed, obstacle)
    }
}
