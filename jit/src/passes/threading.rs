//! Jump threading, on Cranelift's IR, which has no such pass of its own.
//!
//! An inlined predicate makes a zero or a one, only for its caller to test that again:
//!
//! ```text
//! yes:     jump join(1)                       yes:  jump then
//! no:      jump join(0)              becomes  no:   jump otherwise
//! join(x): brif x, then, otherwise
//! ```
//!
//! A block can be skipped if it only compares and jumps, and no other block uses its values.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{
    Block, BlockArg, BlockCall, Function, InstructionData, Opcode, Value, ValueDef,
};
use hashbrown::{HashMap, HashSet};

use crate::emitter::constant;

/// The most blocks that one jump may skip, which also ends the search in an empty loop.
const MAX_SKIPPED_BLOCKS: usize = 8;

/// Where a jump goes, and the arguments that it passes.
struct Edge {
    block: Block,
    args: Vec<Value>,
}

/// Takes each unconditional jump of `function` past the branches whose outcome it decides. The
/// function must have no unreachable blocks and no aliases.
pub(super) fn thread_jumps(function: &mut Function) {
    let pinned = blocks_with_outside_uses(function);
    let blocks: Vec<_> = function.layout.blocks().collect();
    for block in blocks {
        let last = function.layout.last_inst(block).expect("a terminator");
        if let InstructionData::Jump {
            opcode,
            destination,
        } = function.dfg.insts[last]
            && let Some(edge) = shortcut(function, destination, &pinned)
        {
            let args = edge.args.into_iter().map(BlockArg::Value);
            let destination = BlockCall::new(edge.block, args, &mut function.dfg.value_lists);
            function.dfg.insts[last] = InstructionData::Jump {
                opcode,
                destination,
            };
        }
    }
}

fn defining_block(function: &Function, value: Value) -> Option<Block> {
    match function.dfg.value_def(value) {
        ValueDef::Param(block, _) => Some(block),
        definition => function.layout.inst_block(definition.inst()?),
    }
}

fn blocks_with_outside_uses(function: &Function) -> HashSet<Block> {
    let mut blocks = HashSet::new();
    for user in function.layout.blocks() {
        let instructions = function.layout.block_insts(user);
        let values = instructions.flat_map(|inst| function.dfg.inst_values(inst));
        let definers = values.filter_map(|value| defining_block(function, value));
        blocks.extend(definers.filter(|&definer| definer != user));
    }
    blocks
}

/// An edge that does what `jump` does, and comes after at least one more conditional branch.
fn shortcut(function: &Function, jump: BlockCall, pinned: &HashSet<Block>) -> Option<Edge> {
    let mut edge = Walk::new(function).edge(jump, None)?;
    for _ in 0..MAX_SKIPPED_BLOCKS {
        if pinned.contains(&edge.block) {
            return None;
        }
        let last = function.layout.last_inst(edge.block)?;
        edge = Walk::new(function).through(&edge)?;
        if function.dfg.insts[last].opcode() == Opcode::Brif {
            return Some(edge);
        }
    }
    None
}

/// Evaluates one block for one set of arguments.
struct Walk<'a> {
    function: &'a Function,
    /// The argument for each of the block's parameters.
    arguments: HashMap<Value, Value>,
    /// The results of the block's comparisons.
    outcomes: HashMap<Value, bool>,
}

impl<'a> Walk<'a> {
    fn new(function: &'a Function) -> Self {
        Self {
            function,
            arguments: HashMap::new(),
            outcomes: HashMap::new(),
        }
    }

    /// The edge by which control leaves the block of `entry`, if that is known and the block does
    /// nothing else.
    fn through(mut self, entry: &Edge) -> Option<Edge> {
        let graph = &self.function.dfg;
        let params = graph.block_params(entry.block).iter().copied();
        self.arguments = params.zip(entry.args.iter().copied()).collect();

        for inst in self.function.layout.block_insts(entry.block) {
            match graph.insts[inst] {
                InstructionData::UnaryImm {
                    opcode: Opcode::Iconst,
                    ..
                } => {}
                InstructionData::IntCompare {
                    args: [a, b],
                    cond: cond @ (IntCC::Equal | IntCC::NotEqual),
                    ..
                } => {
                    let is_equal = self.constant(a)? == self.constant(b)?;
                    let outcome = is_equal == (cond == IntCC::Equal);
                    self.outcomes.insert(graph.first_result(inst), outcome);
                }
                InstructionData::Jump { destination, .. } => {
                    return self.edge(destination, Some(entry.block));
                }
                InstructionData::Brif { arg, blocks, .. } => {
                    let taken = blocks[usize::from(self.constant(arg)? == 0)];
                    return self.edge(taken, Some(entry.block));
                }
                _ => return None,
            }
        }
        None
    }

    fn constant(&self, value: Value) -> Option<i64> {
        if let Some(&outcome) = self.outcomes.get(&value) {
            return Some(outcome.into());
        }
        let value = self.arguments.get(&value).unwrap_or(&value);
        constant(&self.function.dfg, *value)
    }

    /// `call` in terms of values from outside the block that is `skipped`. `None` if it passes a
    /// value that the block computes.
    fn edge(&self, call: BlockCall, skipped: Option<Block>) -> Option<Edge> {
        let lists = &self.function.dfg.value_lists;
        let outside = |arg: BlockArg| {
            let value = arg.as_value()?;
            match self.arguments.get(&value) {
                Some(&argument) => Some(argument),
                None => (defining_block(self.function, value) != skipped).then_some(value),
            }
        };
        Some(Edge {
            block: call.block(lists),
            args: call.args(lists).map(outside).collect::<Option<_>>()?,
        })
    }
}
