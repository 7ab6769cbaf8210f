//! Conversions between RGB and the HSV colours that the VM works in.

use glam::Vec4;
use polyvm_vm::Color;

use super::Rgba;

/// Converts as Qt does, to whole degrees and 255ths. A grey has the hue -1.
pub fn to_hsv([red, green, blue, alpha]: [u8; 4]) -> Color {
    let [r, g, b, a] = [red, green, blue, alpha].map(|channel| f64::from(channel) / 255.0);
    let max = r.max(g).max(b);
    let min = r.min(g).min(b);
    let range = max - min;
    if range == 0.0 {
        return Color(Vec4::new(-1.0, 0.0, max as f32, a as f32));
    }

    // The hue circle has six sectors of 60 degrees, counted from red.
    let sector = if max == r {
        (g - b) / range
    } else if max == g {
        2.0 + (b - r) / range
    } else {
        4.0 + (r - g) / range
    };
    let degrees = (sector * 60.0).rem_euclid(360.0);

    // Qt rounds the hue to hundredths of a degree, and then drops the fraction.
    let hue = ((degrees * 100.0).round() / 100.0).floor();
    let saturation = (range / max * 255.0 + 0.5).floor() / 255.0;
    Color(Vec4::new(
        hue as f32,
        saturation as f32,
        max as f32,
        a as f32,
    ))
}

/// The textbook conversion from HSV, with each channel clamped to the range from 0 to 1.
#[inline(always)]
pub fn to_rgba(color: Color) -> Rgba {
    let [hue, s, v, alpha] = color.0.to_array();
    let sector = (if hue >= 360.0 { hue - 360.0 } else { hue }) / 60.0;
    let index = sector as i32 % 6;
    let f = sector - index as f32;

    let p = v * (1.0 - s);
    let q = v * (1.0 - f * s);
    let t = v * (1.0 - (1.0 - f) * s);
    // Hues vary from one instance to the next, so a table is far quicker than a `match`.
    let levels = [v, t, p, q, 0.0];
    let [r, g, b] = *SECTOR_LEVELS.get(index as usize).unwrap_or(&[4; 3]);
    let rgba = Vec4::new(levels[r], levels[g], levels[b], alpha);

    // Adding zero turns a negative zero into a positive one.
    Rgba((rgba.clamp(Vec4::ZERO, Vec4::ONE) + 0.0).to_array())
}

/// For each sixth of the hues: which of `v`, `t`, `p` and `q` its red, green and blue are.
const SECTOR_LEVELS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [3, 0, 2],
    [2, 0, 1],
    [2, 3, 0],
    [1, 2, 0],
    [0, 2, 3],
];
