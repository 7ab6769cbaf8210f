//! Drives Cranelift: declares and defines functions, and publishes their addresses to the machines.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, transmute};

use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId as Symbol, Module, default_libcall_names};
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{MACHINE_BYTES_PER_WORD, OsrEntry};
use polyvm_vm::{Executable, FuncId, Label, Signature};

use crate::emitter::{
    Emitter, body_signature, erase_object_types, host_signature, preserve_all_signature,
};
use crate::report::JitReport;
use crate::trampolines;
use crate::translate::{EntryPoint, Linkage, translate};

/// Address space for code. Keeping it in one piece lets every call be a near call.
const ARENA_BYTES: usize = 1 << 29;

/// Bytes of a machine frame that Cranelift's own figure leaves out: the return address and the
/// saved registers.
const FRAME_OVERHEAD: usize = 192;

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
    osr_entries: HashMap<(FuncId, Label), OsrEntry>,
    /// The functions that the report names already.
    reported: HashSet<FuncId>,
    /// Set after a failure, which may have left calls to functions that were never defined.
    broken: bool,
}

impl Codegen {
    /// `None` if Cranelift cannot make code for this processor.
    pub fn new() -> Option<Self> {
        let mut module = new_module()?;
        let mut context = Context::new();
        let mut builder = FunctionBuilderContext::new();

        let signature = preserve_all_signature();
        let preserve_all = module.declare_anonymous_function(&signature).ok()?;
        let emitter = Emitter::new(&mut module, &mut context, &mut builder, signature);
        trampolines::preserve_all(emitter);
        module.define_function(preserve_all, &mut context).ok()?;

        Some(Self {
            module: ManuallyDrop::new(module),
            context,
            builder,
            linkage: Linkage {
                bodies: HashMap::new(),
                preserve_all,
            },
            entries: HashMap::new(),
            stubbed: HashSet::new(),
            osr_entries: HashMap::new(),
            reported: HashSet::new(),
            broken: false,
        })
    }

    /// Gives each function of `batch` a symbol, so that code can call it before it is defined.
    pub fn declare(&mut self, executable: &Executable, batch: &[FuncId]) -> Option<()> {
        for &func in batch {
            let signature = body_signature(executable.program().function(func).signature());
            let symbol = self.module.declare_anonymous_function(&signature).ok()?;
            self.linkage.bodies.insert(func, symbol);
        }
        Some(())
    }

    /// Compiles `batch`, none of which has code yet, and publishes it.
    pub fn compile(
        &mut self,
        executable: &Executable,
        batch: &[FuncId],
        report: &mut JitReport,
    ) -> Option<()> {
        self.attempt(|this| {
            this.declare(executable, batch)?;
            let mut indirect_signatures = HashSet::new();
            let mut entries = Vec::new();
            for &func in batch {
                indirect_signatures.extend(this.build(executable, func, EntryPoint::Call));
                this.define_body(executable, func, this.linkage.bodies[&func], report)?;
                entries.push(this.entry(executable.program().function(func).signature())?);
            }
            this.link(executable, indirect_signatures)?;

            // Other threads may run the code as soon as it is published, so that comes last.
            for (func, entry) in batch.iter().zip(entries) {
                let body = this
                    .module
                    .get_finalized_function(this.linkage.bodies[func]);
                let entry = this.module.get_finalized_function(entry);
                // SAFETY: these are the function's own body, and the entry for its signature.
                unsafe { executable.slots()[func.index()].publish(body, entry) };
            }
            Some(())
        })
    }

    /// The OSR entry for the loop at `head`, if it has been compiled.
    pub fn osr_entry(&self, func: FuncId, head: Label) -> Option<OsrEntry> {
        self.osr_entries.get(&(func, head)).copied()
    }

    /// Compiles a copy of `func` that starts at the loop at `head`, for on-stack replacement.
    pub fn compile_osr(
        &mut self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        report: &mut JitReport,
    ) -> Option<OsrEntry> {
        self.attempt(|this| {
            let indirect_signatures = this.build(executable, func, EntryPoint::Osr(head));
            let symbol = this
                .module
                .declare_anonymous_function(&this.context.func.signature)
                .ok()?;
            this.define_body(executable, func, symbol, report)?;
            this.link(executable, indirect_signatures)?;

            let code = this.module.get_finalized_function(symbol);
            // SAFETY: `EntryPoint::Osr` gives the function the signature of an `OsrEntry`.
            let entry = unsafe { transmute::<*const u8, OsrEntry>(code) };
            this.osr_entries.insert((func, head), entry);
            report.osr_entries += 1;
            Some(entry)
        })
    }

    /// Compiles `func` only to return its assembly listing.
    pub fn assembly(&mut self, executable: &Executable, func: FuncId) -> Option<String> {
        self.build(executable, func, EntryPoint::Call);
        self.context.set_disasm(true);
        self.context
            .compile(self.module.isa(), &mut Default::default())
            .ok()?
            .vcode
            .clone()
    }

