//! Puts small functions in place of their calls. They keep their frames on the machine's stack, so the collector, the
//! depth limit and the trace of an error are all as they would be without this.

use cranelift_codegen::ir::Value;
use polyvm_vm::abi::Trap;
use polyvm_vm::{FuncId, Function, Reg};

use super::{Activation, Caller, Start, Translator};
use crate::emitter::{Parts, flatten};

/// How much may be inlined into one function, which bounds both the cost of compiling it and its machine frame.
pub(super) const BUDGET: usize = 64;

/// Past this size the call is a small part of the cost.
const MAX_COST: usize = 16;

/// Each level halves the calls of a function that calls itself twice.
const MAX_DEPTH: u32 = 2;

fn cost(function: &Function) -> usize {
    function.code().len().max(function.frame().words() as usize)
}

impl Translator<'_> {
    fn depth(&self) -> u32 {
        self.now.caller.map_or(0, |caller| caller.depth)
    }

    pub(super) fn is_worth_inlining(&self, func: FuncId) -> bool {
        self.depth() < MAX_DEPTH
            && cost(self.program.function(func)) <= MAX_COST.min(self.inline_budget)
    }

    pub(super) fn inline(&mut self, dst: Reg, func: FuncId, args: Vec<Value>) {
        let (callee, returned) = (
            self.program.function(func),
            self.emit.builder.create_block(),
        );
        let result: Parts = flatten(callee.signature().result.as_slice())
            .map(|part| self.emit.builder.append_block_param(returned, part))
            .collect();
        let caller = Caller {
            returned,
            failed: self.exit(Trap::Propagate, None),
            depth: self.depth() + 1,
        };
        self.inline_budget -= cost(callee);

        let frame = self.next_frame();
        let outer = (
            std::mem::replace(
                &mut self.now,
                Activation::new(callee, Start::Call, Some(caller)),
            ),
            std::mem::replace(&mut self.emit.frame, frame),
        );
        self.activation(args);
        (self.now, self.emit.frame) = outer;
        self.emit.enter(returned);
        self.write(dst, &result);
    }
}
