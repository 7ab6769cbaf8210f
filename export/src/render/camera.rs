//! Where a picture is taken from.
//!
//! Rays are traced in single precision, so the model is first moved to render space, in which what
//! the camera looks at is about one unit in radius and near the origin, whatever its size and place
//! in the world.

use std::io;
use std::ops::Range;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use glam::{DAffine3, DMat3, DVec2, DVec3, Mat3A, Vec2, Vec3A};
use polyvm_runtime::{Bounds, Scene, eisenscript};

use super::extents::Extents;
use super::ray::Packet;
use super::simd::Vec3x16;
use crate::model;
use crate::request::{Request, Viewpoint};

/// The tangent of half the angle that the picture's shorter side spans: a portrait lens, which
/// distorts little.
const LENS: f64 = 0.25;

/// The share of the picture's width or height that the model fills.
const FILL: f64 = 0.86;

/// The eye stays this many of the model's radii from its centre, and so outside it.
const MIN_EYE_DISTANCE: f64 = 1.1;

/// Structure Synth shows nothing that is closer to the eye than this, and scripts place their
/// cameras accordingly.
const NEAR_PLANE: f64 = 5.0;

/// The angles of view, in degrees, through which something can be seen.
const FIELDS_OF_VIEW: Range<f64> = 1e-3..179.9;

/// Lines are one pixel wide in a picture whose shorter side has up to this many, and grow with it.
const THIN_LINE_SIDE: f32 = 500.0;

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

/// A pinhole camera in render space.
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

/// The same camera in the world, once that has been turned so that +y is up.
struct WorldCamera {
    eye: DVec3,
    axes: DMat3,
    near: f64,
    pitch: f64,
    floor: Option<f64>,
    /// The ball around what it looks at.
    center: DVec3,
    radius: f64,
}

impl Camera {
    pub fn new(scene: &Scene, size: [u32; 2], request: &Request) -> io::Result<Self> {
        let size = DVec2::from(size.map(f64::from));
        let upright = DAffine3::from_quat(model::y_up_rotation(scene));
        let own = scene.camera().filter(|_| request.viewpoint.is_none());
        let world = match own.and_then(|camera| WorldCamera::scripted(&camera, size)) {
            Some(scripted) => scripted,
            None => WorldCamera::framing(scene, upright, size, request)?,
        };

        let to_render = DAffine3::from_scale(DVec3::splat(world.radius.recip()))
            * DAffine3::from_translation(-world.center);
        Ok(Self {
            world_to_render: to_render * upright,
            axes: world.axes.as_mat3().into(),
            floor: world
                .floor
                .map(|height| ((height - world.center.y) / world.radius) as f32),
            eye: to_render.transform_point3(world.eye).as_vec3a(),
            near: (world.near / world.radius) as f32,
            middle: (size / 2.0).as_vec2(),
            pitch: world.pitch as f32,
        })
    }

    /// The rays through some points of the picture, given in pixels from its top left corner, and
    /// the distances at which they pass the near plane.
    #[inline(always)]
    pub fn rays<S: Simd>(&self, x: f32x16<S>, y: f32x16<S>) -> (Packet<S>, f32x16<S>) {
        let in_view = Vec3x16 {
            x: (x - self.middle.x) * self.pitch,
            y: (y - self.middle.y) * -self.pitch,
            z: f32x16::splat(x.simd, -1.0),
        };
        let length = in_view.length();
        let packet = Packet {
            origin: self.eye,
            directions: in_view.transformed(&self.axes) * length.recip(),
        };
        (packet, length * self.near)
    }

    /// How much of render space one pixel covers at each of `points`.
    #[inline(always)]
    pub fn pixel_sizes<S: Simd>(&self, points: Vec3x16<S>) -> f32x16<S> {
        (points - Vec3x16::splat(points.x.simd, self.eye)).length() * self.pitch
    }

    /// How wide to draw a line at `point`: a pixel or so, and more in a large picture.
    pub fn line_width_at(&self, point: Vec3A) -> f32 {
        let pixel_size = self.pitch * self.eye.distance(point);
        pixel_size * (2.0 * self.middle.min_element() / THIN_LINE_SIDE).max(1.0)
    }
}

impl WorldCamera {
    /// The script's own camera, unless it can see nothing, as with `set scale 0`.
    fn scripted(camera: &eisenscript::Camera, size: DVec2) -> Option<Self> {
        let frame = camera.eye_to_world();
        let axes = DMat3::from_cols(
            frame.matrix3.x_axis.try_normalize()?,
            frame.matrix3.y_axis.try_normalize()?,
            frame.matrix3.z_axis.try_normalize()?,
        );
        let unit = frame.matrix3.z_axis.length();
        let lens = (camera.field_of_view / 2.0).to_radians().tan();

        // The subject is taken to be what fills the view at the depth of the pivot. With an extreme
        // lens that would be a speck or the whole world, so the lens is held to a usual range.
        let depth = (-camera.translation[2]).max(2.0 * NEAR_PLANE);
        let center = frame.transform_point3(DVec3::NEG_Z * depth);
        let radius = depth * unit * lens.clamp(0.05, 1.0);
        let is_usable = center.is_finite()
            && radius.is_normal()
            && FIELDS_OF_VIEW.contains(&camera.field_of_view);
        is_usable.then_some(Self {
            eye: frame.translation,
            axes,
            near: NEAR_PLANE * unit,
            pitch: 2.0 * lens / size.y,
            floor: None,
            center,
            radius,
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
        let directions = [
            axes * DVec3::new(1.0, 0.0, slope.x),
            axes * DVec3::new(-1.0, 0.0, slope.x),
            axes * DVec3::new(0.0, 1.0, slope.y),
            axes * DVec3::new(0.0, -1.0, slope.y),
            DVec3::X,
            DVec3::Y,
            DVec3::Z,
            DVec3::NEG_X,
            DVec3::NEG_Y,
            DVec3::NEG_Z,
        ];
        let directions = directions.map(|direction| upright.matrix3.transpose() * direction);
        let (extents, has_scenery) = Extents::of_subject(scene, directions, &request.job_control)?;

        let [right, left, top, bottom, ..] = extents.finite_reaches();
        let Bounds { low, high } = extents.bounds();
        let center = low.midpoint(high);
        let radius = center.distance(high);
        // A lone dot has no size to frame.
        let radius = if radius.is_normal() { radius } else { 1.0 };

        let to_fit_width = (right + left) / (2.0 * slope.x);
        let to_fit_height = (top + bottom) / (2.0 * slope.y);
        let to_stay_outside = axes.z_axis.dot(center) + MIN_EYE_DISTANCE * radius;
        let back = to_fit_width.max(to_fit_height).max(to_stay_outside);
        let eye = axes * DVec3::new((right - left) / 2.0, (top - bottom) / 2.0, back);
        Ok(Self {
            eye,
            axes,
            near: 0.0,
            pitch,
            floor: (low.y < eye.y && !has_scenery).then_some(low.y),
            center,
            radius,
        })
    }
}
