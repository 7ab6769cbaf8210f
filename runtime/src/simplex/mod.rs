//! Simplex's runtime: its types, the text of its values, its products and its natives.

mod bounds;
mod checks;
mod colors;
mod display;
pub mod natives;
mod slices;
mod solids;
mod strings;
mod twist;
mod types;

use std::sync::Arc;

pub use types::{FunctionType, Schema, Type};

use crate::solid::{Body, Solid};
use crate::text::{counted, rounded};
use crate::{Geometry, Part, Rgba};

/// One named output.
#[derive(Default)]
pub struct Product {
    pub name: String,
    pub solid: Option<Body>,
    pub text: Option<String>,
    pub twist: Option<String>,
}

impl Product {
    /// The name of the product that holds the solid last shown in a conversation.
    pub const SHOWN: &str = "shown";

    pub(crate) fn part(&self) -> Option<Part> {
        let geometry = Geometry::Mesh(Arc::new(self.solid.as_ref()?.mesh()));
        Some(Part {
            geometry,
            transform: Default::default(),
            color: Rgba::from_hex(0xe8a33d),
        })
    }

    pub fn describe(&self) -> String {
        let lines = |text: &Option<String>, what| {
            text.as_ref()
                .map(|text| format!("{} of {what}", counted(text.lines().count() as u64, "line")))
        };
        let parts = [
            self.solid.as_ref().map(describe_body),
            lines(&self.text, "text"),
            lines(&self.twist, "twist"),
        ];
        Some(parts.into_iter().flatten().collect::<Vec<_>>().join("; "))
            .filter(|text| !text.is_empty())
            .unwrap_or("nothing".into())
    }
}

fn describe_body(body: &Body) -> String {
    let Some(bounds) = body.bounds() else {
        return "empty".to_owned();
    };
    format!(
        "volume {}, from {bounds}, {}",
        rounded(body.volume(), 4),
        counted(body.triangle_count() as u64, "triangle")
    )
}

/// What the natives work on.
#[derive(Default)]
pub struct State {
    schema: Arc<Schema>,
    pub products: Vec<Arc<Product>>,
    /// The product being made, and its solids so far.
    unfinished: (Product, Vec<Solid>),
    /// The values that a conversation is to show.
    pub answers: Vec<String>,
    pub notes: Vec<String>,
}

impl crate::LanguageState for State {}

impl State {
    pub fn new(schema: Schema, products: Vec<Arc<Product>>) -> Self {
        Self {
            schema: Arc::new(schema),
            products,
            ..Self::default()
        }
    }

    /// The state in the world of a Simplex program.
    pub fn of(world: &crate::World) -> &Self {
        world
            .get()
            .expect("a Simplex program's world is made with its state")
    }

    fn add(&mut self, product: Product) {
        self.products.retain(|earlier| earlier.name != product.name);
        self.products.push(Arc::new(product));
    }
}
