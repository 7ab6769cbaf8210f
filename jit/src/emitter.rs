//! A wrapper of Cranelift's function builder that knows how the VM's values and calls are
//! represented.
//!
//! A value is split into parts that each fit a machine register: a `vec3` is an `F64X2` and an
//! `F64`. Every call returns a status first, which is not zero if an error is propagating.

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::{F32X4, F64, F64X2, I32, I64};
use cranelift_codegen::ir::{
    self, AbiParam, Block, DataFlowGraph, InstBuilder, InstructionData, MemFlagsData, Opcode,
    SigRef, Type, Value,
};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::JITModule;
use cranelift_module::{FuncId as Symbol, Module};
use hashbrown::HashMap;
use polyvm_vm::abi::{FRAME_HEADER_WORDS, offsets};
use polyvm_vm::{Signature, Ty, ValueKind};
use smallvec::SmallVec;

/// The SSA values that together hold one value of the VM.
pub(crate) type Parts = SmallVec<[Value; 4]>;

/// The flags of every load and store. None can trap, as the verifier has ruled out bad addresses.
/// None claims alignment, as vectors in frames and records are aligned only to words.
pub(crate) const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

/// The flags of a load that is always valid and always gives the same value, so that Cranelift may
/// share and move it.
pub(crate) const CONSTANT_MEMORY: MemFlagsData = MEMORY.with_readonly().with_can_move();

/// The size of a word, in bytes.
pub(crate) const WORD: i32 = 8;

/// Where a frame's parameters start, in bytes.
pub(crate) const PARAMS: i32 = FRAME_HEADER_WORDS as i32 * WORD;

/// The most arguments, after the context, that [`Emitter::call_cold`] can pass.
const MAX_COLD_ARGS: usize = 3;

/// The types of the parts of a value of `kind`.
pub(crate) fn part_types(kind: ValueKind) -> &'static [Type] {
    match kind {
        ValueKind::Int | ValueKind::Ref => &[I64],
        ValueKind::Float => &[F64],
        ValueKind::Vec3 => &[F64X2, F64],
        ValueKind::Color => &[F32X4],
        ValueKind::Affine => &[F32X4; 4],
    }
}

/// The types of the parts of several values, in order.
pub(crate) fn flatten(types: &[Ty]) -> impl Iterator<Item = Type> + '_ {
    types.iter().flat_map(|ty| part_types(ty.kind())).copied()
}

/// The erased signature: `signature` without its object types, which machine code ignores.
pub(crate) fn erase_object_types(signature: &Signature) -> Signature {
    let erase = |ty: Ty| Ty::from(ty.kind());
    Signature {
        params: signature.params.iter().copied().map(erase).collect(),
        result: signature.result.map(erase),
    }
}

/// How compiled functions call each other: `(context, frame, arguments...) -> (status, result...)`.
pub(crate) fn body_signature(signature: &Signature) -> ir::Signature {
    ir::Signature {
        params: [I64, I64]
            .into_iter()
            .chain(flatten(&signature.params))
            .map(AbiParam::new)
            .collect(),
        returns: [I32]
            .into_iter()
            .chain(flatten(signature.result.as_slice()))
            .map(AbiParam::new)
            .collect(),
        call_conv: CallConv::Tail,
    }
}

/// How Rust and machine code call each other: some words in, and a status out.
pub(crate) fn host_signature(module: &JITModule, words: usize) -> ir::Signature {
    ir::Signature {
        params: vec![AbiParam::new(I64); words],
        returns: vec![AbiParam::new(I32)],
        call_conv: module.isa().default_call_conv(),
    }
}

/// How the `preserve_all` trampoline is called: `(context, helper, arguments...)`.
pub(crate) fn preserve_all_signature() -> ir::Signature {
    let params = vec![AbiParam::new(I64); 2 + MAX_COLD_ARGS];
    ir::Signature {
        params,
        returns: Vec::new(),
        call_conv: CallConv::PreserveAll,
    }
}

