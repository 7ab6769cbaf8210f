//! The look of a picture: the model under a broad lamp and a sky, on a floor that shows nothing but
//! its shadow.
//!
//! The colour that each light would give if nothing were in its way is kept apart from how much of
//! that light arrives. Only the second is noisy, so it can be [denoised](super::denoise) without
//! blurring edges or colours.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;
use glam::Vec3A;
use polyvm_runtime::Rgba;
use polyvm_runtime::eisenscript::Raytracer;

use super::camera::Camera;
use super::sightings::{FloorHit, SurfacePoints};
use super::simd::{Vec3x16, Wide3};
use crate::color::linear_rgb;

/// Towards the lamp, as the camera sees it: over the left shoulder.
const LAMP_DIRECTION: Vec3A = Vec3A::new(-0.54, 0.65, 0.53);

/// The tangent of the angle from the lamp's centre to its rim, which is how soft shadows are.
pub(super) const LAMP_RADIUS: f32 = 0.12;

/// A warm lamp and a cool sky tell the faces of a box apart by hue as well as by brightness.
const LAMP: Vec3A = Vec3A::new(0.88, 0.83, 0.75);
const SKY_ABOVE: Vec3A = Vec3A::new(0.47, 0.50, 0.56);
const SKY_BELOW: Vec3A = Vec3A::new(0.24, 0.23, 0.22);

/// What is further away than this does not hide the sky, so that rooms and hollows are not black.
pub(super) const SKY_REACH: f32 = 0.45;

/// The share of the sky's light that an obstacle passes on, in its own colour.
pub(super) const BOUNCE: f32 = 0.2;

/// A weak light at the eye, which casts no shadow that the eye could see.
const HEADLIGHT: f32 = 0.07;

/// How much darker white is made, and other pale colours in proportion, so that the lights do not
/// burn them out.
const WHITE_DIMMING: f32 = 0.32;

/// The strength of the lamp's Blinn–Phong highlight. Its exponent is 48.
const HIGHLIGHT: f32 = 0.3;

/// Below this cosine the highlight is far too weak to see, and its power would be a slow subnormal.
const HIGHLIGHT_CUTOFF: f32 = 0.5;

/// Every surface mirrors this much of the sky head on, and this much more at a glancing angle. It
/// gives black things their shape.
const SHEEN: f32 = 0.02;
const GLANCING_SHEEN: f32 = 0.14;

/// The shares of the floor's colour that come from the lamp and from the sky.
const FLOOR_LAMP: f32 = 0.36;
const FLOOR_SKY: f32 = 0.55;

/// Shadows on the floor fade out between these distances from the model's axis.
const FLOOR_FADE: [f32; 2] = [0.7, 2.4];

/// The light along some rays, or its sum over several, if nothing were in shadow.
#[derive(Clone, Copy)]
pub(super) struct Radiance<S: Simd> {
    /// What nothing can shade.
    pub constant: Vec3x16<S>,
    pub lamp: Vec3x16<S>,
    pub sky: Vec3x16<S>,
    /// The share of the rays that reach a transparent background.
    pub clear: f32x16<S>,
}

impl<S: Simd> Radiance<S> {
    #[inline(always)]
    pub fn black(simd: S) -> Self {
        let black = Wide3::splat(simd, Vec3A::ZERO);
        Self {
            constant: black,
            lamp: black,
            sky: black,
            clear: black.x,
        }
    }

    /// Adds `other` times `weight`. Where the weight is zero, `other` may hold anything.
    #[inline(always)]
    pub fn add(&mut self, other: &Self, weight: f32x16<S>) {
        let counts = weight.simd_gt(0.0);
        self.constant = self
            .constant
            .replaced(counts, other.constant.mul_add(weight, self.constant));
        self.lamp = self
            .lamp
            .replaced(counts, other.lamp.mul_add(weight, self.lamp));
        self.sky = self
            .sky
            .replaced(counts, other.sky.mul_add(weight, self.sky));
        self.clear = counts.select(other.clear.mul_add(weight, self.clear), self.clear);
    }

    /// The same for light whose shadows have been found already.
    #[inline(always)]
    pub fn add_constant(&mut self, light: Vec3x16<S>, weight: f32x16<S>) {
        let sum = light.mul_add(weight, self.constant);
        self.constant = self.constant.replaced(weight.simd_gt(0.0), sum);
    }

    /// The colour, given how much of each light arrives.
    #[inline(always)]
    pub fn under(&self, exposure: &Exposure<S>) -> Vec3x16<S> {
        self.lamp.mul_add(exposure.lamp, self.constant) + self.sky.scaled(exposure.sky)
    }
}

/// The shares of the lights that reach some points, or their sum over several samples.
#[derive(Clone, Copy)]
pub(super) struct Exposure<S: Simd> {
    /// In red, green and blue, since obstacles colour it.
    pub sky: Vec3x16<S>,
    pub lamp: f32x16<S>,
}

impl<S: Simd> Exposure<S> {
    #[inline(always)]
    pub fn splat(simd: S, share: f32) -> Self {
        Self {
            sky: Wide3::splat(simd, Vec3A::splat(share)),
            lamp: f32x16::splat(simd, share),
        }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self, weight: f32x16<S>) {
        self.sky = other.sky.mul_add(weight, self.sky);
        self.lamp = other.lamp.mul_add(weight, self.lamp);
    }
}

