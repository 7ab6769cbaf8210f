//! Where a picture is taken from.
//!
//! Rays are traced in single precision, so the model is first moved to render space, in which what
//! the camera looks at is about one unit in radius and near the origin, whatever its size and place
//! in the world.

use std::f32::consts::TAU;

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use glam::{DAffine3, DMat3, DVec2, DVec3, Mat3A, Vec2, Vec3A};
use polyvm_runtime::Scene;
use polyvm_runtime::eisenscript::DepthOfField;

use super::ray::Packet;
use super::simd::Vec3x16;
use crate::model;
use crate::request::{FIELDS_OF_VIEW, Request};

/// Structure Synth shows nothing that is closer to the eye than this, and scripts place their
/// cameras accordingly.
const NEAR_PLANE: f64 = 5.0;

/// A script gives its focus as a share of the way from the near plane to this one.
const FAR_PLANE: f64 = 60.0;

/// How far Structure Synth's default camera is from what it looks at. A camera that polyvm chooses
/// counts as being this far from the model, so that a script's focus means much the same.
pub(super) const PIVOT_DISTANCE: f64 = 20.0;

/// Parallel rays start at least this many radii from the subject, so that all of it and all of the
/// floor's shadow lie ahead of them.
const ORTHOGRAPHIC_DISTANCE: f64 = 4.0;

/// Lines are one pixel wide in a picture whose shorter side has up to this many, and grow with it.
const THIN_LINE_SIDE: f32 = 500.0;

/// A script is taken to have another axis than y for up if the sine of its camera's angle from
/// level is more than this, or that from straight down is less.
const MAX_TILT: f64 = 0.3;

/// A light, a focus or the rim of a lens that is further off than this in render space might as
/// well be here, where the square of its distance is still finite.
const HORIZON: f64 = 1e12;

/// A camera in render space.
#[derive(Clone)]
pub(super) struct Camera {
    pub world_to_render: DAffine3,
    /// Right, up, and back towards the viewer.
    pub axes: Mat3A,
    /// The height of the floor that catches the model's shadow, if there is one.
    pub floor: Option<f32>,
    eye: Vec3A,
    near: f32,
    /// The length of one unit of Structure Synth's eye space.
    unit: f32,
    /// A point on the axis of a turntable, and the direction of that axis.
    pivot: Vec3A,
    vertical: Vec3A,
    /// The picture's middle, in pixels.
    middle: Vec2,
    /// The width of a pixel at a distance of one.
    pitch: f32,
    /// `None` for a pinhole.
    lens: Option<ThinLens>,
    /// For an orthographic camera, the distance at which `pitch` gives the width of every pixel.
    orthographic_depth: Option<f32>,
}

/// An ellipse around the eye. The rays of one pixel start all over it, and meet in the sharp plane.
#[derive(Clone, Copy)]
struct ThinLens {
    radii: Vec2,
    focal_distance: f32,
}

/// The same camera in the world, once that has been turned so that +y is up.
pub(super) struct WorldCamera {
    pub eye: DVec3,
    pub axes: DMat3,
    pub near: f64,
    pub unit: f64,
    pub pitch: f64,
    /// How far ahead its subject is. An orthographic view has the scale of that depth.
    pub depth: f64,
    pub floor: Option<f64>,
    pub pivot: DVec3,
    pub vertical: DVec3,
    /// The ball around what it looks at.
    pub center: DVec3,
    pub radius: f64,
}

