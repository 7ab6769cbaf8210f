//! Drives Cranelift: declares and defines functions, and publishes their addresses to the machines.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, transmute};

use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{FuncId as Symbol, Module, default_libcall_names};
use hashbrown::{HashMap, HashSet};
use polyvm_vm::abi::{LoopEntry, MACHINE_BYTES_PER_WORD};
use polyvm_vm::{Executable, FuncId, Label, Signature};

use crate::emitter::{Emitter, body_signature, host_signature, preserver_signature, shape};
use crate::translate::{Linkage, Start, translate};
use crate::{Report, glue};

/// Address space for code. Keeping it in one piece lets every call be a near call.
const ARENA_BYTES: usize = 1 << 29;

/// Bytes of a machine frame that Cranelift's own figure leaves out: the return address and the saved registers.
const FRAME_OVERHEAD: usize = 192;

pub(crate) struct Codegen {
    module: ManuallyDrop<JITModule>,
    context: Context,
    builder: FunctionBuilderContext,
    linkage: Linkage,
    entries: HashMap<Signature, Symbol>,
    /// Shapes of function whose slots all lead somewhere.
    stubbed: HashSet<Signature>,
    loop_entries: HashMap<(FuncId, Label), LoopEntry>,
    reported: HashSet<FuncId>,
    /// Set after a failure, which may have left calls to functions that were never defined.
    broken: bool,
}