/// The value of `value`, if it is an integer constant.
pub(crate) fn constant(graph: &DataFlowGraph, value: Value) -> Option<i64> {
    match graph.insts[graph.value_def(value).inst()?] {
        InstructionData::UnaryImm {
            opcode: Opcode::Iconst,
            imm,
        } => Some(imm.bits()),
        _ => None,
    }
}

/// Builds one Cranelift function.
pub(crate) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    /// The machine's context, which is the first parameter of every function.
    pub context: Value,
    /// The frame on the VM stack: the second parameter, or the frame of the callee being inlined.
    pub frame: Value,
    /// The parameters after those two.
    pub params: Vec<Value>,
    module: &'a mut JITModule,
    /// The signatures that have been imported, by their number of arguments.
    host_signatures: HashMap<usize, SigRef>,
    imports: HashMap<Symbol, ir::FuncRef>,
}

impl<'a> Emitter<'a> {
    /// Starts a function, in its entry block.
    pub fn new(
        module: &'a mut JITModule,
        context: &'a mut Context,
        scratch: &'a mut FunctionBuilderContext,
        signature: ir::Signature,
    ) -> Self {
        context.clear();
        context.func.signature = signature;
        let mut builder = FunctionBuilder::new(&mut context.func, scratch);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        builder.seal_block(entry);
        let params = builder.block_params(entry);
        let context = params[0];
        let frame = params[1];
        let params = params[2..].to_vec();
        Self {
            builder,
            context,
            frame,
            params,
            module,
            host_signatures: HashMap::new(),
            imports: HashMap::new(),
        }
    }

    pub fn finish(mut self) {
        self.builder.seal_all_blocks();
        self.builder.finalize(self.module.target_config());
    }

    pub fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub fn int(&mut self, value: i64) -> Value {
        self.ins().iconst(I64, value)
    }

    /// The address of `of` as a constant. What it points to must outlive the code.
    pub fn address<T>(&mut self, of: *const T) -> Value {
        self.int(of.expose_provenance() as i64)
    }

    /// A vector constant with the given 16 bytes.
    pub fn vector(&mut self, ty: Type, bytes: &[u8]) -> Value {
        let constant = self.builder.func.dfg.constants.insert(bytes.into());
        self.ins().vconst(ty, constant)
    }

    pub fn zero(&mut self, ty: Type) -> Value {
        match ty {
            I64 => self.int(0),
            F64 => self.ins().f64const(0.0),
            _ => self.vector(ty, &[0; 16]),
        }
    }

    pub fn load_word(&mut self, base: Value, offset: i32) -> Value {
        self.ins().load(I64, MEMORY, base, offset)
    }

    /// Loads a word of the context that never changes.
    pub fn load_readonly(&mut self, offset: i32) -> Value {
        let context = self.context;
        self.ins().load(I64, CONSTANT_MEMORY, context, offset)
    }

    /// Loads values that lie one after another.
    pub fn load(&mut self, types: &[Ty], base: Value, mut offset: i32) -> Parts {
        let mut parts = Parts::new();
        for ty in flatten(types) {
            parts.push(self.ins().load(ty, MEMORY, base, offset));
            offset += ty.bytes() as i32;
        }
        parts
    }

    /// Stores parts one after another.
    pub fn store(&mut self, parts: &[Value], base: Value, mut offset: i32) {
        for &part in parts {
            self.ins().store(MEMORY, part, base, offset);
            offset += self.builder.func.dfg.value_type(part).bytes() as i32;
        }
    }

    /// A new block, which Cranelift places after all the code that usually runs.
    pub fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Continues in `block`, whose predecessors must all be known.
    pub fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    /// Goes to `target` if `condition` is not zero, and otherwise falls through.
    pub fn branch(&mut self, condition: Value, target: Block) {
        let onward = self.builder.create_block();
        self.ins().brif(condition, target, &[], onward, &[]);
        self.enter(onward);
    }