impl Camera {
    pub fn new(scene: &Scene, size: [u32; 2], world: &WorldCamera, is_orthographic: bool) -> Self {
        let to_render = DAffine3::from_scale(DVec3::splat(world.radius.recip()))
            * DAffine3::from_translation(-world.center);
        let mut camera = Self {
            world_to_render: to_render * DAffine3::from_quat(model::y_up_rotation(scene)),
            axes: world.axes.as_mat3().into(),
            floor: world
                .floor
                .map(|height| ((height - world.center.y) / world.radius) as f32),
            eye: to_render.transform_point3(world.eye).as_vec3a(),
            near: (world.near / world.radius) as f32,
            unit: (world.unit / world.radius) as f32,
            pivot: to_render.transform_point3(world.pivot).as_vec3a(),
            vertical: world.vertical.as_vec3a(),
            middle: Vec2::from(size.map(|side| side as f32 / 2.0)),
            pitch: world.pitch as f32,
            lens: None,
            orthographic_depth: None,
        };
        if is_orthographic {
            let back = camera.axes.z_axis;
            camera.eye += back * (ORTHOGRAPHIC_DISTANCE as f32 - camera.eye.dot(back)).max(0.0);
            camera.near = 0.0;
            camera.orthographic_depth = Some((world.depth / world.radius) as f32);
        } else {
            camera.lens = scene.raytracer().depth_of_field.map(|it| camera.lens(it));
        }
        camera
    }

    /// Structure Synth spreads a pixel's rays over the near plane. Followed back from there, they
    /// come from a somewhat larger lens at the eye.
    fn lens(&self, DepthOfField { focus, blur }: DepthOfField) -> ThinLens {
        let beyond_near = (focus * (FAR_PLANE - NEAR_PLANE)).min(HORIZON);
        let focal_distance = (NEAR_PLANE + beyond_near) * f64::from(self.unit);
        let at_unit_distance = (2.0 * self.middle * self.pitch).as_dvec2();
        let radii = at_unit_distance * NEAR_PLANE * blur.abs() * focal_distance / beyond_near;
        ThinLens {
            radii: radii.min(DVec2::splat(HORIZON)).as_vec2(),
            focal_distance: focal_distance as f32,
        }
    }

    /// The camera after this share of a full circle around the turntable.
    pub fn turned(&self, turn: f32) -> Self {
        if turn == 0.0 {
            return self.clone();
        }
        let rotation = Mat3A::from_axis_angle(self.vertical.into(), turn * TAU);
        Self {
            axes: rotation * self.axes,
            eye: self.pivot + rotation * (self.eye - self.pivot),
            ..self.clone()
        }
    }

    pub fn has_lens(&self) -> bool {
        self.lens.is_some()
    }

    /// Whether all rays start from one point, so that they can be traced as packets.
    pub fn is_pinhole(&self) -> bool {
        self.lens.is_none() && self.orthographic_depth.is_none()
    }

    /// Where a script's light is. Unless the script places it, Structure Synth has it in the near
    /// plane, level with the top of the picture and somewhat to the left of it.
    pub fn light(&self, in_world: Option<[f64; 3]>) -> Vec3A {
        if let Some(place) = in_world {
            let place = self.world_to_render.transform_point3(place.into());
            return (place * (HORIZON / place.abs().max_element()).min(1.0)).as_vec3a();
        }
        let top = self.middle.y * self.pitch;
        self.eye + self.axes * Vec3A::new(-2.0 * top, top, -1.0) * (NEAR_PLANE as f32 * self.unit)
    }

    /// The rays through some points of the picture, given in pixels from its top left corner, and
    /// the distances at which they pass the near plane.
    #[inline(always)]
    pub fn rays<S: Simd>(&self, x: f32x16<S>, y: f32x16<S>) -> (Packet<S>, f32x16<S>) {
        let in_view = self.in_view(x, y);
        let length = in_view.length();
        let packet = Packet {
            origin: self.eye,
            directions: in_view.transformed(&self.axes) * length.recip(),
        };
        (packet, length * self.near)
    }

    /// The origins, directions and near distances of the same rays, if each starts from its own
    /// point of the lens, or if they are parallel. `on_lens` has those points in the unit disc.
    #[inline(always)]
    pub fn lens_rays<S: Simd>(
        &self,
        x: f32x16<S>,
        y: f32x16<S>,
        on_lens: [f32x16<S>; 2],
    ) -> (Vec3x16<S>, Vec3x16<S>, f32x16<S>) {
        let simd = x.simd;
        let mut origins = Vec3x16::splat(simd, self.eye);
        let mut in_view = self.in_view(x, y);
        if let Some(depth) = self.orthographic_depth {
            let offsets = in_view.scaled(Vec3x16::splat(simd, Vec3A::new(depth, depth, 0.0)));
            origins = origins + offsets.transformed(&self.axes);
            in_view = Vec3x16::splat(simd, Vec3A::NEG_Z);
        } else if let Some(lens) = self.lens {
            let offsets = Vec3x16 {
                x: on_lens[0] * lens.radii.x,
                y: on_lens[1] * lens.radii.y,
                z: f32x16::splat(simd, 0.0),
            };
            origins = origins + offsets.transformed(&self.axes);
            in_view = in_view - offsets * f32x16::splat(simd, lens.focal_distance.recip());
        }
        let length = in_view.length();
        let directions = in_view.transformed(&self.axes) * length.recip();
        (origins, directions, length * self.near)
    }

