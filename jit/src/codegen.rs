//! Drives Cranelift: declares and defines functions, and publishes their addresses to the machines.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, transmute};
use std::panic::{AssertUnwindSafe, catch_unwind};

use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::JITModule;
use cranelift_module::{FuncId as Symbol, Module, ModuleError, ModuleReloc};
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{MACHINE_BYTES_PER_WORD, OsrEntry};
use polyvm_vm::{Effects, Executable, FuncId, Function, Program, Signature};

use crate::analysis::InlinePlan;
use crate::emitter::{
    Emitter, body_signature, erase_object_types, host_signature, preserve_all_signature,
};
use crate::feedback::Feedback;
use crate::module::new_module;
use crate::report::{Logger, Refusal};
use crate::trampolines;
use crate::translate::{EntryPoint, Linkage, Translation, Unit, translate};

/// Bytes of a machine frame that Cranelift's own figure leaves out: the return address and the
/// saved registers.
const FRAME_OVERHEAD: usize = 192;

/// The largest machine frame of a function that calls no other. A stack holds only one of those.
const MAX_LEAF_FRAME_BYTES: usize = 256 << 10;

/// Units that are compiled together, and so call each other directly.
pub(crate) struct Batch {
    pub units: Vec<Unit>,
    pub feedback: Feedback,
}

/// The machine code of a [`Unit`].
#[derive(Clone, Copy)]
pub(crate) enum Code {
    /// A function's body, which has been published in its slot.
    Body,
    Osr(OsrEntry),
}

/// Cranelift's state, and all the code that has been made for one executable.
pub(crate) struct Codegen {
    module: ManuallyDrop<JITModule>,
    context: Context,
    builder: FunctionBuilderContext,
    linkage: Linkage,
    /// The entry trampoline for each erased signature.
    entries: HashMap<Signature, Symbol>,
    /// The erased signatures for which every function's slot holds either code or a stub.
    stubbed: HashSet<Signature>,
    /// Set if a batch could not be linked. That may have left calls to functions that were never
    /// defined, so nothing more can be linked.
    link_failure: Option<Refusal>,
}

impl From<ModuleError> for Refusal {
    fn from(error: ModuleError) -> Self {
        match error {
            ModuleError::Allocation { .. } => Self::OutOfMemory,
            _ => Self::Failed,
        }
    }
}

impl Codegen {
    /// A code generator with room for the code of `program`.
    pub fn new(program: &Program) -> Result<Self, Refusal> {
        let mut module = new_module(program)?;
        let mut context = Context::new();
        let mut builder = FunctionBuilderContext::new();

        let signature = preserve_all_signature();
        let preserve_all = module.declare_anonymous_function(&signature)?;
        let emitter = Emitter::new(&mut module, &mut context, &mut builder, signature);
        trampolines::preserve_all(emitter);
        module.define_function(preserve_all, &mut context)?;

        Ok(Self {
            module: ManuallyDrop::new(module),
            context,
            builder,
            linkage: Linkage {
                bodies: HashMap::new(),
                preserve_all,
            },
            entries: HashMap::new(),
            stubbed: HashSet::new(),
            link_failure: None,
        })
    }

    /// Gives `unit` a symbol, so that code can call it before it is defined.
    pub fn declare(&mut self, program: &Program, unit: Unit) -> Result<Symbol, Refusal> {
        let signature = self.signature(program, unit);
        let symbol = self.module.declare_anonymous_function(&signature)?;
        if unit.entry_point == EntryPoint::Call {
            self.linkage.bodies.insert(unit.func, symbol);
        }
        Ok(symbol)
    }

    /// Compiles and publishes `batch`, none of which has code yet. Returns a result for each unit:
    /// one that is refused does not hold back the others.
    pub fn compile(
        &mut self,
        executable: &Executable,
        batch: &Batch,
        logger: &Logger,
    ) -> Vec<Result<Code, Refusal>> {
        let results = match self.link_failure {
            Some(refusal) => Err(refusal),
            None => self.catch_panic(|this| this.compile_and_link(executable, batch, logger)),
        };
        results.unwrap_or_else(|refusal| {
            self.link_failure = Some(refusal);
            vec![Err(refusal); batch.units.len()]
        })
    }

