//! The style sheet of a drawing. Widths and dashes are in drawing units.

use polyvm_runtime::geoscript::LineStyle;

/// An sRGB colour.
pub(super) type Rgb = [u8; 3];

pub(super) const BLACK: Rgb = [0; 3];

/// The radius of a point's dot. It is enough to show where bold lines meet.
pub(super) const DOT_RADIUS: f64 = 2.5;

/// The opacity of a filled region. Strokes and labels can be read on it, and overlaps can be seen.
pub(super) const FILL_OPACITY: f64 = 0.25;

/// How a stroke is drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pen {
    Styled(LineStyle),
    /// For a solid line or ray, which is drawn lighter so that the segments on it stand out.
    Guide,
    /// For the ticks and arcs that mark lengths and angles.
    Mark,
}

impl Pen {
    pub fn width(self) -> f64 {
        match self {
            Self::Styled(LineStyle::Solid | LineStyle::Dotted) => 1.3,
            Self::Styled(LineStyle::Bold) => 2.6,
            Self::Styled(LineStyle::Dashed) => 1.0,
            Self::Guide => 0.8,
            Self::Mark => 0.9,
        }
    }

    /// The lengths of a dash and of a gap.
    pub fn dashes(self) -> Option<[f64; 2]> {
        match self {
            Self::Styled(LineStyle::Dashed) => Some([5.0, 4.5]),
            // Round caps turn the very short dashes into dots.
            Self::Styled(LineStyle::Dotted) => Some([0.1, 3.5]),
            _ => None,
        }
    }

    /// Its colour where the script gives none.
    pub fn color(self) -> Rgb {
        if self == Self::Guide {
            [0x55; 3]
        } else {
            BLACK
        }
    }
}

/// A colour as `#rrggbb`.
pub(super) fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}
