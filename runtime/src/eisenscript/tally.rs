//! Counts the instances and finds their bounding box as they stream past.
//!
//! Every run does this for every instance, so the common case has a SIMD fast path.

use std::ops::{Add, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x4, f32x8};
use glam::{DAffine3, DVec3, Vec4};
use polyvm_vm::Instance;

use crate::geometry::{
    Bounds, Groups, IRREGULAR, InstanceDecoder, PREVIOUS_FRAME_TAG, Primitive, PrimitiveKind,
    Support,
};
use crate::text::counted;

/// The number of instances so far, and the box around them.
#[derive(Clone)]
pub struct Tally {
    pub count: u64,
    low: Vec4,
    high: Vec4,
    decoder: InstanceDecoder,
    /// Whether the last chunk had bands, in which case the next is unlikely to be regular.
    has_bands: bool,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            count: 0,
            low: Vec4::INFINITY,
            high: Vec4::NEG_INFINITY,
            decoder: InstanceDecoder::default(),
            has_bands: false,
        }
    }
}

/// The low and high corners of the box around the unit cube under an affine matrix. Along each
/// axis, the low corner adds the columns' negative entries to the origin, and the high corner the
/// positive ones. A NaN in the matrix always makes the high corner NaN.
#[inline(always)]
fn extent<V: Copy + Add<Output = V> + Sub<Output = V>>(
    [x, y, z, origin]: [V; 4],
    negative_part: impl Fn(V) -> V,
) -> (V, V) {
    let backwards = negative_part(x) + negative_part(y) + negative_part(z);
    (origin + backwards, origin + (x + y + z - backwards))
}

/// The fast path: the corners of the box around all of `chunk`, taken two records at a time.
///
/// Returns `None` unless each record is exactly one instance and all its numbers are finite.
#[inline(always)]
fn regular_extent<S: Simd>(simd: S, chunk: &[Instance]) -> Option<(Vec4, Vec4)> {
    let zero = f32x8::splat(simd, 0.0);
    let mut low = f32x8::splat(simd, f32::INFINITY);
    let mut high = f32x8::splat(simd, f32::NEG_INFINITY);
    let mut all_tags = 0;
    // Zero times a finite number is zero, and times any other is NaN. So these products test every
    // number for finiteness without a branch.
    let mut position_check = zero;
    let mut color_check = zero;

    // In a chunk of odd length the middle record is in both halves, which does no harm.
    let second_half = &chunk[chunk.len() / 2..];
    for (a, b) in chunk.iter().zip(second_half) {
        let pair = |a: Vec4, b: Vec4| {
            f32x4::simd_from(simd, a.to_array()).combine(f32x4::simd_from(simd, b.to_array()))
        };
        let column = |index: usize| pair(a.transform.0[index], b.transform.0[index]);
        let columns = [column(0), column(1), column(2), column(3)];
        let (from, to) = extent(columns, |axis| axis.min(zero));

        low = low.min(from);
        high = high.max(to);
        position_check *= to;
        color_check *= pair(a.color.0, b.color.0);
        all_tags |= a.tag | b.tag;
    }

    let halves = |both: f32x8<S>| [0, 4].map(|at| Vec4::from_slice(&both.as_slice()[at..]));
    let [low_a, low_b] = halves(low);
    let [high_a, high_b] = halves(high);
    let [check_a, check_b] = halves(position_check * color_check * low);
    let is_regular = all_tags & IRREGULAR == 0 && (check_a + check_b).is_finite();
    is_regular.then(|| (low_a.min(low_b), high_a.max(high_b)))
}

