//! Type-based alias analysis: what the body of a loop can write.
//!
//! Two references can name the same object only if they have the same type. So a store to a field
//! is taken to change that field of every record of its type, and a store to an element every
//! element of every array of its type.

use hashbrown::HashSet;
use polyvm_vm::{Effects, Function, Global, Instr, Program, Reg, Ty};

/// The effects that can change the result of a load.
const CLOBBERS: Effects = Effects::WRITES_HEAP
    .union(Effects::WRITES_GLOBAL)
    .union(Effects::RESHAPES_ARRAY);

/// A longer callee is assumed to write memory, which bounds the time spent looking at callees.
const MAX_CALLEE_LEN: usize = 200;

/// All that a loop's body can change.
#[derive(Default)]
pub(super) struct WriteSet {
    /// In the order in which they are first written.
    pub registers: Vec<Reg>,
    globals: HashSet<Global>,
    /// Fields, by the type of the record and the offset.
    fields: HashSet<(Ty, u32)>,
    /// The types of the arrays whose elements are written.
    elements: HashSet<Ty>,
}

impl WriteSet {
    /// `None` if `body` can reshape an array, or write memory that this analysis cannot name.
    pub fn of(program: &Program, function: &Function, body: &[Instr]) -> Option<Self> {
        let mut writes = Self::default();
        for instr in body {
            match *instr {
                Instr::SetGlobal { global, .. } => {
                    writes.globals.insert(global);
                }
                Instr::SetField { record, offset, .. } => {
                    writes.fields.insert((function.ty(record), offset));
                }
                Instr::SetElement { array, .. } => {
                    writes.elements.insert(function.ty(array));
                }
                Instr::Call { func, .. } if is_read_only(program.function(func)) => {}
                _ if clobbers(instr) => return None,
                _ => {}
            }

            if let Some(dst) = instr.destination()
                && !writes.registers.contains(&dst)
            {
                writes.registers.push(dst);
            }
        }
        Some(writes)
    }

    /// Whether `instr` is a load from memory that the loop is known to leave alone.
    pub fn is_unaffected_load(&self, function: &Function, instr: &Instr) -> bool {
        match *instr {
            Instr::GetGlobal { global, .. } => !self.globals.contains(&global),
            Instr::GetField { record, offset, .. } => {
                !self.fields.contains(&(function.ty(record), offset))
            }
            Instr::GetElement { array, .. } => !self.elements.contains(&function.ty(array)),
            // A loop that can change a length has no `WriteSet`.
            Instr::Length { .. } => true,
            _ => false,
        }
    }
}

fn clobbers(instr: &Instr) -> bool {
    instr.effects().intersects(CLOBBERS)
}

/// Whether a call of `function` is known to change no global and no existing object.
fn is_read_only(function: &Function) -> bool {
    function.code().len() <= MAX_CALLEE_LEN && !function.code().iter().any(clobbers)
}