pub(super) struct Lighting {
    pub camera: Camera,
    pub to_lamp: Vec3A,
    /// If there is one, [Phong](super::phong) shading takes the place of the lamp, the sky and the
    /// floor. It has no gamma, and takes the bytes of a colour for amounts of light.
    pub point_light: Option<Vec3A>,
    pub has_shadows: bool,
    pub has_ambient_occlusion: bool,
    /// Whether there is no floor, and the background can be seen only in mirrors.
    pub is_transparent: bool,
    /// The height of the floor, if there is one that could show a shadow.
    floor: Option<f32>,
    background: Vec3A,
    /// By byte: the amount of light.
    levels: [f32; 256],
}

impl Lighting {
    pub fn new(
        camera: Camera,
        background: Rgba,
        settings: &Raytracer,
        is_transparent: bool,
    ) -> Self {
        let is_phong = settings.uses_phong_shading();
        let levels = std::array::from_fn(|byte| match is_phong {
            true => byte as f32 / 255.0,
            false => linear_rgb(Rgba::from_bytes([byte as u8; 4])).x,
        });
        let [red, green, blue, _] = background.to_bytes();
        let background = Vec3A::from([red, green, blue].map(|byte| levels[usize::from(byte)]));
        Self {
            to_lamp: (camera.axes * LAMP_DIRECTION).normalize(),
            point_light: is_phong.then(|| camera.light(settings.light)),
            has_shadows: settings.has_shadows,
            has_ambient_occlusion: settings.has_ambient_occlusion,
            is_transparent,
            floor: camera
                .floor
                .filter(|_| !is_phong && !is_transparent && background != Vec3A::ZERO),
            background,
            levels,
            camera,
        }
    }

    /// An sRGB colour as amounts of red, green and blue light.
    #[inline(always)]
    pub fn linear(&self, [red, green, blue, _]: [u8; 4]) -> Vec3A {
        let level = |byte: u8| self.levels[usize::from(byte)];
        Vec3A::new(level(red), level(green), level(blue))
    }

    /// The light from surfaces of these linear colours, whose unit normals face the eye.
    #[inline(always)]
    pub fn shade<S: Simd>(
        &self,
        color: Vec3x16<S>,
        normal: Vec3x16<S>,
        to_eye: Vec3x16<S>,
    ) -> Radiance<S> {
        let simd = normal.x.simd;
        let color = color * (color.along(Vec3A::splat(-WHITE_DIMMING / 3.0)) + 1.0);
        let facing = normal.dot(to_eye).max(0.0);
        let lit = normal.along(self.to_lamp).max(0.0);

        let halfway = (to_eye + Wide3::splat(simd, self.to_lamp)).normalized();
        let alignment = normal.dot(halfway).max(HIGHLIGHT_CUTOFF);
        let highlight = fourth_power(fourth_power(alignment * alignment * alignment)) * HIGHLIGHT;
        let sheen = fourth_power(-facing + 1.0) * GLANCING_SHEEN + SHEEN;

        let upwards = normal.along(self.camera.axes.y_axis) * 0.5 + 0.5;
        let sky = Wide3::splat(simd, SKY_ABOVE - SKY_BELOW)
            .mul_add(upwards, Wide3::splat(simd, SKY_BELOW));
        Radiance {
            constant: color * (facing * HEADLIGHT),
            lamp: color.raised(highlight).scaled(Wide3::splat(simd, LAMP)) * lit,
            sky: color.raised(sheen).scaled(sky),
            clear: f32x16::splat(simd, 0.0),
        }
    }

    /// The background along each ray. Where the floor lies in full light, its three parts add up
    /// to exactly the background's colour.
    #[inline(always)]
    pub fn backdrop<S: Simd>(
        &self,
        origins: Vec3x16<S>,
        directions: Vec3x16<S>,
        is_mirrored: bool,
    ) -> (Radiance<S>, Option<FloorHit<S>>) {
        let simd = directions.x.simd;
        let background = Wide3::splat(simd, self.background);
        let mut radiance = Radiance::black(simd);
        if self.is_transparent && !is_mirrored {
            radiance.clear = f32x16::splat(simd, 1.0);
            return (radiance, None);
        }
        radiance.constant = background;
        let Some(height) = self.floor else {
            return (radiance, None);
        };

        let distances = (-origins.y + height) / directions.y;
        let point = directions.mul_add(distances, origins);
        let from_axis = (point.x * point.x + point.z * point.z).sqrt();
        let [inner, outer] = FLOOR_FADE;
        let nearness = ((from_axis - outer) * (inner - outer).recip()).min(1.0);
        let rays = directions.y.simd_lt(0.0) & from_axis.simd_lt(outer);
        let smoothstep = nearness * nearness * (nearness * -2.0 + 3.0);
        let shaded = rays.select(smoothstep, f32x16::splat(simd, 0.0));

        let is_lamp_up = self.to_lamp.y > LAMP_RADIUS;
        radiance.lamp = background * (shaded * if is_lamp_up { FLOOR_LAMP } else { 0.0 });
        radiance.sky = background * (shaded * FLOOR_SKY);
        radiance.constant = background - radiance.lamp - radiance.sky;
        let normal = Wide3::splat(simd, Vec3A::Y);
        let at = SurfacePoints { point, normal };
        (
            radiance,
            Some(FloorHit {
                distances,
                at,
                rays,
            }),
        )
    }
}

#[inline(always)]
fn fourth_power<S: Simd>(value: f32x16<S>) -> f32x16<S> {
    let square = value * value;
    square * square
}
