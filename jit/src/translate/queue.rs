//! The fast paths of `Stage` and `RunNext`, which write and read the queue of deferred calls in
//! place. Only a change of block leaves machine code.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};
use cranelift_module::FuncId as Symbol;
use polyvm_vm::abi::{self, Trap, offsets};
use polyvm_vm::{Args, FuncId, Function, Instr, Label, Reg};

use super::Translator;
use crate::emitter::{Callee, MEMORY, WORD};

/// `RunNext` compares the queued function with up to this many known ones, in order to call it
/// directly. Each costs a test and a copy of the call.
const MAX_LIKELY_CALLEES: usize = 4;

impl Translator<'_> {
    pub(super) fn stage(&mut self, func: FuncId, args: Args) {
        let context = self.emit.context;
        let words = i64::from(self.program.function(func).param_words()) + 1;
        let bytes = words * i64::from(WORD);

        let call = self.emit.load_word(context, offsets::WRITE_NEXT);
        let needed = self.emit.ins().iadd_imm_s(call, bytes);
        let end = self.emit.load_word(context, offsets::WRITE_END);
        let is_full = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, needed, end);
        let grow = |this: &mut Self| {
            let words = this.emit.int(words);
            this.call_helper(abi::grow_queue as *const (), &[words]);
        };
        self.with_slow_path(is_full, grow, |_| {});

        // The slow path moves the cursor to a new block, so it is loaded again.
        let call = self.emit.load_word(context, offsets::WRITE_NEXT);
        let next = self.emit.ins().iadd_imm_s(call, bytes);
        let func_bits = i64::from(func.0) << (8 * offsets::CALL_FUNC);
        let words_bits = words << (8 * offsets::CALL_WORDS);
        let header = self.emit.int(func_bits | words_bits);
        let args = self.read_all(args);
        self.emit.store(&[header], call, 0);
        self.emit.store(&args, call, offsets::CALL_ARGS);
        self.emit.store(&[next], context, offsets::WRITE_NEXT);

        let staged = self.emit.load_word(context, offsets::STAGED_CALLS);
        let staged = self.emit.ins().iadd_imm_s(staged, 1);
        self.emit.store(&[staged], context, offsets::STAGED_CALLS);
    }

    pub(super) fn run_next(&mut self, if_empty: Label) {
        let context = self.emit.context;
        let [next, end] =
            [offsets::READ_NEXT, offsets::READ_END].map(|at| self.emit.load_word(context, at));
        let is_drained = self.emit.ins().icmp(IntCC::Equal, next, end);
        let refill = |this: &mut Self| {
            let has_calls = this.call_helper(abi::refill_queue as *const (), &[]);
            let is_empty = this.emit.ins().icmp_imm_s(IntCC::Equal, has_calls, 0);
            this.emit.branch(is_empty, this.current.labels[&if_empty]);
        };
        self.with_slow_path(is_drained, refill, |_| {});

        let call = self.emit.load_word(context, offsets::READ_NEXT);
        // Decode the call's header, and move the cursor past the call.
        let [func, words] = [offsets::CALL_FUNC, offsets::CALL_WORDS]
            .map(|at| self.emit.ins().uload32(MEMORY, call, at));
        let bytes = self.emit.ins().imul_imm_s(words, i64::from(WORD));
        let next = self.emit.ins().iadd(call, bytes);
        self.emit.store(&[next], context, offsets::READ_NEXT);
        let args = self
            .emit
            .ins()
            .iadd_imm_s(call, i64::from(offsets::CALL_ARGS));

        // Guarded devirtualisation: test for each likely callee, then fall back on the general
        // call.
        let done = self.emit.builder.create_block();
        for (known, symbol) in self.likely_callees() {
            let other = self.emit.builder.create_block();
            let params = &self.program.function(known).signature().params;
            let is_other = self
                .emit
                .ins()
                .icmp_imm_s(IntCC::NotEqual, func, i64::from(known.0));
            self.emit.branch(is_other, other);
            let values = self.emit.load(params, args, 0);
            self.invoke(Reg::NONE, Callee::Direct(symbol), &values);
            self.emit.ins().jump(done, &[]);
            self.emit.enter(other);
        }
        self.call_in_memory(func, args);
        self.emit.ins().jump(done, &[]);
        self.emit.enter(done);
    }

    /// The compiled functions that the program stages, if they are few enough to test for one by
    /// one.
    fn likely_callees(&self) -> Vec<(FuncId, Symbol)> {
        let mut callees = Vec::new();
        for instr in self.program.functions.iter().flat_map(Function::code) {
            if let Instr::Stage { func, .. } = *instr
                && let Some(&symbol) = self.linkage.bodies.get(&func)
            {
                callees.push((func, symbol));
            }
        }
        callees.sort_unstable();
        callees.dedup();
        if callees.len() > MAX_LIKELY_CALLEES {
            callees.clear();
        }
        callees
    }

    /// Calls any function that has no result, with the arguments at `args`.
    fn call_in_memory(&mut self, func: Value, args: Value) {
        // An entry trampoline and `call_interpreted` differ only in their last argument, which is
        // the code for one and the function's id for the other. So one call serves both.
        let [compiled, dispatch] = [(); 2].map(|()| self.emit.builder.create_block());
        let [callee, last] = [(); 2].map(|()| self.emit.builder.append_block_param(dispatch, I64));
        let entry = self.slot(func, offsets::SLOT_ENTRY);
        let interpreter = self.emit.address(abi::call_interpreted as *const ());
        self.emit.ins().brif(
            entry,
            compiled,
            &[],
            dispatch,
            &[interpreter, func].map(BlockArg::Value),
        );

        self.emit.enter(compiled);
        let code = self.slot(func, offsets::SLOT_CODE);
        self.emit
            .ins()
            .jump(dispatch, &[entry, code].map(BlockArg::Value));

        self.emit.enter(dispatch);
        let context = self.emit.context;
        let frame = self.next_frame();
        let status = self.emit.call_host(callee, &[context, frame, args, last]);
        self.trap_if(status, Trap::Propagate);
    }
}
