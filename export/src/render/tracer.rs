//! Finds the light along a packet of camera rays, and the shadows where they end.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, mask32x16};
use glam::Vec3A;

use super::bvh::{Bvh, Layers, PacketTracer, ShadowTracer};
use super::items::Items;
use super::lighting::{BOUNCE, Exposure, LAMP_RADIUS, Lighting, Radiance, SKY_REACH};
use super::ray::{Packet, Ray};
use super::sampling::ShadowSamples;
use super::simd::{PACKET, SetBits, Vec3x16, Wide3};
use crate::JobControl;

/// How far off a surface the rays that leave it start, so that rounding cannot put them inside it.
const CLEARANCE: f32 = 3e-5;

#[derive(Clone, Copy)]
pub(super) struct SurfacePoints<S: Simd> {
    pub point: Vec3x16<S>,
    pub normal: Vec3x16<S>,
}

impl<S: Simd> SurfacePoints<S> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Wide3::splat(simd, Vec3A::ZERO);
        Self {
            point: zero,
            normal: zero,
        }
    }

    #[inline(always)]
    fn replace(&mut self, mask: mask32x16<S>, other: &Self) {
        self.point = self.point.replaced(mask, other.point);
        self.normal = self.normal.replaced(mask, other.normal);
    }
}

/// The surfaces that stand for all that each camera ray saw. They differ only where some are
/// clear, and are zero for a ray that saw none.
#[derive(Clone, Copy)]
pub(super) struct Sightings<S: Simd> {
    /// The nearest, which guides the denoiser.
    pub front: SurfacePoints<S>,
    /// One that is chosen by how much each shows. Shadow rays start from it.
    pub shaded: SurfacePoints<S>,
    /// The rays that saw a surface, and those that saw only the floor.
    pub rays: mask32x16<S>,
    pub floor_rays: mask32x16<S>,
}

/// The [`Sightings`] of a packet, as its surfaces are shaded in any order.
struct SightingsBuilder<S: Simd> {
    packet: Packet<S>,
    /// The surface that shadow rays start from is the last that is exposed by more than this.
    choices: f32x16<S>,
    front: SurfacePoints<S>,
    front_distances: f32x16<S>,
    shaded: SurfacePoints<S>,
    shaded_distances: f32x16<S>,
}

impl<S: Simd> SightingsBuilder<S> {
    #[inline(always)]
    fn new(packet: Packet<S>, choices: f32x16<S>) -> Self {
        let simd = choices.simd;
        Self {
            packet,
            choices,
            front: SurfacePoints::zero(simd),
            front_distances: f32x16::splat(simd, f32::INFINITY),
            shaded: SurfacePoints::zero(simd),
            shaded_distances: f32x16::splat(simd, 0.0),
        }
    }

    /// Takes a surface that each ray sees with the share `exposed` of its light.
    #[inline(always)]
    fn add(&mut self, distances: f32x16<S>, normal: Vec3x16<S>, exposed: f32x16<S>) {
        let origin = Wide3::splat(distances.simd, self.packet.origin);
        let point = self.packet.directions.mul_add(distances, origin);
        let surface = SurfacePoints { point, normal };

        let is_front = exposed.simd_gt(0.0) & distances.simd_lt(self.front_distances);
        self.front.replace(is_front, &surface);
        self.front_distances = is_front.select(distances, self.front_distances);

        let is_chosen = exposed.simd_gt(self.choices) & distances.simd_gt(self.shaded_distances);
        self.shaded.replace(is_chosen, &surface);
        self.shaded_distances = is_chosen.select(distances, self.shaded_distances);
    }

