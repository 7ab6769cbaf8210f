//! What the placeholders of a template stand for.

use glam::{DAffine3, DMat4, DVec3};
use polyvm_runtime::Rgba;
use polyvm_runtime::eisenscript::Model;
use polyvm_runtime::geometry::{Placed, Shape};
use polyvm_runtime::text::general;

/// Structure Synth's clip planes, on which it puts the camera and its target.
const NEAR: f64 = 5.0;
const FAR: f64 = 60.0;

/// Its `{fov}`, in degrees, for a square picture.
const SQUARE_FIELD_OF_VIEW: f64 = 29.0;

fn number(value: impl Into<f64>) -> String {
    general(value.into() + 0.0)
}

fn list(values: &[f64], separator: &str) -> String {
    values
        .iter()
        .copied()
        .map(number)
        .collect::<Vec<_>>()
        .join(separator)
}

/// The component of `vector` at the place that `name` has in `names`.
fn component(name: &str, names: [&str; 3], vector: DVec3) -> Option<String> {
    names
        .iter()
        .position(|&known| known == name)
        .map(|axis| number(vector[axis]))
}

fn rgb(color: Rgba) -> DVec3 {
    color.rgb().map(f64::from).into()
}

/// The placeholders of `begin` and `end`.
pub(super) fn of_scene(name: &str, model: &Model, [width, height]: [u32; 2]) -> Option<String> {
    let aspect = f64::from(width) / f64::from(height);
    let background = rgb(model.background.unwrap_or(Rgba::BLACK));
    let eye = model.camera.unwrap_or_default().eye_to_world();
    let [position, target] = [NEAR, FAR].map(|depth| eye.transform_point3(DVec3::NEG_Z * depth));
    let (direction, up) = (
        (target - position).normalize_or_zero(),
        eye.matrix3.y_axis.normalize_or_zero(),
    );
    // Structure Synth calls this right, and templates allow for it.
    let left = up.cross(direction);
    match name {
        "width" => Some(width.to_string()),
        "height" => Some(height.to_string()),
        "aspect" => Some(number(aspect)),
        "fov" => Some(number(SQUARE_FIELD_OF_VIEW * aspect)),
        "CamColumnMatrix" => {
            let rows = DMat4::from(DAffine3::from_cols(-left, up, -direction, position))
                .transpose()
                .to_cols_array();
            Some(list(&rows[..12], " ") + " 0.0 0.0 0.0 1.0")
        }
        _ => [
            ("CamPos", position),
            ("CamTarget", target),
            ("CamDir", direction),
            ("CamUp", up),
            ("CamRight", left),
        ]
        .into_iter()
        .find_map(|(prefix, vector)| component(name.strip_prefix(prefix)?, ["X", "Y", "Z"], vector))
        .or_else(|| component(name, ["BR", "BG", "BB"], background))
        .or_else(|| component(name, ["BR256", "BG256", "BB256"], background * 255.0)),
    }
}

/// The placeholders of a shape's entry.
pub(super) fn of_instance(name: &str, placed: &Placed<'_>, uid: u64) -> Option<String> {
    let kind = match placed.primitive.shape {
        Shape::Template => return None,
        Shape::Box | Shape::Mesh | Shape::Tube(_) => "Box",
        Shape::Grid => "Grid",
        Shape::Sphere => "Sphere",
        Shape::Dot => "Dot",
        Shape::Line => "Line",
        Shape::Triangle(_) => "Triangle",
        Shape::Cylinder => "Cylinder",
    };
    match name {
        "uid" => Some(format!("{kind}{uid}")),
        "alpha" => Some(number(placed.color.alpha())),
        "oneminusalpha" => Some(number(1.0 - placed.color.alpha())),
        _ => component(name, ["r", "g", "b"], rgb(placed.color))
            .or_else(|| of_geometry(name, placed)),
    }
}

fn of_geometry(name: &str, placed: &Placed<'_>) -> Option<String> {
    let frame = DAffine3::from(placed.transform);
    let point = |names, local: DVec3| component(name, names, frame.transform_point3(local));
    match (&placed.primitive.shape, name) {
        (Shape::Box | Shape::Grid | Shape::Cylinder, _) => match name {
            "matrix" => Some(list(&DMat4::from(frame).to_cols_array(), " ")),
            "columnmatrix" => Some(list(&DMat4::from(frame).transpose().to_cols_array(), " ")),
            "povmatrix" => Some(list(&frame.to_cols_array(), ", ")),
            _ => None,
        },
        (Shape::Mesh | Shape::Tube(_), "matrix") => {
            let face = |frame: DAffine3| {
                [
                    frame.translation,
                    frame.matrix3.x_axis,
                    frame.matrix3.y_axis,
                ]
            };
            let vectors = [face(placed.previous?.into()), face(frame)];
            let vectors: Vec<_> = vectors
                .as_flattened()
                .iter()
                .map(|vector| list(&vector.to_array(), " "))
                .collect();
            Some(vectors.join(" 0 ") + " 1")
        }
        (Shape::Sphere, "rad") => Some(number(placed.sphere().1)),
        (Shape::Sphere, _) => component(name, ["cx", "cy", "cz"], placed.sphere().0),
        (Shape::Dot, _) => point(["x", "y", "z"], DVec3::splat(0.5)),
        (Shape::Line, _) => point(["x1", "y1", "z1"], DVec3::new(0.0, 0.5, 0.5))
            .or_else(|| point(["x2", "y2", "z2"], DVec3::new(1.0, 0.5, 0.5))),
        (&Shape::Triangle([a, b, c]), _) => point(["p1x", "p1y", "p1z"], a)
            .or_else(|| point(["p2x", "p2y", "p2z"], b))
            .or_else(|| point(["p3x", "p3y", "p3z"], c)),
        _ => None,
    }
}
