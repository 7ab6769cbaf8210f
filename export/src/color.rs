//! Colours as the formats need them: in linear light, in hexadecimal, or numbered in a palette.

use glam::Vec3A;
use hashbrown::HashMap;
use polyvm_runtime::Rgba;

use crate::buffer::Buffer;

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

/// Writes a colour as [`Rgba::to_hex`] does, without the `#`.
#[inline]
pub(crate) fn write_hex(out: &mut Buffer, color: [u8; 4]) {
    let digit = |nibble: u8| b"0123456789ABCDEF"[usize::from(nibble)];
    let text: [u8; 8] = bytemuck::cast(color.map(|byte| [digit(byte >> 4), digit(byte & 0xf)]));
    let is_opaque = color[3] == u8::MAX;
    out.push_prefix(&text, if is_opaque { 6 } else { 8 });
}

/// The colours of a model, numbered from 0 in the order of their first use. Colours that are equal
/// at eight bits a channel count as one.
#[derive(Default)]
pub(crate) struct Palette {
    pub colors: Vec<Rgba>,
    /// The index in `colors` of each colour, by its bytes.
    indices: HashMap<u32, u32>,
}

impl Palette {
    /// Adds a colour unless it is there already, and returns its number.
    #[inline]
    pub fn insert(&mut self, color: Rgba) -> u64 {
        let index = self.indices.entry(key(color)).or_insert_with(|| {
            self.colors.push(color);
            (self.colors.len() - 1) as u32
        });
        (*index).into()
    }

    /// The number of a colour that has been inserted.
    #[inline]
    pub fn index(&self, color: Rgba) -> u64 {
        self.indices[&key(color)].into()
    }
}

#[inline]
fn key(color: Rgba) -> u32 {
    u32::from_le_bytes(color.to_bytes())
}
