//! The polygons that bound a region, and booleans on them.

use std::sync::Arc;

use glam::{DAffine3, DVec2};
use hashbrown::HashMap;
use manifold_rust::cross_section::CrossSection;
use manifold_rust::types::Polygons;

use super::linalg::{point2, vec2};
use crate::Bounds;
use crate::solid::tree::{Key, KeyBuilder};

/// The kernel rounds the corners of a boolean to a grid with this many lines to a unit.
const GRID_LINES_PER_UNIT: f64 = (1 << 27) as f64;

/// The most regions that are united in one sweep. A sweep finds every crossing of their edges,
/// even deep inside the result, so many overlapping regions are better united in stages.
const UNION_FAN_IN: usize = 16;

/// Polygons that do not cross, with the inside on their left. Clones share them.
#[derive(Clone, Default)]
pub(super) struct Outlines(pub Arc<Polygons>);

impl From<Polygons> for Outlines {
    fn from(polygons: Polygons) -> Self {
        Self(Arc::new(polygons))
    }
}

impl Outlines {
    pub fn corners(&self) -> impl Iterator<Item = DVec2> {
        self.0.iter().flatten().copied().map(point2)
    }

    /// The start and end of each edge.
    pub fn edges(&self) -> impl Iterator<Item = [DVec2; 2]> {
        self.0.iter().flat_map(|polygon| {
            let ends = polygon.iter().cycle().skip(1);
            polygon.iter().zip(ends).map(|(&a, &b)| [a, b].map(point2))
        })
    }

    pub fn corner_count(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// The box around the corners, at z = 0.
    pub fn bounds(&self) -> Option<Bounds> {
        Bounds::around(self.corners().map(|corner| corner.extend(0.0)))
    }

    pub fn area(&self) -> f64 {
        let trapezoid = |[from, to]: [DVec2; 2]| (from.y + to.y) * (from.x - to.x);
        self.edges().map(trapezoid).fold(0.0, |sum, a| sum + a) / 2.0
    }

    pub fn key(&self) -> Key {
        let mut key = KeyBuilder::new("outlines");
        for polygon in self.0.iter() {
            key.numbers(polygon.iter().flat_map(|corner| [corner.x, corner.y]));
        }
        key.finish()
    }

    /// Applies what `transform` does in the xy plane.
    pub fn transformed(&self, transform: DAffine3) -> Self {
        if transform == DAffine3::IDENTITY {
            return self.clone();
        }
        let [x, y] = [0, 1].map(|axis| transform.matrix3.col(axis).truncate());
        let is_mirror = x.perp_dot(y) < 0.0;

        let mut polygons = Polygons::clone(&self.0);
        for polygon in &mut polygons {
            for corner in polygon.iter_mut() {
                *corner = vec2(x * corner.x + y * corner.y + transform.translation.truncate());
            }
            if is_mirror {
                polygon.reverse();
            }
        }
        polygons.into()
    }

    /// The region in the type that has the kernel's operations, rounded to their grid.
    pub fn section(&self) -> CrossSection {
        CrossSection::new(Polygons::clone(&self.0))
    }

    pub fn union_of(regions: &[Self]) -> Self {
        if let [only] = regions {
            return only.clone();
        }
        if regions.len() > UNION_FAN_IN {
            let groups = regions.chunks(regions.len().div_ceil(UNION_FAN_IN));
            return Self::sweep(&groups.map(Self::union_of).collect::<Vec<_>>());
        }
        Self::sweep(regions)
    }

    fn sweep(regions: &[Self]) -> Self {
        let polygons = regions.iter().flat_map(|region| region.0.iter().cloned());
        Self::off_grid(&CrossSection::new(polygons.collect()), regions)
    }

    pub fn difference(&self, other: &Self) -> Self {
        let section = self.section().difference(&other.section());
        Self::off_grid(&section, &[self.clone(), other.clone()])
    }

    pub fn intersection(&self, other: &Self) -> Self {
        let section = self.section().intersection(&other.section());
        Self::off_grid(&section, &[self.clone(), other.clone()])
    }

    /// Gives the coordinates of a boolean's result the values that they had in its operands. An
    /// edge at 0.1 would otherwise move to 0.1000000015, and no longer be flush with a brick's.
    pub fn off_grid(result: &CrossSection, operands: &[Self]) -> Self {
        let line = |coordinate: f64| (coordinate * GRID_LINES_PER_UNIT).round() as i64;
        let mut originals = [HashMap::new(), HashMap::new()];
        for corner in operands.iter().flat_map(Self::corners) {
            for (axis, originals) in originals.iter_mut().enumerate() {
                originals.entry(line(corner[axis])).or_insert(corner[axis]);
            }
        }

        let mut polygons = result.to_polygons();
        for corner in polygons.iter_mut().flatten() {
            for (coordinate, originals) in
                [&mut corner.x, &mut corner.y].into_iter().zip(&originals)
            {
                *coordinate = *originals.get(&line(*coordinate)).unwrap_or(coordinate);
            }
        }
        polygons.into()
    }
}
