//! Optimisations of Cranelift's IR that Cranelift does not have itself.

mod pairing;
mod threading;

use cranelift_codegen::ir::Opcode;
use cranelift_codegen::isa::TargetIsa;
use cranelift_codegen::{CodegenResult, Context};

/// Which passes a function stands to gain from. Each costs time, so the translator asks for them.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Passes {
    pub thread_jumps: bool,
    pub pair_divisions: bool,
}

impl Passes {
    /// Runs the passes on the function in `context`.
    pub fn run(self, context: &mut Context, isa: &dyn TargetIsa) -> CodegenResult<()> {
        if self == Self::default() {
            return Ok(());
        }
        // Needless block parameters would stand in the way of both.
        context.flowgraph();
        context.eliminate_unreachable_code(isa)?;
        context.remove_constant_phis(isa)?;
        context.func.dfg.resolve_all_aliases();

        if self.pair_divisions {
            context.flowgraph();
            // A square root often feeds a division, which can be paired once the roots have been.
            for opcode in [Opcode::Sqrt, Opcode::Fdiv] {
                pairing::pair(&mut context.func, &context.cfg, &context.domtree, opcode);
            }
        }
        if self.thread_jumps {
            threading::thread_jumps(&mut context.func);
            context.flowgraph();
        }
        Ok(())
    }
}