/// The path for bands: the number of instances in `records`, and the corners of the box around
/// them. Each band must have both its records there.
///
/// Returns `None` if there is a template mark, or a number that is not finite.
fn banded_extent(records: &[Instance], primitives: &[Primitive]) -> Option<(u64, Vec4, Vec4)> {
    let mut count = 0;
    let mut low = Vec4::INFINITY;
    let mut high = Vec4::NEG_INFINITY;
    // This stays zero for as long as all numbers are finite, as in `regular_extent`.
    let mut check = Vec4::ZERO;

    let mut rest = records;
    while let [first, after @ ..] = rest {
        let mut record = first;
        rest = after;
        if first.tag == PREVIOUS_FRAME_TAG {
            let [x, y, z, origin] = first.transform.0;
            check *= x + y + z + origin;
            record = rest.split_off_first()?;
        } else if first.tag & IRREGULAR != 0
            && primitives[(first.tag & !IRREGULAR) as usize].shape == PrimitiveKind::Template
        {
            return None;
        }

        let (from, to) = extent(record.transform.0, |axis| axis.min(Vec4::ZERO));
        low = low.min(from);
        high = high.max(to);
        check *= to + record.color.0;
        count += 1;
    }
    check.is_finite().then_some((count, low, high))
}

impl Tally {
    /// Counts the instances in `chunk`. Template marks and instances that are not finite do not
    /// count.
    pub(super) fn add(&mut self, chunk: &[Instance], primitives: &[Primitive]) {
        if !self.has_bands
            && let Some((low, high)) = dispatch!(Level::new(), simd => regular_extent(simd, chunk))
        {
            return self.include(chunk.len() as u64, low, high);
        }

        // The two records of a band may lie in two chunks, and only the decoder can join those.
        let opens_band = |record: &Instance| record.tag == PREVIOUS_FRAME_TAG;
        let (head, rest) = chunk.split_at(chunk.first().is_some_and(|it| !opens_band(it)).into());
        let tail_len = usize::from(rest.last().is_some_and(opens_band));
        let (middle, tail) = rest.split_at(rest.len() - tail_len);

        self.add_decoded(head, primitives);
        match banded_extent(middle, primitives) {
            Some((count, low, high)) => {
                self.has_bands = count < middle.len() as u64;
                self.include(count, low, high);
            }
            None => self.add_decoded(middle, primitives),
        }
        self.add_decoded(tail, primitives);
    }

    /// The slow path, which is right for any records.
    fn add_decoded(&mut self, records: &[Instance], primitives: &[Primitive]) {
        for record in records {
            let placed = self.decoder.decode(record, primitives);
            if placed.is_some_and(|placed| placed.primitive.shape != PrimitiveKind::Template) {
                let (low, high) = extent(record.transform.0, |axis| axis.min(Vec4::ZERO));
                self.include(1, low, high);
            }
        }
    }

    /// The tally of a grouped model, found without visiting its instances. `None` if some lie
    /// beyond the range of single precision, since the flat form would leave those out.
    pub(super) fn of_groups(groups: &Groups) -> Option<Self> {
        let support = Support::new(groups, |_, frame, direction| {
            let frame = DAffine3::from(frame);
            let local = frame.matrix3.transpose_mul_vec3(direction);
            frame.translation.dot(direction) + local.max(DVec3::ZERO).element_sum()
        });
        let root = groups.root();
        let bounds = support.bounds_of(&root.members);
        bounds.fits_f32().then(|| Self {
            count: root.instances,
            low: bounds.low.as_vec3().extend(0.0),
            high: bounds.high.as_vec3().extend(0.0),
            ..Self::default()
        })
    }

    /// Adds the instances of `other`.
    pub fn merge(&mut self, other: &Self) {
        self.include(other.count, other.low, other.high);
        self.decoder.non_finite_count += other.decoder.non_finite_count;
    }

    /// How many instances were not counted because they have a number that is not finite.
    pub(crate) fn non_finite_count(&self) -> u64 {
        self.decoder.non_finite_count
    }

    /// Adds `count` instances that lie between `low` and `high`.
    #[inline]
    fn include(&mut self, count: u64, low: Vec4, high: Vec4) {
        self.low = self.low.min(low);
        self.high = self.high.max(high);
        self.count += count;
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
