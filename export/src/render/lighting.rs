//! What a ray sees: the model under a broad lamp and a sky, on a floor that shows nothing but its
//! shadow.
//!
//! The colour that each light would give if nothing were in its way is kept apart from how much of
//! it arrives. Only the second is noisy, so the film can smooth it without blurring edges or
//! colours.

use std::f32::consts::TAU;

use glam::{Vec2, Vec3A, Vec4};
use obvhs::ray::Ray;
use polyvm_runtime::Rgba;

use super::bvh::{Bvh, COINCIDENT, MIN_TRANSMITTANCE};
use super::camera::Camera;
use crate::color::linear_rgb;

/// Towards the lamp, as the camera sees it: over the left shoulder.
const LAMP_DIRECTION: Vec3A = Vec3A::new(-0.54, 0.65, 0.53);
/// The tangent of the angle from its centre to its rim, which is how soft shadows are.
const LAMP_RADIUS: f32 = 0.12;
const LAMP: Vec3A = Vec3A::new(0.88, 0.83, 0.75);

const SKY_ABOVE: Vec3A = Vec3A::new(0.47, 0.50, 0.56);
const SKY_BELOW: Vec3A = Vec3A::new(0.24, 0.23, 0.22);
/// What is further away than this does not hide the sky, so that rooms and hollows are not black.
const SKY_REACH: f32 = 0.45;
/// The share of the sky's light that an obstacle passes on, in its own colour.
const BOUNCE: f32 = 0.2;

/// A weak light at the eye, which casts no shadow that the eye could see.
const HEADLIGHT: f32 = 0.07;

/// How much darker white is made, and other pale colours in proportion, so that the lights do not
/// burn them out.
const WHITE_DIMMING: f32 = 0.32;

const HIGHLIGHT: f32 = 0.3;
const SPECULAR_EXPONENT: i32 = 48;

/// The shares of the floor's colour that come from the lamp and from the sky.
const FLOOR_LAMP: f32 = 0.36;
const FLOOR_SKY: f32 = 0.55;
/// Shadows on the floor fade out between these distances from the model's axis.
const FLOOR_FADE: [f32; 2] = [0.7, 2.4];

/// How far off a surface the rays that leave it start.
const SHADOW_BIAS: f32 = 3e-5;

/// Clear surfaces behind this many are not drawn.
const MAX_LAYERS: usize = 64;

/// The light along one ray, or the sum over several.
#[derive(Clone, Copy, Default)]
pub(super) struct Radiance {
    /// What nothing can shade.
    pub constant: Vec3A,
    pub lamp: Vec3A,
    pub sky: Vec3A,
}

/// A point whose shadows stand for those of all that a ray saw.
#[derive(Clone, Copy)]
pub(super) struct ShadingPoint {
    pub point: Vec3A,
    pub normal: Vec3A,
    pub is_floor: bool,
}

pub(super) struct Lighting {
    pub camera: Camera,
    bvh: Bvh,
    background: Vec3A,
    to_lamp: Vec3A,
}

impl Lighting {
    pub fn new(bvh: Bvh, camera: Camera, background: Rgba) -> Self {
        Self {
            to_lamp: (camera.axes * LAMP_DIRECTION).normalize(),
            background: linear_rgb(background),
            camera,
            bvh,
        }
    }

    /// Follows a ray through clear surfaces. `choice`, from 0 to 1, picks the shading point among
    /// them by how much each shows.
    pub fn radiance(&self, mut ray: Ray, choice: f32) -> (Radiance, Option<ShadingPoint>) {
        let (mut light, mut chosen, mut remaining) = (Radiance::default(), None, 1.0);
        for _ in 0..MAX_LAYERS {
            let Some((shape, distance)) = self.bvh.first_hit(ray) else {
                break;
            };
            let point = ray.origin + distance * ray.direction;
            let shading_point = ShadingPoint {
                point,
                normal: shape.normal(&ray, distance),
                is_floor: false,
            };
            light.add(
                self.shade(shape.color(), shading_point.normal, -ray.direction),
                remaining * shape.opacity(),
            );
            if remaining > choice || chosen.is_none() {
                chosen = Some(shading_point);
            }
            remaining *= 1.0 - shape.opacity();
            if remaining < MIN_TRANSMITTANCE {
                return (light, chosen);
            }
            ray.tmin = distance * (1.0 + 2.0 * COINCIDENT);
        }
        let (backdrop, floor) = self.backdrop(&ray);
        light.add(backdrop, remaining);
        (
            light,
            if remaining > choice {
                floor.or(chosen)
            } else {
                chosen
            },
        )
    }