    /// The rays that have seen a surface so far.
    #[inline(always)]
    fn rays(&self) -> mask32x16<S> {
        self.front_distances.simd_lt(f32::INFINITY)
    }
}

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
        let to_eye = -packet.directions;
        self.layers.reset(near, active);
        self.packets.trace(packet, &mut self.layers);
        let remaining = active.select(self.layers.weigh(), zero);

        let mut radiance = Radiance::black(simd);
        let mut seen = SightingsBuilder::new(packet, choices);
        for layer in &self.layers.clear {
            if layer.exposed.simd_gt(0.0).any_true() {
                let (color, normal) = self.packets.surface(layer.id, layer.distances);
                let color = Wide3::splat(simd, lighting.linear(color));
                let normal = facing(normal, to_eye);
                let weight = layer.exposed * (1.0 - layer.transparency);
                radiance.add(&lighting.shade(color, normal, to_eye), weight);
                seen.add(layer.distances, normal, layer.exposed);
            }
        }

        let is_opaque = self.layers.opaque_distances.simd_lt(f32::INFINITY);
        if is_opaque.any_true() {
            let (color, normal) = self.opaque_surfaces(is_opaque);
            let normal = facing(normal, to_eye);
            let exposed = is_opaque.select(remaining, zero);
            radiance.add(&lighting.shade(color, normal, to_eye), exposed);
            seen.add(self.layers.opaque_distances, normal, exposed);
        }

        let model_rays = seen.rays();
        let exposed = is_opaque.select(zero, remaining);
        if exposed.simd_gt(0.0).any_true() {
            let (backdrop, floor) = lighting.backdrop(&packet);
            radiance.add(&backdrop, exposed);
            if let Some(floor) = floor {
                let up = Wide3::splat(simd, Vec3A::Y);
                seen.add(floor.distances, up, floor.rays.select(exposed, zero));
            }
        }
        let sightings = Sightings {
            front: seen.front,
            shaded: seen.shaded,
            rays: seen.rays(),
            floor_rays: seen.rays() & !model_rays,
        };
        (radiance, sightings)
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
                let clearance = at.point.length().max(1.0) * CLEARANCE;
                let origins = at.normal.mul_add(clearance, at.point);
                let to_sky = around(at.normal, samples.sky);
                let in_cone = Wide3 {
                    x: samples.lamp[0] * LAMP_RADIUS,
                    y: samples.lamp[1] * LAMP_RADIUS,
                    z: f32x16::splat(simd, 1.0),
                };
                let to_lamp = around(Wide3::splat(simd, self.lighting.to_lamp), in_cone);
                let faces_lamp = active & to_lamp.dot(at.normal).simd_gt(0.0);

                let zero = Exposure::splat(simd, 0.0);
                let full = Exposure::splat(simd, 1.0);
                let mut exposure = Exposure {
                    sky: zero.sky.replaced(active, full.sky),
                    lamp: faces_lamp.select(full.lamp, zero.lamp),
                };
                for lane in SetBits(
                    self.shadows
                        .may_be_blocked(origins, to_sky, SKY_REACH, active),
                ) {
                    let lane = lane % PACKET;
                    let passed =
                        self.shadows
                            .transmittance(simd, ray(&origins, &to_sky, lane), SKY_REACH);
                    if passed < 1.0 {
                        let bounced = self.lighting.linear(self.shadows.obstacle_color()) * BOUNCE;
                        exposure
                            .sky
                            .set_lane(lane, bounced.lerp(Vec3A::ONE, passed));
                    }
                }
                for lane in
                    SetBits(
                        self.shadows
                            .may_be_blocked(origins, to_lamp, f32::MAX, faces_lamp),
                    )
                {
                    let lane = lane % PACKET;
                    let ray = ray(&origins, &to_lamp, lane);
                    exposure.lamp[lane] = self.shadows.transmittance(simd, ray, f32::MAX);
                }
                exposure
            },
        )
    }
}

#[inline(always)]
fn ray<S: Simd>(origins: &Vec3x16<S>, directions: &Vec3x16<S>, lane: usize) -> Ray {
    Ray {
        origin: origins.lane(lane),
        direction: directions.lane(lane),
    }
}

/// Unit normals on the side of `to_eye`. One that cannot be worked out faces the eye.
#[inline(always)]
fn facing<S: Simd>(normal: Vec3x16<S>, to_eye: Vec3x16<S>) -> Vec3x16<S> {
    let length = normal.length();
    let scale = length.recip().copysign(normal.dot(to_eye));
    to_eye.replaced(length.is_normal(), normal * scale)
}

/// `direction`, turned so that its z lies along the unit vector `axis`. The other two axes are
/// those of Duff and others, "Building an Orthonormal Basis, Revisited" (2017).
#[inline(always)]
fn around<S: Simd>(axis: Vec3x16<S>, direction: Vec3x16<S>) -> Vec3x16<S> {
    let sign = f32x16::splat(axis.z.simd, 1.0).copysign(axis.z);
    let a = -(sign + axis.z).recip();
    let b = axis.x * axis.y * a;
    let x = Wide3 {
        x: sign * axis.x * axis.x * a + 1.0,
        y: sign * b,
        z: -sign * axis.x,
    };
    let y = Wide3 {
        x: b,
        y: sign + axis.y * axis.y * a,
        z: -axis.y,
    };
    x.mul_add(direction.x, y.mul_add(direction.y, axis * direction.z))
}
