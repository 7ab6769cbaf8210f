//! What the placeholders of a template's `begin` and `end` stand for.

use glam::{DAffine3, DMat4, DVec3};
use polyvm_runtime::Rgba;
use polyvm_runtime::eisenscript::Model;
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
    let direction = (target - position).normalize_or_zero();
    let up = eye.matrix3.y_axis.normalize_or_zero();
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
