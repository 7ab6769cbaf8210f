//! Emits straight-line bytecode that computes nodes of the expression graph into globals.

use hashbrown::HashMap;
use polyvm_runtime::geoscript::natives;
use polyvm_vm::{FuncId, Global, Instr, Reg, Span, Ty};

use crate::codegen::Builder;
use crate::geoscript::graph::{Binary, ExprGraph, GraphNode, NodeId, Unary};

/// A node whose value a function stores.
struct Output {
    node: NodeId,
    global: Global,
    /// The part of the script that first asked for it.
    span: Span,
}

/// The outputs of a function. A node that is asked for twice gets one global.
#[derive(Default)]
pub(super) struct Outputs {
    list: Vec<Output>,
    globals: HashMap<NodeId, Global>,
}

impl Outputs {
    /// The global that will hold the value of `node`.
    pub fn add(&mut self, builder: &mut Builder, node: NodeId, span: Span) -> Global {
        *self.globals.entry(node).or_insert_with(|| {
            let global = builder.global(Ty::Float);
            self.list.push(Output { node, global, span });
            global
        })
    }

    /// Emits a function that stores every output added so far, and computes each node only once.
    ///
    /// It reads each unknown from its global among `unknowns`.
    pub fn emit_function(
        &self,
        builder: &mut Builder,
        name: &str,
        graph: &ExprGraph,
        unknowns: &[Global],
    ) -> FuncId {
        let function = builder.declare(name, Vec::new(), None);
        builder.begin(function);

        let mut registers = HashMap::new();
        for output in &self.list {
            builder.span = output.span;

            // A construction may be too deep for recursion, so this post-order walk has a stack.
            let mut stack = vec![output.node];
            while let Some(&id) = stack.last() {
                let node = graph.node(id);
                if registers.contains_key(&id) {
                    stack.pop();
                } else if let Some(operand) = node.operands().find(|it| !registers.contains_key(it))
                {
                    stack.push(operand);
                } else {
                    let register = emit_node(builder, node, unknowns, |id| registers[&id]);
                    registers.insert(id, register);
                }
            }
            builder.set_global(output.global, registers[&output.node]);
        }

        builder.end();
        function
    }
}

/// Emits the instruction for one node, whose operands are already in registers.
fn emit_node(
    builder: &mut Builder,
    node: GraphNode,
    unknowns: &[Global],
    register: impl Fn(NodeId) -> Reg,
) -> Reg {
    match node {
        GraphNode::Constant(bits) | GraphNode::Known(bits) => builder.float(f64::from_bits(bits)),
        GraphNode::Unknown(index) => builder.get_global(unknowns[index]),
        GraphNode::Parameter(global) => builder.get_global(global),
        GraphNode::Unary(op, operand) => {
            let src = register(operand);
            match op {
                Unary::Neg => builder.compute(Ty::Float, |dst| Instr::NegFloat { dst, src }),
                Unary::Abs => builder.compute(Ty::Float, |dst| Instr::AbsFloat { dst, src }),
                Unary::Sqrt => builder.compute(Ty::Float, |dst| Instr::Sqrt { dst, src }),
                Unary::Sign => builder.call_native(&natives::SIGN, &[src]),
                Unary::Sin => builder.call_native(&natives::SIN, &[src]),
                Unary::Cos => builder.call_native(&natives::COS, &[src]),
                Unary::Exp => builder.call_native(&natives::EXP, &[src]),
                Unary::Ln => builder.call_native(&natives::LN, &[src]),
            }
        }
        GraphNode::Binary(op, left, right) => {
            let a = register(left);
            let b = register(right);
            match op {
                Binary::Add => builder.compute(Ty::Float, |dst| Instr::AddFloat { dst, a, b }),
                Binary::Sub => builder.compute(Ty::Float, |dst| Instr::SubFloat { dst, a, b }),
                Binary::Mul => builder.compute(Ty::Float, |dst| Instr::MulFloat { dst, a, b }),
                Binary::Div => builder.compute(Ty::Float, |dst| Instr::DivFloat { dst, a, b }),
                Binary::Atan2 => builder.call_native(&natives::ATAN2, &[a, b]),
                Binary::Pow => builder.call_native(&natives::POW, &[a, b]),
            }
        }
    }
}
