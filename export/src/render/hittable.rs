//! The shapes that rays hit. Each is a standard one under a transform, so a ray is carried to it
//! and tested there.

use glam::{Affine3A, Mat3A, Vec2, Vec3A, Vec3Swizzles};
use obvhs::aabb::Aabb;
use obvhs::ray::Ray;

/// The least half-width of a solid in render space. A flattened one is given this, so that its
/// transform has an inverse.
const THINNEST: f32 = 1e-5;

/// Neighbouring triangles overlap by this share of their size, so that no ray slips between them.
const SEAM: f32 = 1e-4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum UnitShape {
    /// The three solids reach from -1 to 1 on each axis.
    Cube,
    Sphere,
    /// A cylinder along x.
    Cylinder,
    /// From the origin to 1 on x and on y.
    Triangle,
}

pub(super) struct Hittable {
    to_local: Affine3A,
    unit_shape: UnitShape,
    color: [f32; 3],
    opacity: u8,
}

impl Hittable {
    /// The shape and its bounds, unless it is too small or too large to trace.
    pub fn new(
        unit_shape: UnitShape,
        mut frame: Affine3A,
        color: Vec3A,
        opacity: u8,
    ) -> Option<(Self, Aabb)> {
        let bounds = if unit_shape == UnitShape::Triangle {
            let (corner, Mat3A { x_axis, y_axis, .. }) = (frame.translation, frame.matrix3);
            frame.matrix3.z_axis = x_axis.cross(y_axis).try_normalize()?;
            let tight = Aabb::from_points(&[corner, corner + x_axis, corner + y_axis]);
            Aabb::new(tight.min - THINNEST, tight.max + THINNEST)
        } else {
            frame.matrix3 = thickened(frame.matrix3);
            let Mat3A {
                x_axis: x,
                y_axis: y,
                z_axis: z,
            } = frame.matrix3;
            let reach = match unit_shape {
                UnitShape::Sphere => (x * x + y * y + z * z).map(f32::sqrt),
                UnitShape::Cylinder => x.abs() + (y * y + z * z).map(f32::sqrt),
                _ => x.abs() + y.abs() + z.abs(),
            };
            Aabb::new(frame.translation - reach, frame.translation + reach)
        };
        let to_local = frame.inverse();
        let is_traceable = to_local.is_finite()
            && bounds.surface_area().is_finite()
            && bounds.center().length().is_finite();
        is_traceable.then(|| {
            (
                Self {
                    to_local,
                    unit_shape,
                    color: color.into(),
                    opacity,
                },
                bounds,
            )
        })
    }

    /// What two shapes have in common if they fill exactly the same space.
    pub fn outline(&self) -> (UnitShape, [u32; 12]) {
        (
            self.unit_shape,
            self.to_local.to_cols_array().map(f32::to_bits),
        )
    }

    pub fn color(&self) -> Vec3A {
        self.color.into()
    }

    pub fn opacity(&self) -> f32 {
        f32::from(self.opacity) / 255.0
    }

    /// How far along `ray` the surface is, or infinity. A clear solid is met once, where the ray
    /// enters it.
    #[inline]
    pub fn distance(&self, ray: &Ray) -> f32 {
        let origin = self.to_local.transform_point3a(ray.origin);
        let direction = self.to_local.transform_vector3a(ray.direction);
        let (entry, exit) = match self.unit_shape {
            UnitShape::Cube => {
                let (near, far) = slabs(origin, direction);
                (near.max_element(), far.min_element())
            }
            UnitShape::Sphere => hit_unit_sphere(origin, direction),
            UnitShape::Cylinder => {
                let ((near, far), (entry, exit)) = (
                    slabs(origin, direction),
                    hit_unit_sphere(origin.with_x(0.0), direction.with_x(0.0)),
                );
                (entry.max(near.x), exit.min(far.x))
            }
            UnitShape::Triangle => {
                let distance = -origin.z / direction.z;
                let Vec2 { x, y } = (origin + distance * direction).xy();
                if x >= -SEAM && y >= -SEAM && x + y <= 1.0 + SEAM {
                    (distance, distance)
                } else {
                    MISS
                }
            }
        };
        match entry <= exit {
            true if entry > ray.tmin => entry,
            true if exit > ray.tmin && self.opacity == u8::MAX => exit,
            _ => f32::INFINITY,
        }
    }

    /// The unit normal where `ray` meets the surface, on the side that the ray came from.
    pub fn normal(&self, ray: &Ray, distance: f32) -> Vec3A {
        let origin = self.to_local.transform_point3a(ray.origin);
        let direction = self.to_local.transform_vector3a(ray.direction);
        // On a thin solid, which face was hit is told far better by distances than by the point.
        let (near, far) = slabs(origin, direction);
        let misfit = (near - distance).abs().min((far - distance).abs());
        let local = match self.unit_shape {
            UnitShape::Cube => Vec3A::AXES[misfit.min_position()],
            UnitShape::Sphere => origin + distance * direction,
            UnitShape::Cylinder if misfit.x <= distance * f32::EPSILON => Vec3A::X,
            UnitShape::Cylinder => (origin + distance * direction).with_x(0.0),
            UnitShape::Triangle => Vec3A::Z,
        };
        let normal = (self.to_local.matrix3.transpose() * local).normalize_or(-ray.direction);
        if normal.dot(ray.direction) > 0.0 {
            -normal
        } else {
            normal
        }
    }
}

const MISS: (f32, f32) = (f32::INFINITY, f32::NEG_INFINITY);

/// Where a ray enters and leaves the range from -1 to 1, on each axis.
#[inline]
fn slabs(origin: Vec3A, direction: Vec3A) -> (Vec3A, Vec3A) {
    let inverse = direction.recip();
    let (low, high) = ((-1.0 - origin) * inverse, (1.0 - origin) * inverse);
    (low.min(high), low.max(high))
}

/// Where a ray enters and leaves the unit ball. Working from its closest approach stays exact for a
/// far-off origin.
#[inline]
fn hit_unit_sphere(origin: Vec3A, direction: Vec3A) -> (f32, f32) {
    let pace = direction.length_squared().max(f32::MIN_POSITIVE).recip();
    let closest = -origin.dot(direction) * pace;
    let depth = 1.0 - (origin + closest * direction).length_squared();
    if depth < 0.0 {
        return MISS;
    }
    let half = (depth * pace).sqrt();
    (closest - half, closest + half)
}

fn thickened(matrix: Mat3A) -> Mat3A {
    let mut axes = [matrix.x_axis, matrix.y_axis, matrix.z_axis];
    for index in 0..3 {
        if axes[index].length_squared() < THINNEST * THINNEST {
            let (a, b) = (axes[(index + 1) % 3], axes[(index + 2) % 3]);
            let across = a.cross(b).try_normalize();
            axes[index] = THINNEST
                * across.unwrap_or_else(|| (a + b).normalize_or(Vec3A::X).any_orthonormal_vector());
        }
    }
    Mat3A::from_cols(axes[0], axes[1], axes[2])
}
