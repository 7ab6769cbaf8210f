//! The pools that `color random` draws from.

use std::sync::Arc;

use glam::Vec4;
use polyvm_vm::Color;

use super::Randomness;
use crate::geometry::to_hsv;

/// Where `color random` gets its colours.
#[derive(Clone, Debug)]
pub enum Pool {
    RandomHue,
    RandomRgb,
    Greyscale,
    List(Arc<[Color]>),
    /// Pixels row by row from the top.
    Image {
        width: u32,
        pixels: Arc<[[u8; 4]]>,
    },
}

impl Pool {
    /// A drawn colour is always opaque.
    pub(super) fn draw(&self, random: &mut Randomness) -> Color {
        let mut byte = || random.color_up_to(255) as u8;
        let color = match self {
            Self::RandomRgb => to_hsv([byte(), byte(), byte(), 255]),
            Self::Greyscale => to_hsv([byte(); 4]),
            Self::RandomHue => Color(Vec4::ONE.with_x(random.color_up_to(359) as f32)),
            Self::List(colors) => colors[random.color_up_to(colors.len() as u32 - 1) as usize],
            Self::Image { width, pixels } => {
                let x = random.color_up_to(width - 1);
                let y = random.color_up_to(pixels.len() as u32 / width - 1);
                to_hsv(pixels[(y * width + x) as usize])
            }
        };
        Color(color.0.with_w(1.0))
    }
}
