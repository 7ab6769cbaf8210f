//! Solids, as a lazy tree over the geometry kernel.
//!
//! The kernel is eager: every transform copies a mesh, and a chain of booleans one at a time takes quadratic time. So a
//! solid only records how it is made until its mesh is needed, and then a chain becomes one batch.

mod kernel;
mod lumps;
mod printable;
mod unite;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use glam::DAffine3;
pub use kernel::{Body, Boolean, Join, Kernel, Region};
use parking_lot::{Mutex, MutexGuard};
use polyvm_vm::{Fault, HostObject};
pub use printable::{PrintOptions, Printable};

/// What the collector is told that a solid with no mesh weighs.
const RECIPE_BYTES: usize = 200;

#[derive(Clone)]
pub struct Solid(Arc<Node>);

struct Node {
    recipe: Mutex<Recipe>,
    /// How many solids have been made of this one. Reference counts would also tell, but they depend on when the
    /// collector runs, and the result must not.
    uses: AtomicU32,
}

#[derive(Clone)]
enum Recipe {
    Ready(Body),
    Placed(Solid, DAffine3),
    Combined(Boolean, Vec<Solid>),
}

impl HostObject for Solid {
    fn weight(&self) -> usize {
        if let Recipe::Ready(body) = &*self.recipe() {
            body.bytes()
        } else {
            RECIPE_BYTES
        }
    }
}

impl From<Body> for Solid {
    fn from(body: Body) -> Self {
        Self::new(Recipe::Ready(body))
    }
}

impl Solid {
    fn new(recipe: Recipe) -> Self {
        Self(Arc::new(Node {
            recipe: Mutex::new(recipe),
            uses: AtomicU32::new(0),
        }))
    }

    fn recipe(&self) -> MutexGuard<'_, Recipe> {
        self.0.recipe.lock()
    }

    fn used(&self) -> Self {
        self.0.uses.fetch_add(1, Ordering::Relaxed);
        self.clone()
    }

    pub(crate) fn placed(&self, transform: DAffine3) -> Self {
        Self::new(Recipe::Placed(self.used(), transform))
    }

    /// For a difference, the first less all the others.
    pub(crate) fn combine<'a>(
        operation: Boolean,
        solids: impl IntoIterator<Item = &'a Self>,
    ) -> Self {
        Self::new(Recipe::Combined(
            operation,
            solids.into_iter().map(Self::used).collect(),
        ))
    }

    /// Whether the mesh is there already.
    pub(crate) fn is_ready(&self) -> bool {
        matches!(*self.recipe(), Recipe::Ready(_))
    }

    /// The mesh, which is worked out only once.
    pub(crate) fn body(&self, kernel: &Kernel) -> Result<Body, Fault> {
        let recipe = self.recipe().clone();
        let body = match recipe {
            Recipe::Ready(body) => return Ok(body),
            Recipe::Placed(..) => kernel.combine(Boolean::Union, self.operands(None, kernel)?)?,
            Recipe::Combined(operation, _) => {
                kernel.combine(operation, self.operands(Some(operation), kernel)?)?
            }
        };
        *self.recipe() = Recipe::Ready(body.clone());
        Ok(body)
    }

    /// The meshes that `operation` is to combine, found by going down through every solid that is made in the same way
    /// and used nowhere else.
    fn operands(
        &self,
        operation: Option<Boolean>,
        kernel: &Kernel,
    ) -> Result<Vec<(Body, DAffine3)>, Fault> {
        let (mut operands, mut pending) = (
            Vec::new(),
            vec![(self.clone(), DAffine3::IDENTITY, operation, false)],
        );
        while let Some((solid, transform, operation, is_shared)) = pending.pop() {
            let is_shared = is_shared
                || !Arc::ptr_eq(&solid.0, &self.0) && solid.0.uses.load(Ordering::Relaxed) > 1;
            let recipe = solid.recipe().clone();
            match recipe {
                Recipe::Placed(inner, placement) => {
                    pending.push((inner, transform * placement, operation, is_shared))
                }
                Recipe::Combined(own, parts) if Some(own) == operation && !is_shared => {
                    // Taking away a union is taking away each of its parts.
                    let rest = if own == Boolean::Difference {
                        Boolean::Union
                    } else {
                        own
                    };
                    let with_operation = |(index, part)| {
                        (
                            part,
                            transform,
                            Some(if index == 0 { own } else { rest }),
                            false,
                        )
                    };
                    pending.extend(parts.into_iter().enumerate().rev().map(with_operation));
                }
                _ => operands.push((solid.body(kernel)?, transform)),
            }
        }
        Ok(operands)
    }
}

impl Drop for Node {
    /// A chain may be longer than any stack, so it is taken apart with a list.
    fn drop(&mut self) {
        let parts = |node: &mut Self| {
            let recipe = node.recipe.get_mut();
            match std::mem::replace(recipe, Recipe::Combined(Boolean::Union, Vec::new())) {
                Recipe::Ready(_) => Vec::new(),
                Recipe::Placed(inner, _) => vec![inner],
                Recipe::Combined(_, parts) => parts,
            }
        };
        let mut pending = parts(self);
        while let Some(Solid(node)) = pending.pop() {
            pending
                .extend(Arc::into_inner(node).map_or_else(Vec::new, |mut node| parts(&mut node)));
        }
    }
}
