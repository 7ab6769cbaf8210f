//! Lazy CSG (constructive solid geometry) trees, over any kind of shape.
//!
//! The kernel is eager: every transform copies a shape, and a chain of booleans done one at a time
//! takes quadratic time. So a [`Tree`] only records how a shape is made. When the shape is needed,
//! `plan` flattens the tree into a few large batches, and `evaluate` runs them on all cores.
//!
//! Each node has a structural hash, its *form*, that leaves out where the node stands, its *pose*.
//! So `a - b` and `a->up(5) - b->up(5)` have one form, which is evaluated once and placed twice.
//!
//! A tree never changes. Its nodes cache results, but a model is built from a cached result only
//! if evaluating afresh would give the very same one, so measuring a part cannot change a model.
//!
//! A tree may be deeper than any stack, so nothing here recurses.

mod evaluate;
mod key;
mod plan;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use glam::DAffine3;
use parking_lot::Mutex;

use evaluate::Cached;
pub(super) use evaluate::{Evaluator, parallel_map};
pub(super) use key::{Key, KeyBuilder, pose_of};

/// About the memory that a node takes, which is what the collector is told that it weighs.
pub(super) const NODE_BYTES: usize = 200;

/// A set operation on solids or regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BooleanOp {
    Union,
    /// The first operand less all the others.
    Difference,
    Intersection,
}

/// What an inner node does with its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Operation {
    Boolean(BooleanOp),
    Hull,
}

/// What a batch does with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Batch {
    /// Starts from nothing, and adds or subtracts each operand in turn.
    Chain,
    Intersection,
    Hull,
}

/// What a result is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It becomes part of a model, so it must depend on the tree alone.
    Model,
    /// It is only measured, so it may build on whatever has been evaluated before. That gives the
    /// same shape, perhaps in other triangles, and keeps a loop that measures at each step cheap.
    Measurement,
}

/// A shape under a transform that has not been applied yet.
#[derive(Clone)]
pub(super) struct Placed<S> {
    pub shape: S,
    /// Equal keys mean equal shapes, before the transform.
    pub key: Key,
    pub transform: DAffine3,
}

/// One operand of a [`Batch`].
pub(super) struct Operand<S> {
    pub placed: Placed<S>,
    /// Only a chain subtracts.
    pub is_subtracted: bool,
}

/// A node of a CSG tree under a transform. Clones share the node, and so its cached result.
#[derive(Clone)]
pub(super) struct Tree<S> {
    node: Arc<Node<S>>,
    /// `None` for the identity, which is the usual case and would take most of a node's memory.
    transform: Option<Arc<DAffine3>>,
}

struct Node<S> {
    expr: Expr<S>,
    /// Nodes of one form differ only by their poses.
    form: Key,
    /// The rigid motion that places the node's first leaf, or `None` for the identity.
    pose: Option<Arc<DAffine3>>,
    /// How many nodes have been made with this one as a child. The reference count would also
    /// tell, but it depends on when the collector runs, and no result may.
    parents: AtomicUsize,
    cache: Mutex<Option<Box<Cached<S>>>>,
}

enum Expr<S> {
    Leaf(S),
    Inner(Operation, Vec<Tree<S>>),
}

fn compact(transform: DAffine3) -> Option<Arc<DAffine3>> {
    (transform != DAffine3::IDENTITY).then(|| Arc::new(transform))
}

fn expand(transform: &Option<Arc<DAffine3>>) -> DAffine3 {
    transform.as_deref().copied().unwrap_or(DAffine3::IDENTITY)
}

impl<S: Clone> Tree<S> {
    fn new(expr: Expr<S>, form: Key, pose: DAffine3) -> Self {
        let node = Node {
            expr,
            form,
            pose: compact(pose),
            parents: AtomicUsize::new(0),
            cache: Mutex::new(None),
        };
        Self {
            node: Arc::new(node),
            transform: None,
        }
    }

