//! Vectors of points and directions, with one in each SIMD lane.
//!
//! Code that uses these is compiled once for each instruction set, and only what is inlined into
//! it gets those instructions. That is why so much of the tracer is `#[inline(always)]`, and why it
//! prefers loops to closures.

use std::ops::{Add, Mul, Neg, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, f32x16};
use glam::{Mat3A, Vec3A};

/// The children of a node, and the shapes of a leaf. One ray is tested against them all at once.
pub(super) const WIDTH: usize = 8;

/// The rays of a packet. They are all tested at once against one box or shape.
pub(super) const PACKET: usize = 16;

/// One number for each child or shape, as it is stored.
pub(super) type Lanes = [f32; WIDTH];

pub(super) type Vec3x8<S> = Wide3<f32x8<S>>;
pub(super) type Vec3x16<S> = Wide3<f32x16<S>>;

/// A SIMD vector of single-precision numbers, of any width.
pub(super) trait Floats: SimdFloat<<Self as Floats>::Isa, Element = f32> {
    /// The instruction set.
    type Isa: Simd;
}

impl<S: Simd> Floats for f32x8<S> {
    type Isa = S;
}

impl<S: Simd> Floats for f32x16<S> {
    type Isa = S;
}

/// Runs `$work` with `$simd` as the best instruction set that this processor has.
///
/// This is `fearless_simd::dispatch!` without SSE4.2. Each set is a whole copy of the tracer, the
/// narrow ones take the longest to compile, and that one would gain little over the baseline.
macro_rules! dispatch_wide {
    ($simd:ident => $work:expr) => {{
        #[cfg(target_arch = "x86_64")]
        {
            let level = fearless_simd::Level::new();
            if let Some($simd) = level.as_avx512() {
                $simd.vectorize(#[inline(always)] || $work)
            } else if let Some($simd) = level.as_avx2() {
                $simd.vectorize(#[inline(always)] || $work)
            } else {
                let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
                $work
            }
        }
        #[cfg(not(target_arch = "x86_64"))]
        {
            fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $work)
        }
    }};
}
pub(super) use dispatch_wide;

/// The indices of the bits that are set in a mask, from the lowest.
pub(super) struct SetBits(pub u32);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let index = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(index)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Wide3<V> {
    pub x: V,
    pub y: V,
    pub z: V,
}

impl<S: Simd> Vec3x8<S> {
    #[inline(always)]
    pub fn load(simd: S, [x, y, z]: &[Lanes; 3]) -> Self {
        Self {
            x: f32x8::load_array_ref(simd, x),
            y: f32x8::load_array_ref(simd, y),
            z: f32x8::load_array_ref(simd, z),
        }
    }
}

impl<S: Simd> Vec3x16<S> {
    /// These normals with unit length, on the side of `to_eye`. One that cannot be worked out faces
    /// the eye.
    #[inline(always)]
    pub fn facing(self, to_eye: Self) -> Self {
        let length = self.length();
        let scale = length.recip().copysign(self.dot(to_eye));
        to_eye.replaced(length.is_normal(), self * scale)
    }

    /// These directions, turned so that their z lies along the unit vector `axis`. The other two
    /// axes are those of Duff and others, "Building an Orthonormal Basis, Revisited" (2017).
    #[inline(always)]
    pub fn around(self, axis: Self) -> Self {
        let sign = f32x16::splat(axis.z.simd, 1.0).copysign(axis.z);
        let a = -(sign + axis.z).recip();
        let b = axis.x * axis.y * a;
        let x = Self {
            x: sign * axis.x * axis.x * a + 1.0,
            y: sign * b,
            z: -sign * axis.x,
        };
        let y = Self {
            x: b,
            y: sign + axis.y * axis.y * a,
            z: -axis.y,
        };
        x.mul_add(self.x, y.mul_add(self.y, axis * self.z))
    }
}

impl<V: Floats> Wide3<V> {
    #[inline(always)]
    pub fn splat(simd: V::Isa, vector: Vec3A) -> Self {
        Self {
            x: V::splat(simd, vector.x),
            y: V::splat(simd, vector.y),
            z: V::splat(simd, vector.z),
        }
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Vec3A {
        Vec3A::new(self.x[lane], self.y[lane], self.z[lane])
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, vector: Vec3A) {
        self.x[lane] = vector.x;
        self.y[lane] = vector.y;
        self.z[lane] = vector.z;
    }

    /// `other` in the lanes of `mask`, and `self` in the rest.
    #[inline(always)]
    pub fn replaced(self, mask: V::Mask, other: Self) -> Self {
        Self {
            x: mask.select(other.x, self.x),
            y: mask.select(other.y, self.y),
            z: mask.select(other.z, self.z),
        }
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        self.x
            .mul_add(other.x, self.y.mul_add(other.y, self.z * other.z))
    }

    /// The dot product of each lane with one vector.
    #[inline(always)]
    pub fn along(self, other: Vec3A) -> V {
        self.dot(Self::splat(self.x.token(), other))
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self {
            x: self.y.mul_sub(other.z, self.z * other.y),
            y: self.z.mul_sub(other.x, self.x * other.z),
            z: self.x.mul_sub(other.y, self.y * other.x),
        }
    }

    #[inline(always)]
    pub fn length(self) -> V {
        self.dot(self).sqrt()
    }

    /// Unit vectors. A zero vector stays zero.
    #[inline(always)]
    pub fn normalized(self) -> Self {
        self * self.length().max(f32::MIN_POSITIVE).recip()
    }

    /// `self * factor + addend`
    #[inline(always)]
    pub fn mul_add(self, factor: V, addend: Self) -> Self {
        Self {
            x: self.x.mul_add(factor, addend.x),
            y: self.y.mul_add(factor, addend.y),
            z: self.z.mul_add(factor, addend.z),
        }
    }

    /// The product axis by axis.
    #[inline(always)]
    pub fn scaled(self, other: Self) -> Self {
        Self {
            x: self.x * other.x,
            y: self.y * other.y,
            z: self.z * other.z,
        }
    }

    /// Adds the same number to each axis.
    #[inline(always)]
    pub fn raised(self, by: V) -> Self {
        Self {
            x: self.x + by,
            y: self.y + by,
            z: self.z + by,
        }
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self {
            x: self.x.min(other.x),
            y: self.y.min(other.y),
            z: self.z.min(other.z),
        }
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self {
            x: self.x.max(other.x),
            y: self.y.max(other.y),
            z: self.z.max(other.z),
        }
    }

    #[inline(always)]
    pub fn min_element(self) -> V {
        self.x.min(self.y).min(self.z)
    }

    #[inline(always)]
    pub fn max_element(self) -> V {
        self.x.max(self.y).max(self.z)
    }

    /// `matrix * self`
    #[inline(always)]
    pub fn transformed(self, matrix: &Mat3A) -> Self {
        let simd = self.x.token();
        let z = Self::splat(simd, matrix.z_axis) * self.z;
        let yz = Self::splat(simd, matrix.y_axis).mul_add(self.y, z);
        Self::splat(simd, matrix.x_axis).mul_add(self.x, yz)
    }
}

impl<V: Floats> Add for Wide3<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            x: self.x + other.x,
            y: self.y + other.y,
            z: self.z + other.z,
        }
    }
}

impl<V: Floats> Sub for Wide3<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            x: self.x - other.x,
            y: self.y - other.y,
            z: self.z - other.z,
        }
    }
}

impl<V: Floats> Neg for Wide3<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Self {
            x: -self.x,
            y: -self.y,
            z: -self.z,
        }
    }
}

impl<V: Floats> Mul<V> for Wide3<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: V) -> Self {
        Self {
            x: self.x * factor,
            y: self.y * factor,
            z: self.z * factor,
        }
    }
}
