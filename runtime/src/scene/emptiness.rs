//! Explains why a run has left nothing to write.

use std::sync::Arc;

use super::{Content, Scene};
use crate::geometry::{Primitive, PrimitiveKind};
use crate::simplex::Product;

/// What the outputs of a run need of its model, from the least to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    /// They can hold other results too, such as what a script prints.
    Anything,
    /// Something in space.
    Shape,
    /// Triangles, and not only lines and points.
    Surface,
}

impl Scene {
    /// The likely cause, if the model has nothing for outputs that have this need.
    pub fn why_empty(&self, need: Need) -> Option<String> {
        let cause = match &self.content {
            Content::EisenScript(model) if model.tally.count == 0 => {
                "a condition, a count, `maxdepth`, `maxobjects`, `minsize` or `maxsize` has ended \
                 every path before it reached a primitive"
            }
            Content::EisenScript(_)
                if need == Need::Surface && !self.primitives().iter().any(has_surface) =>
            {
                "lines, grids and dots have no surface; `--solid` gives them a thickness"
            }
            Content::Zomic(zome) if zome.model.struts().is_empty() => {
                "every strut that is built has the length 0"
            }
            Content::Simplex(products) if need >= Need::Shape => return why_no_solid(products),
            Content::Blox(assembly) if need >= Need::Shape && assembly.structures.is_empty() => {
                "no `Display` has run that had a structure to show"
            }
            _ => return None,
        };
        Some(cause.to_owned())
    }
}

fn has_surface(primitive: &Primitive) -> bool {
    use PrimitiveKind::{Dot, Grid, Line, Template};
    !matches!(primitive.shape, Dot | Grid | Line | Template)
}

fn why_no_solid(products: &[Arc<Product>]) -> Option<String> {
    if products.iter().any(|product| product.solid.is_some()) {
        return None;
    }
    let flat = products.iter().find(|product| !product.slices.is_empty());
    Some(match (flat, products.first()) {
        (Some(product), _) => format!(
            "the product `{}` is a slice, which is flat and needs `extrude` to become a solid, as \
             in `circle(10)->extrude(2)`; an SVG file takes it as it is",
            product.name.escape_debug()
        ),
        (None, Some(product)) => format!(
            "the product `{}` has no solid, or one of which a boolean has left nothing",
            product.name.escape_debug()
        ),
        (None, None) => "the script has no `produce(\"name\") { ... }` block".to_owned(),
    })
}
