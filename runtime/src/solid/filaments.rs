//! Chooses the colours that a solid is printed in.
//!
//! A model with too many has them reduced by median cut. All start in one bucket, and the bucket
//! that spreads furthest in some channel is split there, until there are enough buckets.

use glam::Vec4;
use hashbrown::{HashMap, HashSet};

use crate::Rgba;

/// The most colours that are kept apart, which is as many filaments as slicers provide for.
pub const MAX_FILAMENTS: usize = 16;

/// The distinct colours of a model, with eight bits a channel.
#[derive(Default)]
pub(super) struct ColorCensus {
    /// In the order of their first use.
    colors: Vec<Rgba>,
    known: HashSet<[u8; 4]>,
}

/// The colours of a solid, and which of them stands for each of the model's.
#[derive(Default)]
pub(super) struct Filaments {
    /// In the order of their first use.
    pub colors: Vec<Rgba>,
    indices: HashMap<[u8; 4], u8>,
}

impl ColorCensus {
    pub fn add(&mut self, color: Rgba) {
        if self.known.insert(color.to_bytes()) {
            self.colors.push(color);
        }
    }

    pub fn count(&self) -> usize {
        self.colors.len()
    }

    pub fn filaments(&self) -> Filaments {
        let channels = |index: usize| Vec4::from(self.colors[index].0);
        let spread = |bucket: &[usize]| {
            let colors = bucket.iter().map(|&index| channels(index));
            colors.clone().fold(Vec4::MIN, Vec4::max) - colors.fold(Vec4::MAX, Vec4::min)
        };

        let mut buckets = vec![Vec::from_iter(0..self.count())];
        while buckets.len() < self.count().min(MAX_FILAMENTS) {
            let width = |bucket: &[usize]| spread(bucket).max_element();
            buckets.sort_by(|a, b| width(b).total_cmp(&width(a)));
            let widest = &mut buckets[0];
            let channel = spread(widest).max_position();
            widest.sort_by(|&a, &b| channels(a)[channel].total_cmp(&channels(b)[channel]));
            let upper_half = widest.split_off(widest.len() / 2);
            buckets.push(upper_half);
        }
        buckets.sort_by_cached_key(|bucket| bucket.iter().copied().min());

        let mut filaments = Filaments::default();
        for (number, bucket) in (0..).zip(&buckets) {
            let sum: Vec4 = bucket.iter().map(|&index| channels(index)).sum();
            filaments
                .colors
                .push(Rgba((sum / bucket.len() as f32).into()));
            for &index in bucket {
                let color = self.colors[index].to_bytes();
                filaments.indices.insert(color, number);
            }
        }
        filaments
    }
}

impl Filaments {
    /// The number of the filament for `color`. If none were chosen, all colours get the first.
    pub fn index(&self, color: Rgba) -> u8 {
        self.indices.get(&color.to_bytes()).copied().unwrap_or(0)
    }
}
