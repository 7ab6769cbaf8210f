//! The built-ins for colours and materials. Of a material, only the colour shows on a solid.

use glam::DVec4;
use parking_lot::{Mutex, MutexGuard};
use polyvm_vm::{Fault, HostObject, Native, native};

use super::checks::finite;
use super::solids::colored_parts;
use crate::Rgba;
use crate::solid::Solid;

/// Simplex's `RGBA`, with the alpha in `w`.
#[derive(Clone, Copy)]
pub(super) struct Color(pub DVec4);

impl HostObject for Color {}

impl Color {
    /// `solid` in this colour. A channel beyond 0 to 1 counts as the nearer of the two.
    fn paint(self, solid: &Solid) -> Result<Solid, Fault> {
        for channel in self.0.to_array() {
            finite("a colour's channel", channel)?;
        }
        // Adding zero turns -0 into 0, which would otherwise be another colour.
        let channels = self.0.clamp(DVec4::ZERO, DVec4::ONE) + 0.0;
        Ok(solid.painted(Some(Rgba(channels.as_vec4().to_array()))))
    }
}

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
        "Solid->_color(color: RGBA): Solid",
        "",
        |_, solid: &Solid, color: &Color| -> Solid { color.paint(solid)? }
    },
    native! {
        "Solid->_has_several_colors(): Boolean",
        "",
        |_, solid: &Solid| -> bool { solid.has_several_colors() }
    },
    native! {
        "Solid->_colored_parts(): [Solid]",
        "",
        |call, solid: &Solid| -> Vec<Solid> { colored_parts(call, solid)? }
    },
    native! {
        "Solid->_colored_as(other: Solid): Solid",
        "",
        |_, solid: &Solid, other: &Solid| -> Solid { solid.colored_as(other) }
    },
    native! {
        "Solid->set_material(material: Material): Solid",
        "The same shape, in the colour that the material has now.",
        |_, solid: &Solid, m: &Material| -> Solid { m.properties().color.paint(solid)? }
    },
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
