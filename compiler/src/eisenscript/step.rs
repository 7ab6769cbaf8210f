//! Constant folding: turns a list of transformations, such as `{ x 1 rz 30 hue 10 }`, into one
//! matrix and one change of colour.

use glam::{DAffine3, DMat3, DVec3, Vec4};
use polyvm_runtime::eisenscript::math::sin_cos_degrees;
use polyvm_vm::{Affine, Color, ColorMap};

/// What `color random` paints. As in Structure Synth, an absolute colour whose hue is past a full
/// turn means a draw from the pool.
pub(super) const RANDOM_COLOR: Color = Color(Vec4::new(1000.0, 1.0, 1.0, 1.0));

/// The colour that a script starts with, in HSVA. As a relative change, it changes nothing.
pub(super) const RED: Color = Color(Vec4::new(0.0, 1.0, 1.0, 1.0));

/// The relative error that a similarity may have: a few roundings in single precision.
const SIMILARITY_TOLERANCE: f64 = 3e-7;

/// The effect of one list of transformations.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub matrix: Affine,
    pub paint: Paint,
    /// A colour to blend with after painting, and its strength.
    pub blend: Option<(Color, f32)>,
}

/// What a step does to the colour.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Paint {
    /// Adds to the hue and multiplies the rest.
    Relative(Color),
    Absolute(Color),
    Random,
}

impl Step {
    /// The effect of an empty list.
    pub const EMPTY: Self = Self {
        matrix: Affine::IDENTITY,
        paint: Paint::Relative(RED),
        blend: None,
    };

    /// Whether it leaves alone every colour that is in range.
    pub fn keeps_color(&self) -> bool {
        self.paint == Paint::Relative(RED) && self.blend.is_none()
    }

    /// Whether it keeps angles, to within rounding.
    pub fn is_similarity(&self) -> bool {
        let linear = DAffine3::from(self.matrix).matrix3;
        // The columns of a similarity are orthogonal and equally long.
        let gram = linear.transpose() * linear;
        let scale_squared = gram.x_axis.x;
        gram.abs_diff_eq(
            DMat3::IDENTITY * scale_squared,
            SIMILARITY_TOLERANCE * scale_squared,
        )
    }

    /// A bound on how much it can lengthen any vector.
    pub fn stretch(&self) -> f64 {
        stretch(DAffine3::from(self.matrix).matrix3)
    }
}

/// A bound on how much `linear` can lengthen any vector. It is exact for rotations and scalings.
pub(super) fn stretch(linear: DMat3) -> f64 {
    // The greatest stretch is the root of the largest eigenvalue of either Gram matrix, and no
    // eigenvalue exceeds the largest absolute row sum.
    let bound =
        |gram: DMat3| (gram.x_axis.abs() + gram.y_axis.abs() + gram.z_axis.abs()).max_element();
    bound(linear.transpose() * linear)
        .min(bound(linear * linear.transpose()))
        .sqrt()
}

/// The linear map that mirrors along an axis.
pub(super) fn flip(axis: usize) -> DMat3 {
    DMat3::from_diagonal(1.0 - 2.0 * DVec3::AXES[axis])
}

/// Accumulates the transformations of a list as the parser reads them. `lower/folding.rs` emits the
/// same arithmetic, in the same order, for numbers that are not constants.
#[derive(Clone, Copy)]
pub(super) struct StepBuilder {
    pub matrix: DAffine3,
    pub color: Vec4,
    /// Whether the list has named a colour, so that `color` is a value and not a change.
    pub is_absolute: bool,
    pub blend: Option<(Color, f32)>,
}

impl Default for StepBuilder {
    fn default() -> Self {
        Self {
            matrix: DAffine3::IDENTITY,
            color: RED.0,
            is_absolute: false,
            blend: None,
        }
    }
}

impl StepBuilder {
    pub fn translate(&mut self, offset: DVec3) {
        self.matrix.translation += self.matrix.matrix3 * offset;
    }

    /// Applies `linear` about the centre of the unit cube.
    pub fn centered(&mut self, linear: DMat3) {
        let center = DVec3::splat(0.5);
        self.matrix *= DAffine3::from_mat3_translation(linear, center - linear * center);
    }

    /// Rotates about the x, y or z axis (0, 1 or 2) through the centre of the unit cube.
    pub fn rotate(&mut self, axis: usize, degrees: f64) {
        let (sin, cos) = sin_cos_degrees(degrees);
        let from = (axis + 1) % 3;
        let to = (axis + 2) % 3;
        let mut linear = DMat3::IDENTITY;
        *linear.col_mut(from) = DVec3::AXES[from] * cos + DVec3::AXES[to] * sin;
        *linear.col_mut(to) = DVec3::AXES[to] * cos - DVec3::AXES[from] * sin;
        self.centered(linear);
    }

    /// Mirrors in the plane through the origin, not the centre.
    pub fn reflect(&mut self, normal: DVec3) {
        let normal = normal / normal.length();
        let [x, y, z] = DVec3::AXES.map(|axis| axis - 2.0 * normal * normal.dot(axis));
        self.matrix *= DAffine3::from_mat3(DMat3::from_cols(x, y, z));
    }

    /// Adds to the hue, which is channel 0, or multiplies another channel.
    pub fn adjust(&mut self, channel: usize, amount: f32) {
        if channel == 0 {
            self.color.x += amount
        } else {
            self.color[channel] *= amount
        }
    }

    /// Sets an absolute colour. Adjustments earlier in the list still apply to the first such
    /// colour, but a second replaces everything.
    pub fn paint(&mut self, Color(color): Color) {
        let was_absolute = std::mem::replace(&mut self.is_absolute, true);
        self.color = if was_absolute {
            color
        } else {
            (self.color * color).with_x(self.color.x + color.x)
        };
    }

    pub fn finish(self) -> Step {
        let paint = if !self.is_absolute {
            Paint::Relative(Color(self.color))
        } else if self.color.x > ColorMap::FULL_TURN {
            Paint::Random
        } else {
            Paint::Absolute(Color(self.color))
        };
        Step {
            matrix: self.matrix.into(),
            paint,
            blend: self.blend,
        }
    }
}