impl Codegen {
    pub fn new() -> Option<Self> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) {
            "true"
        } else {
            "false"
        };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verify),
            ("unwind_info", "false"),
            // Tail calls need them.
            ("preserve_frame_pointers", "true"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder()
            .ok()?
            .finish(settings::Flags::new(flags))
            .ok()?;
        if isa.pointer_type() != ir::types::I64 || isa.endianness() != ir::Endianness::Little {
            return None;
        }
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.memory_provider(Box::new(
            ArenaMemoryProvider::new_with_size(ARENA_BYTES).ok()?,
        ));
        let (mut module, mut context) = (JITModule::new(builder), Context::new());
        let mut builder = FunctionBuilderContext::new();
        let preserver = module
            .declare_anonymous_function(&preserver_signature())
            .ok()?;
        glue::preserver(Emitter::new(
            &mut module,
            &mut context,
            &mut builder,
            preserver_signature(),
        ));
        module.define_function(preserver, &mut context).ok()?;
        Some(Self {
            module: ManuallyDrop::new(module),
            context,
            builder,
            linkage: Linkage {
                bodies: HashMap::new(),
                preserver,
            },
            entries: HashMap::new(),
            stubbed: HashSet::new(),
            loop_entries: HashMap::new(),
            reported: HashSet::new(),
            broken: false,
        })
    }

    pub fn declare(&mut self, executable: &Executable, batch: &[FuncId]) -> Option<()> {
        for &func in batch {
            let signature = body_signature(executable.program().function(func).signature());
            self.linkage.bodies.insert(
                func,
                self.module.declare_anonymous_function(&signature).ok()?,
            );
        }
        Some(())
    }

    /// Compiles `batch`, none of which has code yet, and publishes it.
    pub fn compile(
        &mut self,
        executable: &Executable,
        batch: &[FuncId],
        report: &mut Report,
    ) -> Option<()> {
        self.attempt(|this| {
            this.declare(executable, batch)?;
            let (mut indirect, mut made) = (HashSet::new(), Vec::new());
            for &func in batch {
                let body = this.linkage.bodies[&func];
                indirect.extend(this.build(executable, func, Start::Call));
                this.define_body(executable, func, body, report)?;
                made.push((
                    func,
                    body,
                    this.entry(executable.program().function(func).signature())?,
                ));
            }
            this.link(executable, indirect)?;
            for (func, body, entry) in made {
                let address = |symbol| this.module.get_finalized_function(symbol);
                // SAFETY: these are the function's own body, and the entry for its signature.
                unsafe { executable.slots()[func.index()].publish(address(body), address(entry)) };
            }
            Some(())
        })
    }

    pub fn loop_entry(&self, func: FuncId, head: Label) -> Option<LoopEntry> {
        self.loop_entries.get(&(func, head)).copied()
    }

    pub fn compile_loop(
        &mut self,
        executable: &Executable,
        func: FuncId,
        head: Label,
        report: &mut Report,
    ) -> Option<LoopEntry> {
        self.attempt(|this| {
            let indirect = this.build(executable, func, Start::Loop(head));
            let symbol = this
                .module
                .declare_anonymous_function(&this.context.func.signature)
                .ok()?;
            this.define_body(executable, func, symbol, report)?;
            this.link(executable, indirect)?;
            // SAFETY: `Start::Loop` gives the function the signature of a `LoopEntry`.
            let entry = unsafe {
                transmute::<*const u8, LoopEntry>(this.module.get_finalized_function(symbol))
            };
            this.loop_entries.insert((func, head), entry);
            report.loop_entries += 1;
            Some(entry)
        })
    }

    pub fn assembly(&mut self, executable: &Executable, func: FuncId) -> Option<String> {
        self.build(executable, func, Start::Call);
        self.context.set_disasm(true);
        self.context
            .compile(self.module.isa(), &mut Default::default())
            .ok()?
            .vcode
            .clone()
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let made = if self.broken { None } else { work(self) };
        self.broken = made.is_none();
        made
    }

    /// Builds a function in the context. Returns the shapes that it calls through slots.
    fn build(&mut self, executable: &Executable, func: FuncId, start: Start) -> HashSet<Signature> {
        let signature = match start {
            Start::Call => body_signature(executable.program().function(func).signature()),
            Start::Loop(_) => host_signature(&self.module, 2),
        };
        let emitter = Emitter::new(
            &mut self.module,
            &mut self.context,
            &mut self.builder,
            signature,
        );
        translate(emitter, executable, &self.linkage, func, start)
    }

    fn define_body(
        &mut self,
        executable: &Executable,
        func: FuncId,
        symbol: Symbol,
        report: &mut Report,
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

    fn define_glue(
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

    fn entry(&mut self, signature: &Signature) -> Option<Symbol> {
        let shape = shape(signature);
        if let Some(&symbol) = self.entries.get(&shape) {
            return Some(symbol);
        }
        let symbol = self.define_glue(host_signature(&self.module, 4), |emitter| {
            glue::entry(emitter, &shape)
        })?;
        self.entries.insert(shape, symbol);
        Some(symbol)
    }

    /// Makes the new code executable, and points every slot that it may call through at a stub or at real code.
    fn link(&mut self, executable: &Executable, indirect: HashSet<Signature>) -> Option<()> {
        let mut stubs = HashMap::new();
        for shape in indirect {
            if self.stubbed.insert(shape.clone()) {
                let stub = self.define_glue(body_signature(&shape), |emitter| {
                    glue::stub(emitter, &shape)
                })?;
                stubs.insert(shape, stub);
            }
        }
        self.module.finalize_definitions().ok()?;
        if !stubs.is_empty() {
            for (function, slot) in executable
                .program()
                .functions
                .iter()
                .zip(executable.slots())
            {
                if let Some(&stub) = stubs
                    .get(&shape(function.signature()))
                    .filter(|_| !slot.is_compiled())
                {
                    // SAFETY: the stub was made for this shape, and only we, under our lock, publish code.
                    unsafe { slot.publish_stub(self.module.get_finalized_function(stub)) };
                }
            }
        }
        Some(())
    }
}

impl Drop for Codegen {
    fn drop(&mut self) {
        // SAFETY: the executable owns the backend and every machine holds the executable, so no code is running.
        unsafe { ManuallyDrop::take(&mut self.module).free_memory() }
    }
}
