//! Matrices, colours and instances. The arithmetic here is the definition that machine code must
//! match bit for bit.

use bytemuck::{Pod, Zeroable};
use glam::{DAffine3, DVec3, Vec4, Vec4Swizzles};

/// A 3×4 matrix, as the images of the three axes and of the origin. The fourth lane of each column
/// is padding.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Affine(pub [Vec4; 4]);

impl Affine {
    pub const IDENTITY: Self = Self([Vec4::X, Vec4::Y, Vec4::Z, Vec4::ZERO]);

    /// `self · other`
    #[inline(always)]
    pub fn compose(&self, other: &Self) -> Self {
        let [x, y, z, origin] = self.0;
        let image = |column: Vec4| x * column.xxxx() + y * column.yyyy() + z * column.zzzz();
        let [a, b, c, d] = other.0;
        Self([image(a), image(b), image(c), image(d) + origin])
    }

    /// The squared length of the unit cube's diagonal under this matrix.
    #[inline(always)]
    pub fn diagonal_squared(&self) -> f32 {
        let diagonal = self.0[0] + self.0[1] + self.0[2];
        let squares = diagonal * diagonal;
        squares.x + squares.y + squares.z
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        // A product with zero is zero for a finite number, and NaN for any other.
        let [x, y, z, origin] = self.0.map(|column| column * 0.0);
        (x + y + z + origin).is_nan_mask().bitmask() & 0b111 == 0
    }

    /// The twelve numbers, row by row.
    pub fn rows(&self) -> [f32; 12] {
        std::array::from_fn(|i| self.0[i % 4][i / 4])
    }
}

impl From<DAffine3> for Affine {
    #[inline]
    fn from(matrix: DAffine3) -> Self {
        Self(
            matrix
                .to_cols_array_2d()
                .map(|column| DVec3::from(column).as_vec3().extend(0.0)),
        )
    }
}

impl From<Affine> for DAffine3 {
    #[inline]
    fn from(matrix: Affine) -> Self {
        let [x, y, z, origin] = matrix.0.map(|column| column.truncate().as_dvec3());
        Self::from_cols(x, y, z, origin)
    }
}

/// A constant matrix to multiply by.
///
/// Its zeros are absent terms: they add nothing, even to infinity or to negative zero. That is what
/// lets the JIT leave them out and still match the interpreter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Multiplier(Affine);

impl Multiplier {
    pub fn new(matrix: Affine) -> Self {
        // Zeros are stored as negative zero, the one number whose addition changes nothing.
        Self(Affine(matrix.0.map(|column| {
            Vec4::select(column.cmpeq(Vec4::ZERO), Vec4::splat(-0.0), column)
        })))
    }

    #[inline]
    pub fn matrix(&self) -> &Affine {
        &self.0
    }

    /// `left · self`
    #[inline(always)]
    pub(crate) fn after(&self, left: &Affine) -> Affine {
        let [x, y, z, origin] = left.0;
        // Masking the axis keeps a zero factor from turning an infinity into NaN.
        let term = |axis: Vec4, factor: Vec4| {
            Vec4::select(factor.cmpne(Vec4::ZERO), axis, Vec4::ZERO) * factor
        };
        let image =
            |column: Vec4| term(x, column.xxxx()) + term(y, column.yyyy()) + term(z, column.zzzz());
        let [a, b, c, d] = self.0.0;
        Affine([image(a), image(b), image(c), image(d) + origin])
    }
}

/// Hue in degrees, saturation, value and alpha.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Color(pub Vec4);

/// A constant change of colour. Each lane is scaled, offset, and clamped to `low..=high`. Then the
/// hue is wrapped into one turn.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct ColorMap {
    pub scale: Vec4,
    pub offset: Vec4,
    pub low: Vec4,
    pub high: Vec4,
}

impl ColorMap {
    /// The range of hues, in degrees.
    pub const FULL_TURN: f32 = 360.0;

    #[inline(always)]
    pub fn apply(&self, color: Color) -> Color {
        let mapped = color.0 * self.scale + self.offset;
        let raised = Vec4::select(mapped.cmplt(self.low), self.low, mapped);
        let clamped = Vec4::select(self.high.cmplt(raised), self.high, raised);

        // Both 0 and 360 are left as they are, since a later blend tells them apart.
        let hue = clamped.x;
        if hue > Self::FULL_TURN {
            let turns = ((hue - Self::FULL_TURN) / Self::FULL_TURN).ceil();
            Color(clamped.with_x(hue - turns * Self::FULL_TURN))
        } else if hue < 0.0 {
            let turns = (-hue / Self::FULL_TURN).ceil();
            Color(clamped.with_x(hue + turns * Self::FULL_TURN))
        } else {
            Color(clamped)
        }
    }
}

/// What `Emit` records: one placed, coloured primitive. The host decides what the tag means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Instance {
    pub transform: Affine,
    pub color: Color,
    pub tag: u32,
}