    /// A tree of one shape. Leaves with equal keys are taken to be equal.
    pub fn leaf(shape: S, key: Key) -> Self {
        Self::new(Expr::Leaf(shape), key, DAffine3::IDENTITY)
    }

    pub fn boolean(operation: BooleanOp, mut operands: Vec<Self>) -> Self {
        match operands.len() {
            1 => operands.remove(0),
            _ => Self::inner(Operation::Boolean(operation), operands),
        }
    }

    /// The convex hull of all the operands.
    pub fn hull(operands: Vec<Self>) -> Self {
        Self::inner(Operation::Hull, operands)
    }

    fn inner(operation: Operation, children: Vec<Self>) -> Self {
        let pose = children
            .first()
            .map_or(DAffine3::IDENTITY, |first| pose_of(first.placement()));
        let to_own_frame = pose.inverse();

        let mut form = KeyBuilder::new(match operation {
            Operation::Boolean(BooleanOp::Union) => "union",
            Operation::Boolean(BooleanOp::Difference) => "difference",
            Operation::Boolean(BooleanOp::Intersection) => "intersection",
            Operation::Hull => "hull",
        });
        for child in &children {
            child.node.parents.fetch_add(1, Ordering::Relaxed);
            form.key(child.node.form);
            form.rounded_transform(to_own_frame * child.placement());
        }
        Self::new(Expr::Inner(operation, children), form.finish(), pose)
    }

    pub fn transformed(&self, transform: DAffine3) -> Self {
        Self {
            node: self.node.clone(),
            transform: compact(transform * self.transform()),
        }
    }

    fn transform(&self) -> DAffine3 {
        expand(&self.transform)
    }

    /// Whether the tree is a moved copy of another, which accounts for the memory of both.
    pub fn is_transformed(&self) -> bool {
        self.transform.is_some()
    }

    /// Trees with equal keys have the same shape in the same place.
    pub fn key(&self) -> Key {
        KeyBuilder::new("tree")
            .key(self.node.form)
            .transform(self.placement())
            .finish()
    }

    /// Where this tree puts its node's form.
    fn placement(&self) -> DAffine3 {
        self.transform() * expand(&self.node.pose)
    }

    /// Each leaf from left to right, with the transform that places it. One that is shared comes
    /// once for each place.
    pub fn leaves(&self) -> impl Iterator<Item = (&S, DAffine3)> {
        let mut pending = vec![(self, DAffine3::IDENTITY)];
        std::iter::from_fn(move || {
            loop {
                let (tree, outer) = pending.pop()?;
                let transform = outer * tree.transform();
                if let Expr::Leaf(shape) = &tree.node.expr {
                    return Some((shape, transform));
                }
                let children = tree.node.children().iter().rev();
                pending.extend(children.map(|child| (child, transform)));
            }
        })
    }

    /// The shape, if the tree is no more than a leaf.
    pub fn as_leaf(&self) -> Option<Placed<S>> {
        let Expr::Leaf(shape) = &self.node.expr else {
            return None;
        };
        Some(Placed {
            shape: shape.clone(),
            key: self.node.form,
            transform: self.transform(),
        })
    }
}

impl<S> Node<S> {
    fn children(&self) -> &[Tree<S>] {
        match &self.expr {
            Expr::Leaf(_) => &[],
            Expr::Inner(_, children) => children,
        }
    }

    fn take_children(&mut self) -> Vec<Tree<S>> {
        match &mut self.expr {
            Expr::Leaf(_) => Vec::new(),
            Expr::Inner(_, children) => std::mem::take(children),
        }
    }
}

impl<S> Drop for Node<S> {
    /// Frees the subtree with a work list, not by recursion.
    fn drop(&mut self) {
        let mut pending = self.take_children();
        while let Some(child) = pending.pop() {
            if let Some(mut child) = Arc::into_inner(child.node) {
                pending.extend(child.take_children());
            }
        }
    }
}
