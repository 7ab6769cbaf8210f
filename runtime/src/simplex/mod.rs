//! Simplex's runtime: its types, the text of its values, its products and its natives.

mod bounds;
mod checks;
mod colors;
mod display;
mod lettering;
mod modelling;
pub mod natives;
mod numbers;
mod product;
mod sequences;
mod slices;
mod solids;
mod strings;
mod traps;
mod twist;
mod types;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use lettering::Fonts;
use polyvm_vm::{Fault, Span};

pub use product::Product;
pub use traps::{CHECK_TRAP, Trap, Warning};
pub use types::{FunctionType, Schema, Type};

use crate::solid::{BooleanOp, Solid};
use crate::{LanguageState, Services, World};

/// The state of a running Simplex program, which its natives work on.
#[derive(Default)]
pub struct State {
    schema: Arc<Schema>,
    /// The products that this run has finished, in order.
    pub products: Vec<Arc<Product>>,
    /// The text and twist of the `produce` block that is running.
    open_product: Product,
    /// That block's solids so far. They are united in one batch when it ends.
    open_solids: Vec<Solid>,
    /// The previews of the values that the REPL is to show.
    pub answers: Vec<String>,
    /// Remarks for the user, which are shown when the run ends.
    pub notes: Vec<String>,
    /// The calls that have fallen into a trap.
    pub warnings: BTreeMap<Span, Warning>,
    /// The number of facets that `--detail` has made the default.
    pub detail: Option<u32>,
    pub fonts: Fonts,
}

impl LanguageState for State {}

impl State {
    /// The state for a run of a program that has these types.
    pub fn new(schema: Schema) -> Self {
        Self {
            schema: Arc::new(schema),
            ..Self::default()
        }
    }

    /// The state in `world`. It panics if that is not the world of a Simplex program.
    pub fn of(world: &World) -> &Self {
        world
            .get()
            .expect("a Simplex program's world is made with its state")
    }

    /// The products that this run has finished, and then the solids of the one that it is making.
    pub fn products_so_far(&self, services: &Services) -> Result<Vec<Arc<Product>>, Fault> {
        let mut products = self.products.clone();
        if !self.open_solids.is_empty() {
            let united = Solid::combine(BooleanOp::Union, &self.open_solids);
            products.push(Arc::new(Product::shown(&united, &services.kernel)?));
        }
        Ok(products)
    }

    /// Adds a product. It stands in place of any earlier one of the same name.
    fn add_product(&mut self, product: Product) {
        self.products.push(Arc::new(product));
    }
}