    /// Compiles `unit` only to return its assembly listing.
    pub fn assembly(
        &mut self,
        executable: &Executable,
        unit: Unit,
        feedback: &Feedback,
    ) -> Result<String, Refusal> {
        self.catch_panic(|this| this.generate(executable, unit, feedback, true))?;
        let code = self.context.compiled_code();
        code.and_then(|code| code.vcode.clone())
            .ok_or(Refusal::Failed)
    }

    /// Turns a panic in `work` into a refusal.
    fn catch_panic<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        catch_unwind(AssertUnwindSafe(|| work(self))).unwrap_or_else(|_| {
            // The panic may have left a function half built.
            self.builder = FunctionBuilderContext::new();
            Err(Refusal::Failed)
        })
    }

    fn compile_and_link(
        &mut self,
        executable: &Executable,
        batch: &Batch,
        logger: &Logger,
    ) -> Result<Vec<Result<Code, Refusal>>, Refusal> {
        let program = executable.program();
        let declare = |&unit| Ok((unit, self.declare(program, unit)?));
        let symbols: Vec<_> = batch
            .units
            .iter()
            .map(declare)
            .collect::<Result<_, Refusal>>()?;

        let mut indirect_signatures = HashSet::new();
        let mut definitions = Vec::new();
        for (unit, symbol) in symbols {
            let defined = self.catch_panic(|this| {
                let translation = this.generate(executable, unit, &batch.feedback, false)?;
                logger.add_code(this.install(symbol)?);
                translation.log_probes(program, unit, logger);
                indirect_signatures.extend(translation.indirect_signatures);
                Ok((unit, symbol))
            });
            if unit.entry_point == EntryPoint::Call {
                match defined {
                    Ok(_) => self.define_entry(program.function(unit.func).signature())?,
                    Err(_) => self.define_as_interpreted(program, unit.func, symbol)?,
                }
            }
            definitions.push(defined);
        }
        self.link(executable, indirect_signatures)?;

        // Other threads may run the code as soon as it is published, so that comes last.
        let publish = |(unit, symbol)| self.publish(executable, unit, symbol);
        Ok(definitions.into_iter().map(|d| d.map(publish)).collect())
    }

    fn signature(&self, program: &Program, unit: Unit) -> ir::Signature {
        match unit.entry_point {
            EntryPoint::Call => body_signature(program.function(unit.func).signature()),
            EntryPoint::Osr(_) => host_signature(&self.module, 2),
        }
    }

    /// Starts a function in the context.
    fn emitter(&mut self, signature: ir::Signature) -> Emitter<'_> {
        Emitter::new(
            &mut self.module,
            &mut self.context,
            &mut self.builder,
            signature,
        )
    }

    /// Translates and compiles `unit`, and leaves its machine code in the context. If inlining
    /// makes the machine frame too large, it tries again without.
    fn generate(
        &mut self,
        executable: &Executable,
        unit: Unit,
        feedback: &Feedback,
        wants_listing: bool,
    ) -> Result<Translation, Refusal> {
        let program = executable.program();
        let function = program.function(unit.func);
        for plan in [InlinePlan::of(program, function), InlinePlan::default()] {
            let signature = self.signature(program, unit);
            let emitter = Emitter::new(
                &mut self.module,
                &mut self.context,
                &mut self.builder,
                signature,
            );
            let linkage = &self.linkage;
            let translation = translate(emitter, executable, linkage, unit, &plan, feedback);

            // An error here is a fault of the translator. The panic ends as a refusal, and its
            // message is there for whoever asks to see panics.
            let isa = self.module.isa();
            let passes = translation.passes;
            passes.run(&mut self.context, isa).expect("valid IR");
            self.context.set_disasm(wants_listing);
            let compiled = self.context.compile(isa, &mut Default::default());
            let layout = compiled.expect("valid IR").buffer.frame_layout();
            let frame_bytes = layout.ok_or(Refusal::Failed)?.frame_to_fp_offset as usize;
            if frame_bytes + FRAME_OVERHEAD <= max_frame_bytes(function) {
                return Ok(translation);
            }
            if plan.calls.is_empty() {
                break;
            }
        }
        Err(Refusal::FrameTooLarge)
    }

    /// Makes the machine code in the context the definition of `symbol`, and returns its size.
    fn install(&mut self, symbol: Symbol) -> Result<usize, Refusal> {
        let code = self.context.compiled_code().ok_or(Refusal::Failed)?;
        let relocations = code.buffer.relocs().iter();
        let relocations: Vec<_> = relocations
            .map(|reloc| ModuleReloc::from_mach_reloc(reloc, &self.context.func, symbol))
            .collect();
        let alignment = code.buffer.alignment.into();
        self.module
            .define_function_bytes(symbol, alignment, code.code_buffer(), &relocations)?;
        Ok(code.code_buffer().len())
    }

    /// Defines the symbol of a refused function as a stub, since the rest of its batch may already
    /// call that symbol.
    fn define_as_interpreted(
        &mut self,
        program: &Program,
        func: FuncId,
        symbol: Symbol,
    ) -> Result<(), Refusal> {
        self.linkage.bodies.remove(&func);
        let signature = program.function(func).signature();
        let emitter = self.emitter(body_signature(signature));
        trampolines::stub(emitter, signature, Some(func));
        Ok(self.module.define_function(symbol, &mut self.context)?)
    }

    fn define_trampoline(
        &mut self,
        signature: ir::Signature,
        build: impl FnOnce(Emitter<'_>),
    ) -> Result<Symbol, Refusal> {
        let symbol = self.module.declare_anonymous_function(&signature)?;
        build(self.emitter(signature));
        self.module.define_function(symbol, &mut self.context)?;
        Ok(symbol)
    }

    /// Makes the entry trampoline for functions of `signature`, unless there is one.
    fn define_entry(&mut self, signature: &Signature) -> Result<(), Refusal> {
        let erased = erase_object_types(signature);
        if !self.entries.contains_key(&erased) {
            let symbol = self.define_trampoline(host_signature(&self.module, 4), |emitter| {
                trampolines::entry(emitter, &erased)
            })?;
            self.entries.insert(erased, symbol);
        }
        Ok(())
    }

    /// Makes the new code executable, and points every slot that it may call through at a stub or
    /// at real code.
    fn link(
        &mut self,
        executable: &Executable,
        indirect_signatures: HashSet<Signature>,
    ) -> Result<(), Refusal> {
        let mut stubs = HashMap::new();
        for erased in indirect_signatures {
            if self.stubbed.insert(erased.clone()) {
                let stub = self.define_trampoline(body_signature(&erased), |emitter| {
                    trampolines::stub(emitter, &erased, None)
                })?;
                stubs.insert(erased, stub);
            }
        }
        self.module.finalize_definitions()?;
        if stubs.is_empty() {
            return Ok(());
        }

        let functions = &executable.program().functions;
        for (function, slot) in functions.iter().zip(executable.slots()) {
            if let Some(&stub) = stubs.get(&erase_object_types(function.signature()))
                && !slot.is_compiled()
            {
                let stub = self.module.get_finalized_function(stub);
                // SAFETY: the stub was made for this signature, and only this code generator
                // publishes code.
                unsafe { slot.publish_stub(stub) };
            }
        }
        Ok(())
    }

    /// Lets machines run the linked code of `unit`, which is at `symbol`.
    fn publish(&self, executable: &Executable, unit: Unit, symbol: Symbol) -> Code {
        let code = self.module.get_finalized_function(symbol);
        if let EntryPoint::Osr(_) = unit.entry_point {
            // SAFETY: `EntryPoint::Osr` gives the function the signature of an `OsrEntry`.
            return Code::Osr(unsafe { transmute::<*const u8, OsrEntry>(code) });
        }
        let erased = erase_object_types(executable.program().function(unit.func).signature());
        let entry = self.module.get_finalized_function(self.entries[&erased]);
        // SAFETY: these are the function's own body, and the entry for its signature.
        unsafe { executable.slots()[unit.func.index()].publish(code, entry) };
        Code::Body
    }
}

impl Drop for Codegen {
    fn drop(&mut self) {
        // SAFETY: the backend keeps its code generator alive, the executable owns the backend and
        // every machine holds the executable, so no code is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

/// The largest machine frame that `function` may have. The depth limit guards the thread's stack
/// only while the frames that can pile up stay in proportion to those of the VM.
fn max_frame_bytes(function: &Function) -> usize {
    let in_proportion = function.frame_words() as usize * MACHINE_BYTES_PER_WORD;
    let mut effects = function.code().iter().map(|instr| instr.effects());
    if effects.any(|effects| effects.contains(Effects::CALLS)) {
        in_proportion
    } else {
        in_proportion.max(MAX_LEAF_FRAME_BYTES)
    }
}
