//! Real expressions in the unknowns. Equal expressions are one node, constants are folded, and derivatives are exact.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::{Add, Div, Mul, Neg, Sub};

use hashbrown::HashMap;

/// Keeps the slope of a square root finite at zero, so that a factor of zero can still cancel it.
const TINY: f64 = 1e-150;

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

/// A node comes after its operands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a float.
    Constant(u64),
    Unknown(usize),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
}

#[derive(Default)]
pub(super) struct Graph {
    /// Each with whether it is known never to be negative.
    nodes: RefCell<Vec<(Node, bool)>>,
    known: RefCell<HashMap<Node, NodeId>>,
}

#[derive(Clone, Copy)]
pub(super) struct Real<'g> {
    graph: &'g Graph,
    pub id: NodeId,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes.borrow()[id.0 as usize].0
    }

    fn add(&self, node: Node, is_not_negative: bool) -> Real<'_> {
        let id = *self.known.borrow_mut().entry(node).or_insert_with(|| {
            self.nodes.borrow_mut().push((node, is_not_negative));
            NodeId(self.len() as u32 - 1)
        });
        Real { graph: self, id }
    }

    pub fn constant(&self, value: f64) -> Real<'_> {
        self.add(Node::Constant((value + 0.0).to_bits()), value >= 0.0)
    }

    pub fn unknown(&self, index: usize) -> Real<'_> {
        self.add(Node::Unknown(index), false)
    }
}

impl PartialEq for Real<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl<'g> Real<'g> {
    fn node(self) -> Node {
        self.graph.node(self.id)
    }

    fn other(self, id: NodeId) -> Self {
        Self { id, ..self }
    }

    /// A constant in the same graph.
    pub fn lift(self, value: f64) -> Self {
        self.graph.constant(value)
    }

    pub fn constant(self) -> Option<f64> {
        if let Node::Constant(bits) = self.node() {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    pub fn unknown(self) -> Option<usize> {
        if let Node::Unknown(index) = self.node() {
            Some(index)
        } else {
            None
        }
    }

    pub fn is_zero(self) -> bool {
        self.constant() == Some(0.0)
    }

    pub fn is_not_negative(self) -> bool {
        self.graph.nodes.borrow()[self.id.0 as usize].1
    }

    pub fn apply(self, op: Unary) -> Self {
        let Some(x) = self.constant() else {
            return match (op, self.node()) {
                (Unary::Neg, Node::Unary(Unary::Neg, inner)) => self.other(inner),
                (Unary::Abs, _) if self.is_not_negative() => self,
                _ => self.graph.add(
                    Node::Unary(op, self.id),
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
            (Binary::Add | Binary::Mul, ..) if self.id > other.id => other.combine(op, self),
            (Binary::Mul, ..) if self == other => match self.node() {
                Node::Unary(Unary::Sqrt, square) => self.other(square),
                _ => self.graph.add(Node::Binary(op, self.id, self.id), true),
            },
            _ => {
                let keeps_sign = matches!(op, Binary::Add | Binary::Mul | Binary::Div)
                    && self.is_not_negative()
                    && other.is_not_negative();
                self.graph.add(
                    Node::Binary(op, self.id, other.id),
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

    pub fn sign(self) -> Self {
        self.apply(Unary::Sign)
    }

    /// The larger of this and 0.
    pub fn positive_part(self) -> Self {
        (self + self.abs()) * 0.5
    }

    /// The derivative by each unknown that it depends on, by going backwards through the graph.
    pub fn slopes(self) -> Vec<(usize, Self)> {
        let mut pending = BTreeMap::from([(self.id, self.lift(1.0))]);
        let mut slopes = Vec::new();
        while let Some((id, outer)) = pending.pop_last() {
            let value = self.other(id);
            let mut pass = |operand: Self, slope: &dyn Fn() -> Self| {
                if operand.constant().is_none() {
                    let slope = slope();
                    pending
                        .entry(operand.id)
                        .and_modify(|sum| *sum = *sum + slope)
                        .or_insert(slope);
                }
            };
            match value.node() {
                Node::Constant(_) | Node::Unary(Unary::Sign, _) => {}
                Node::Unknown(index) => slopes.push((index, outer)),
                Node::Unary(op, x) => {
                    let x = self.other(x);
                    pass(x, &|| match op {
                        Unary::Neg => -outer,
                        Unary::Abs | Unary::Sign => outer * x.sign(),
                        Unary::Sqrt => outer * (self.lift(0.5) / (value + TINY)),
                        Unary::Sin => outer * x.apply(Unary::Cos),
                        Unary::Cos => -(outer * x.apply(Unary::Sin)),
                        Unary::Exp => outer * value,
                        Unary::Ln => outer / x,
                    });
                }
                Node::Binary(op, a, b) => {
                    let (a, b) = (self.other(a), self.other(b));
                    pass(a, &|| match op {
                        Binary::Add | Binary::Sub => outer,
                        Binary::Mul => outer * b,
                        Binary::Div => outer / b,
                        Binary::Atan2 => outer / (a * a + b * b) * b,
                        Binary::Pow => outer * b * value / (a + TINY),
                    });
                    pass(b, &|| match op {
                        Binary::Add => outer,
                        Binary::Sub => -outer,
                        Binary::Mul => outer * a,
                        Binary::Div => -(outer / b * value),
                        Binary::Atan2 => -(outer / (a * a + b * b) * a),
                        Binary::Pow => self.lift(0.0),
                    });
                }
            }
        }
        slopes
    }
}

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
