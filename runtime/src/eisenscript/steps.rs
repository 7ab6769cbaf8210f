//! What a list of transformations does, for the lists that the compiler has not folded into an
//! instruction. The compiler uses the same functions for those that it has.

use glam::Vec4;
use polyvm_vm::{Affine, Color, ColorMap, Native, native};

use super::natives::state;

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
