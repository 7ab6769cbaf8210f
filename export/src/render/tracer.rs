//! Finds the light along a packet of camera rays, and the shadows where they end.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};
use glam::Vec3A;

use super::bvh::{Bvh, Layers, PacketTracer, ShadowTracer};
use super::items::Items;
use super::lighting::{BOUNCE, Exposure, LAMP_RADIUS, Lighting, Radiance, SKY_REACH};
use super::ray::Ray;
use super::sampling::ShadowSamples;
use super::sightings::{Sightings, SightingsBuilder, SurfacePoints};
use super::simd::{PACKET, SetBits, Vec3x16, Wide3};
use crate::JobControl;

/// One thread's means of finding the light along rays.
pub(super) struct Tracer<'a, S: Simd> {
    pub lighting: &'a Lighting,
    packets: PacketTracer<'a, S>,
    shadows: ShadowTracer<'a>,
    layers: Layers<S>,
}

impl<'a, S: Simd> Tracer<'a, S> {
    #[inline(always)]
    pub fn new(
        simd: S,
        lighting: &'a Lighting,
        bvh: &'a Bvh,
        groups: &'a [Items<'a>],
        job_control: &'a JobControl,
    ) -> Self {
        Self {
            lighting,
            packets: PacketTracer::new(bvh, groups, job_control),
            shadows: ShadowTracer::new(bvh, groups, job_control),
            layers: Layers::new(simd),
        }
    }

    /// Follows the camera's `active` rays through some points of the picture. `choices`, from 0 to
    /// 1, pick the surface to shade where there are several.
    #[inline(always)]
    pub fn look(
        &mut self,
        [x, y]: [f32x16<S>; 2],
        active: mask32x16<S>,
        choices: f32x16<S>,
    ) -> (Radiance<S>, Sightings<S>) {
        let simd = x.simd;
        let zero = f32x16::splat(simd, 0.0);
        let lighting = self.lighting;
        let (packet, near) = lighting.camera.rays(x, y);
        let origins = Wide3::splat(simd, packet.origin);
        let to_eye = -packet.directions;
        self.layers.reset(near, active);
        self.packets.trace(packet, &mut self.layers);
        let remaining = active.select(self.layers.weigh(), zero);

        let mut radiance = Radiance::black(simd);
        let mut seen = SightingsBuilder::new(choices);
        for layer in &self.layers.clear {
            if layer.exposed.simd_gt(0.0).any_true() {
                let (color, normal) = self.packets.surface(layer.id, layer.distances);
                let color = Wide3::splat(simd, lighting.linear(color));
                let normal = normal.facing(to_eye);
                let weight = layer.exposed * (1.0 - layer.transparency);
                radiance.add(&lighting.shade(color, normal, to_eye), weight);
                let point = packet.directions.mul_add(layer.distances, origins);
                seen.add(
                    layer.distances,
                    &SurfacePoints { point, normal },
                    layer.exposed,
                );
            }
        }

        let is_opaque = self.layers.opaque_distances.simd_lt(f32::INFINITY);
        if is_opaque.any_true() {
            let (color, normal) = self.opaque_surfaces(is_opaque);
            let normal = normal.facing(to_eye);
            let exposed = is_opaque.select(remaining, zero);
            radiance.add(&lighting.shade(color, normal, to_eye), exposed);
            let distances = self.layers.opaque_distances;
            let point = packet.directions.mul_add(distances, origins);
            seen.add(distances, &SurfacePoints { point, normal }, exposed);
        }

        let exposed = is_opaque.select(zero, remaining);
        if exposed.simd_gt(0.0).any_true() {
            let (backdrop, floor) = lighting.backdrop(origins, packet.directions, false);
            radiance.add(&backdrop, exposed);
            if let Some(floor) = floor {
                seen.add_floor(&floor, exposed);
            }
        }
        (radiance, seen.finish())
    }

    /// The linear colour and the normal of the opaque surface that each of `rays` meets.
    #[inline(always)]
    fn opaque_surfaces(&self, rays: mask32x16<S>) -> (Vec3x16<S>, Vec3x16<S>) {
        let simd = rays.token();
        let mut colors = Wide3::splat(simd, Vec3A::ZERO);
        let mut normals = colors;
        // Most packets meet only a few surfaces, and each is looked up once for all its rays.
        let mut unknown = rays.to_bitmask();
        while unknown != 0 {
            let (id, same) = self
                .layers
                .opaque_surface(unknown.trailing_zeros() as usize % PACKET);
            let (color, normal) = self.packets.surface(id, self.layers.opaque_distances);
            colors = colors.replaced(same, Wide3::splat(simd, self.lighting.linear(color)));
            normals = normals.replaced(same, normal);
            unknown &= !same.to_bitmask();
        }
        (colors, normals)
    }

    /// Sends one ray to the sky and one to the lamp from the `active` points, and returns what
    /// arrives. It is zero for the others.
    #[inline(never)]
    pub fn exposure(
        &mut self,
        at: &SurfacePoints<S>,
        active: mask32x16<S>,
        samples: &ShadowSamples<S>,
    ) -> Exposure<S> {
        let simd = active.token();
        simd.vectorize(
            #[inline(always)]
            || {
                let origins = at.lifted();
                let to_sky = samples.sky.around(at.normal);
                let in_cone = Wide3 {
                    x: samples.lamp[0] * LAMP_RADIUS,
                    y: samples.lamp[1] * LAMP_RADIUS,
                    z: f32x16::splat(simd, 1.0),
                };
                let to_lamp = in_cone.around(Wide3::splat(simd, self.lighting.to_lamp));
                let faces_lamp = active & to_lamp.dot(at.normal).simd_gt(0.0);

                let zero = Exposure::splat(simd, 0.0);
                let full = Exposure::splat(simd, 1.0);
                let mut exposure = Exposure {
                    sky: zero.sky.replaced(active, full.sky),
                    lamp: faces_lamp.select(full.lamp, zero.lamp),
                };
                let occluded = active & mask32x16::splat(simd, self.lighting.has_ambient_occlusion);
                let shadowed = faces_lamp & mask32x16::splat(simd, self.lighting.has_shadows);
                let occluded = self
                    .shadows
                    .may_be_blocked(origins, to_sky, SKY_REACH, occluded);
                let shadowed = self
                    .shadows
                    .may_be_blocked(origins, to_lamp, f32::MAX, shadowed);
                for lane in SetBits(occluded) {
                    let lane = lane % PACKET;
                    let ray = Ray::in_lane(&origins, &to_sky, lane);
                    let passed = self.shadows.transmittance(simd, ray, SKY_REACH);
                    if passed < 1.0 {
                        let bounced = self.lighting.linear(self.shadows.obstacle_color()) * BOUNCE;
                        exposure
                            .sky
                            .set_lane(lane, bounced.lerp(Vec3A::ONE, passed));
                    }
                }
                for lane in SetBits(shadowed) {
                    let lane = lane % PACKET;
                    let ray = Ray::in_lane(&origins, &to_lamp, lane);
                    exposure.lamp[lane] = self.shadows.transmittance(simd, ray, f32::MAX);
                }
                exposure
            },
        )
    }
}
