//! Where a picture is taken from.
//!
//! Rays are traced in single precision, so the model is first moved to render space, in which what
//! the camera looks at is about one unit in radius and near the origin, whatever its size and place
//! in the world.

use std::{array, io};

use glam::{DAffine3, DMat3, DVec2, DVec3, Mat3A, Vec2, Vec3A};
use obvhs::ray::Ray;
use polyvm_runtime::{Bounds, Geometry, Part, Scene, eisenscript};

use crate::format::Request;
use crate::model;
use crate::request::Viewpoint;

/// The tangent of half the angle that the picture's shorter side spans: a portrait lens, which
/// distorts little.
const LENS: f64 = 0.25;

/// The share of the picture's width or height that the model fills.
const FILL: f64 = 0.86;

/// Structure Synth shows nothing that is closer to the eye than this, and scripts place their
/// cameras accordingly.
const NEAR_PLANE: f64 = 5.0;

/// Scenery is at most so many boxes, each so much wider than thick, and together so much larger
/// than the rest.
const MAX_SCENERY_PARTS: u64 = 6;
const MIN_SLAB_RATIO: f64 = 20.0;
const MIN_SCENERY_SCALE: f64 = 4.0;

impl Viewpoint {
    const THREE_QUARTER: Self = Self {
        azimuth: 32.0,
        elevation: 24.0,
    };

    fn axes(self) -> DMat3 {
        DMat3::from_rotation_y((self.azimuth % 360.0).to_radians())
            * DMat3::from_rotation_x(-(self.elevation % 360.0).to_radians())
    }
}

pub(super) struct Camera {
    pub world_to_render: DAffine3,
    /// Right, up, and back towards the viewer.
    pub axes: Mat3A,
    /// The height of the floor that catches the model's shadow, if there is one.
    pub floor: Option<f32>,
    eye: Vec3A,
    near: f32,
    /// The picture's middle, in pixels.
    middle: Vec2,
    /// The width of a pixel at a distance of one.
    pitch: f32,
}

/// A camera in the world.
struct Placement {
    eye: DVec3,
    axes: DMat3,
    near: f64,
    pitch: f64,
    /// The centre and radius of what it looks at.
    subject: (DVec3, f64),
    floor: Option<f64>,
}

impl Camera {
    pub fn new(scene: &Scene, size: [u32; 2], request: &Request) -> io::Result<Self> {
        let (size, upright) = (
            DVec2::from(size.map(f64::from)),
            DAffine3::from_quat(model::y_up_rotation(scene)),
        );
        let scripted = match request.viewpoint {
            Some(_) => None,
            None => scene
                .camera()
                .and_then(|camera| Placement::scripted(&camera, size)),
        };
        let placement =
            scripted.map_or_else(|| Placement::framing(scene, upright, size, request), Ok)?;
        let Placement {
            eye,
            axes,
            near,
            pitch,
            subject: (center, radius),
            floor,
        } = placement;
        let to_render = DAffine3::from_scale(DVec3::splat(radius.recip()))
            * DAffine3::from_translation(-center);
        Ok(Self {
            world_to_render: to_render * upright,
            axes: axes.as_mat3().into(),
            floor: floor.map(|height| ((height - center.y) / radius) as f32),
            eye: to_render.transform_point3(eye).as_vec3a(),
            near: (near / radius) as f32,
            middle: (size / 2.0).as_vec2(),
            pitch: pitch as f32,
        })
    }

    /// The ray through a point of the picture, given in pixels from its top left corner.
    pub fn ray(&self, point: Vec2) -> Ray {
        let offset = (point - self.middle) * self.pitch;
        let (direction, length) =
            (self.axes * Vec3A::new(offset.x, -offset.y, -1.0)).normalize_and_length();
        Ray::new(self.eye, direction, self.near * length, f32::INFINITY)
    }

    /// How much of render space one pixel covers at `point`.
    pub fn pixel_at(&self, point: Vec3A) -> f32 {
        self.pitch * self.eye.distance(point)
    }

    /// How wide to draw a line at `point`: a pixel or so, and more in a large picture.
    pub fn line_width_at(&self, point: Vec3A) -> f32 {
        self.pixel_at(point) * (self.middle.min_element() / 250.0).max(1.0)
    }
}

impl Placement {
    /// The script's own camera, unless it can see nothing, as with `set scale 0`.
    fn scripted(camera: &eisenscript::Camera, size: DVec2) -> Option<Self> {
        let frame = camera.eye_to_world();
        let DMat3 {
            x_axis,
            y_axis,
            z_axis,
        } = frame.matrix3;
        let axes = DMat3::from_cols(
            x_axis.try_normalize()?,
            y_axis.try_normalize()?,
            z_axis.try_normalize()?,
        );
        let (lens, depth) = (
            (camera.field_of_view / 2.0).to_radians().tan(),
            (-camera.translation[2]).max(2.0 * NEAR_PLANE),
        );
        let subject = (
            frame.transform_point3(DVec3::NEG_Z * depth),
            depth * z_axis.length() * lens.clamp(0.05, 1.0),
        );
        let (near, pitch) = (NEAR_PLANE * z_axis.length(), 2.0 * lens / size.y);
        let is_usable = subject.0.is_finite()
            && subject.1.is_normal()
            && (1e-3..179.9).contains(&camera.field_of_view);
        is_usable.then_some(Self {
            eye: frame.translation,
            axes,
            near,
            pitch,
            subject,
            floor: None,
        })
    }