    /// Calls a function of the [`host_signature`] kind and returns its status.
    pub fn call_host(&mut self, callee: Value, args: &[Value]) -> Value {
        let import = || {
            self.builder
                .import_signature(host_signature(self.module, args.len()))
        };
        let signature = *self
            .host_signatures
            .entry(args.len())
            .or_insert_with(import);
        let call = self.ins().call_indirect(signature, callee, args);
        self.builder.inst_results(call)[0]
    }

    /// Calls one of the functions of [`polyvm_vm::abi`], with the context and then `args`.
    pub fn call_helper(&mut self, helper: *const (), args: &[Value]) -> Value {
        let callee = self.address(helper);
        self.call_host(callee, &[&[self.context], args].concat())
    }

    /// Like [`Self::call_helper`], but through the `preserve_all` trampoline. The call clobbers no
    /// register, so the fast path around it has nothing to spill.
    pub fn call_cold(&mut self, preserve_all: Symbol, helper: *const (), args: &[Value]) -> Value {
        let context = self.context;
        let function = self.import(preserve_all);
        // The trampoline takes a fixed number of arguments. The context pads the unused ones.
        let mut all = [context; 2 + MAX_COLD_ARGS];
        all[1] = self.address(helper);
        all[2..2 + args.len()].copy_from_slice(args);
        self.ins().call(function, &all);
        self.ins().load(I32, MEMORY, context, offsets::STATUS)
    }

    fn import(&mut self, symbol: Symbol) -> ir::FuncRef {
        *self
            .imports
            .entry(symbol)
            .or_insert_with(|| self.module.declare_func_in_func(symbol, self.builder.func))
    }

    /// Calls a function of the [`body_signature`] kind, and returns its status and its result.
    pub fn call_body(
        &mut self,
        callee: Callee<'_>,
        frame: Value,
        args: &[Value],
    ) -> (Value, Parts) {
        let args = [&[self.context, frame], args].concat();
        let call = match callee {
            Callee::Direct(symbol) => {
                let function = self.import(symbol);
                self.ins().call(function, &args)
            }
            Callee::Indirect(code, signature) => {
                let signature = self.builder.import_signature(body_signature(signature));
                self.ins().call_indirect(signature, code, &args)
            }
        };
        let results = self.builder.inst_results(call);
        (results[0], results[1..].into())
    }

    /// Ends such a function by handing `args` to the interpreter through `helper`, which is like
    /// [`polyvm_vm::abi::call_interpreted`], and returning whatever comes back.
    pub fn return_interpreted(
        &mut self,
        helper: *const (),
        func: Value,
        signature: &Signature,
        args: &[Value],
    ) {
        let frame = self.frame;
        self.store(args, frame, PARAMS);
        let args = self.ins().iadd_imm_s(frame, i64::from(PARAMS));
        let status = self.call_helper(helper, &[frame, args, func]);
        let result = self.load(signature.result.as_slice(), frame, PARAMS);
        self.ins().return_(&[&[status], &*result].concat());
    }

    /// Makes a tail call of such a function, which must have the same results as this one.
    pub fn jump_to_body(&mut self, callee: Callee<'_>, frame: Value, args: &[Value]) {
        let args = [&[self.context, frame], args].concat();
        match callee {
            Callee::Direct(symbol) => {
                let function = self.import(symbol);
                self.ins().return_call(function, &args)
            }
            Callee::Indirect(code, signature) => {
                let signature = self.builder.import_signature(body_signature(signature));
                self.ins().return_call_indirect(signature, code, &args)
            }
        };
    }
}

/// The target of a call between compiled functions.
pub(crate) enum Callee<'a> {
    /// A function that is compiled, or is in the batch being compiled.
    Direct(Symbol),
    /// An address that has been loaded from a slot, and the signature of what is there.
    Indirect(Value, &'a Signature),
}
