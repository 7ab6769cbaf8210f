//! Reverse-mode automatic differentiation of the expression graph.
//!
//! The solver needs the Jacobian at every step. Finite differences would cost an evaluation for
//! each unknown, and lose half the digits. Here each derivative is one more expression in the same
//! graph, so it is exact, and shares its subexpressions with the value.
//!
//! The *adjoint* of a node is the derivative of the result by that node. The result's own adjoint
//! is 1, and each node passes its adjoint on to its operands by the chain rule. For `x * y + x`,
//! the sum passes 1 to the product and 1 to `x`. The product passes `y` to `x`, and `x` to `y`. So
//! the derivative by `x` is `1 + y`, and that by `y` is `x`.

use std::collections::BTreeMap;

use crate::geoscript::graph::{Binary, GraphNode, Real, Unary};

/// Added to a divisor, to keep the derivative of a root finite at zero. A factor of zero then
/// cancels it, where infinity would give NaN. Even the square of its reciprocal is finite.
const TINY: f64 = 1e-150;

impl Real<'_> {
    /// The index of each unknown that this depends on, with the partial derivative by it.
    pub fn gradient(self) -> Vec<(usize, Self)> {
        let mut adjoints = BTreeMap::from([(self.id, self.lift(1.0))]);
        let mut gradient = Vec::new();

        // A node's users all have higher ids, so the adjoint with the highest id is complete.
        while let Some((id, adjoint)) = adjoints.pop_last() {
            let value = self.with_id(id);

            // The share is built lazily, so that a constant operand adds no nodes to the graph.
            let mut propagate = |operand: Self, share: &dyn Fn() -> Self| {
                if operand.last_unknown().is_some() {
                    let share = share();
                    adjoints
                        .entry(operand.id)
                        .and_modify(|sum| *sum = *sum + share)
                        .or_insert(share);
                }
            };

            match value.node() {
                GraphNode::Constant(_)
                | GraphNode::Known(_)
                | GraphNode::Parameter(_)
                | GraphNode::Unary(Unary::Sign, _) => {}
                GraphNode::Unknown(index) => gradient.push((index, adjoint)),
                GraphNode::Unary(op, x) => {
                    let x = self.with_id(x);
                    propagate(x, &|| match op {
                        Unary::Neg => -adjoint,
                        Unary::Abs => adjoint * x.sign(),
                        Unary::Sqrt => adjoint * (self.lift(0.5) / (value + TINY)),
                        Unary::Sign => unreachable!("a sign has no derivative to pass on"),
                        Unary::Sin => adjoint * x.apply(Unary::Cos),
                        Unary::Cos => -(adjoint * x.apply(Unary::Sin)),
                        Unary::Exp => adjoint * value,
                        Unary::Ln => adjoint / x,
                    });
                }
                GraphNode::Binary(op, a, b) => {
                    let a = self.with_id(a);
                    let b = self.with_id(b);
                    propagate(a, &|| match op {
                        Binary::Add | Binary::Sub => adjoint,
                        Binary::Mul => adjoint * b,
                        Binary::Div => adjoint / b,
                        Binary::Atan2 => adjoint / (a * a + b * b) * b,
                        Binary::Pow => adjoint * b * value / (a + TINY),
                    });
                    propagate(b, &|| match op {
                        Binary::Add => adjoint,
                        Binary::Sub => -adjoint,
                        Binary::Mul => adjoint * a,
                        Binary::Div => -(adjoint / b * value),
                        Binary::Atan2 => -(adjoint / (a * a + b * b) * a),
                        Binary::Pow => self.lift(0.0),
                    });
                }
            }
        }
        gradient
    }
}
