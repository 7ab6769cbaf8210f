//! Flattens a tree into a list of tasks, each one batch for the kernel.
//!
//! Transforms are multiplied together and pushed down to the operands, and nested operations that
//! fit one batch join it. For `a - b + e - (c + d)->move(v)`:
//!
//! ```text
//!            difference
//!            /        \
//!         union      union, moved by v       becomes the chain
//!         /   \       /   \
//!  difference  e     c     d                 +a, -b, +e, -(c moved by v), -(d moved by v)
//!    /    \
//!   a      b
//! ```
//!
//! A form that occurs more than once joins no batch. It becomes a task of its own, and each
//! occurrence is that task's result under another transform.

use std::sync::atomic::Ordering;

use glam::DAffine3;
use hashbrown::{HashMap, HashSet};

use super::{
    Batch, BooleanOp, Expr, Key, KeyBuilder, Node, Operation, Placed, Purpose, Tree, expand,
};

/// A node with more parents than this is likely to be needed again, as the common base of several
/// variants is, so its result is worth its memory.
const MANY_PARENTS: usize = 2;

/// The tasks that evaluate a tree. Each comes after its inputs, so the last is the root's.
pub(super) struct Plan<'a, S> {
    pub tasks: Vec<Task<'a, S>>,
    /// The nodes that held a cached result when the plan was made.
    pub cached: Vec<&'a Node<S>>,
}

pub(super) struct Task<'a, S> {
    pub source: Source<'a, S>,
    /// A hash of the work and of all the work before it, so equal keys mean identical results.
    pub key: Key,
    pub work: Work<'a, S>,
    pub inputs: Vec<Input>,
}

pub(super) enum Work<'a, S> {
    /// The result was in the node's cache.
    Done(Placed<S>),
    Leaf(&'a S),
    Batch(Batch),
}

/// An operand of a batch, as the result of an earlier task.
pub(super) struct Input {
    pub task: usize,
    pub transform: DAffine3,
    pub is_subtracted: bool,
}

/// What a task evaluates.
pub(super) struct Source<'a, S> {
    pub node: &'a Node<S>,
    /// Whether the node is a union of which only the hull is needed.
    pub is_for_hull: bool,
}

impl<S> Source<'_, S> {
    fn id(&self) -> (Key, bool) {
        (self.node.form, self.is_for_hull)
    }
}

/// An operand of a batch, before it has a task.
struct Occurrence<'a, S> {
    source: Source<'a, S>,
    transform: DAffine3,
    is_subtracted: bool,
}

/// A task whose inputs are still being planned.
struct OpenTask<'a, S> {
    source: Source<'a, S>,
    work: Work<'a, S>,
    /// The operands that have no input yet, the first of them last.
    operands: Vec<Occurrence<'a, S>>,
    inputs: Vec<Input>,
}

/// Where a subtree stands in a batch, which decides the operations that can join it from there.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    ChainStart,
    Added,
    Subtracted,
    Intersected,
    InHull,
}

impl Position {
    /// The positions of the first child and of the others, if `operation` can join from here.
    fn of_children(self, operation: Operation) -> Option<[Self; 2]> {
        use BooleanOp::{Difference, Intersection, Union};
        use Operation::{Boolean, Hull};
        match (self, operation) {
            (Self::ChainStart, Boolean(Union)) => Some([self, Self::Added]),
            (Self::ChainStart, Boolean(Difference)) => Some([self, Self::Subtracted]),
            (Self::Added | Self::Subtracted | Self::InHull, Boolean(Union))
            | (Self::Intersected, Boolean(Intersection))
            | (Self::InHull, Hull) => Some([self; 2]),
            _ => None,
        }
    }
}

/// The nodes of one form in a tree.
struct Form<'a, S> {
    /// The first of them, which is evaluated for all.
    node: &'a Node<S>,
    is_repeated: bool,
}

struct Planner<'a, S> {
    purpose: Purpose,
    forms: HashMap<Key, Form<'a, S>>,
}

impl<S> Node<S> {
    pub(super) fn has_many_parents(&self) -> bool {
        self.parents.load(Ordering::Relaxed) > MANY_PARENTS
    }

    fn is_cached(&self) -> bool {
        self.cache.lock().is_some()
    }
}

impl<'a, S: Clone> Plan<'a, S> {
    pub fn new(root: &'a Node<S>, purpose: Purpose) -> Self {
        let mut forms = HashMap::<Key, Form<S>>::new();
        let mut cached = Vec::new();
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if let Some(form) = forms.get_mut(&node.form) {
                form.is_repeated = true;
                continue;
            }
            let is_repeated = false;
            forms.insert(node.form, Form { node, is_repeated });
            if node.is_cached() {
                cached.push(node);
            }
            pending.extend(node.children().iter().map(|child| &*child.node));
        }

        let tasks = Planner { purpose, forms }.tasks(root);
        Self { tasks, cached }
    }
}

