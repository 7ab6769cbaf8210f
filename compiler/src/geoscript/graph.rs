//! The expression graph: real expressions in the unknowns, as a hash-consed DAG.
//!
//! Arithmetic on a [`Real`] adds nodes instead of computing. A node that already exists is reused,
//! which eliminates common subexpressions, and constants and simple identities are folded on the
//! way. This matters because a construction mentions the same points over and over, and because
//! derivatives are full of factors of 0 and 1.
//!
//! For example, `AB^2` builds `s * s`, where `s` is the node `sqrt(dx * dx + dy * dy)`. That folds
//! to the node under the root, so the residual needs no square root and is smooth where A meets B.
//!
//! Nodes are numbered in order of creation, and the numbers decide the order in which derivatives
//! are summed. So reordering the arithmetic that builds a graph can change a figure's last digits.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

use hashbrown::{HashMap, HashSet};
use polyvm_vm::Global;

/// The index of a node in its graph. It is greater than those of the node's operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct NodeId(pub u32);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Unary {
    Neg,
    Abs,
    Sqrt,
    Sign,
    Sin,
    Cos,
    Exp,
    Ln,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Atan2,
    /// The exponent is a constant.
    Pow,
}

/// One operation, or a leaf.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum GraphNode {
    /// The bits of a float, which unlike the float can be hashed.
    Constant(u64),
    Unknown(usize),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// The bits of a value that an earlier input has computed. It is not folded, so that all the
    /// arithmetic of a figure is done by its bytecode.
    Known(u64),
    /// An unknown of another problem, which is fixed as far as this graph goes.
    Parameter(Global),
}

impl GraphNode {
    /// Its operands, each of them once.
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let operands = match self {
            Self::Binary(_, a, b) if a != b => [Some(a), Some(b)],
            Self::Unary(_, a) | Self::Binary(_, a, _) => [Some(a), None],
            _ => [None, None],
        };
        operands.into_iter().flatten()
    }
}

/// A node, and what is known about it.
#[derive(Clone, Copy)]
struct Entry {
    node: GraphNode,
    is_not_negative: bool,
    /// The highest index of an unknown that it depends on.
    last_unknown: Option<u32>,
    /// The head of the linked list of the nodes that use it, which runs from the newest back.
    last_user: Option<NodeId>,
    /// Its link in that list of each of its operands.
    earlier_users: [Option<NodeId>; 2],
}

/// The nodes of one script. They are added through a shared reference, so that a [`Real`] can be
/// `Copy` and have operators.
#[derive(Default)]
pub(super) struct ExprGraph {
    nodes: RefCell<Vec<Entry>>,
    ids: RefCell<HashMap<GraphNode, NodeId>>,
}

/// A symbolic real number: a node, and the graph that it is in.
#[derive(Clone, Copy)]
pub(super) struct Real<'g> {
    graph: &'g ExprGraph,
    pub id: NodeId,
}

impl ExprGraph {
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub fn node(&self, id: NodeId) -> GraphNode {
        self.nodes.borrow()[id.0 as usize].node
    }

    pub fn real(&self, id: NodeId) -> Real<'_> {
        Real { graph: self, id }
    }

    /// The one node that is equal to `node`, which is added if it is new.
    fn intern(&self, node: GraphNode, is_not_negative: bool) -> Real<'_> {
        let id = *self.ids.borrow_mut().entry(node).or_insert_with(|| {
            let mut nodes = self.nodes.borrow_mut();
            let id = NodeId(nodes.len() as u32);
            let mut entry = Entry {
                node,
                is_not_negative,
                last_unknown: None,
                last_user: None,
                earlier_users: [None; 2],
            };
            if let GraphNode::Unknown(index) = node {
                entry.last_unknown = Some(index as u32);
            }
            for (operand, link) in node.operands().zip(&mut entry.earlier_users) {
                let operand = &mut nodes[operand.0 as usize];
                *link = operand.last_user.replace(id);
                entry.last_unknown = entry.last_unknown.max(operand.last_unknown);
            }
            nodes.push(entry);
            id
        });
        Real { graph: self, id }
    }

    /// Removes all but the first `len` nodes.
    pub fn truncate(&mut self, len: usize) {
        let nodes = self.nodes.get_mut();
        for entry in nodes.split_off(len.min(nodes.len())).into_iter().rev() {
            self.ids.get_mut().remove(&entry.node);
            for (operand, link) in entry.node.operands().zip(entry.earlier_users) {
                if let Some(operand) = nodes.get_mut(operand.0 as usize) {
                    operand.last_user = link;
                }
            }
        }
    }

    /// The `roots`, and every node that depends on one of them.
    pub fn dependents(&self, roots: impl IntoIterator<Item = NodeId>) -> HashSet<NodeId> {
        let nodes = self.nodes.borrow();
        let mut pending: Vec<_> = roots.into_iter().collect();
        let mut found: HashSet<_> = pending.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let mut next = nodes[id.0 as usize].last_user;
            while let Some(user) = next {
                if found.insert(user) {
                    pending.push(user);
                }
                let entry = nodes[user.0 as usize];
                let mut links = entry.node.operands().zip(entry.earlier_users);
                next = links
                    .find(|&(operand, _)| operand == id)
                    .and_then(|(_, link)| link);
            }
        }
        found
    }

    /// A node that has no operands.
    pub fn leaf(&self, node: GraphNode) -> Real<'_> {
        match node {
            GraphNode::Constant(bits) => self.constant(f64::from_bits(bits)),
            _ => self.intern(node, false),
        }
    }

    pub fn constant(&self, value: f64) -> Real<'_> {
        // Adding zero turns -0 into 0, so that there is only one node for zero.
        self.intern(GraphNode::Constant((value + 0.0).to_bits()), value >= 0.0)
    }

    pub fn unknown(&self, index: usize) -> Real<'_> {
        self.intern(GraphNode::Unknown(index), false)
    }
}