    /// Some points of the picture in the camera's frame, at a depth of one.
    #[inline(always)]
    fn in_view<S: Simd>(&self, x: f32x16<S>, y: f32x16<S>) -> Vec3x16<S> {
        Vec3x16 {
            x: (x - self.middle.x) * self.pitch,
            y: (y - self.middle.y) * -self.pitch,
            z: f32x16::splat(x.simd, -1.0),
        }
    }

    /// How much of render space one pixel covers at each of `points`.
    #[inline(always)]
    pub fn pixel_sizes<S: Simd>(&self, points: Vec3x16<S>) -> f32x16<S> {
        let simd = points.x.simd;
        match self.orthographic_depth {
            Some(depth) => f32x16::splat(simd, depth * self.pitch),
            None => (points - Vec3x16::splat(simd, self.eye)).length() * self.pitch,
        }
    }

    /// The most pixels that a length of the world can span anywhere in the subject.
    pub fn most_pixels(&self, length: f64) -> f32 {
        let nearest = (self.eye.length() - 1.0).max(0.0);
        let in_render_space = length * self.world_to_render.matrix3.x_axis.length();
        in_render_space as f32 / (self.pitch * self.orthographic_depth.unwrap_or(nearest))
    }

    /// How wide to draw a line at `point`: a pixel or so, and more in a large picture.
    pub fn line_width_at(&self, point: Vec3A) -> f32 {
        let pixel_size = self.pitch * self.orthographic_depth.unwrap_or(self.eye.distance(point));
        pixel_size * (2.0 * self.middle.min_element() / THIN_LINE_SIDE).max(1.0)
    }
}

impl WorldCamera {
    /// The script's own camera, unless the user has chosen a viewpoint, or it can see nothing, as
    /// with `set scale 0`.
    pub fn scripted(scene: &Scene, request: &Request) -> Option<Self> {
        let is_overruled = request.viewpoint.is_some() || request.camera.is_some();
        let camera = scene.camera().filter(|_| !is_overruled)?;
        let frame = camera.eye_to_world();
        let axes = DMat3::from_cols(
            frame.matrix3.x_axis.try_normalize()?,
            frame.matrix3.y_axis.try_normalize()?,
            frame.matrix3.z_axis.try_normalize()?,
        );
        let unit = frame.matrix3.z_axis.length();
        let lens = (camera.field_of_view / 2.0).to_radians().tan();
        let [_, height] = request.picture_size(scene);

        // The subject is taken to be what fills the view at the depth of the pivot. With an extreme
        // lens that would be a speck or the whole world, so the lens is held to a usual range.
        let depth = (-camera.translation[2]).max(2.0 * NEAR_PLANE);
        let center = frame.transform_point3(DVec3::NEG_Z * depth);
        let radius = depth * unit * lens.clamp(0.05, 1.0);
        let is_usable = center.is_finite()
            && radius.is_normal()
            && FIELDS_OF_VIEW.contains(&camera.field_of_view);
        let is_y_up = axes.x_axis.y.abs() < MAX_TILT && axes.y_axis.y.abs() > MAX_TILT;
        is_usable.then_some(Self {
            eye: frame.translation,
            axes,
            near: NEAR_PLANE * unit,
            unit,
            pitch: 2.0 * lens / f64::from(height),
            depth: depth * unit,
            floor: None,
            pivot: camera.pivot.into(),
            vertical: if is_y_up { DVec3::Y } else { axes.y_axis },
            center,
            radius,
        })
    }
}
