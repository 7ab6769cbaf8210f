//! The count and the bounds of the instances, which every run works out as they pass.

use glam::Vec4;
use polyvm_vm::{Affine, Instance};

use super::model::{Decoder, IRREGULAR};
use super::{Primitive, Shape};
use crate::Bounds;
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
        Self { count: 0, low: Vec4::INFINITY, high: Vec4::NEG_INFINITY, decoder: Decoder::default() }
    }
}

/// The corners of the box around the unit cube under `transform`. A NaN in the matrix shows in the second.
#[inline(always)]
fn extent(&Affine([x, y, z, origin]): &Affine) -> (Vec4, Vec4) {
    let backwards = x.min(Vec4::ZERO) + y.min(Vec4::ZERO) + z.min(Vec4::ZERO);
    (origin + backwards, origin + (x + y + z - backwards))
}

impl Tally {
    pub(super) fn add(&mut self, chunk: &[Instance], primitives: &[Primitive]) {
        // Nearly every chunk is regular and finite, so that is checked once, afterwards.
        let (mut low, mut high, mut tags, mut checksum) = (self.low, self.high, 0, Vec4::ZERO);
        for record in chunk {
            let (from, to) = extent(&record.transform);
            (low, high) = (low.min(from), high.max(to));
            tags |= record.tag;
            checksum += to + record.color.0;
        }
        if tags & IRREGULAR == 0 && (checksum + low).is_finite() {
            (self.low, self.high) = (low, high);
            self.count += chunk.len() as u64;
            return;
        }
        for record in chunk {
            if self.decoder.decode(record, primitives).is_some_and(|placed| placed.primitive.shape != Shape::Template) {
                let (from, to) = extent(&record.transform);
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
        let corner = |corner: Vec4| (corner.clamp(Vec4::MIN, Vec4::MAX) + 0.0).truncate().as_dvec3();
        (self.count > 0).then(|| Bounds { low: corner(self.low), high: corner(self.high) })
    }

    pub fn describe(&self) -> String {
        match self.bounds() {
            Some(bounds) => format!("{}, from {bounds}", counted(self.count, "instance")),
            None => "no instances".to_owned(),
        }
    }
}
