//! Copies the part of a script's graph that one program needs into a graph of its own.
//!
//! The copy is where derivatives are added, so the script's graph stays small. It is also a partial
//! evaluation: whatever the program is not to solve for is cut off, and replaced by a leaf.

use hashbrown::HashMap;

use crate::geoscript::graph::{ExprGraph, GraphNode, NodeId, Real};

/// Gives the leaf that is to stand for a node of the script's graph, unless it is copied as it is.
pub(super) type Substitution<'a> = &'a dyn Fn(NodeId, GraphNode) -> Option<GraphNode>;

pub(super) struct Extract<'a> {
    source: &'a ExprGraph,
    pub graph: &'a ExprGraph,
    substitute: Substitution<'a>,
    copies: HashMap<NodeId, Real<'a>>,
}

impl<'a> Extract<'a> {
    pub fn new(source: &'a ExprGraph, graph: &'a ExprGraph, substitute: Substitution<'a>) -> Self {
        Self {
            source,
            graph,
            substitute,
            copies: HashMap::new(),
        }
    }

    /// The copy of a node of the script's graph.
    pub fn copy(&mut self, root: NodeId) -> Real<'a> {
        // A construction may be too deep for recursion, so this post-order walk has a stack.
        let mut stack = vec![root];
        while let Some(&id) = stack.last() {
            if self.copies.contains_key(&id) {
                stack.pop();
                continue;
            }
            let original = self.source.node(id);
            let node = (self.substitute)(id, original).unwrap_or(original);
            if let Some(operand) = node.operands().find(|it| !self.copies.contains_key(it)) {
                stack.push(operand);
                continue;
            }
            let copy = match node {
                GraphNode::Unary(op, a) => self.copies[&a].apply(op),
                GraphNode::Binary(op, a, b) => self.copies[&a].combine(op, self.copies[&b]),
                leaf => self.graph.leaf(leaf),
            };
            self.copies.insert(id, copy);
        }
        self.copies[&root]
    }
}
