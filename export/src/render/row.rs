//! Rows of pixels that have been traced, and wait for their neighbours to be denoised.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::denoise::SurfaceFilter;
use super::lighting::{Exposure, Radiance};
use super::sampling::WINDOW;
use super::sightings::SurfacePoints;
use super::simd::{PACKET, Vec3x16};
use super::tile::{SIDE, TracedTile};

/// Neighbours within this many pixels share their shadow weights.
pub(super) const RADIUS: usize = WINDOW / 2;

/// Where each of a pixel's numbers is among a row's planes. A vector takes three.
const POINT: usize = 0;
const NORMAL: usize = 3;
const SKY_EXPOSURE: usize = 6;
const LAMP_EXPOSURE: usize = 9;
const SHADOW_WEIGHT: usize = 10;
const PIXEL_SIZE: usize = 11;
const CONSTANT_RADIANCE: usize = 12;
const LAMP_RADIANCE: usize = 15;
const SKY_RADIANCE: usize = 18;
const CLEAR_SHARE: usize = 21;
const PLANES: usize = 22;

/// One traced row of pixels, with each of their numbers in an array of its own. Every array has a
/// margin of empty pixels, so that a window may hang over the picture's edge.
pub(super) struct TracedRow {
    numbers: Vec<f32>,
    plane_len: usize,
}

impl TracedRow {
    pub fn new(width: usize) -> Self {
        let plane_len = width.next_multiple_of(PACKET) + 2 * RADIUS;
        Self {
            numbers: vec![0.0; PLANES * plane_len],
            plane_len,
        }
    }

    /// Stores the pixels of a tile from column `x` of `rows`.
    #[inline(always)]
    pub fn store<S: Simd>(rows: &mut [Self; SIDE], x: usize, tile: &TracedTile<S>) {
        let vectors = [
            (POINT, &tile.surface.point),
            (NORMAL, &tile.surface.normal),
            (SKY_EXPOSURE, &tile.exposure.sky),
            (CONSTANT_RADIANCE, &tile.radiance.constant),
            (LAMP_RADIANCE, &tile.radiance.lamp),
            (SKY_RADIANCE, &tile.radiance.sky),
        ];
        for (first, vector) in vectors {
            Self::store_plane(rows, first, x, &vector.x);
            Self::store_plane(rows, first + 1, x, &vector.y);
            Self::store_plane(rows, first + 2, x, &vector.z);
        }
        Self::store_plane(rows, LAMP_EXPOSURE, x, &tile.exposure.lamp);
        Self::store_plane(rows, SHADOW_WEIGHT, x, &tile.shadow_weights);
        Self::store_plane(rows, CLEAR_SHARE, x, &tile.radiance.clear);
        Self::store_plane(rows, PIXEL_SIZE, x, &tile.pixel_sizes);
    }

    #[inline(always)]
    fn store_plane(rows: &mut [Self; SIDE], plane: usize, x: usize, lanes: &[f32; PACKET]) {
        for (row, numbers) in rows.iter_mut().zip(lanes.as_chunks::<SIDE>().0) {
            row.numbers[plane * row.plane_len + RADIUS + x..][..SIDE].copy_from_slice(numbers);
        }
    }

    /// One number of sixteen pixels. `at` counts from the start of the margin.
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S, plane: usize, at: usize) -> f32x16<S> {
        f32x16::from_slice(simd, &self.numbers[plane * self.plane_len + at..][..PACKET])
    }

    #[inline(always)]
    fn load_vector<S: Simd>(&self, simd: S, first: usize, at: usize) -> Vec3x16<S> {
        Vec3x16 {
            x: self.load(simd, first, at),
            y: self.load(simd, first + 1, at),
            z: self.load(simd, first + 2, at),
        }
    }

    #[inline(always)]
    fn load_surface<S: Simd>(&self, simd: S, at: usize) -> SurfacePoints<S> {
        SurfacePoints {
            point: self.load_vector(simd, POINT, at),
            normal: self.load_vector(simd, NORMAL, at),
        }
    }

    #[inline(always)]
    fn load_exposure<S: Simd>(&self, simd: S, at: usize) -> Exposure<S> {
        Exposure {
            sky: self.load_vector(simd, SKY_EXPOSURE, at),
            lamp: self.load(simd, LAMP_EXPOSURE, at),
        }
    }

    /// How much of each of the sixteen pixels from `x` is covered, from 0 to 1.
    #[inline(always)]
    pub fn alphas<S: Simd>(&self, simd: S, x: usize) -> f32x16<S> {
        -self.load(simd, CLEAR_SHARE, x + RADIUS) + 1.0
    }

    /// The linear colours of the sixteen pixels from `x`. `window` is this row and its neighbours.
    #[inline(always)]
    pub fn resolve<S: Simd>(&self, simd: S, x: usize, window: &[&Self]) -> Vec3x16<S> {
        let center = x + RADIUS;
        let radiance = Radiance {
            constant: self.load_vector(simd, CONSTANT_RADIANCE, center),
            lamp: self.load_vector(simd, LAMP_RADIANCE, center),
            sky: self.load_vector(simd, SKY_RADIANCE, center),
            clear: self.load(simd, CLEAR_SHARE, center),
        };
        let mut weights = self.load(simd, SHADOW_WEIGHT, center);
        if weights.simd_eq(0.0).all_true() {
            return radiance.constant;
        }

        let pixel_sizes = self.load(simd, PIXEL_SIZE, center);
        let filter = SurfaceFilter::new(&self.load_surface(simd, center), pixel_sizes);
        let mut sum = self.load_exposure(simd, center);
        for row in window {
            for at in x..x + WINDOW {
                let weight = filter.weight(&row.load_surface(simd, at));
                sum.add(&row.load_exposure(simd, at), weight);
                weights = row.load(simd, SHADOW_WEIGHT, at).mul_add(weight, weights);
            }
        }
        let mut mean = Exposure::splat(simd, 0.0);
        mean.add(&sum, weights.max(1.0).recip());
        radiance.under(&mean)
    }
}
