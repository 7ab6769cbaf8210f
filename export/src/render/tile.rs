//! Adaptive sampling of a tile of four by four pixels, one in each lane.
//!
//! Every pixel gets a few camera rays, and one on an edge gets more. Shadow rays cost the most,
//! and the denoiser shares them among pixels that show the same surface. So the more such pixels a
//! pixel has in its tile, the fewer it sends itself: one pair inside a large face, and several
//! where the detail is as fine as the pixels.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};
use glam::Vec3A;

use super::denoise::SurfaceFilter;
use super::lighting::{Exposure, Radiance};
use super::sampling::Sampler;
use super::sightings::{Sightings, SurfacePoints};
use super::simd::{PACKET, Wide3};
use super::tracer::Tracer;
use super::whitted::WhittedTracer;

/// The pixels along each side of a tile.
pub(super) const SIDE: usize = 4;

/// Samples whose colours differ by more than this have found an edge.
const EDGE_CONTRAST: f32 = 0.03;

/// In finding edges, a transparent background counts as brighter than any surface can be.
const CLEAR_BRIGHTNESS: f32 = 4.0;

/// A pixel lies on a large face if this many of its tile show the same surface.
const FLAT_PIXELS: f32 = 14.0;

/// All that is known of a tile's pixels before they are denoised.
pub(super) struct TracedTile<S: Simd> {
    /// The mean over each pixel's camera rays.
    pub radiance: Radiance<S>,
    /// The mean of the surfaces that they saw, and the width of a pixel there.
    pub surface: SurfacePoints<S>,
    pub pixel_sizes: f32x16<S>,
    /// The mean of each pixel's shadow samples times their weight, and that weight. It is about
    /// their number.
    pub exposure: Exposure<S>,
    pub shadow_weights: f32x16<S>,
}

/// One thread's means of tracing tiles.
pub(super) struct TileTracer<'a, S: Simd> {
    simd: S,
    tracer: Tracer<'a, S>,
    /// Takes the camera rays instead, if the picture needs recursion.
    whitted: Option<WhittedTracer<'a, S>>,
    sampler: &'a Sampler,
    /// What the first camera ray of each pixel saw, then the second, and so on.
    sightings: Vec<Sightings<S>>,
}

impl<'a, S: Simd> TileTracer<'a, S> {
    pub fn new(
        simd: S,
        tracer: Tracer<'a, S>,
        whitted: Option<WhittedTracer<'a, S>>,
        sampler: &'a Sampler,
    ) -> Self {
        Self {
            simd,
            tracer,
            whitted,
            sampler,
            sightings: Vec::new(),
        }
    }

    /// Traces the tile whose top left pixel is given.
    #[inline(always)]
    pub fn trace(&mut self, left: usize, top: usize) -> TracedTile<S> {
        let simd = self.simd;
        let zero = f32x16::splat(simd, 0.0);
        let mut x = zero;
        let mut y = zero;
        let mut slots = u32x16::splat(simd, 0);
        for lane in 0..PACKET {
            x[lane] = (left + lane % SIDE) as u32 as f32;
            y[lane] = (top + lane / SIDE) as u32 as f32;
            slots[lane] = Sampler::slot(left + lane % SIDE, top + lane / SIDE);
        }

        let radiance = self.send_camera_rays([x, y], slots);
        let mut sum = SurfacePoints::zero(simd);
        let mut count = zero;
        for sightings in &self.sightings {
            sum.point = sum.point + sightings.front.point;
            sum.normal = sum.normal + sightings.front.normal;
            count = sightings.rays.select(count + 1.0, count);
        }
        let surface = SurfacePoints {
            point: sum.point * count.max(1.0).recip(),
            normal: sum.normal.normalized(),
        };

        let mut tile = TracedTile {
            radiance,
            surface,
            pixel_sizes: self.tracer.lighting.camera.pixel_sizes(surface.point),
            exposure: Exposure::splat(simd, 0.0),
            shadow_weights: zero,
        };
        self.send_shadow_rays(&mut tile, slots);
        tile
    }

