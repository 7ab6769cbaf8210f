//! Solids as lazy CSG (constructive solid geometry) trees.
//!
//! The kernel is eager: every transform copies a mesh, and a chain of booleans done one at a time
//! takes quadratic time. So a [`Solid`] only records how it is made. When its mesh is needed, the
//! tree is flattened: transforms are multiplied together and pushed down to the leaves, and nested
//! operations of one kind become one batch. For `a - b - (c + d)->move(v)`:
//!
//! ```text
//!          difference
//!          /        \
//!    difference    move(v)       becomes      difference of
//!      /    \         |                       [a, b, c moved by v, d moved by v]
//!     a      b      union
//!                   /   \
//!                  c     d
//! ```
//!
//! The kernel gets one call with four operands, each with its transform beside it, in place of
//! three booleans and a moved copy of a mesh.
//!
//! An evaluated node is replaced by its mesh. A subtree that several solids use is not flattened
//! into any of them: it is evaluated by itself, once, and they all use that mesh.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use glam::DAffine3;
use parking_lot::{Mutex, MutexGuard};
use polyvm_vm::{Fault, HostObject};

use super::{Body, BooleanOp, Kernel};

/// About the size of a node with no mesh, which is what the collector is told that it weighs.
const UNEVALUATED_BYTES: usize = 200;

/// A reference to a node of a CSG tree. Clones share the node, and so its mesh.
#[derive(Clone)]
pub struct Solid(Arc<CsgNode>);

struct CsgNode {
    expr: Mutex<CsgExpr>,
    /// How many times this solid has been made an operand of another. The reference count would
    /// also tell, but it depends on when the collector runs, and the mesh must not.
    uses: AtomicU32,
}

/// How a solid is made.
#[derive(Clone)]
enum CsgExpr {
    /// A primitive, or a node that has been evaluated.
    Leaf(Body),
    Transform(Solid, DAffine3),
    Boolean(BooleanOp, Vec<Solid>),
}

/// A subtree that [`Solid::flatten`] has yet to visit.
struct Subtree {
    solid: Solid,
    /// The product of the transforms above it.
    transform: DAffine3,
    /// The operation whose operands can join the batch from here.
    mergeable: Option<BooleanOp>,
    /// Whether it is reached through a transform node that other solids use too.
    is_shared: bool,
}

impl HostObject for Solid {
    fn external_bytes(&self) -> usize {
        match &*self.expr() {
            CsgExpr::Leaf(body) => body.bytes(),
            _ => UNEVALUATED_BYTES,
        }
    }
}

impl From<Body> for Solid {
    fn from(body: Body) -> Self {
        Self::new(CsgExpr::Leaf(body))
    }
}

impl Solid {
    fn new(expr: CsgExpr) -> Self {
        Self(Arc::new(CsgNode {
            expr: Mutex::new(expr),
            uses: AtomicU32::new(0),
        }))
    }

    fn expr(&self) -> MutexGuard<'_, CsgExpr> {
        self.0.expr.lock()
    }

    /// A reference for a new parent node to hold, which counts as a use.
    fn new_use(&self) -> Self {
        self.0.uses.fetch_add(1, Ordering::Relaxed);
        self.clone()
    }

    fn has_several_uses(&self) -> bool {
        self.0.uses.load(Ordering::Relaxed) > 1
    }

    /// Records a transform, without doing any geometry.
    pub(crate) fn transformed(&self, transform: DAffine3) -> Self {
        Self::new(CsgExpr::Transform(self.new_use(), transform))
    }

    /// Records a boolean operation, without doing any geometry.
    pub(crate) fn combine<'a>(
        operation: BooleanOp,
        solids: impl IntoIterator<Item = &'a Self>,
    ) -> Self {
        let operands = solids.into_iter().map(Self::new_use).collect();
        Self::new(CsgExpr::Boolean(operation, operands))
    }

    /// Whether [`Self::body`] would have no work to do.
    pub(crate) fn is_evaluated(&self) -> bool {
        matches!(*self.expr(), CsgExpr::Leaf(_))
    }

    /// The mesh. The first call evaluates the tree, and replaces it by the result.
    pub(crate) fn body(&self, kernel: &Kernel) -> Result<Body, Fault> {
        let operation = match &*self.expr() {
            CsgExpr::Leaf(body) => return Ok(body.clone()),
            CsgExpr::Transform(..) => None,
            CsgExpr::Boolean(operation, _) => Some(*operation),
        };

        // A transform flattens to one operand, and a union of one operand only transforms it.
        let operands = self.flatten(operation, kernel)?;
        let body = kernel.combine(operation.unwrap_or(BooleanOp::Union), operands)?;
        *self.expr() = CsgExpr::Leaf(body.clone());
        Ok(body)
    }

    /// Collects the operands of one batch of `operation`, from left to right. It descends through
    /// every transform and every unshared node that can join the batch, and evaluates the rest.
    fn flatten(
        &self,
        operation: Option<BooleanOp>,
        kernel: &Kernel,
    ) -> Result<Vec<(Body, DAffine3)>, Fault> {
        let mut operands = Vec::new();
        let mut pending = vec![Subtree {
            solid: self.clone(),
            transform: DAffine3::IDENTITY,
            mergeable: operation,
            is_shared: false,
        }];

        while let Some(Subtree {
            solid,
            transform,
            mergeable,
            is_shared,
        }) = pending.pop()
        {
            let is_root = Arc::ptr_eq(&solid.0, &self.0);
            let is_shared = is_shared || (!is_root && solid.has_several_uses());

            // A copy, because evaluating the node below takes its lock again.
            let expr = solid.expr().clone();
            match expr {
                CsgExpr::Transform(child, own) => pending.push(Subtree {
                    solid: child,
                    transform: transform * own,
                    mergeable,
                    is_shared,
                }),
                CsgExpr::Boolean(own, children) if Some(own) == mergeable && !is_shared => {
                    for (index, child) in children.into_iter().enumerate().rev() {
                        // Taking away a union is taking away each of its operands.
                        let is_subtracted = own == BooleanOp::Difference && index > 0;
                        pending.push(Subtree {
                            solid: child,
                            transform,
                            mergeable: Some(if is_subtracted { BooleanOp::Union } else { own }),
                            is_shared: false,
                        });
                    }
                }
                _ => operands.push((solid.body(kernel)?, transform)),
            }
        }
        Ok(operands)
    }
}

impl CsgNode {
    /// Detaches the node's children, and leaves it empty.
    fn take_children(&mut self) -> Vec<Solid> {
        let empty = CsgExpr::Boolean(BooleanOp::Union, Vec::new());
        match std::mem::replace(self.expr.get_mut(), empty) {
            CsgExpr::Leaf(_) => Vec::new(),
            CsgExpr::Transform(child, _) => vec![child],
            CsgExpr::Boolean(_, children) => children,
        }
    }
}

impl Drop for CsgNode {
    /// A tree may be deeper than any stack, so it is freed with a work list, not by recursion.
    fn drop(&mut self) {
        let mut pending = self.take_children();
        while let Some(Solid(child)) = pending.pop() {
            if let Some(mut child) = Arc::into_inner(child) {
                pending.extend(child.take_children());
            }
        }
    }
}
