//! The count and the bounds of the instances, which every run works out as they pass.

use std::ops::{Add, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x4, f32x8};
use glam::Vec4;
use polyvm_vm::Instance;

use crate::geometry::{Bounds, Decoder, IRREGULAR, Primitive, Shape};
use crate::text::counted;

#[derive(Clone)]
pub struct Tally {
    pub count: u64,
    low: Vec4,
    high: Vec4,
    decoder: Decoder,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            count: 0,
            low: Vec4::INFINITY,
            high: Vec4::NEG_INFINITY,
            decoder: Decoder::default(),
        }
    }
}

/// The corners of the box around the unit cube under a matrix. A NaN in the matrix shows in the second.
#[inline(always)]
fn extent<V: Copy + Add<Output = V> + Sub<Output = V>>(
    [x, y, z, origin]: [V; 4],
    below_zero: impl Fn(V) -> V,
) -> (V, V) {
    let backwards = below_zero(x) + below_zero(y) + below_zero(z);
    (origin + backwards, origin + (x + y + z - backwards))
}

/// The corners of the box around all of `chunk`, two records at a time, if each is one instance and is finite.
#[inline(always)]
fn regular_extent<S: Simd>(simd: S, chunk: &[Instance]) -> Option<(Vec4, Vec4)> {
    let [zero, mut low, mut high] =
        [0.0, f32::INFINITY, f32::NEG_INFINITY].map(|value| f32x8::splat(simd, value));
    // These stay zero until they meet a number that is not finite.
    let (mut places, mut colors, mut tags) = (zero, zero, 0);
    // In a chunk of odd length, the middle record is in both halves.
    for (a, b) in chunk.iter().zip(&chunk[chunk.len() / 2..]) {
        let pair = |a: Vec4, b: Vec4| {
            f32x4::simd_from(simd, a.to_array()).combine(f32x4::simd_from(simd, b.to_array()))
        };
        let column = |index: usize| pair(a.transform.0[index], b.transform.0[index]);
        let (from, to) = extent([column(0), column(1), column(2), column(3)], |axis| {
            axis.min(zero)
        });
        (low, high) = (low.min(from), high.max(to));
        (places, colors, tags) = (
            places * to,
            colors * pair(a.color.0, b.color.0),
            tags | a.tag | b.tag,
        );
    }
    let halves = |both: f32x8<S>| [0, 4].map(|at| Vec4::from_slice(&both.as_slice()[at..]));
    let ([low, other_low], [high, other_high], [one, other]) =
        (halves(low), halves(high), halves(places * colors * low));
    (tags & IRREGULAR == 0 && (one + other).is_finite())
        .then(|| (low.min(other_low), high.max(other_high)))
}

impl Tally {
    pub(super) fn add(&mut self, chunk: &[Instance], primitives: &[Primitive]) {
        if let Some((low, high)) = dispatch!(Level::new(), simd => regular_extent(simd, chunk)) {
            (self.low, self.high) = (self.low.min(low), self.high.max(high));
            self.count += chunk.len() as u64;
            return;
        }
        for record in chunk {
            if self
                .decoder
                .decode(record, primitives)
                .is_some_and(|placed| placed.primitive.shape != Shape::Template)
            {
                let (from, to) = extent(record.transform.0, |axis| axis.min(Vec4::ZERO));
                (self.low, self.high) = (self.low.min(from), self.high.max(to));
                self.count += 1;
            }
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
        self.count += other.count;
    }

    /// The box around every instance's unit cube.
    pub fn bounds(&self) -> Option<Bounds> {
        // Adding zero removes a negative zero, whose sign would depend on the order of merging.
        let corner = |corner: Vec4| {
            (corner.clamp(Vec4::MIN, Vec4::MAX) + 0.0)
                .truncate()
                .as_dvec3()
        };
        (self.count > 0).then(|| Bounds {
            low: corner(self.low),
            high: corner(self.high),
        })
    }

    pub fn describe(&self) -> String {
        match self.bounds() {
            Some(bounds) => format!("{}, from {bounds}", counted(self.count, "instance")),
            None => "no instances".to_owned(),
        }
    }
}
