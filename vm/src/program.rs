//! Programs and their functions, as a front end builds them.

use std::sync::Arc;

use crate::geometry::{Color, ColorMap, Multiplier};
use crate::instr::Instr;
use crate::native::Native;
use crate::operand::{Arg, Args, FuncId, Reg};
use crate::span::Span;
use crate::stack::{FRAME_HEADER_WORDS, MIN_FRAME_WORDS};
use crate::types::{Layout, Signature, Ty, Types};
use crate::verify::{VerifyError, verify_function};

/// Room for a small function, of which a program may have thousands.
const INITIAL_CODE_CAPACITY: usize = 12;

/// Once a function has a jump, its estimated cost stops growing here: a long function with branches
/// seldom runs more instructions than this in one call.
const MAX_BRANCHING_CALL_COST: u32 = 200;

/// A function's code, its signature and the layout of its frame.
///
/// The fields that a call reads come first and fill one cache line, which counts when a program has
/// thousands of functions.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Function {
    code: Vec<Instr>,
    /// All the argument lists, one after another, each ending in [`Arg::END`].
    args: Vec<Arg>,
    param_words: u32,
    /// The size of the registers that are not parameters.
    local_words: u32,
    frame_words: u32,
    call_cost: u32,

    pub name: String,
    /// How often it will be called, if the front end can tell, and otherwise zero. A large number
    /// lets the JIT compile it without waiting for it to become hot.
    pub expected_calls: u64,
    signature: Signature,
    frame: Layout,
    has_jumps: bool,
    /// The source of each instruction.
    spans: Vec<Span>,
}

impl Function {
    /// A function with no code, whose only registers are its parameters.
    pub fn new(name: impl Into<String>, signature: Signature) -> Self {
        let mut frame = Layout::after(FRAME_HEADER_WORDS);
        for &ty in &signature.params {
            frame.push(ty);
        }
        Self {
            code: Vec::new(),
            args: Vec::new(),
            param_words: frame.words() - FRAME_HEADER_WORDS,
            local_words: 0,
            frame_words: frame.words().max(MIN_FRAME_WORDS),
            call_cost: 0,
            name: name.into(),
            expected_calls: 0,
            signature,
            frame,
            has_jumps: false,
            spans: Vec::new(),
        }
    }

    #[inline]
    pub fn add_register(&mut self, ty: Ty) -> Reg {
        let reg = Reg(self.frame.push(ty));
        self.local_words += u32::from(ty.words());
        self.frame_words = self.frame_words.max(self.frame.words());
        reg
    }

    /// Adds a list of registers, for an instruction to name.
    ///
    /// # Panics
    /// If one of `regs` is not a register of this function.
    #[inline]
    pub fn add_args(&mut self, regs: &[Reg]) -> Args {
        let start = self.args.len();
        // The end marker goes in first, so that it is there even after a panic.
        self.args.resize(start + regs.len() + 1, Arg::END);
        for (arg, &reg) in self.args[start..].iter_mut().zip(regs) {
            let ty = self.frame.get(reg.0).expect("a register of this function");
            *arg = Arg {
                reg,
                words: ty.words(),
            };
        }
        Args(start as u32)
    }

    /// Appends an instruction, whose errors will be reported at `span`.
    #[inline]
    pub fn push(&mut self, instr: Instr, span: Span) {
        if self.code.is_empty() {
            self.code.reserve(INITIAL_CODE_CAPACITY);
            self.spans.reserve(INITIAL_CODE_CAPACITY);
        }
        self.has_jumps |= instr.target().is_some();
        self.call_cost += u32::from(!self.has_jumps || self.call_cost < MAX_BRANCHING_CALL_COST);
        self.code.push(instr);
        self.spans.push(span);
    }

    /// About how many instructions a call runs, leaving out loops.
    #[inline]
    pub fn call_cost(&self) -> usize {
        self.call_cost as usize
    }

    #[inline]
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The registers that hold the parameters.
    #[inline]
    pub fn params(&self) -> Vec<Reg> {
        self.frame
            .iter()
            .take(self.signature.params.len())
            .map(|(offset, _)| Reg(offset))
            .collect()
    }

