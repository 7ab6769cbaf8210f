//! Where a pixel's rays go.
//!
//! Shadows use interleaved sampling. The picture is tiled with squares as large as the denoiser's
//! window, and the pixels of a square take successive points of one low-discrepancy sequence. So
//! any window holds each point once, and its average is far smoother than that of random points.
//! A pixel's rays depend on its place alone, which makes a picture the same for any number of
//! threads.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};
use glam::{UVec2, Vec2, Vec3A};

use super::simd::{PACKET, Vec3x16, Wide3};
use crate::request::Quality;

/// Steps whose multiples spread evenly over the unit square, in 32-bit fixed point. Each use has
/// its own, so that they do not move together.
const IN_PIXEL: UVec2 = UVec2::new(0xc13f_a9a9, 0x91e1_0da5);
const AT_SKY: UVec2 = UVec2::new(0x9e37_79b9, 0x6a09_e667);
const AT_LAMP: UVec2 = UVec2::new(0xbb67_ae85, 0x9e37_79b9);

/// A pixel's first samples lie far apart, so that an edge seldom passes them all by.
const FIRST_OFFSETS: [Vec2; 3] = [
    Vec2::new(0.4, 0.12),
    Vec2::new(0.88, 0.62),
    Vec2::new(0.17, 0.8),
];

/// The side of the denoiser's window, in pixels.
pub(super) const WINDOW: usize = 7;

/// The pixels of a square.
const SLOTS: usize = WINDOW * WINDOW;

/// Neighbouring pixels are this many slots apart. It has no factor in common with [`SLOTS`].
const SLOT_STRIDE: usize = 19;

/// The golden angle, as a share of a full turn.
const GOLDEN_TURN: f32 = 0.381_966;

/// Successive rays are this many points apart on the lens's spiral, so that the first few already
/// cover it. It has no factor in common with the number of rays that a lens gets.
const SPIRAL_STRIDE: usize = 7;

/// The directions of one pair of shadow rays.
struct ShadowSample {
    /// On the hemisphere around +z, with a density that follows the cosine.
    sky: Vec3A,
    /// In the unit disc.
    lamp: Vec2,
}

/// A [`ShadowSample`] for each pixel of a tile.
pub(super) struct ShadowSamples<S: Simd> {
    pub sky: Vec3x16<S>,
    pub lamp: [f32x16<S>; 2],
}

pub(super) struct Sampler {
    /// The camera rays that every pixel gets.
    pub least: usize,
    /// The pairs of shadow rays for a pixel that has no neighbour like it.
    pub most_shadows: usize,
    /// Where in its pixel each camera ray goes. A pixel on an edge gets them all.
    pub offsets: Vec<Vec2>,
    /// For each slot, one for each of the camera rays that every pixel gets. Then, for each slot,
    /// one for each camera ray that a pixel may get.
    shadows: Vec<ShadowSample>,
    /// For each slot, a point of the unit disc for each camera ray.
    lenses: Vec<Vec2>,
}

impl Sampler {
    /// A picture `is_noisy` if it has noise that the denoiser cannot remove: that of a lens, of
    /// soft shadows in a mirror, or of Phong shading's strong ambient occlusion along edges.
    pub fn new(quality: Quality, is_noisy: bool) -> Self {
        let (least, most, most_shadows) = match quality {
            Quality::Draft if is_noisy => (2, 4, 2),
            Quality::Normal if is_noisy => (5, 32, 32),
            Quality::High if is_noisy => (16, 128, 128),
            Quality::Best if is_noisy => (64, 512, 512),
            Quality::Draft => (1, 1, 1),
            Quality::Normal => (3, 7, 5),
            Quality::High => (16, 40, 40),
            Quality::Best => (64, 160, 160),
        };
        let offset = |index| {
            FIRST_OFFSETS
                .get(index)
                .copied()
                .unwrap_or(spread(IN_PIXEL, index))
        };
        let shadow = |index| {
            let sky = spread(AT_SKY, index);
            ShadowSample {
                sky: disc(sky).extend((1.0 - sky.x).sqrt()).into(),
                lamp: disc(spread(AT_LAMP, index)),
            }
        };
        Self {
            least,
            most_shadows,
            offsets: (0..most).map(offset).collect(),
            shadows: (0..SLOTS * (least + most)).map(shadow).collect(),
            lenses: (0..SLOTS * most)
                .map(|index| on_lens(index / most, index % most, most))
                .collect(),
        }
    }

    /// A pixel's place in the sequences.
    #[inline(always)]
    pub fn slot(x: usize, y: usize) -> u32 {
        ((y % WINDOW * WINDOW + x % WINDOW) * SLOT_STRIDE % SLOTS) as u32
    }

    /// The shadow samples that go with one camera ray of the pixels in `slots`.
    #[inline(always)]
    pub fn shadows<S: Simd>(&self, slots: u32x16<S>, ray: usize) -> ShadowSamples<S> {
        let (first, per_slot) = if ray < self.least {
            (0, self.least)
        } else {
            (SLOTS * self.least, self.offsets.len())
        };
        let zero = f32x16::splat(slots.simd, 0.0);
        let mut samples = ShadowSamples {
            sky: Wide3::splat(slots.simd, Vec3A::ZERO),
            lamp: [zero; 2],
        };
        for lane in 0..PACKET {
            let sample = &self.shadows[first + slots[lane] as usize * per_slot + ray];
            samples.sky.set_lane(lane, sample.sky);
            samples.lamp[0][lane] = sample.lamp.x;
            samples.lamp[1][lane] = sample.lamp.y;
        }
        samples
    }

    /// Where on the lens one camera ray of the pixels in `slots` starts, in the unit disc.
    #[inline(always)]
    pub fn on_lens<S: Simd>(&self, slots: u32x16<S>, ray: usize) -> [f32x16<S>; 2] {
        let mut x = f32x16::splat(slots.simd, 0.0);
        let mut y = x;
        for lane in 0..PACKET {
            let point = self.lenses[slots[lane] as usize * self.offsets.len() + ray];
            x[lane] = point.x;
            y[lane] = point.y;
        }
        [x, y]
    }

    /// Numbers from 0 to 1 that pick among the clear surfaces on one camera ray of each pixel.
    #[inline(always)]
    pub fn choices<S: Simd>(slots: u32x16<S>, ray: usize) -> f32x16<S> {
        let fractions = (slots + (ray * SLOTS) as u32) * IN_PIXEL.x;
        (fractions >> 8).to_float::<f32x16<S>>() * (1.0 / (1 << 24) as f32)
    }
}

/// The point with this index of the sequence that has this step.
fn spread(step: UVec2, index: usize) -> Vec2 {
    let point = step
        .wrapping_mul(UVec2::splat(index as u32))
        .wrapping_add(UVec2::splat(1 << 31));
    (point >> 8_u32).as_vec2() / (1 << 24) as f32
}

/// Where one of a pixel's `count` rays crosses the lens. Together they form Vogel's spiral, which
/// covers a disc evenly, and each slot has it turned another way.
fn on_lens(slot: usize, ray: usize, count: usize) -> Vec2 {
    let shift = spread(IN_PIXEL, slot);
    let place = (ray * SPIRAL_STRIDE % count) as f32;
    disc(Vec2::new(
        (place + shift.x) / count as f32,
        place * GOLDEN_TURN + shift.y,
    ))
}

/// Spreads the unit square evenly over the unit disc.
fn disc(point: Vec2) -> Vec2 {
    point.x.sqrt() * Vec2::from_angle(TAU * point.y)
}
