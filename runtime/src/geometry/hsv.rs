//! Conversions between RGB and the HSV colours that the machine works in.

use glam::Vec4;
use polyvm_vm::Color;

use super::Rgba;

/// Converts as Qt does, to whole degrees and 255ths. A grey has the hue -1.
pub fn to_hsv([red, green, blue, alpha]: [u8; 4]) -> Color {
    let [r, g, b, a] = [red, green, blue, alpha].map(|channel| f64::from(channel) / 255.0);
    let (max, min) = (r.max(g).max(b), r.min(g).min(b));
    let range = max - min;
    let (hue, saturation) = if range == 0.0 {
        (-1.0, 0.0)
    } else {
        let sector = match max {
            _ if max == r => (g - b) / range,
            _ if max == g => 2.0 + (b - r) / range,
            _ => 4.0 + (r - g) / range,
        };
        let hue = (sector * 60.0).rem_euclid(360.0);
        (
            ((hue * 100.0).round() / 100.0).floor(),
            (range / max * 255.0 + 0.5).floor() / 255.0,
        )
    };
    Color(Vec4::from_array(
        [hue, saturation, max, a].map(|channel| channel as f32),
    ))
}

pub fn to_rgba(color: Color) -> Rgba {
    let [hue, s, v, alpha] = color.0.to_array();
    let sector = (if hue >= 360.0 { hue - 360.0 } else { hue }) / 60.0;
    let index = sector as i32 % 6;
    let f = sector - index as f32;
    let (p, q, t) = (v * (1.0 - s), v * (1.0 - f * s), v * (1.0 - (1.0 - f) * s));
    let [r, g, b] = match index {
        0 => [v, t, p],
        1 => [q, v, p],
        2 => [p, v, t],
        3 => [p, q, v],
        4 => [t, p, v],
        5 => [v, p, q],
        _ => [0.0; 3],
    };
    Rgba([r, g, b, alpha].map(|channel| channel.clamp(0.0, 1.0) + 0.0))
}
