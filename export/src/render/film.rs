//! From rays to pixels: where samples go, and how their noise is smoothed away.
//!
//! A pixel depends on its place alone, so a picture is the same for any number of threads.

use std::io;
use std::ops::Range;

use glam::{UVec2, Vec2, Vec3A, Vec4};
use image::RgbImage;
use rayon::prelude::*;

use super::lighting::{Lighting, Radiance};
use crate::request::{Quality, Supervision};

/// Rows that are traced before they are denoised, which bounds the memory that a large picture
/// takes.
const BAND_ROWS: u32 = 192;

/// Neighbours within this many pixels share their shadow samples.
const BLUR_RADIUS: u32 = 3;

/// Samples whose colours differ by more than this have found an edge.
const EDGE_CONTRAST: f32 = 0.03;

/// The floor has no detail to hide noise in, and its rays are cheap, so each sample of it sends
/// more of them.
const FLOOR_RAYS: u32 = 2;

/// A pixel's first samples lie far apart, so that an edge seldom passes them all by.
const FIRST_SAMPLE_OFFSETS: [Vec2; 3] = [
    Vec2::new(0.4, 0.12),
    Vec2::new(0.88, 0.62),
    Vec2::new(0.17, 0.8),
];

impl Quality {
    /// The samples that every pixel gets, and those that a pixel on an edge gets in all.
    fn samples(self) -> (u32, u32) {
        match self {
            Self::Draft => (1, 1),
            Self::Normal => (3, 7),
            Self::High => (16, 40),
            Self::Best => (64, 160),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Pixel {
    /// The mean over its samples.
    light: Radiance,
    /// The sum of the visibilities at its shading points, and how many there were.
    visibility: Vec4,
    shading_points: f32,
    /// The means over those points, which tell whether a neighbour shows the same surface.
    point: Vec3A,
    normal: Vec3A,
}

pub(super) fn trace_image(
    lighting: &Lighting,
    [width, height]: [u32; 2],
    quality: Quality,
    supervision: &Supervision,
) -> io::Result<RgbImage> {
    supervision.progress.begin("rows", Some(height.into()));
    let (mut image, mut pixels) = (RgbImage::new(width, height), Vec::new());
    let row_bytes = 3 * width as usize;
    for (top, band) in (0..height)
        .step_by(BAND_ROWS as usize)
        .zip(image.chunks_mut(row_bytes * BAND_ROWS as usize))
    {
        let rows = top.saturating_sub(BLUR_RADIUS)..(top + BAND_ROWS + BLUR_RADIUS).min(height);
        pixels.resize(rows.len() * width as usize, Pixel::default());
        pixels
            .par_chunks_mut(width as usize)
            .zip(rows.clone())
            .with_max_len(1)
            .try_for_each(|(row, y)| {
                for (x, pixel) in (0..).zip(row) {
                    supervision.check()?;
                    *pixel = trace(lighting, UVec2::new(x, y), quality);
                }
                supervision
                    .progress
                    .advance((top..top + BAND_ROWS).contains(&y).into());
                io::Result::Ok(())
            })?;
        let traced = TracedBand {
            pixels: &pixels,
            width,
            rows,
        };
        band.par_chunks_mut(row_bytes)
            .zip(top..top + BAND_ROWS)
            .for_each(|(row, y)| {
                for (x, bytes) in (0..).zip(row.as_chunks_mut().0) {
                    *bytes = traced.denoise(x, y, lighting).to_array().map(encode);
                }
            });
    }
    Ok(image)
}

/// Steps whose multiples spread evenly over the unit square, in 32-bit fixed point. Each use has
/// its own, so that they do not move together.
const IN_PIXEL: UVec2 = UVec2::new(0xc13f_a9a9, 0x91e1_0da5);
const AT_SKY: UVec2 = UVec2::new(0x9e37_79b9, 0x6a09_e667);
const AT_LAMP: UVec2 = UVec2::new(0xbb67_ae85, 0x9e37_79b9);

fn low_discrepancy(step: UVec2, index: u32) -> Vec2 {
    (step
        .wrapping_mul(UVec2::splat(index))
        .wrapping_add(UVec2::splat(1 << 31))
        >> 8u32)
        .as_vec2()
        / (1 << 24) as f32
}

fn trace(lighting: &Lighting, at: UVec2, quality: Quality) -> Pixel {
    let (least, most) = quality.samples();
    // The pixels that share their shadow samples take consecutive stretches of one even sequence.
    let side = 2 * BLUR_RADIUS + 1;
    let turn = (at.y % side * side + at.x % side) * 19 % (side * side);
    let (mut sum, mut count) = (Pixel::default(), 0);
    let (mut darkest, mut brightest) = (Vec3A::INFINITY, Vec3A::ZERO);
    while count < least || count < most && (brightest - darkest).max_element() > EDGE_CONTRAST {
        let index = if count < least {
            turn * least + count
        } else {
            side * side * least + turn * most + count
        };
        let offset = FIRST_SAMPLE_OFFSETS
            .get(count as usize)
            .copied()
            .unwrap_or_else(|| low_discrepancy(IN_PIXEL, count));
        let ray = lighting.camera.ray(at.as_vec2() + offset);
        let (light, shading_point) = lighting.radiance(ray, low_discrepancy(IN_PIXEL, index).x);
        sum.light.add(light, 1.0);
        if let Some(shading_point) = shading_point {
            let rays = if shading_point.is_floor {
                FLOOR_RAYS
            } else {
                1
            };
            let visibility = |index| {
                lighting.visibility(
                    shading_point,
                    [
                        low_discrepancy(AT_SKY, index),
                        low_discrepancy(AT_LAMP, index),
                    ],
                )
            };
            sum.visibility += (index * rays..(index + 1) * rays)
                .map(visibility)
                .sum::<Vec4>()
                / rays as f32;
            (sum.shading_points, sum.point, sum.normal) = (
                sum.shading_points + 1.0,
                sum.point + shading_point.point,
                sum.normal + shading_point.normal,
            );
        }
        let color = light.under(Vec4::ONE);
        (darkest, brightest, count) = (darkest.min(color), brightest.max(color), count + 1);
    }
    let mut light = Radiance::default();
    light.add(sum.light, (count as f32).recip());
    Pixel {
        light,
        point: sum.point / sum.shading_points.max(1.0),
        normal: sum.normal.normalize_or_zero(),
        ..sum
    }
}

/// Some traced rows.
struct TracedBand<'a> {
    pixels: &'a [Pixel],
    width: u32,
    rows: Range<u32>,
}

impl TracedBand<'_> {
    fn row(&self, y: u32) -> &[Pixel] {
        &self.pixels[((y - self.rows.start) * self.width) as usize..][..self.width as usize]
    }

    /// The colour of a pixel, with its visibility averaged over the neighbours that lie in the same
    /// plane.
    fn denoise(&self, x: u32, y: u32, lighting: &Lighting) -> Vec3A {
        let center = &self.row(y)[x as usize];
        if center.shading_points == 0.0 {
            return center.light.constant;
        }
        let per_pixel = lighting.camera.pixel_at(center.point).recip();
        let (mut visibility, mut shading_points) = (center.visibility, center.shading_points);
        let columns =
            x.saturating_sub(BLUR_RADIUS) as usize..(x + BLUR_RADIUS + 1).min(self.width) as usize;
        for y in y.saturating_sub(BLUR_RADIUS)..(y + BLUR_RADIUS + 1).min(self.rows.end) {
            for other in &self.row(y)[columns.clone()] {
                let step = (other.point - center.point).dot(center.normal) * per_pixel;
                let weight = (5.0 * other.normal.dot(center.normal) - 4.0).max(0.0)
                    * (1.0 - 0.5 * step * step).max(0.0);
                visibility += other.visibility * weight;
                shading_points += other.shading_points * weight;
            }
        }
        center.light.under(visibility / shading_points)
    }
}

/// An amount of light as an sRGB byte.
fn encode(light: f32) -> u8 {
    let level = if light <= 0.003_130_8 {
        12.92 * light
    } else {
        1.055 * light.powf(2.4f32.recip()) - 0.055
    };
    (level * 255.0 + 0.5) as u8
}
