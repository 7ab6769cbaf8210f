//! Colours as OBJ and MTL files spell them.
//!
//! Neither format says whether its numbers are sRGB or linear light, and readers disagree.

use std::sync::LazyLock;

use polyvm_runtime::Rgba;

use crate::buffer::Buffer;
use crate::color::linear_rgb;

/// The text of each of the 256 levels of a colour's channel.
#[derive(Clone, Copy)]
pub(super) struct Levels(&'static [String]);

static SRGB: LazyLock<Vec<String>> = LazyLock::new(|| {
    let text = |byte| format!("{:.4}", Rgba::from_bytes([byte; 4]).alpha());
    (0..=u8::MAX).map(text).collect()
});

/// The darkest levels lie close together in linear light, so these have more digits.
static LINEAR: LazyLock<Vec<String>> = LazyLock::new(|| {
    let text = |byte| format!("{:.6}", linear_rgb(Rgba::from_bytes([byte; 4])).x);
    (0..=u8::MAX).map(text).collect()
});

impl Levels {
    pub fn new(is_linear: bool) -> Self {
        Self(if is_linear { &LINEAR } else { &SRGB })
    }

    /// Writes red, green and blue, each after a blank, and ends the line.
    pub fn write_rgb(self, text: &mut Buffer, color: [u8; 4]) {
        for &level in &color[..3] {
            text.push(b" ");
            text.push(self.0[usize::from(level)].as_bytes());
        }
        text.push(b"\n");
    }

    /// Writes one entry of an MTL file. `name` ends its line.
    pub fn write_material(self, text: &mut Buffer, name: &[u8], color: [u8; 4], reflection: f32) {
        text.push(b"newmtl ");
        text.push(name);
        text.push(b"Kd");
        self.write_rgb(text, color);
        // Opacity is no amount of light, so it is the same in both spaces.
        text.push(b"d ");
        text.push(SRGB[usize::from(color[3])].as_bytes());
        if reflection > 0.0 {
            text.push(format!("\nPm {reflection}").as_bytes());
        }
        text.push(b"\n\n");
    }
}
