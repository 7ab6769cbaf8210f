//! Recursive ray tracing, after Whitted, for the scripts that ask for more than packets can do:
//! mirrors, depth of field, a limit on depth, or [Phong](super::phong) shading.
//!
//! The rays of a tile are traced one by one but shaded together, as a wavefront. Each ray has a
//! weight, which is its share of the pixel. A surface keeps some of that, and passes the rest to
//! two new wavefronts. One with an alpha of 0.5 and a reflection of 0.2, for example, keeps 0.4,
//! and gives 0.2 to the mirrored ray and 0.4 to the ray that goes on through it.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};
use glam::Vec3A;

use super::bvh::{Bvh, NO_OBJECT, Probe, ProbeTracer};
use super::items::Items;
use super::lighting::{Exposure, Lighting, Radiance};
use super::materials::Materials;
use super::phong::{self, PhongSurfaces};
use super::ray::Ray;
use super::sampling::{Sampler, ShadowSamples};
use super::sightings::{Sightings, SightingsBuilder, SurfacePoints};
use super::simd::{PACKET, SetBits, Vec3x16, Wide3};
use super::tracer::Tracer;
use crate::JobControl;

/// A ray of less weight could not change a pixel by half a level. The weights at any one depth add
/// up to 1 at most, so this also bounds how far a ray's descendants can multiply.
const LEAST_WEIGHT: f32 = 1.0 / 512.0;

/// How many rays may follow a camera ray, unless the script says. It is Structure Synth's default.
const DEFAULT_MAX_DEPTH: u32 = 2;

/// What the rays of a picture may do.
#[derive(Clone, Copy)]
pub(super) struct Recursion<'a> {
    materials: &'a Materials,
    max_depth: u32,
    /// What passing a clear surface adds to a ray's depth. It is 0 in the usual look, which shows
    /// any number of them unless the script sets a limit.
    clear_depth: u32,
}

impl<'a> Recursion<'a> {
    /// `None` if the picture needs no recursion.
    pub fn new(
        lighting: &Lighting,
        materials: &'a Materials,
        max_depth: Option<u32>,
    ) -> Option<Self> {
        let limits_clear = max_depth.is_some() || lighting.point_light.is_some();
        let is_needed = limits_clear || materials.has_mirrors() || !lighting.camera.is_pinhole();
        is_needed.then_some(Self {
            materials,
            max_depth: max_depth.unwrap_or(DEFAULT_MAX_DEPTH),
            clear_depth: limits_clear.into(),
        })
    }
}

/// One ray for each pixel of a tile, all at the same depth.
#[derive(Clone, Copy)]
struct Wavefront<S: Simd> {
    origins: Vec3x16<S>,
    directions: Vec3x16<S>,
    /// It is zero for a pixel that has no ray here.
    weights: f32x16<S>,
    /// These three are as in a [`Probe`].
    near: f32x16<S>,
    sources: u32x16<S>,
    passed: u32x16<S>,
    depth: u32,
    /// Whether a mirror lies between these rays and the camera.
    is_mirrored: bool,
}

/// What the rays of a wavefront have met.
struct Hits<S: Simd> {
    surfaces: PhongSurfaces<S>,
    distances: f32x16<S>,
    colors: Vec3x16<S>,
    alphas: f32x16<S>,
    reflections: f32x16<S>,
}

/// The light that the wavefronts of one camera ray for each pixel have gathered.
struct Gathered<S: Simd> {
    radiance: Radiance<S>,
    seen: SightingsBuilder<S>,
}

/// One thread's means of tracing recursively.
pub(super) struct WhittedTracer<'a, S: Simd> {
    lighting: &'a Lighting,
    recursion: Recursion<'a>,
    job_control: &'a JobControl,
    probes: ProbeTracer<'a>,
    /// The wavefronts that have yet to be traced.
    pending: Vec<Wavefront<S>>,
}