    /// Does `work` unless earlier work has failed. Any failure is final.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let result = if self.broken { None } else { work(self) };
        self.broken = result.is_none();
        result
    }

    /// Builds the IR of `func` in the context. Returns the erased signatures that it calls through
    /// slots.
    fn build(
        &mut self,
        executable: &Executable,
        func: FuncId,
        entry_point: EntryPoint,
    ) -> HashSet<Signature> {
        let signature = match entry_point {
            EntryPoint::Call => body_signature(executable.program().function(func).signature()),
            EntryPoint::Osr(_) => host_signature(&self.module, 2),
        };
        let emitter = Emitter::new(
            &mut self.module,
            &mut self.context,
            &mut self.builder,
            signature,
        );
        translate(emitter, executable, &self.linkage, func, entry_point)
    }

    /// Compiles the IR that is in the context, as the definition of `symbol`.
    fn define_body(
        &mut self,
        executable: &Executable,
        func: FuncId,
        symbol: Symbol,
        report: &mut JitReport,
    ) -> Option<()> {
        let function = executable.program().function(func);
        self.module
            .define_function(symbol, &mut self.context)
            .ok()?;
        let code = self.context.compiled_code()?;
        // The depth limit guards the thread's stack only while machine frames stay in proportion.
        let frame_bytes = code.buffer.frame_layout()?.frame_to_fp_offset as usize + FRAME_OVERHEAD;
        if frame_bytes > function.frame_words() as usize * MACHINE_BYTES_PER_WORD {
            return None;
        }
        report.code_bytes += code.code_buffer().len();
        if self.reported.insert(func) {
            report.functions.push(function.name.clone());
        }
        Some(())
    }

    fn define_trampoline(
        &mut self,
        signature: ir::Signature,
        build: impl FnOnce(Emitter<'_>),
    ) -> Option<Symbol> {
        let symbol = self.module.declare_anonymous_function(&signature).ok()?;
        build(Emitter::new(
            &mut self.module,
            &mut self.context,
            &mut self.builder,
            signature,
        ));
        self.module
            .define_function(symbol, &mut self.context)
            .ok()?;
        Some(symbol)
    }

    /// The entry trampoline for functions of `signature`, which is made on first use.
    fn entry(&mut self, signature: &Signature) -> Option<Symbol> {
        let erased = erase_object_types(signature);
        if let Some(&symbol) = self.entries.get(&erased) {
            return Some(symbol);
        }
        let symbol = self.define_trampoline(host_signature(&self.module, 4), |emitter| {
            trampolines::entry(emitter, &erased)
        })?;
        self.entries.insert(erased, symbol);
        Some(symbol)
    }

    /// Makes the new code executable, and points every slot that it may call through at a stub or
    /// at real code.
    fn link(
        &mut self,
        executable: &Executable,
        indirect_signatures: HashSet<Signature>,
    ) -> Option<()> {
        let mut stubs = HashMap::new();
        for erased in indirect_signatures {
            if self.stubbed.insert(erased.clone()) {
                let stub = self.define_trampoline(body_signature(&erased), |emitter| {
                    trampolines::stub(emitter, &erased)
                })?;
                stubs.insert(erased, stub);
            }
        }
        self.module.finalize_definitions().ok()?;
        if stubs.is_empty() {
            return Some(());
        }

        for (function, slot) in executable
            .program()
            .functions
            .iter()
            .zip(executable.slots())
        {
            if let Some(&stub) = stubs.get(&erase_object_types(function.signature()))
                && !slot.is_compiled()
            {
                let stub = self.module.get_finalized_function(stub);
                // SAFETY: the stub was made for this signature, and code is published only under
                // the lock that our caller holds.
                unsafe { slot.publish_stub(stub) };
            }
        }
        Some(())
    }
}

impl Drop for Codegen {
    fn drop(&mut self) {
        // SAFETY: the executable owns the backend and every machine holds the executable, so no
        // code is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}

/// An empty module for this processor, which must be little-endian and have 64-bit pointers.
fn new_module() -> Option<JITModule> {
    let mut flags = settings::builder();
    let verify = if cfg!(debug_assertions) {
        "true"
    } else {
        "false"
    };
    flags.set("opt_level", "speed").ok()?;
    flags.set("enable_verifier", verify).ok()?;
    flags.set("unwind_info", "false").ok()?;
    // Cranelift's tail calls need frame pointers.
    flags.set("preserve_frame_pointers", "true").ok()?;

    let isa = cranelift_native::builder()
        .ok()?
        .finish(settings::Flags::new(flags))
        .ok()?;
    if isa.pointer_type() != ir::types::I64 || isa.endianness() != ir::Endianness::Little {
        return None;
    }

    let arena = ArenaMemoryProvider::new_with_size(ARENA_BYTES).ok()?;
    let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
    builder.memory_provider(Box::new(arena));
    Some(JITModule::new(builder))
}