    /// Returns the mean over each pixel's rays.
    #[inline(always)]
    fn send_camera_rays(&mut self, [x, y]: [f32x16<S>; 2], slots: u32x16<S>) -> Radiance<S> {
        let simd = self.simd;
        let one = f32x16::splat(simd, 1.0);
        let mut sum = Radiance::black(simd);
        let mut count = f32x16::splat(simd, 0.0);
        let mut darkest = Wide3::splat(simd, Vec3A::INFINITY);
        let mut brightest = Wide3::splat(simd, Vec3A::ZERO);
        let mut active = mask32x16::splat(simd, true);
        let mut is_edge = !active;
        self.sightings.clear();

        for (ray, offset) in self.sampler.offsets.iter().enumerate() {
            let points = [x + offset.x, y + offset.y];
            let (radiance, sightings) = match &mut self.whitted {
                Some(whitted) => {
                    whitted.look(&mut self.tracer, points, active, self.sampler, slots, ray)
                }
                None => self
                    .tracer
                    .look(points, active, Sampler::choices(slots, ray)),
            };
            self.sightings.push(sightings);
            sum.add(&radiance, one);
            count = active.select(count + one, count);

            if ray < self.sampler.least {
                let color = radiance.under(&Exposure::splat(simd, 1.0));
                let color = color.raised(radiance.clear * CLEAR_BRIGHTNESS);
                darkest = darkest.min(color);
                brightest = brightest.max(color);
                is_edge |= (brightest - darkest).max_element().simd_gt(EDGE_CONTRAST);
                is_edge |= sightings.noisy_rays;
            }
            if ray + 1 == self.sampler.least {
                // A few rays often miss the faint fringe of a blurred edge, but those of a whole
                // tile seldom do.
                let is_blurred = self.tracer.lighting.camera.has_lens() && is_edge.any_true();
                active = is_edge | mask32x16::splat(simd, is_blurred);
                if !active.any_true() {
                    break;
                }
            }
        }
        let mut mean = Radiance::black(simd);
        mean.add(&sum, count.recip());
        mean
    }

    #[inline(always)]
    fn send_shadow_rays(&mut self, tile: &mut TracedTile<S>, slots: u32x16<S>) {
        let simd = self.simd;
        let one = f32x16::splat(simd, 1.0);
        let alike = tile.pixels_alike();
        let is_flat = alike.simd_gt(FLAT_PIXELS);
        // With the power -1, every pixel would be equally noisy. Noise shows more on a large face
        // than in fine detail, so the power is -3/4.
        let root = alike.max(1.0).sqrt();
        let planned = ((root * root.sqrt()).recip() * self.sampler.most_shadows as f32).ceil();

        let mut wanted = planned;
        let mut sum = Exposure::splat(simd, 0.0);
        let mut count = f32x16::splat(simd, 0.0);
        for (ray, sightings) in self.sightings.iter().enumerate() {
            let active = sightings.rays & count.simd_lt(wanted);
            if !active.any_true() {
                continue;
            }
            let samples = self.sampler.shadows(slots, ray);
            let exposure = match &mut self.whitted {
                Some(whitted) => whitted.exposure(&mut self.tracer, sightings, active, &samples),
                None => self.tracer.exposure(&sightings.shaded, active, &samples),
            };
            sum.add(&exposure, one);
            count = active.select(count + one, count);

            // A large face has no detail to hide the noise of a soft shadow in. The floor shows
            // even that of the sky.
            let flat = active & is_flat;
            if varies(exposure.lamp, flat) || varies(exposure.sky.x, flat & sightings.floor_rays) {
                wanted = is_flat.select(wanted.max(self.sampler.least as f32), wanted);
            }
        }

        // Samples that were sent because a shadow was found add no weight, or shadows would spread.
        tile.shadow_weights = count.min(planned);
        tile.exposure
            .add(&sum, tile.shadow_weights / count.max(1.0));
    }
}

/// Whether some of the `pixels` have all of a light and others do not.
#[inline(always)]
fn varies<S: Simd>(shares: f32x16<S>, pixels: mask32x16<S>) -> bool {
    let is_lit = shares.simd_ge(1.0);
    (pixels & is_lit).any_true() && (pixels & !is_lit).any_true()
}

impl<S: Simd> TracedTile<S> {
    /// For each pixel, about how many of the tile show the same surface.
    #[inline(always)]
    fn pixels_alike(&self) -> f32x16<S> {
        let simd = self.pixel_sizes.simd;
        let filter = SurfaceFilter::new(&self.surface, self.pixel_sizes);
        let mut alike = f32x16::splat(simd, 0.0);
        for lane in 0..PACKET {
            alike += filter.weight(&SurfacePoints {
                point: Wide3::splat(simd, self.surface.point.lane(lane)),
                normal: Wide3::splat(simd, self.surface.normal.lane(lane)),
            });
        }
        alike
    }
}
