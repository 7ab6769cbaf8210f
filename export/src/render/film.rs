//! Makes the picture a band of rows at a time, so that a large one takes little memory.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::LazyLock;

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16};
use rayon::prelude::*;

use super::bvh::Bvh;
use super::items::Items;
use super::lighting::Lighting;
use super::row::{RADIUS, TracedRow};
use super::sampling::Sampler;
use super::simd::{PACKET, Vec3x16, dispatch_wide};
use super::tile::{SIDE, TileTracer};
use super::tracer::Tracer;
use super::whitted::{Recursion, WhittedTracer};
use crate::JobControl;

/// Light is rounded to this many levels on its way to an sRGB byte. Near black, where the bytes lie
/// closest, that is five levels to a byte.
const LIGHT_LEVELS: usize = 1 << 14;

/// A pixel that is covered by less than this has an alpha of 0, and so no colour.
const MIN_ALPHA: f32 = 0.5 / 255.0;

/// Each level of light as an sRGB byte.
static SRGB_BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let encode = |level: usize| {
        let light = level as f32 / LIGHT_LEVELS as f32;
        let encoded = if light <= 0.003_130_8 {
            12.92 * light
        } else {
            1.055 * light.powf(2.4_f32.recip()) - 0.055
        };
        (encoded * 255.0 + 0.5) as u8
    };
    (0..=LIGHT_LEVELS).map(encode).collect()
});

/// The same without gamma, for Phong shading.
static LINEAR_BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let encode = |level: usize| ((level * 255 + LIGHT_LEVELS / 2) / LIGHT_LEVELS) as u8;
    (0..=LIGHT_LEVELS).map(encode).collect()
});

/// A picture in the making. It holds only the rows that the next band needs.
pub(super) struct Film<'a> {
    pub size: [usize; 2],
    pub lighting: &'a Lighting,
    pub recursion: Option<Recursion<'a>>,
    pub bvh: &'a Bvh,
    pub groups: &'a [Items<'a>],
    pub sampler: Sampler,
    pub job_control: &'a JobControl,
    pub rows: TracedRows,
}

/// Some consecutive rows.
#[derive(Default)]
pub(super) struct TracedRows {
    first: usize,
    rows: VecDeque<TracedRow>,
}

impl Film<'_> {
    /// The bytes of a pixel: red, green, blue and, if the picture is transparent, alpha.
    fn channels(&self) -> usize {
        if self.lighting.is_transparent { 4 } else { 3 }
    }

    /// The bytes of some rows. Bands must be asked for from the top down.
    pub fn band(&mut self, band: Range<usize>) -> io::Result<Vec<u8>> {
        let [width, height] = self.size;
        let unneeded = band.start.saturating_sub(RADIUS) - self.rows.first;
        self.rows.rows.drain(..unneeded);
        self.rows.first += unneeded;

        let missing = self.rows.first + self.rows.rows.len()..height.min(band.end + RADIUS);
        let tops = missing.into_par_iter().step_by(SIDE).with_max_len(1);
        let strips = tops.map(|top| dispatch_wide!(simd => self.trace_strip(simd, top)));
        let strips: Vec<_> = strips.collect::<io::Result<_>>()?;
        self.rows.rows.extend(strips.into_iter().flatten());

        let mut bytes = vec![0; self.channels() * width * band.len()];
        bytes
            .par_chunks_mut(self.channels() * width)
            .zip(band)
            .for_each(|(bytes, y)| {
                dispatch_wide!(simd => self.resolve_row(simd, y, bytes));
            });
        Ok(bytes)
    }

    /// Traces one row of tiles.
    #[inline(always)]
    fn trace_strip<S: Simd>(&self, simd: S, top: usize) -> io::Result<[TracedRow; SIDE]> {
        let [width, height] = self.size;
        let tracer = Tracer::new(simd, self.lighting, self.bvh, self.groups, self.job_control);
        let whitted = self.recursion.map(|recursion| {
            WhittedTracer::new(
                self.lighting,
                recursion,
                self.bvh,
                self.groups,
                self.job_control,
            )
        });
        let mut tiles = TileTracer::new(simd, tracer, whitted, &self.sampler);
        let mut rows = std::array::from_fn(|_| TracedRow::new(width));
        for left in (0..width).step_by(SIDE) {
            TracedRow::store(&mut rows, left, &tiles.trace(left, top));
            // This comes after the tile, whose rays end early if the picture is cancelled.
            self.job_control.check()?;
        }
        self.job_control
            .progress
            .advance(SIDE.min(height - top) as u64);
        Ok(rows)
    }

    /// Denoises row `y`, and writes its bytes.
    #[inline(always)]
    fn resolve_row<S: Simd>(&self, simd: S, y: usize, bytes: &mut [u8]) {
        let TracedRows { first, rows } = &self.rows;
        let neighbours = y.saturating_sub(RADIUS) - first..rows.len().min(y + RADIUS + 1 - first);
        let window: Vec<_> = rows.range(neighbours).collect();
        let encoding = match self.lighting.point_light {
            Some(_) => &LINEAR_BYTES[..],
            None => &SRGB_BYTES[..],
        };

        let row = &rows[y - first];
        for (block, bytes) in bytes.chunks_mut(self.channels() * PACKET).enumerate() {
            let colors = row.resolve(simd, block * PACKET, &window);
            if !self.lighting.is_transparent {
                encode_colors::<S, 3>(colors, encoding, bytes);
                continue;
            }

            // The light of a pixel is premultiplied by its alpha, and that of a PNG is not.
            let alphas = row.alphas(simd, block * PACKET);
            let zero = f32x16::splat(simd, 0.0);
            let factors = alphas.simd_ge(MIN_ALPHA).select(alphas.recip(), zero);
            encode_colors::<S, 4>(colors * factors, encoding, bytes);
            for (lane, [.., alpha]) in bytes.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                *alpha = (alphas[lane] * 255.0 + 0.5) as u8;
            }
        }
    }
}

/// Writes the first three bytes of up to sixteen pixels, which have `N` bytes each.
#[inline(always)]
fn encode_colors<S: Simd, const N: usize>(colors: Vec3x16<S>, encoding: &[u8], bytes: &mut [u8]) {
    let channels = [
        light_levels(colors.x),
        light_levels(colors.y),
        light_levels(colors.z),
    ];
    for (lane, pixel) in bytes.as_chunks_mut::<N>().0.iter_mut().enumerate() {
        for (byte, levels) in pixel.iter_mut().zip(&channels) {
            *byte = encoding[(levels[lane] as usize).min(LIGHT_LEVELS)];
        }
    }
}

#[inline(always)]
fn light_levels<S: Simd>(light: f32x16<S>) -> i32x16<S> {
    (light.max(0.0).min(1.0) * LIGHT_LEVELS as f32 + 0.5).to_int()
}
