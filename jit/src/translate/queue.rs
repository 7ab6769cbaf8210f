//! Putting calls into the queue, and making them.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};
use cranelift_module::FuncId as Symbol;
use polyvm_vm::abi::{self, Trap, offsets};
use polyvm_vm::{Args, FuncId, Function, Instr, Label, Reg};

use super::Translator;
use crate::emitter::{Callee, MEMORY, WORD};

const MAX_LIKELY_CALLEES: usize = 4;

impl Translator<'_> {
    pub(super) fn stage(&mut self, func: FuncId, args: Args) {
        let context = self.emit.context;
        let words = i64::from(self.program.function(func).param_words()) + 1;
        let end_of_call = |this: &mut Self| {
            let call = this.emit.load_word(context, offsets::WRITE_NEXT);
            (
                call,
                this.emit.ins().iadd_imm_s(call, words * i64::from(WORD)),
            )
        };
        let (needed, end) = (
            end_of_call(self).1,
            self.emit.load_word(context, offsets::WRITE_END),
        );
        let is_full = self
            .emit
            .ins()
            .icmp(IntCC::UnsignedGreaterThan, needed, end);
        let grow = |this: &mut Self| {
            let words = this.emit.int(words);
            this.call_helper(abi::grow_queue as *const (), &[words]);
        };
        self.unless(is_full, grow, |_| {});

        let (call, next) = end_of_call(self);
        let header = self.emit.int(
            i64::from(func.0) << (8 * offsets::CALL_FUNC) | words << (8 * offsets::CALL_WORDS),
        );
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
            this.emit.branch(is_empty, this.now.labels[&if_empty]);
        };
        self.unless(is_drained, refill, |_| {});

        let call = self.emit.load_word(context, offsets::READ_NEXT);
        let [func, words] = [offsets::CALL_FUNC, offsets::CALL_WORDS]
            .map(|at| self.emit.ins().uload32(MEMORY, call, at));
        let bytes = self.emit.ins().imul_imm_s(words, i64::from(WORD));
        let next = self.emit.ins().iadd(call, bytes);
        self.emit.store(&[next], context, offsets::READ_NEXT);
        let args = self
            .emit
            .ins()
            .iadd_imm_s(call, i64::from(offsets::CALL_ARGS));

        let done = self.emit.builder.create_block();
        for (known, symbol) in self.likely_callees() {
            let (other, params) = (
                self.emit.builder.create_block(),
                &self.program.function(known).signature().params,
            );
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

    /// The compiled functions that the program stages, if they are few enough to test for one by one.
    fn likely_callees(&self) -> Vec<(FuncId, Symbol)> {
        let compiled = |instr: &Instr| match *instr {
            Instr::Stage { func, .. } => Some((func, *self.linkage.bodies.get(&func)?)),
            _ => None,
        };
        let mut callees: Vec<_> = self
            .program
            .functions
            .iter()
            .flat_map(Function::code)
            .filter_map(compiled)
            .collect();
        callees.sort_unstable();
        callees.dedup();
        if callees.len() > MAX_LIKELY_CALLEES {
            Vec::new()
        } else {
            callees
        }
    }

    /// Calls any function that has no result, with the arguments at `args`.
    fn call_in_memory(&mut self, func: Value, args: Value) {
        // An entry takes the code to run as its last argument; the interpreter takes the function's id there instead.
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
        let (context, frame) = (self.emit.context, self.next_frame());
        let status = self.emit.call_host(callee, &[context, frame, args, last]);
        self.trap_if(status, Trap::Propagate);
    }
}