impl PartialEq for Real<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<'g> Real<'g> {
    pub fn node(self) -> GraphNode {
        self.graph.node(self.id)
    }

    /// Another node of the same graph.
    pub fn with_id(self, id: NodeId) -> Self {
        Self { id, ..self }
    }

    /// A constant in the same graph.
    pub fn lift(self, value: f64) -> Self {
        self.graph.constant(value)
    }

    /// Its value, if it is a constant.
    pub fn constant(self) -> Option<f64> {
        match self.node() {
            GraphNode::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Its index, if it is an unknown.
    pub fn unknown(self) -> Option<usize> {
        match self.node() {
            GraphNode::Unknown(index) => Some(index),
            _ => None,
        }
    }

    pub fn is_zero(self) -> bool {
        self.constant() == Some(0.0)
    }

    /// Whether its form alone shows that it is never negative.
    pub fn is_not_negative(self) -> bool {
        self.graph.nodes.borrow()[self.id.0 as usize].is_not_negative
    }

    /// The highest index of an unknown that it depends on.
    pub fn last_unknown(self) -> Option<usize> {
        let last = self.graph.nodes.borrow()[self.id.0 as usize].last_unknown;
        last.map(|index| index as usize)
    }

    /// Applies a unary operation, and simplifies the result.
    pub fn apply(self, op: Unary) -> Self {
        let Some(x) = self.constant() else {
            return match (op, self.node()) {
                (Unary::Neg, GraphNode::Unary(Unary::Neg, inner)) => self.with_id(inner),
                (Unary::Abs, _) if self.is_not_negative() => self,
                _ => self.graph.intern(
                    GraphNode::Unary(op, self.id),
                    matches!(op, Unary::Abs | Unary::Sqrt | Unary::Exp),
                ),
            };
        };
        self.lift(match op {
            Unary::Neg => -x,
            Unary::Abs => x.abs(),
            Unary::Sqrt => x.sqrt(),
            Unary::Sign => x.signum(),
            Unary::Sin => x.sin(),
            Unary::Cos => x.cos(),
            Unary::Exp => x.exp(),
            Unary::Ln => x.ln(),
        })
    }

    /// Applies a binary operation, and simplifies the result.
    pub fn combine(self, op: Binary, other: Self) -> Self {
        match (op, self.constant(), other.constant()) {
            (_, Some(a), Some(b)) => self.lift(match op {
                Binary::Add => a + b,
                Binary::Sub => a - b,
                Binary::Mul => a * b,
                Binary::Div => a / b,
                Binary::Atan2 => a.atan2(b),
                Binary::Pow => a.powf(b),
            }),
            (Binary::Add | Binary::Sub, _, Some(0.0))
            | (Binary::Mul | Binary::Div | Binary::Pow, _, Some(1.0)) => self,
            (Binary::Add, Some(0.0), _) | (Binary::Mul, Some(1.0), _) => other,
            (Binary::Sub, Some(0.0), _) | (Binary::Mul, Some(-1.0), _) => -other,
            (Binary::Mul | Binary::Div, Some(0.0), _) | (Binary::Mul, _, Some(0.0)) => {
                self.lift(0.0)
            }
            (Binary::Sub, ..) if self == other => self.lift(0.0),
            (Binary::Pow, _, Some(0.5)) => self.sqrt(),
            // Commutative operands are sorted, so that `a + b` and `b + a` are one node.
            (Binary::Add | Binary::Mul, ..) if self.id > other.id => other.combine(op, self),
            (Binary::Mul, ..) if self == other => match self.node() {
                GraphNode::Unary(Unary::Sqrt, square) => self.with_id(square),
                _ => self
                    .graph
                    .intern(GraphNode::Binary(op, self.id, self.id), true),
            },
            _ => {
                let keeps_sign = matches!(op, Binary::Add | Binary::Mul | Binary::Div)
                    && self.is_not_negative()
                    && other.is_not_negative();
                self.graph.intern(
                    GraphNode::Binary(op, self.id, other.id),
                    keeps_sign || op == Binary::Pow,
                )
            }
        }
    }

    pub fn abs(self) -> Self {
        self.apply(Unary::Abs)
    }

    pub fn sqrt(self) -> Self {
        self.apply(Unary::Sqrt)
    }

    /// 1 or -1, even for zero.
    pub fn sign(self) -> Self {
        self.apply(Unary::Sign)
    }

    /// The larger of this and 0.
    pub fn positive_part(self) -> Self {
        (self + self.abs()) * 0.5
    }

    pub fn min(self, other: Self) -> Self {
        self - (self - other).positive_part()
    }
}

/// Implements arithmetic operators on a [`Real`], with a `Real` or an `f64` on the right.
macro_rules! operators {
    ($($trait:ident $method:ident),+) => {$(
        impl $trait for Real<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.combine(Binary::$trait, other)
            }
        }

        impl $trait<f64> for Real<'_> {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.combine(Binary::$trait, self.lift(other))
            }
        }
    )+};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl Neg for Real<'_> {
    type Output = Self;
    fn neg(self) -> Self {
        self.apply(Unary::Neg)
    }
}
