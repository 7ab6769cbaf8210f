//! Structural hashes, by which equal shapes are found.

use std::hash::Hasher;

use glam::{DAffine3, DMat3};
use siphasher::sip128::{Hasher128, SipHasher13};

/// Transforms are compared in steps of the reciprocal of this, about 4e-12. That is coarse enough
/// to hide the rounding in a product of transforms, and far finer than any detail of a model.
const STEPS_PER_UNIT: f64 = (1u64 << 38) as f64;

/// How far a matrix may be from orthonormal, through rounding, and still count as rigid.
const RIGID_TOLERANCE: f64 = 1e-12;

/// A hash that is wide enough to stand for what was hashed: equal keys are never compared further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::solid) struct Key([u64; 2]);

/// Gathers what goes into a [`Key`].
pub(in crate::solid) struct KeyBuilder(SipHasher13);

impl KeyBuilder {
    /// `kind` keeps apart things of different kinds that are made of the same numbers.
    pub fn new(kind: &str) -> Self {
        let mut hasher = SipHasher13::new();
        hasher.write_usize(kind.len());
        hasher.write(kind.as_bytes());
        Self(hasher)
    }

    pub fn integer(&mut self, value: u64) -> &mut Self {
        self.0.write_u64(value);
        self
    }

    pub fn key(&mut self, Key([low, high]): Key) -> &mut Self {
        self.integer(low).integer(high)
    }

    /// Adds a list of numbers, and marks its end.
    pub fn numbers(&mut self, numbers: impl IntoIterator<Item = f64>) -> &mut Self {
        let mut count = 0;
        for number in numbers {
            // Adding zero turns -0 into 0.
            self.integer((number + 0.0).to_bits());
            count += 1;
        }
        self.integer(count)
    }

    pub fn transform(&mut self, transform: DAffine3) -> &mut Self {
        if transform == DAffine3::IDENTITY {
            return self.numbers([]);
        }
        self.numbers(transform.to_cols_array())
    }

    /// Adds a transform so that those which differ only by rounding nearly always give one key.
    pub fn rounded_transform(&mut self, transform: DAffine3) -> &mut Self {
        let round = |entry: f64| (entry * STEPS_PER_UNIT).round() / STEPS_PER_UNIT;
        let entries = transform.to_cols_array().map(round);
        self.transform(DAffine3::from_cols_array(&entries))
    }

    pub fn finish(&self) -> Key {
        let hash = self.0.finish128();
        Key([hash.h1, hash.h2])
    }
}

/// The transform itself if it is rigid, and otherwise only its translation. Either way the result
/// keeps lengths, so it can be undone without losing precision.
pub(in crate::solid) fn pose_of(transform: DAffine3) -> DAffine3 {
    let products = transform.matrix3.transpose() * transform.matrix3;
    if products.abs_diff_eq(DMat3::IDENTITY, RIGID_TOLERANCE) {
        transform
    } else {
        DAffine3::from_translation(transform.translation)
    }
}
