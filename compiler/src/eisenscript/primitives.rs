//! The names of the built-in primitives, and the arguments that some of them take in brackets.

use std::sync::Arc;

use glam::DVec3;
use polyvm_runtime::geometry::{PrimitiveKind, Shape};

use super::lexer::decimal;

/// No rule may have one of these names.
pub(super) const PRIMITIVES: [&str; 8] = [
    "box", "sphere", "cylinder", "mesh", "line", "dot", "grid", "template",
];

/// Structure Synth lacks these, so a script's own rule of such a name wins.
pub(super) const EXTRA_PRIMITIVES: [&str; 10] = [
    "point",
    "pbox",
    "tube",
    "pcylinder",
    "ellipsoid",
    "cone",
    "torus",
    "tetra",
    "octa",
    "icosa",
];

/// The sides of a `tube` that names no number.
const DEFAULT_TUBE_SIDES: u32 = 16;

/// Every instance of a tube has a mesh of its own, so this bounds the memory that one can take.
const MAX_TUBE_SIDES: u32 = 100_000;

/// The diameter of the tube of a `torus` that names none, and the greatest, which leaves no hole.
const DEFAULT_TORUS_DIAMETER: f64 = 0.2;
const MAX_TORUS_DIAMETER: f64 = 0.5;

/// The shape that `text` names, if any. It is an error if the shape's argument is wrong.
pub(super) fn parse_shape(text: &str) -> Result<Option<PrimitiveKind>, String> {
    if let Some(corners) = argument_of("triangle", text) {
        let corners = parse_corners(corners)
            .ok_or("a triangle has three corners, as in `triangle[0,0,0;1,0,0;0.5,1,0]`")?;
        return Ok(Some(PrimitiveKind::Triangle(corners)));
    }
    if let Some(sides) = argument_of("tube", text).or(argument_of("pcylinder", text)) {
        return match sides.trim().parse() {
            Ok(sides @ 3..=MAX_TUBE_SIDES) => Ok(Some(PrimitiveKind::Tube(sides))),
            _ => Err(format!(
                "a tube has from 3 sides up to the limit of {MAX_TUBE_SIDES}"
            )),
        };
    }

    let mesh = |shape| PrimitiveKind::Shape(Arc::new(shape));
    if let Some(diameter) = argument_of("torus", text) {
        return match decimal(diameter.trim()) {
            Some(diameter) if diameter > 0.0 && diameter <= MAX_TORUS_DIAMETER => {
                Ok(Some(mesh(Shape::torus(diameter))))
            }
            _ => Err(format!(
                "the tube of a torus has a diameter above 0 and up to {MAX_TORUS_DIAMETER}, \
                 as in `torus[0.3]`"
            )),
        };
    }

    Ok(Some(match text {
        "box" => PrimitiveKind::Box,
        "grid" => PrimitiveKind::Grid,
        "sphere" => PrimitiveKind::Sphere,
        "line" => PrimitiveKind::Line,
        "dot" | "point" => PrimitiveKind::Dot,
        "cylinder" => PrimitiveKind::Cylinder,
        "mesh" | "pbox" => PrimitiveKind::Mesh,
        "tube" | "pcylinder" => PrimitiveKind::Tube(DEFAULT_TUBE_SIDES),
        "ellipsoid" => PrimitiveKind::Ellipsoid,
        "cone" => mesh(Shape::cone()),
        "torus" => mesh(Shape::torus(DEFAULT_TORUS_DIAMETER)),
        "tetra" => mesh(Shape::tetrahedron()),
        "octa" => mesh(Shape::octahedron()),
        "icosa" => mesh(Shape::icosahedron()),
        "template" => PrimitiveKind::Template,
        _ => return Ok(None),
    }))
}

/// What stands between the brackets, if `text` is `name[...]`.
fn argument_of<'a>(name: &str, text: &'a str) -> Option<&'a str> {
    text.strip_prefix(name)?
        .strip_prefix('[')?
        .strip_suffix(']')
}

/// Reads `x,y,z;x,y,z;x,y,z`.
fn parse_corners(text: &str) -> Option<[DVec3; 3]> {
    let corner = |text: &str| {
        let numbers: Option<Vec<_>> = text
            .split(',')
            .map(|number| decimal(number.trim()))
            .collect();
        Some(DVec3::from_array(numbers?.try_into().ok()?))
    };
    let corners: Option<Vec<_>> = text.split(';').map(corner).collect();
    corners?.try_into().ok()
}