    #[inline]
    pub fn param_words(&self) -> u32 {
        self.param_words
    }

    /// The type of each register, by its offset.
    #[inline]
    pub fn frame(&self) -> &Layout {
        &self.frame
    }

    /// The distance from this function's frame to the next on the stack.
    #[inline]
    pub fn frame_words(&self) -> u32 {
        self.frame_words
    }

    #[inline]
    pub(crate) fn local_words(&self) -> u32 {
        self.local_words
    }

    /// # Panics
    /// If `reg` is not a register of this function.
    #[inline]
    pub fn ty(&self, reg: Reg) -> Ty {
        self.frame.get(reg.0).expect("a register of this function")
    }

    #[inline]
    pub fn code(&self) -> &[Instr] {
        &self.code
    }

    /// The code, for patching jumps once their targets are known.
    pub fn code_mut(&mut self) -> &mut [Instr] {
        &mut self.code
    }

    pub fn span(&self, pc: u32) -> Span {
        self.spans[pc as usize]
    }

    /// The registers in an argument list.
    pub fn args(&self, list: Args) -> impl Iterator<Item = Reg> {
        self.args[list.0 as usize..]
            .iter()
            .take_while(|&&arg| arg != Arg::END)
            .map(|arg| arg.reg)
    }

    pub(crate) fn has_args(&self, list: Args) -> bool {
        (list.0 as usize) < self.args.len()
    }

    /// The first entry of `list`. If [`Self::has_args`] holds, the entries from there reach an
    /// [`Arg::END`].
    #[inline]
    pub(crate) fn first_arg(&self, list: Args) -> *const Arg {
        self.args.as_ptr().wrapping_add(list.0 as usize)
    }
}

/// Functions, and the pools that their instructions index.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub functions: Vec<Function>,
    pub types: Types,
    pub globals: Layout,
    pub natives: Vec<&'static Native>,
    pub texts: Vec<Arc<str>>,
    pub tables: Vec<Arc<[i64]>>,
    pub matrices: Vec<Multiplier>,
    pub colors: Vec<Color>,
    pub color_maps: Vec<ColorMap>,
}

impl Program {
    #[inline]
    pub fn add_function(&mut self, function: Function) -> FuncId {
        self.functions.push(function);
        FuncId(self.functions.len() as u32 - 1)
    }

    #[inline]
    pub fn function(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }

    /// Catches up with `source`, a later version of this program: copies what that has added, and
    /// the new bodies of the functions in `replaced`. Only those are verified, so the cost is that
    /// of the difference. After an error, the functions are as they were.
    ///
    /// # Panics
    /// If a replacement has another signature.
    pub(crate) fn update(&mut self, source: &Self, replaced: &[FuncId]) -> Result<(), VerifyError> {
        self.types.catch_up_with(&source.types);
        self.globals.catch_up_with(&source.globals);
        catch_up(&mut self.natives, &source.natives);
        catch_up(&mut self.texts, &source.texts);
        catch_up(&mut self.tables, &source.tables);
        catch_up(&mut self.matrices, &source.matrices);
        catch_up(&mut self.colors, &source.colors);
        catch_up(&mut self.color_maps, &source.color_maps);
        let known = self.functions.len();
        catch_up(&mut self.functions, &source.functions);

        let replacements = replaced.iter().map(|&id| source.function(id));
        let verified = replacements
            .chain(&self.functions[known..])
            .try_for_each(|function| verify_function(self, function));
        if verified.is_err() {
            self.functions.truncate(known);
            return verified;
        }
        for &id in replaced {
            let function = &mut self.functions[id.index()];
            assert_eq!(function.signature, source.function(id).signature);
            function.clone_from(source.function(id));
        }
        Ok(())
    }
}

/// Adds to `pool` the entries that `source` has beyond its end.
fn catch_up<T: Clone>(pool: &mut Vec<T>, source: &[T]) {
    pool.extend_from_slice(source.get(pool.len()..).unwrap_or_default());
}
