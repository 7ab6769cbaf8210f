//! What a list of transformations does, for the lists that the compiler has not folded into an
//! instruction. The compiler uses the same functions for those that it has.

use glam::{DAffine3, DVec3, DVec4, Vec4};
use polyvm_vm::{Affine, Color, ColorMap, Native, native};

use super::math::sin_cos_degrees;
use super::natives::state;

/// The error for the one strength that a blend cannot have.
pub const BLEND_DIVIDES_BY_ZERO: &str = "a blend of strength -1 divides by zero";

/// The range to which a colour is clamped. The hue wraps round instead.
const CHANNEL_MIN: Vec4 = Vec4::new(f32::NEG_INFINITY, 0.0, 0.0, 0.0);
const CHANNEL_MAX: Vec4 = Vec4::new(f32::INFINITY, 1.0, 1.0, 1.0);

/// The colour map that adds `change` to the hue and multiplies the other channels by it.
#[inline]
pub fn relative_map(Color(change): Color) -> ColorMap {
    ColorMap {
        scale: change.with_x(1.0),
        offset: Vec4::ZERO.with_x(change.x),
        low: CHANNEL_MIN,
        high: CHANNEL_MAX,
    }
}

/// The colour map for a blend, which is a weighted mean. It leaves alpha alone, even out of range.
#[inline]
pub fn blend_map((Color(color), strength): (Color, f32)) -> ColorMap {
    let own_share = 1.0 / (1.0 + strength);
    let low = CHANNEL_MIN.with_w(f32::NEG_INFINITY);
    let high = CHANNEL_MAX.with_w(f32::INFINITY);
    ColorMap {
        scale: Vec4::splat(own_share).with_w(1.0),
        offset: (color * strength * own_share).with_w(0.0),
        low,
        high,
    }
}

/// The lists of a run of actions that the bytecode loops over, one row for each action.
#[derive(Clone, Default)]
pub struct StepTable {
    pub matrices: Vec<Affine>,
    /// A colour or a change of colour. The bytecode knows which.
    pub colors: Vec<Color>,
}

pub static TABLE_MATRICES: Native = native! {
    "table_matrices",
    "The matrices of one of the script's tables.",
    |call, table: i64| -> Vec<Affine> { state(call)?.tables.steps[table as usize].matrices.clone() }
};

pub static TABLE_COLORS: Native = native! {
    "table_colors",
    "The colours of one of the script's tables.",
    |call, table: i64| -> Vec<Color> { state(call)?.tables.steps[table as usize].colors.clone() }
};

pub static ADJUST_COLOR: Native = native! {
    "adjust_color",
    "Adds to a colour's hue and multiplies its other channels.",
    |_, color: Color, change: Color| -> Color { relative_map(change).apply(color) }
};

pub static BLEND_COLOR: Native = native! {
    "blend_color",
    "Mixes another colour into a colour.",
    |_, color: Color, other: Color, strength: f64| -> Color {
        blend_map((other, strength as f32)).apply(color)
    }
};

pub static MAKE_COLOR: Native = native! {
    "make_color",
    "A colour, or a change of colour, from its channels.",
    |_, hue: f64, saturation: f64, value: f64, alpha: f64| -> Color {
        Color(DVec4::new(hue, saturation, value, alpha).as_vec4())
    }
};

pub static COLOR_OR_DRAW: Native = native! {
    "color_or_draw",
    "A colour itself, or one from the pool if its hue is past a full turn.",
    |call, color: Color| -> Color {
        if color.0.x > ColorMap::FULL_TURN {
            let settings = &mut state(call)?.settings;
            settings.pool.draw(&mut settings.random)
        } else {
            color
        }
    }
};

pub static SIN_COS: Native = native! {
    "sin_cos",
    "The sine and cosine of an angle in degrees, in the first two lanes.",
    |_, degrees: f64| -> DVec3 {
        let (sin, cos) = sin_cos_degrees(degrees);
        DVec3::new(sin, cos, 0.0)
    }
};

pub static MAKE_MATRIX: Native = native! {
    "make_matrix",
    "A matrix from its numbers, column by column.",
    |
        _,
        xx: f64, xy: f64, xz: f64,
        yx: f64, yy: f64, yz: f64,
        zx: f64, zy: f64, zz: f64,
        ox: f64, oy: f64, oz: f64,
    | -> Affine {
        DAffine3::from_cols_array(&[xx, xy, xz, yx, yy, yz, zx, zy, zz, ox, oy, oz]).into()
    }
};

pub static TRIANGLE_FRAME: Native = native! {
    "triangle_frame",
    "The matrix that takes the origin and the ends of the x and y axes to three corners.",
    |_, a: DVec3, b: DVec3, c: DVec3| -> Affine {
        // The third axis is about as long as the sides, since size limits measure the whole frame.
        let (normal, area) = (b - a).cross(c - a).normalize_and_length();
        DAffine3::from_cols(b - a, c - a, normal * area.sqrt(), a).into()
    }
};