impl<'a, S: Clone> Planner<'a, S> {
    /// Walks the batches in post-order.
    fn tasks(&self, node: &'a Node<S>) -> Vec<Task<'a, S>> {
        let mut tasks = Vec::new();
        let mut planned = HashMap::new();
        let is_for_hull = false;
        let mut stack = vec![self.open(Source { node, is_for_hull })];

        while let Some(mut open) = stack.pop() {
            let Some(operand) = open.operands.last() else {
                planned.insert(open.source.id(), tasks.len());
                tasks.push(open.close(&tasks));
                continue;
            };
            if let Some(&task) = planned.get(&operand.source.id()) {
                open.inputs.push(Input {
                    task,
                    transform: operand.transform,
                    is_subtracted: operand.is_subtracted,
                });
                open.operands.pop();
                stack.push(open);
            } else {
                let child = self.open(Source { ..operand.source });
                stack.extend([open, child]);
            }
        }
        tasks
    }

    fn open(&self, source: Source<'a, S>) -> OpenTask<'a, S> {
        let measured = match self.purpose {
            Purpose::Measurement => source.node.cached_result(),
            Purpose::Model => None,
        };
        let (work, operands) = match (measured, &source.node.expr) {
            (Some(result), _) => (Work::Done(result), Vec::new()),
            (None, Expr::Leaf(shape)) => (Work::Leaf(shape), Vec::new()),
            (None, &Expr::Inner(operation, _)) => {
                let batch = match operation {
                    _ if source.is_for_hull => Batch::Hull,
                    Operation::Hull => Batch::Hull,
                    Operation::Boolean(BooleanOp::Intersection) => Batch::Intersection,
                    Operation::Boolean(_) => Batch::Chain,
                };
                (Work::Batch(batch), self.flatten(source.node, batch))
            }
        };
        OpenTask {
            source,
            work,
            operands,
            inputs: Vec::new(),
        }
    }

    /// Whether `node` is to be a task of its own even where it could join a batch.
    fn stands_alone(&self, node: &Node<S>) -> bool {
        self.forms[&node.form].is_repeated
            || (self.purpose == Purpose::Measurement
                && (node.is_cached() || node.has_many_parents()))
    }

    /// The operands of the batch that evaluates `root`, from the last to the first.
    fn flatten(&self, root: &'a Node<S>, batch: Batch) -> Vec<Occurrence<'a, S>> {
        let position = match batch {
            Batch::Chain => Position::ChainStart,
            Batch::Intersection => Position::Intersected,
            Batch::Hull => Position::InHull,
        };
        let mut operands = Vec::new();
        let mut seen = HashSet::new();
        let mut pending = vec![(root, DAffine3::IDENTITY, position)];

        while let Some((node, transform, position)) = pending.pop() {
            if let Expr::Inner(operation, children) = &node.expr
                && let Some(positions) = position.of_children(*operation)
                && (std::ptr::eq(node, root) || !self.stands_alone(node))
            {
                let place = |(index, child): (usize, &'a Tree<S>)| {
                    let transform = transform * child.transform();
                    (&*child.node, transform, positions[index.min(1)])
                };
                pending.extend(children.iter().enumerate().map(place));
                continue;
            }

            // In a chain, the last operand that holds a point decides it. So an operand that comes
            // again, whether added or subtracted, has no effect the first time.
            let operand = self.occurrence(node, transform, position);
            let entries = operand.transform.to_cols_array().map(f64::to_bits);
            if batch != Batch::Chain || seen.insert((node.form, entries)) {
                operands.push(operand);
            }
        }
        operands
    }

    /// Expresses `node` by the node that is evaluated for its form.
    fn occurrence(
        &self,
        node: &Node<S>,
        mut transform: DAffine3,
        position: Position,
    ) -> Occurrence<'a, S> {
        let first = self.forms[&node.form].node;
        if node.pose != first.pose {
            transform = transform * expand(&node.pose) * expand(&first.pose).inverse();
        }
        let is_union = matches!(
            node.expr,
            Expr::Inner(Operation::Boolean(BooleanOp::Union), _)
        );
        Occurrence {
            source: Source {
                node: first,
                is_for_hull: is_union && position == Position::InHull,
            },
            transform,
            is_subtracted: position == Position::Subtracted,
        }
    }
}

impl<'a, S: Clone> OpenTask<'a, S> {
    /// Makes the task, whose inputs are among `earlier`. If the node's cache holds the result of
    /// this very work, the task is done.
    fn close(self, earlier: &[Task<'a, S>]) -> Task<'a, S> {
        let key = match &self.work {
            Work::Done(result) => result.key,
            Work::Leaf(_) => self.source.node.form,
            Work::Batch(batch) => {
                let mut key = KeyBuilder::new("batch");
                key.integer(*batch as u64);
                for input in &self.inputs {
                    key.key(earlier[input.task].key)
                        .transform(input.transform)
                        .integer(input.is_subtracted.into());
                }
                key.finish()
            }
        };
        let (work, inputs) = match self.source.node.cached_result() {
            Some(result) if result.key == key => (Work::Done(result), Vec::new()),
            _ => (self.work, self.inputs),
        };
        Task {
            source: self.source,
            key,
            work,
            inputs,
        }
    }
}
