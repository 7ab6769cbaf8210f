//! The JSON for bounds and for what Simplex and Blox make, which the scene and the summary share.

use std::sync::Arc;

use polyvm_runtime::Bounds;
use polyvm_runtime::blox::{Assembly, Cuboid, Structure};
use polyvm_runtime::simplex::Product;
use serde_json::{Value, json};

/// The lowest corner and the highest, or `null` for a model that is empty.
pub(crate) fn bounds(bounds: Option<Bounds>) -> Value {
    json!(bounds.map(|bounds| [bounds.low.to_array(), bounds.high.to_array()]))
}

/// Simplex's products. A solid is given by its measurements, without its mesh.
pub(crate) fn products(products: &[Arc<Product>]) -> Value {
    products.iter().map(Arc::as_ref).map(product).collect()
}

fn product(product: &Product) -> Value {
    let solid = product.solid.as_ref().map(|solid| {
        json!({
            "volume": solid.volume(),
            "area": solid.area(),
            "genus": solid.genus(),
            "bounds": bounds(solid.bounds()),
            "triangles": solid.triangle_count(),
        })
    });
    json!({"name": product.name, "solid": solid, "text": product.text, "twist": product.twist})
}

/// For each `Build` of a Blox program, how many solutions it found and whether those are all.
pub(crate) fn builds(assembly: &Assembly) -> Value {
    let builds = assembly.builds.iter();
    builds
        .map(|build| json!({"count": build.count, "complete": build.is_complete}))
        .collect()
}

/// The structures that a Blox program made, each with its bricks.
pub(crate) fn structures(assembly: &Assembly) -> Value {
    assembly.structures.iter().map(structure).collect()
}

fn structure(structure: &Structure) -> Value {
    let frames: Value = structure.cuboids.iter().map(cuboid).collect();
    json!({"frames": frames})
}

fn cuboid(cuboid: &Cuboid) -> Value {
    json!({
        "at": cuboid.at.to_array(),
        "size": cuboid.size.to_array(),
        "color": cuboid.color.rgb().map(widen_as_decimal),
    })
}

/// The `f64` that is written with the same digits as `value`. A cast would turn 0.3 into
/// 0.30000001192092896.
fn widen_as_decimal(value: f32) -> Option<f64> {
    value.to_string().parse().ok()
}
