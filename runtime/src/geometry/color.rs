//! RGBA colours, as file formats and the renderer use them.

/// Red, green, blue and alpha, each from 0 to 1, in sRGB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rgba(pub [f32; 4]);

impl Rgba {
    pub const BLACK: Self = Self([0.0, 0.0, 0.0, 1.0]);
    pub const WHITE: Self = Self([1.0; 4]);

    pub fn from_bytes(bytes: [u8; 4]) -> Self {
        Self(bytes.map(|byte| f32::from(byte) / 255.0))
    }

    /// An opaque colour from `0xRRGGBB`.
    pub fn from_hex(rgb: u32) -> Self {
        Self::from_bytes((rgb << 8 | 0xff).to_be_bytes())
    }

    #[inline]
    pub fn to_bytes(self) -> [u8; 4] {
        self.0.map(|channel| (channel * 255.0 + 0.5) as u8)
    }

    /// `#RRGGBB`, with `AA` after it unless the colour is opaque.
    pub fn to_hex(self) -> String {
        match self.to_bytes() {
            [r, g, b, 255] => format!("#{r:02X}{g:02X}{b:02X}"),
            [r, g, b, a] => format!("#{r:02X}{g:02X}{b:02X}{a:02X}"),
        }
    }

    pub fn rgb(self) -> [f32; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    pub fn alpha(self) -> f32 {
        self.0[3]
    }
}