impl<'a, S: Simd> WhittedTracer<'a, S> {
    pub fn new(
        lighting: &'a Lighting,
        recursion: Recursion<'a>,
        bvh: &'a Bvh,
        groups: &'a [Items<'a>],
        job_control: &'a JobControl,
    ) -> Self {
        Self {
            lighting,
            recursion,
            job_control,
            probes: ProbeTracer::new(bvh, groups, job_control),
            pending: Vec::new(),
        }
    }

    /// The counterpart of [`Tracer::look`], for the camera ray with the index `ray` of the pixels
    /// in `slots`. `tracer` finds the soft shadows that mirrors show.
    #[inline(never)]
    pub fn look(
        &mut self,
        tracer: &mut Tracer<'a, S>,
        [x, y]: [f32x16<S>; 2],
        active: mask32x16<S>,
        sampler: &Sampler,
        slots: u32x16<S>,
        ray: usize,
    ) -> (Radiance<S>, Sightings<S>) {
        let simd = x.simd;
        simd.vectorize(
            #[inline(always)]
            || {
                let samples = &sampler.shadows(slots, ray);
                let on_lens = sampler.on_lens(slots, ray);
                let (origins, directions, near) = self.lighting.camera.lens_rays(x, y, on_lens);
                self.pending.push(Wavefront {
                    origins,
                    directions,
                    weights: masked(active, f32x16::splat(simd, 1.0)),
                    near,
                    sources: u32x16::splat(simd, NO_OBJECT),
                    passed: u32x16::splat(simd, NO_OBJECT),
                    depth: 0,
                    is_mirrored: false,
                });

                let mut gathered = Gathered {
                    radiance: Radiance::black(simd),
                    seen: SightingsBuilder::new(Sampler::choices(slots, ray)),
                };
                while let Some(rays) = self.pending.pop() {
                    let hits = self.trace(&rays);
                    self.shade_backdrop(tracer, &rays, &hits, samples, &mut gathered);
                    if hits.surfaces.rays.any_true() && self.job_control.check().is_ok() {
                        self.shade(tracer, &rays, &hits, samples, &mut gathered);
                        self.follow(&rays, &hits);
                    }
                }
                (gathered.radiance, gathered.seen.finish())
            },
        )
    }

    /// The counterpart of [`Tracer::exposure`].
    #[inline(never)]
    pub fn exposure(
        &mut self,
        tracer: &mut Tracer<'a, S>,
        seen: &Sightings<S>,
        active: mask32x16<S>,
        samples: &ShadowSamples<S>,
    ) -> Exposure<S> {
        if self.lighting.point_light.is_none() {
            return tracer.exposure(&seen.shaded, active, samples);
        }
        active.token().vectorize(
            #[inline(always)]
            || phong::openness(&mut self.probes, self.lighting, seen, active, samples),
        )
    }

    /// Finds what each ray meets. Rays that are too deep meet nothing.
    #[inline(always)]
    fn trace(&mut self, rays: &Wavefront<S>) -> Hits<S> {
        let simd = rays.weights.simd;
        let zero = f32x16::splat(simd, 0.0);
        let mut distances = zero;
        let mut alphas = zero;
        let mut reflections = zero;
        let mut normals = Wide3::splat(simd, Vec3A::ZERO);
        let mut colors = normals;
        let mut weights = normals;
        let mut objects = u32x16::splat(simd, NO_OBJECT);

        let is_too_deep = rays.depth > self.recursion.max_depth;
        let traced = if is_too_deep {
            0
        } else {
            rays.weights.simd_gt(0.0).to_bitmask()
        };
        for lane in SetBits(traced as u32) {
            let lane = lane % PACKET;
            let probe = Probe {
                ray: Ray::in_lane(&rays.origins, &rays.directions, lane),
                near: rays.near[lane],
                far: f32::MAX,
                source: rays.sources[lane],
                passed: rays.passed[lane],
            };
            if let Some(hit) = self.probes.nearest(simd, &probe) {
                let material = self.recursion.materials.get(hit.material);
                distances[lane] = hit.distance;
                alphas[lane] = f32::from(hit.color[3]) / 255.0;
                reflections[lane] = material.reflection;
                normals.set_lane(lane, hit.normal);
                colors.set_lane(lane, self.lighting.linear(hit.color));
                weights.set_lane(lane, material.phong.into());
                objects[lane] = hit.order;
            }
        }

        let surfaces = PhongSurfaces {
            rays: alphas.simd_gt(0.0),
            at: SurfacePoints {
                point: rays.directions.mul_add(distances, rays.origins),
                normal: normals.facing(-rays.directions),
            },
            weights,
            objects,
        };
        Hits {
            surfaces,
            distances,
            colors,
            alphas,
            reflections,
        }
    }

    /// Gathers the light of the rays that have met nothing.
    #[inline(always)]
    fn shade_backdrop(
        &mut self,
        tracer: &mut Tracer<'a, S>,
        rays: &Wavefront<S>,
        hits: &Hits<S>,
        samples: &ShadowSamples<S>,
        gathered: &mut Gathered<S>,
    ) {
        let weights = masked(!hits.surfaces.rays, rays.weights);
        let (light, floor) =
            self.lighting
                .backdrop(rays.origins, rays.directions, rays.is_mirrored);
        match floor {
            Some(floor) if rays.is_mirrored => {
                let on_floor = floor.rays & weights.simd_gt(0.0);
                let exposure = tracer.exposure(&floor.at, on_floor, samples);
                gathered
                    .radiance
                    .add_constant(light.under(&exposure), weights);
                gathered.seen.mark_noisy(on_floor);
            }
            Some(floor) => {
                gathered.radiance.add(&light, weights);
                gathered.seen.add_floor(&floor, weights);
            }
            None => gathered.radiance.add(&light, weights),
        }
    }

    /// Gathers the light that the surfaces themselves give.
    ///
    /// The denoiser knows only the surfaces that the camera sees directly. So their soft shadows
    /// are left for later, and those in a mirror are sampled here.
    #[inline(always)]
    fn shade(
        &mut self,
        tracer: &mut Tracer<'a, S>,
        rays: &Wavefront<S>,
        hits: &Hits<S>,
        samples: &ShadowSamples<S>,
        gathered: &mut Gathered<S>,
    ) {
        let Gathered { radiance, seen } = gathered;
        let surfaces = &hits.surfaces;
        let exposed = masked(surfaces.rays, rays.weights);
        let kept = exposed * hits.alphas * (-hits.reflections + 1.0);
        let to_eye = -rays.directions;

        if let Some(light) = self.lighting.point_light {
            let direct =
                phong::direct_light(&mut self.probes, self.lighting, light, surfaces, to_eye);
            let ambient = surfaces.weights.x;
            // Only the first surface along a camera ray has ambient occlusion.
            if rays.depth == 0 {
                radiance.add_constant(hits.colors * direct, kept);
                radiance.sky = hits.colors * (ambient * kept);
                seen.add(hits.distances, &surfaces.at, exposed);
                seen.objects = surfaces.objects;
            } else {
                radiance.add_constant(hits.colors * (direct + ambient), kept);
            }
            return;
        }

        let light = self.lighting.shade(hits.colors, surfaces.at.normal, to_eye);
        if rays.is_mirrored {
            let shows = kept.simd_gt(0.0);
            let exposure = tracer.exposure(&surfaces.at, shows, samples);
            radiance.add_constant(light.under(&exposure), kept);
            seen.mark_noisy(shows);
        } else {
            radiance.add(&light, kept);
            seen.add(hits.distances, &surfaces.at, exposed);
        }
    }

    /// Queues the rays that go on through the surfaces, and those that the surfaces mirror.
    #[inline(always)]
    fn follow(&mut self, rays: &Wavefront<S>, hits: &Hits<S>) {
        let simd = rays.weights.simd;
        let PhongSurfaces { at, objects, .. } = hits.surfaces;
        let arriving = masked(hits.surfaces.rays, rays.weights);
        self.queue(Wavefront {
            weights: arriving * (-hits.reflections + 1.0) * (-hits.alphas + 1.0),
            near: hits.distances,
            passed: objects,
            depth: rays.depth + self.recursion.clear_depth,
            ..*rays
        });
        self.queue(Wavefront {
            origins: at.lifted(),
            directions: at
                .normal
                .mul_add(at.normal.dot(rays.directions) * -2.0, rays.directions),
            weights: arriving * hits.reflections,
            near: f32x16::splat(simd, 0.0),
            sources: objects,
            passed: u32x16::splat(simd, NO_OBJECT),
            depth: rays.depth + 1,
            is_mirrored: true,
        });
    }

    #[inline(always)]
    fn queue(&mut self, mut rays: Wavefront<S>) {
        let counts = rays.weights.simd_ge(LEAST_WEIGHT);
        if counts.any_true() {
            rays.weights = masked(counts, rays.weights);
            self.pending.push(rays);
        }
    }
}

/// `values` in the lanes of `mask`, and zero in the rest.
#[inline(always)]
fn masked<S: Simd>(mask: mask32x16<S>, values: f32x16<S>) -> f32x16<S> {
    mask.select(values, f32x16::splat(values.simd, 0.0))
}
