//! Folds a list of transformations into one matrix and one change of colour.

use glam::{DAffine3, DMat3, DVec3, Vec4};
use polyvm_vm::{Affine, Color, ColorMap};

/// A hue past a full turn in an absolute colour asks for a draw from the pool.
pub(super) const RANDOM_COLOR: Color = Color(Vec4::new(1000.0, 1.0, 1.0, 1.0));

pub(super) const RED: Color = Color(Vec4::new(0.0, 1.0, 1.0, 1.0));

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub matrix: Affine,
    pub paint: Paint,
    pub blend: Option<(Color, f32)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Paint {
    /// Adds to the hue and multiplies the rest.
    Relative(Color),
    Absolute(Color),
    Random,
}

impl Step {
    /// Whether it leaves alone every colour that is in range.
    pub fn keeps_color(&self) -> bool {
        self.paint == Paint::Relative(RED) && self.blend.is_none()
    }

    /// Whether it keeps angles, to within rounding.
    pub fn is_similarity(&self) -> bool {
        let linear = DAffine3::from(self.matrix).matrix3;
        let square = linear.transpose() * linear;
        square.abs_diff_eq(DMat3::IDENTITY * square.x_axis.x, 3e-7 * square.x_axis.x)
    }

    /// A bound on how much it can lengthen any vector. It is exact for rotations and scalings.
    pub fn stretch(&self) -> f64 {
        let linear = DAffine3::from(self.matrix).matrix3;
        // No eigenvalue exceeds the largest absolute row sum.
        let bound = |square: DMat3| {
            (square.x_axis.abs() + square.y_axis.abs() + square.z_axis.abs()).max_element()
        };
        bound(linear.transpose() * linear)
            .min(bound(linear * linear.transpose()))
            .sqrt()
    }
}

const LOW: Vec4 = Vec4::new(f32::NEG_INFINITY, 0.0, 0.0, 0.0);
const HIGH: Vec4 = Vec4::new(f32::INFINITY, 1.0, 1.0, 1.0);

pub(super) fn relative_map(Color(change): Color) -> ColorMap {
    ColorMap {
        scale: change.with_x(1.0),
        offset: Vec4::ZERO.with_x(change.x),
        low: LOW,
        high: HIGH,
    }
}

/// A blend leaves alpha alone, even out of range.
pub(super) fn blend_map((Color(color), strength): (Color, f32)) -> ColorMap {
    let own = 1.0 / (1.0 + strength);
    let (low, high) = (LOW.with_w(f32::NEG_INFINITY), HIGH.with_w(f32::INFINITY));
    ColorMap {
        scale: Vec4::splat(own).with_w(1.0),
        offset: (color * strength * own).with_w(0.0),
        low,
        high,
    }
}

/// A list that is being read.
pub(super) struct Folding {
    matrix: DAffine3,
    color: Vec4,
    is_absolute: bool,
    pub blend: Option<(Color, f32)>,
}

impl Folding {
    pub fn new() -> Self {
        Self {
            matrix: DAffine3::IDENTITY,
            color: RED.0,
            is_absolute: false,
            blend: None,
        }
    }

    pub fn translate(&mut self, offset: DVec3) {
        self.matrix.translation += self.matrix.matrix3 * offset;
    }

    /// Applies `linear` about the centre of the unit cube.
    pub fn centered(&mut self, linear: DMat3) {
        let center = DVec3::splat(0.5);
        self.matrix *= DAffine3::from_mat3_translation(linear, center - linear * center);
    }

    pub fn rotate(&mut self, axis: usize, degrees: f64) {
        let (mut sin, mut cos) = degrees.to_radians().sin_cos();
        if degrees % 90.0 == 0.0 {
            // Exact zeros keep right angles exact, and cost the JIT nothing.
            (sin, cos) = (sin.round(), cos.round());
        }
        let (from, to) = ((axis + 1) % 3, (axis + 2) % 3);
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

    pub fn paint(&mut self, Color(color): Color) {
        let was_absolute = std::mem::replace(&mut self.is_absolute, true);
        self.color = if was_absolute {
            color
        } else {
            (self.color * color).with_x(self.color.x + color.x)
        };
    }

    pub fn finish(self) -> Step {
        let paint = match self.is_absolute {
            false => Paint::Relative(Color(self.color)),
            true if self.color.x > ColorMap::FULL_TURN => Paint::Random,
            true => Paint::Absolute(Color(self.color)),
        };
        Step {
            matrix: self.matrix.into(),
            paint,
            blend: self.blend,
        }
    }
}
