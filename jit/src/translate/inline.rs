//! Inlining: translating a small callee in place of its call.
//!
//! An inlined function still has its own frame on the VM stack. The collector, the depth limit and
//! the trace of an error therefore behave just as they do for a real call.

use cranelift_codegen::ir::Value;
use hashbrown::HashSet;
use polyvm_vm::abi::Trap;
use polyvm_vm::{FuncId, Function, Reg};

use super::{Activation, EntryPoint, InlineCaller, Translator};
use crate::emitter::{Parts, flatten};

/// How much may be inlined into one function, which bounds both the cost of compiling it and its
/// machine frame.
pub(super) const BUDGET: usize = 64;

/// The largest callee to inline. Past this size, the call is a small part of the cost.
const MAX_COST: usize = 16;

/// How deep inlined calls may nest. Each level halves the real calls of a function that calls
/// itself twice.
pub(crate) const MAX_INLINE_DEPTH: u32 = 2;

/// What the inliner is told about one unit.
#[derive(Clone, Copy)]
pub(crate) struct Inlining<'a> {
    pub is_enabled: bool,
    /// The callees that are known to be called.
    pub called: &'a HashSet<FuncId>,
}

/// What inlining `function` takes from the budget: the larger of its code and its frame.
fn cost(function: &Function) -> usize {
    function.code().len().max(function.frame().words() as usize)
}

impl Translator<'_> {
    fn depth(&self) -> u32 {
        self.current.caller.map_or(0, |caller| caller.depth)
    }

    pub(super) fn is_worth_inlining(&self, func: FuncId) -> bool {
        self.inlining.is_enabled
            && self.depth() < MAX_INLINE_DEPTH
            && cost(self.program.function(func)) <= MAX_COST.min(self.inline_budget)
    }

    /// Translates `dst = func(args)` by inlining.
    pub(super) fn inline(&mut self, dst: Reg, func: FuncId, args: Vec<Value>) {
        let callee = self.program.function(func);
        let returned = self.emit.builder.create_block();
        let result: Parts = flatten(callee.signature().result.as_slice())
            .map(|part| self.emit.builder.append_block_param(returned, part))
            .collect();
        let caller = InlineCaller {
            returned,
            failed: self.trap_exit(Trap::Propagate, None),
            depth: self.depth() + 1,
        };
        self.inline_budget -= cost(callee);
        self.translation.has_inlined = true;
        self.probe_inlined(func);

        let frame = self.next_frame();
        let inner = Activation::new(callee, EntryPoint::Call, Some(caller));
        let outer = std::mem::replace(&mut self.current, inner);
        let outer_frame = std::mem::replace(&mut self.emit.frame, frame);
        self.translate_activation(args);
        self.current = outer;
        self.emit.frame = outer_frame;

        self.emit.enter(returned);
        self.write(dst, &result);
    }
}
