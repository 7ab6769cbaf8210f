//! `--detail`: round shapes with as many sides as the user has asked for.

use std::sync::Arc;

use super::{Geometry, Shape};

/// Replaces spheres, cylinders, cones and tori by shapes that have a given number of sides.
pub struct Detail {
    sides: u32,
    /// The replacements that have been made, so that all the parts of one shape share a mesh.
    shapes: Vec<Arc<Shape>>,
}

impl Detail {
    /// No polygon has fewer sides.
    pub const MIN_SIDES: u32 = 3;

    /// A sphere with this many sides already has a million triangles.
    pub const MAX_SIDES: u32 = 1024;

    /// A number of `sides` that is out of range is taken as the nearest that is not.
    pub fn new(sides: u32) -> Self {
        Self {
            sides: sides.clamp(Self::MIN_SIDES, Self::MAX_SIDES),
            shapes: Vec::new(),
        }
    }

    /// What takes the place of `geometry`. A shape that is not round stays as it is.
    pub fn applied_to(&mut self, geometry: &Geometry) -> Geometry {
        let Some(surface) = geometry.surface() else {
            return geometry.clone();
        };
        if let Some(known) = self.shapes.iter().find(|it| it.surface == Some(surface)) {
            return Geometry::Shape(known.clone());
        }
        let shape = Arc::new(Shape::round(surface, self.sides));
        self.shapes.push(shape.clone());
        Geometry::Shape(shape)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn round_shapes_are_closed_and_grow_towards_their_true_volumes() {
        let shape = |shape| Geometry::Shape(Arc::new(shape));
        for (geometry, true_volume) in [
            (Geometry::Sphere, PI / 6.0),
            (Geometry::Cylinder, PI / 4.0),
            (shape(Shape::cone()), PI / 12.0),
            (shape(Shape::torus(0.2)), 2.0 * PI * PI * 0.4 * 0.1 * 0.1),
        ] {
            let mut ratio = 0.0;
            for sides in [3, 4, 5, 7, 10, 64] {
                let detailed = Detail::new(sides).applied_to(&geometry);
                assert_eq!(detailed.mesh().check_closed(), Ok(()));
                assert!(detailed.mesh().volume() / true_volume > ratio, "{sides}");
                ratio = detailed.mesh().volume() / true_volume;
            }
            assert!((0.99..1.0).contains(&ratio), "{ratio}");
        }
    }
}
