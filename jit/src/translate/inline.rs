//! Inlining: translating a small callee in place of its call.
//!
//! An inlined function still has its own frame on the VM stack. The collector, the depth limit and
//! the trace of an error therefore behave just as they do for a real call. Its depth is not checked
//! at the call, though: one check at the entry of the unit covers all that is inlined into it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use polyvm_vm::abi::{self, MAX_INLINED_FRAME_WORDS, Trap, offsets};
use polyvm_vm::{Args, FuncId, Reg};

use super::{Activation, InlineCaller, Translator, Unit};
use crate::analysis::InlinePlan;
use crate::emitter::{Parts, WORD, flatten};

impl<'a> Translator<'a> {
    /// The depth check of a function with inlined calls, whose arguments have the parts `params`.
    /// So near the limit that one of those calls might pass it, the function is interpreted.
    pub(super) fn check_depth_of_inlined_calls(&mut self, params: &[Value]) {
        let function = self.current.function;
        let frame = self.emit.frame;
        let words = i64::from(function.frame_words() + MAX_INLINED_FRAME_WORDS);
        let deepest = self.emit.ins().iadd_imm_s(frame, words * i64::from(WORD));
        let limit = self.emit.load_word(self.emit.context, offsets::STACK_LIMIT);
        let is_near_limit = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, deepest, limit);

        let near_limit = self.emit.cold_block();
        let onward = self.emit.builder.create_block();
        self.emit
            .ins()
            .brif(is_near_limit, near_limit, &[], onward, &[]);
        self.emit.enter(near_limit);
        let func = self.emit.int(self.current.func.0.into());
        let helper = abi::force_interpreted as *const ();
        self.emit
            .return_interpreted(helper, func, function.signature(), params);
        self.emit.enter(onward);
    }

    /// Translates `dst = func(args)` by inlining. `plan` is the callee's.
    pub(super) fn inline(&mut self, dst: Reg, func: FuncId, args: Args, plan: &'a InlinePlan) {
        self.translation.passes.thread_jumps = true;
        self.probe_inlined(func);
        let callee = self.program.function(func);
        let returned = self.emit.builder.create_block();
        let result: Parts = flatten(callee.signature().result.as_slice())
            .map(|part| self.emit.builder.append_block_param(returned, part))
            .collect();
        let caller = InlineCaller {
            returned,
            failed: self.trap_exit(Trap::Propagate, None),
        };
        let arguments = self.current.function.args(args);
        let ranges: Vec<_> = arguments.map(|arg| self.range(arg)).collect();
        let args = self.read_all(args);

        let unit = Unit::body(func);
        let mut inner = Activation::new(
            self.program,
            unit,
            plan,
            &ranges,
            self.feedback,
            &mut self.safepoints,
        );
        inner.caller = Some(caller);
        let frame = self.next_frame();
        let outer = std::mem::replace(&mut self.current, inner);
        let outer_frame = std::mem::replace(&mut self.emit.frame, frame);
        self.translate_activation(args);
        self.current = outer;
        self.emit.frame = outer_frame;

        self.emit.enter(returned);
        self.write(dst, &result);
    }
}
