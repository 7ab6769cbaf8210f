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

use hashbrown::HashMap;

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
}

/// The nodes of one script. They are added through a shared reference, so that a [`Real`] can be
/// `Copy` and have operators.
#[derive(Default)]
pub(super) struct ExprGraph {
    /// Each node, with whether it is known never to be negative.
    nodes: RefCell<Vec<(GraphNode, bool)>>,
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
        self.nodes.borrow()[id.0 as usize].0
    }

    /// The one node that is equal to `node`, which is added if it is new.
    fn intern(&self, node: GraphNode, is_not_negative: bool) -> Real<'_> {
        let id = *self.ids.borrow_mut().entry(node).or_insert_with(|| {
            self.nodes.borrow_mut().push((node, is_not_negative));
            NodeId(self.len() as u32 - 1)
        });
        Real { graph: self, id }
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
        self.graph.nodes.borrow()[self.id.0 as usize].1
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
