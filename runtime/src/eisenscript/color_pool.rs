//! The pools that `color random` draws from.

use std::sync::Arc;

use glam::Vec4;
use polyvm_vm::Color;

use super::Randomness;
use crate::geometry::to_hsv;

/// Where `color random` gets its colours.
#[derive(Clone, Debug)]
pub enum ColorPool {
    RandomHue,
    RandomRgb,
    Greyscale,
    /// Never empty.
    List(Arc<[Color]>),
    /// The pixels of an image, row by row from the top.
    Image {
        width: u32,
        pixels: Arc<[[u8; 4]]>,
    },
}

impl ColorPool {
    /// Draws a colour, using the same random numbers as Structure Synth. It is always opaque.
    pub(super) fn draw(&self, random: &mut Randomness) -> Color {
        let mut byte = || random.color_up_to(255) as u8;
        let color = match self {
            Self::RandomRgb => to_hsv([byte(), byte(), byte(), 255]),
            Self::Greyscale => to_hsv([byte(); 4]),
            Self::RandomHue => Color(Vec4::ONE.with_x(random.color_up_to(359) as f32)),
            Self::List(colors) => {
                let index = random.color_up_to(colors.len() as u32 - 1);
                colors[index as usize]
            }
            Self::Image { width, pixels } => {
                let height = pixels.len() as u32 / width;
                let x = random.color_up_to(width - 1);
                let y = random.color_up_to(height - 1);
                to_hsv(pixels[(y * width + x) as usize])
            }
        };
        Color(color.0.with_w(1.0))
    }
}
