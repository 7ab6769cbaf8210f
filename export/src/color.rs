//! Colours as the formats need them: in linear light, or numbered in a palette.

use glam::Vec3A;
use hashbrown::HashMap;
use polyvm_runtime::{Part, Rgba};

use crate::model::Object;

/// Converts an sRGB colour to linear red, green and blue, each from 0 to 1.
pub(crate) fn linear_rgb(color: Rgba) -> Vec3A {
    let linear = Vec3A::from(color.rgb().map(srgb_to_linear));
    linear.clamp(Vec3A::ZERO, Vec3A::ONE)
}

/// The sRGB transfer function. Its numbers are those of the standard.
fn srgb_to_linear(level: f32) -> f32 {
    if level <= 0.04045 {
        level / 12.92
    } else {
        ((level + 0.055) / 1.055).powf(2.4)
    }
}

/// The colours of a model, numbered from 0 in the order of their first use. Colours that are equal
/// at eight bits a channel count as one.
#[derive(Default)]
pub(crate) struct Palette {
    pub colors: Vec<Rgba>,
    /// The index in `colors` of each colour, by its bytes.
    indices: HashMap<[u8; 4], usize>,
}

impl Palette {
    pub fn of(objects: &[Object]) -> Self {
        let mut palette = Self::default();
        for part in objects.iter().flat_map(|object| &object.parts) {
            palette.insert(part.color);
        }
        palette
    }

    fn insert(&mut self, color: Rgba) {
        self.indices.entry(color.to_bytes()).or_insert_with(|| {
            self.colors.push(color);
            self.colors.len() - 1
        });
    }

    /// The number of the colour of `part`, which must belong to one of the palette's objects.
    pub fn index(&self, part: &Part) -> usize {
        self.indices[&part.color.to_bytes()]
    }
}
