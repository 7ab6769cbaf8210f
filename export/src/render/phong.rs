//! Structure Synth's look: Phong shading under one point light, with hard shadows.
//!
//! Scripts that place the light or weigh the terms were tuned to this arithmetic, so it is followed
//! with its oddities. A highlight has the colour of its object, light does not fade with distance,
//! and what is clear casts no shadow at all.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16, u32x16};
use glam::Vec3A;

use super::bvh::{NO_OBJECT, Probe, ProbeTracer};
use super::lighting::{Exposure, Lighting};
use super::ray::Ray;
use super::sampling::ShadowSamples;
use super::sightings::{Sightings, SurfacePoints};
use super::simd::{PACKET, SetBits, Vec3x16, Wide3};

/// Below this cosine the highlight is far too weak to see, and its power would be a slow subnormal.
const HIGHLIGHT_CUTOFF: f32 = 0.5;

/// The diffuse and specular light that some surfaces send towards `to_eye`, as a multiple of their
/// colours.
#[inline(always)]
pub(super) fn direct_light<S: Simd>(
    probes: &mut ProbeTracer<'_>,
    lighting: &Lighting,
    light: Vec3A,
    surfaces: &PhongSurfaces<S>,
    to_eye: Vec3x16<S>,
) -> f32x16<S> {
    let simd = to_eye.x.simd;
    let PhongSurfaces { at, weights, .. } = surfaces;
    let offsets = Wide3::splat(simd, light) - at.point;
    let to_light = offsets.normalized();
    let cosine = at.normal.dot(to_light);
    let mirrored = at.normal * (cosine * 2.0) - to_light;
    let highlight = fiftieth_power(mirrored.dot(to_eye).max(HIGHLIGHT_CUTOFF));

    let is_lit = surfaces.rays & cosine.simd_gt(0.0);
    let strength = weights.y.mul_add(cosine, weights.z * highlight);
    let mut strength = is_lit.select(strength, f32x16::splat(simd, 0.0));
    if lighting.has_shadows {
        let origins = at.lifted();
        let distances = offsets.length();
        for lane in SetBits(is_lit.to_bitmask() as u32) {
            let lane = lane % PACKET;
            let ray = Ray::in_lane(&origins, &to_light, lane);
            let probe = leaving(surfaces.objects[lane], ray, distances[lane]);
            if probes.meets_anything_opaque(simd, &probe) {
                strength[lane] = 0.0;
            }
        }
    }
    strength
}

/// The surfaces that some rays have met.
pub(super) struct PhongSurfaces<S: Simd> {
    pub rays: mask32x16<S>,
    pub at: SurfacePoints<S>,
    /// The weights of the ambient, diffuse and specular terms.
    pub weights: Vec3x16<S>,
    /// The order of each one's object.
    pub objects: u32x16<S>,
}

/// Sends one ray of ambient occlusion from each of the `active` surfaces. The exposure is 1 where
/// that meets nothing, however far away.
#[inline(always)]
pub(super) fn openness<S: Simd>(
    probes: &mut ProbeTracer<'_>,
    lighting: &Lighting,
    seen: &Sightings<S>,
    active: mask32x16<S>,
    samples: &ShadowSamples<S>,
) -> Exposure<S> {
    let simd = active.token();
    let mut open = active.select(f32x16::splat(simd, 1.0), f32x16::splat(simd, 0.0));
    if lighting.has_ambient_occlusion {
        // Squaring its height takes a sample that follows the cosine to an even one.
        let height = samples.sky.z * samples.sky.z;
        let widened = samples.sky * (height + 1.0).sqrt();
        let even = Wide3 {
            z: height,
            ..widened
        };
        let directions = even.around(seen.shaded.normal);
        let origins = seen.shaded.lifted();
        for lane in SetBits(active.to_bitmask() as u32) {
            let lane = lane % PACKET;
            let ray = Ray::in_lane(&origins, &directions, lane);
            if probes.meets_anything(simd, &leaving(seen.objects[lane], ray, f32::MAX)) {
                open[lane] = 0.0;
            }
        }
    }
    // There is no lamp to expose, but a tile sends more rays where the lamp's exposure varies.
    Exposure {
        sky: Wide3::splat(simd, Vec3A::ONE) * open,
        lamp: open,
    }
}

#[inline(always)]
fn leaving(source: u32, ray: Ray, far: f32) -> Probe {
    Probe {
        ray,
        near: 0.0,
        far,
        source,
        passed: NO_OBJECT,
    }
}

#[inline(always)]
fn fiftieth_power<S: Simd>(base: f32x16<S>) -> f32x16<S> {
    let second = base * base;
    let fourth = second * second;
    let eighth = fourth * fourth;
    let sixteenth = eighth * eighth;
    sixteenth * sixteenth * sixteenth * second
}
