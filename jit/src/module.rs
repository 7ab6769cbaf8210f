//! Sets up Cranelift for this processor, with memory for the code of one program.

use cranelift_codegen::ir;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::default_libcall_names;
use polyvm_vm::Program;

use crate::report::Refusal;

/// The least address space to reserve for code.
const MIN_ARENA_BYTES: usize = 1 << 20;
/// The most, which keeps all of it within the reach of a near call.
const MAX_ARENA_BYTES: usize = 1 << 30;

/// Address space for each function: a page, since each batch starts a new one, and room for what
/// is inlined.
const ARENA_BYTES_PER_FUNCTION: usize = 8 << 10;
/// Address space for each instruction. Few take a quarter of this, but a loop may be peeled, and
/// compiled again for OSR.
const ARENA_BYTES_PER_INSTRUCTION: usize = 512;

/// An empty module with room for the code of `program`.
pub(crate) fn new_module(program: &Program) -> Result<JITModule, Refusal> {
    let isa = host_isa().ok_or(Refusal::UnknownProcessor)?;
    let arena = reserve_arena(program).ok_or(Refusal::OutOfMemory)?;
    let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
    builder.memory_provider(Box::new(arena));
    Ok(JITModule::new(builder))
}

/// This processor, if Cranelift knows it, and it is little-endian and has 64-bit pointers.
fn host_isa() -> Option<OwnedTargetIsa> {
    let verify = if cfg!(debug_assertions) {
        "true"
    } else {
        "false"
    };
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", "speed"),
        ("enable_verifier", verify),
        ("unwind_info", "false"),
        // Cranelift's tail calls need frame pointers.
        ("preserve_frame_pointers", "true"),
        // A frame of more than a page must touch each, or it could step over the stack's guard.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).ok()?;
    }

    let builder = cranelift_native::builder().ok()?;
    let isa = builder.finish(settings::Flags::new(flags)).ok()?;
    let is_supported =
        isa.pointer_type() == ir::types::I64 && isa.endianness() == ir::Endianness::Little;
    is_supported.then_some(isa)
}

/// Reserves address space in proportion to `program`, in one piece so that every call can be a
/// near call. Where the system refuses that much, less will do for the functions that are hot.
fn reserve_arena(program: &Program) -> Option<ArenaMemoryProvider> {
    let instructions: usize = program.functions.iter().map(|f| f.code().len()).sum();
    let wanted = MIN_ARENA_BYTES
        + ARENA_BYTES_PER_FUNCTION * program.functions.len()
        + ARENA_BYTES_PER_INSTRUCTION * instructions;
    std::iter::successors(Some(wanted.min(MAX_ARENA_BYTES)), |bytes| Some(bytes / 4))
        .take_while(|&bytes| bytes >= MIN_ARENA_BYTES)
        .find_map(|bytes| ArenaMemoryProvider::new_with_size(bytes).ok())
}
