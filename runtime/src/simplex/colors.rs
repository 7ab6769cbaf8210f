//! The built-ins for colours and materials. Scripts can compute with these, but they have no effect
//! on any solid.

use glam::DVec4;
use parking_lot::{Mutex, MutexGuard};
use polyvm_vm::{HostObject, Native, native};

/// Simplex's `RGBA`, with the alpha in `w`.
#[derive(Clone, Copy)]
pub(super) struct Color(pub DVec4);

impl HostObject for Color {}

/// The part of a material that a script can change.
#[derive(Clone, Copy)]
struct MaterialProperties {
    roughness: f64,
    metalness: f64,
    color: Color,
}

/// Simplex's `Material`. It is mutable, and a change shows through every reference to it.
pub(super) struct Material {
    pub name: String,
    properties: Mutex<MaterialProperties>,
}

impl Material {
    fn properties(&self) -> MutexGuard<'_, MaterialProperties> {
        self.properties.lock()
    }
}

impl Clone for Material {
    fn clone(&self) -> Self {
        Self {
            name: self.name.clone(),
            properties: Mutex::new(*self.properties()),
        }
    }
}

impl HostObject for Material {}

pub(super) static NATIVES: &[Native] = &[
    native! {
        "rgba(red: Float, green: Float, blue: Float, alpha: Float): RGBA",
        "A colour with an alpha, which goes from 0 for clear to 1 for opaque.",
        |_, r: f64, g: f64, b: f64, a: f64| -> Color { Color(DVec4::new(r, g, b, a)) }
    },
    native! {
        "RGBA->dim(by: Float): RGBA",
        "The colour with its red, green and blue multiplied by `by`. Below 1, that darkens it.",
        |_, c: &Color, by: f64| -> Color { Color((c.0 * by).with_w(c.0.w)) }
    },
    native! {
        "RGBA->fade(by: Float): RGBA",
        "The colour with its alpha multiplied by `by`. Below 1, that makes it clearer.",
        |_, c: &Color, by: f64| -> Color { Color(c.0.with_w(c.0.w * by)) }
    },
    native! {
        "RGBA->with_alpha(alpha: Float): RGBA",
        "The same colour with this alpha.",
        |_, c: &Color, alpha: f64| -> Color { Color(c.0.with_w(alpha)) }
    },
    native! {
        "RGBA->blend(other: RGBA): RGBA",
        "The colour halfway between the two. It keeps its own alpha.",
        |_, a: &Color, b: &Color| -> Color { Color(((a.0 + b.0) / 2.0).with_w(a.0.w)) }
    },
    native! {
        "_material(name: String, roughness: Float, metalness: Float, color: RGBA): Material",
        "",
        |_, name: &str, roughness: f64, metalness: f64, color: &Color| -> Material {
            let properties = MaterialProperties { roughness, metalness, color: *color };
            Material { name: name.to_owned(), properties: Mutex::new(properties) }
        }
    },
    native! {
        "Material->name(): String",
        "Its name.",
        |_, m: &Material| -> String { m.name.clone() }
    },
    native! {
        "Material->roughness(): Float",
        "How matt it is, from 0 to 1.",
        |_, m: &Material| -> f64 { m.properties().roughness }
    },
    native! {
        "Material->metalness(): Float",
        "How metallic it is, from 0 to 1.",
        |_, m: &Material| -> f64 { m.properties().metalness }
    },
    native! {
        "Material->get_color(): RGBA",
        "Its colour.",
        |_, m: &Material| -> Color { m.properties().color }
    },
    native! {
        "Material->set_roughness(to: Float): None",
        "Changes how matt the material is.",
        |_, m: &Material, to: f64| { m.properties().roughness = to }
    },
    native! {
        "Material->set_metalness(to: Float): None",
        "Changes how metallic the material is.",
        |_, m: &Material, to: f64| { m.properties().metalness = to }
    },
    native! {
        "Material->set_color(to: RGBA): None",
        "Changes the colour of the material.",
        |_, m: &Material, to: &Color| { m.properties().color = *to }
    },
];
