//! The shapes that rays hit. Each is a unit shape under a transform, so a ray is carried into the
//! shape's frame and tested there.

use glam::{Affine3A, Mat3A, UVec3, Vec3A};

use super::aabb::Aabb;
use super::materials::MaterialId;

/// The least half-width of a solid in render space. A flattened one is given this, so that its
/// transform has an inverse.
pub(super) const THINNEST: f32 = 1e-5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum UnitShape {
    /// The solids reach from -1 to 1 on each axis.
    Cube,
    Sphere,
    /// Along x.
    Cylinder,
    /// From the origin to 1 on x and on y.
    Triangle,
    /// A cube that only encloses a [band](super::band). A ray that meets it goes on to the band.
    BandHull,
}

impl UnitShape {
    pub const ALL: [Self; 5] = [
        Self::Cube,
        Self::Sphere,
        Self::Cylinder,
        Self::Triangle,
        Self::BandHull,
    ];
}

#[derive(Clone, Copy)]
pub(super) struct PlacedShape {
    pub unit: UnitShape,
    pub frame: Affine3A,
    /// Red, green, blue and alpha as bytes. In a shared group it is a tint instead.
    pub paint: u32,
    /// Where the shape comes in the script's order. Of faces in one plane, the last is seen.
    pub order: u32,
    pub material: MaterialId,
}

impl PlacedShape {
    /// Gives a flat frame some thickness. `None` for a triangle that has no area.
    #[inline]
    pub fn new(
        unit: UnitShape,
        mut frame: Affine3A,
        paint: u32,
        order: u32,
        material: MaterialId,
    ) -> Option<Self> {
        let axes = &mut frame.matrix3;
        if unit == UnitShape::Triangle {
            axes.z_axis = axes.x_axis.cross(axes.y_axis).try_normalize()?;
        } else {
            thicken(axes, THINNEST);
        }
        Some(Self {
            unit,
            frame,
            paint,
            order,
            material,
        })
    }

    #[inline]
    pub fn bounds(&self) -> Aabb {
        let center = self.frame.translation;
        let [x, y, z] = self.axes();
        match self.unit {
            UnitShape::Cube | UnitShape::BandHull => {
                Aabb::around(center, x.abs() + y.abs() + z.abs())
            }
            UnitShape::Sphere => Aabb::around(center, (x * x + y * y + z * z).sqrt()),
            UnitShape::Cylinder => Aabb::around(center, x.abs() + (y * y + z * z).sqrt()),
            UnitShape::Triangle => Aabb {
                min: center + x.min(y).min(Vec3A::ZERO) - THINNEST,
                max: center + x.max(y).max(Vec3A::ZERO) + THINNEST,
            },
        }
    }

    #[inline]
    fn axes(&self) -> [Vec3A; 3] {
        let axes = &self.frame.matrix3;
        [axes.x_axis, axes.y_axis, axes.z_axis]
    }

    /// How much empty space each of the shape's axes adds to its bounding box by lying at a slant,
    /// as a length. It is zero for an axis that is not worth cutting.
    #[inline]
    pub fn slants(&self) -> Vec3A {
        let axes = self.axes();
        // The middle component of an axis is zero if it lies along x, y or z.
        let slants = Vec3A::from(axes.map(|axis| {
            let sizes = axis.abs();
            sizes.element_sum() - sizes.min_element() - sizes.max_element()
        }));
        let thickness = axes
            .map(Vec3A::length_squared)
            .into_iter()
            .fold(f32::MAX, f32::min);
        let is_long = (slants * slants).cmpgt(Vec3A::splat(4.0 * thickness));
        let cuttable = match self.unit {
            UnitShape::Cube | UnitShape::BandHull => slants,
            UnitShape::Cylinder => slants * Vec3A::X,
            UnitShape::Sphere | UnitShape::Triangle => Vec3A::ZERO,
        };
        Vec3A::select(is_long, 2.0 * cuttable, Vec3A::ZERO)
    }

    /// The bounds of each piece, when the shape is cut into so many along each of its axes.
    pub fn piece_bounds(&self, pieces: UVec3) -> impl Iterator<Item = Aabb> {
        let share = pieces.as_vec3a().recip();
        let piece = Self {
            frame: self.frame * Affine3A::from_scale(share.into()),
            ..*self
        };
        // The margin keeps rounding from opening a crack between two pieces.
        let reach = piece.bounds().size() * 0.5 + THINNEST;
        (0..pieces.element_product()).map(move |index| {
            let cell = UVec3::new(index, index / pieces.x, index / (pieces.x * pieces.y)) % pieces;
            let center = (2.0 * cell.as_vec3a() + 1.0) * share - 1.0;
            Aabb::around(self.frame.transform_point3a(center), reach)
        })
    }
}

/// Gives each axis at least the length `least`.
#[inline]
pub(super) fn thicken(axes: &mut Mat3A, least: f32) {
    for index in 0..3 {
        if axes.col(index).length_squared() < least * least {
            let a = axes.col((index + 1) % 3);
            let b = axes.col((index + 2) % 3);
            let any_across = || (a + b).normalize_or(Vec3A::X).any_orthonormal_vector();
            *axes.col_mut(index) = least * a.cross(b).try_normalize().unwrap_or_else(any_across);
        }
    }
}

/// What two items have in common if the later hides the earlier completely.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Outline {
    /// `None` for a copy of a group.
    pub unit: Option<UnitShape>,
    pub frame: [u32; 12],
    /// Which band or group it is, since equal frames may hold different ones.
    pub content: u32,
    /// Its tint, if tints may be clear. The later could then be one that cannot be seen.
    pub tint: Option<u32>,
}