    fn shade(&self, color: Vec3A, normal: Vec3A, to_eye: Vec3A) -> Radiance {
        let color = color * (1.0 - WHITE_DIMMING * color.element_sum() / 3.0);
        let (facing, lit) = (
            normal.dot(to_eye).max(0.0),
            normal.dot(self.to_lamp).max(0.0),
        );
        let highlight = HIGHLIGHT
            * normal
                .dot((self.to_lamp + to_eye).normalize_or_zero())
                .max(0.0)
                .powi(SPECULAR_EXPONENT);
        // Every surface mirrors a little of the sky, most at a glancing angle. It gives black
        // things their shape.
        let sheen = 0.02 + 0.14 * (1.0 - facing).powi(4);
        let sky = SKY_BELOW.lerp(SKY_ABOVE, 0.5 + 0.5 * normal.dot(self.camera.axes.y_axis));
        Radiance {
            constant: color * HEADLIGHT * facing,
            lamp: (color + highlight) * LAMP * lit,
            sky: (color + sheen) * sky,
        }
    }

    /// The background. Where the floor lies in full light, its three parts add up to exactly the
    /// same colour.
    fn backdrop(&self, ray: &Ray) -> (Radiance, Option<ShadingPoint>) {
        let plain = (
            Radiance {
                constant: self.background,
                ..Radiance::default()
            },
            None,
        );
        let Some(height) = self.camera.floor.filter(|_| ray.direction.y < 0.0) else {
            return plain;
        };
        let point = ray.origin + ray.direction * (height - ray.origin.y) / ray.direction.y;
        let nearness = ((FLOOR_FADE[1] - point.with_y(0.0).length())
            / (FLOOR_FADE[1] - FLOOR_FADE[0]))
            .min(1.0);
        if nearness <= 0.0 || self.background == Vec3A::ZERO {
            return plain;
        }
        let shaded = self.background * nearness * nearness * (3.0 - 2.0 * nearness);
        let lamp = if self.to_lamp.y > LAMP_RADIUS {
            shaded * FLOOR_LAMP
        } else {
            Vec3A::ZERO
        };
        let light = Radiance {
            constant: self.background - lamp - shaded * FLOOR_SKY,
            lamp,
            sky: shaded * FLOOR_SKY,
        };
        (
            light,
            Some(ShadingPoint {
                point,
                normal: Vec3A::Y,
                is_floor: true,
            }),
        )
    }

    /// Sends one ray to the sky and one to the lamp. Returns the sky's red, green and blue that
    /// arrive, then the lamp.
    pub fn visibility(
        &self,
        ShadingPoint { point, normal, .. }: ShadingPoint,
        [at_sky, at_lamp]: [Vec2; 2],
    ) -> Vec4 {
        let origin = point + normal * SHADOW_BIAS * point.length().max(1.0);
        let lift = (1.0 - at_sky.x).sqrt();
        let to_sky = disc(normal, at_sky) + lift * normal;
        let (open, obstacle) = self
            .bvh
            .transmittance(Ray::new(origin, to_sky, 0.0, SKY_REACH));
        let to_lamp = (self.to_lamp + LAMP_RADIUS * disc(self.to_lamp, at_lamp)).normalize();
        let lamp = if to_lamp.dot(normal) > 0.0 {
            self.bvh.transmittance(Ray::new_inf(origin, to_lamp)).0
        } else {
            0.0
        };
        (obstacle * BOUNCE).lerp(Vec3A::ONE, open).extend(lamp)
    }
}

/// Spreads the unit square evenly over the unit disc that faces along `axis`.
fn disc(axis: Vec3A, at: Vec2) -> Vec3A {
    let ((x, y), point) = (
        axis.any_orthonormal_pair(),
        at.x.sqrt() * Vec2::from_angle(TAU * at.y),
    );
    x * point.x + y * point.y
}

impl Radiance {
    pub fn add(&mut self, other: Self, weight: f32) {
        self.constant += other.constant * weight;
        self.lamp += other.lamp * weight;
        self.sky += other.sky * weight;
    }

    /// The colour, given what [`Lighting::visibility`] finds on average.
    pub fn under(&self, visibility: Vec4) -> Vec3A {
        self.constant + self.lamp * visibility.w + self.sky * Vec3A::from_vec4(visibility)
    }
}