    /// Brings the four sides of the view in until they touch the model.
    fn framing(
        scene: &Scene,
        upright: DAffine3,
        size: DVec2,
        request: &Request,
    ) -> io::Result<Self> {
        let axes = request.viewpoint.unwrap_or(Viewpoint::THREE_QUARTER).axes();
        let pitch = 2.0 * LENS / size.min_element();
        let slope = size / 2.0 * pitch * FILL;
        let sides = [
            (1.0, 0.0, slope.x),
            (-1.0, 0.0, slope.x),
            (0.0, 1.0, slope.y),
            (0.0, -1.0, slope.y),
        ];
        let [a, b, c, d] = sides.map(|normal| axes * DVec3::from(normal));
        let directions = [
            a,
            b,
            c,
            d,
            DVec3::X,
            DVec3::Y,
            DVec3::Z,
            DVec3::NEG_X,
            DVec3::NEG_Y,
            DVec3::NEG_Z,
        ];
        let directions = directions.map(|direction| upright.matrix3.transpose() * direction);

        let (mut slabs, mut rest) = (Extents::EMPTY, Extents::EMPTY);
        model::each_part(scene, &request.supervision, |part| {
            let extents = if is_slab(part) { &mut slabs } else { &mut rest };
            *extents = extents.union(Extents {
                parts: 1,
                reaches: directions.map(|direction| reach(part, direction)),
            });
        })?;
        // A few vast slabs around a model are its floor and walls, and framing them would leave it
        // a speck.
        let has_scenery = slabs.parts <= MAX_SCENERY_PARTS
            && rest.parts > MAX_SCENERY_PARTS
            && slabs.bounds().size().length() > MIN_SCENERY_SCALE * rest.bounds().size().length();
        let extents = if has_scenery { rest } else { rest.union(slabs) };
        let ([right, left, top, bottom, ..], Bounds { low, high }) =
            (extents.finite_reaches(), extents.bounds());
        let center = low.midpoint(high);
        // A lone dot has no size to frame.
        let radius = Some(center.distance(high))
            .filter(|radius| radius.is_normal())
            .unwrap_or(1.0);
        let back = ((right + left) / (2.0 * slope.x)).max((top + bottom) / (2.0 * slope.y));
        let eye = axes
            * DVec3::new(
                (right - left) / 2.0,
                (top - bottom) / 2.0,
                back.max(axes.z_axis.dot(center) + 1.1 * radius),
            );
        let floor = (low.y < eye.y && !has_scenery).then_some(low.y);
        Ok(Self {
            eye,
            axes,
            near: 0.0,
            pitch,
            subject: (center, radius),
            floor,
        })
    }
}

/// How far some parts reach towards the four sides of the view, then along the axes, then against
/// them.
#[derive(Clone, Copy)]
struct Extents {
    parts: u64,
    reaches: [f64; 10],
}

impl Extents {
    const EMPTY: Self = Self {
        parts: 0,
        reaches: [f64::NEG_INFINITY; 10],
    };

    fn union(self, other: Self) -> Self {
        Self {
            parts: self.parts + other.parts,
            reaches: array::from_fn(|k| self.reaches[k].max(other.reaches[k])),
        }
    }

    fn finite_reaches(&self) -> [f64; 10] {
        self.reaches
            .map(|reach| if reach.is_finite() { reach } else { 0.0 })
    }

    fn bounds(&self) -> Bounds {
        let reaches = self.finite_reaches();
        Bounds {
            low: -DVec3::from_slice(&reaches[7..]),
            high: DVec3::from_slice(&reaches[4..]),
        }
    }
}

fn is_slab(part: &Part) -> bool {
    let DMat3 {
        x_axis,
        y_axis,
        z_axis,
    } = part.transform.matrix3;
    let sides = DVec3::new(x_axis.length(), y_axis.length(), z_axis.length());
    let middle = sides.element_sum() - sides.min_element() - sides.max_element();
    matches!(part.geometry, Geometry::Box) && middle > MIN_SLAB_RATIO * sides.min_element()
}

/// How far a part extends in a direction.
fn reach(part: &Part, direction: DVec3) -> f64 {
    let local = part.transform.matrix3.transpose_mul_vec3(direction);
    let middle = local.element_sum() / 2.0;
    let from_origin = match &part.geometry {
        Geometry::Box | Geometry::Grid => middle + local.abs().element_sum() / 2.0,
        Geometry::Sphere => middle + local.length() / 2.0,
        Geometry::Cylinder => middle + (local.x.abs() + local.y.hypot(local.z)) / 2.0,
        other => other
            .mesh()
            .vertices
            .iter()
            .map(|vertex| vertex.dot(local))
            .fold(f64::NEG_INFINITY, f64::max),
    };
    from_origin + part.transform.translation.dot(direction)
}
