//! Programs and their functions, as a front end builds them.

use std::sync::Arc;

use crate::geometry::{Color, ColorMap, Multiplier};
use crate::instr::Instr;
use crate::native::Native;
use crate::operand::{Arg, Args, FuncId, Reg};
use crate::stack::{FRAME_HEADER_WORDS, MIN_FRAME_WORDS};
use crate::types::{Layout, Signature, Ty, Types};

/// Room for a small function, of which a program may have thousands.
const USUAL_INSTRUCTIONS: usize = 12;

/// A range of source text. The machine only hands these back; the front end knows what they index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The smallest span that covers both.
    #[must_use]
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// How often it will run, where the front end can tell. That spares the wait to see whether it is hot.
    pub expected_calls: u64,
    signature: Signature,
    param_words: u32,
    frame: Layout,
    code: Vec<Instr>,
    /// The instructions before the first jump, which every call runs.
    straight_run: usize,
    spans: Vec<Span>,
    arg_lists: Vec<(u32, u32)>,
    args: Vec<Arg>,
}

impl Function {
    pub fn new(name: impl Into<String>, signature: Signature) -> Self {
        let mut frame = Layout::after(FRAME_HEADER_WORDS);
        for &ty in &signature.params {
            frame.push(ty);
        }
        Self {
            name: name.into(),
            expected_calls: 0,
            signature,
            param_words: frame.words() - FRAME_HEADER_WORDS,
            frame,
            code: Vec::new(),
            straight_run: 0,
            spans: Vec::new(),
            arg_lists: Vec::new(),
            args: Vec::new(),
        }
    }

    pub fn add_register(&mut self, ty: Ty) -> Reg {
        Reg(self.frame.push(ty))
    }

    /// # Panics
    /// If one of `regs` is not a register of this function.
    pub fn add_args(&mut self, regs: &[Reg]) -> Args {
        let start = self.args.len() as u32;
        for &reg in regs {
            self.args.push(Arg { reg, kind: self.ty(reg).kind() });
        }
        self.arg_lists.push((start, self.args.len() as u32));
        Args(self.arg_lists.len() as u32 - 1)
    }

    pub fn push(&mut self, instr: Instr, span: Span) {
        if self.code.is_empty() {
            self.code.reserve(USUAL_INSTRUCTIONS);
            self.spans.reserve(USUAL_INSTRUCTIONS);
        }
        if self.straight_run == self.code.len() && instr.target().is_none() {
            self.straight_run += 1;
        }
        self.code.push(instr);
        self.spans.push(span);
    }

    /// About how many instructions a call runs, leaving out loops. A long function with branches seldom runs them all.
    #[inline]
    pub fn call_cost(&self) -> usize {
        const USUAL_PATH: usize = 200;
        self.code.len().min(USUAL_PATH).max(self.straight_run)
    }

    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    pub fn params(&self) -> Vec<Reg> {
        self.frame.iter().take(self.signature.params.len()).map(|(offset, _)| Reg(offset)).collect()
    }

    #[inline]
    pub fn param_words(&self) -> u32 {
        self.param_words
    }

    #[inline]
    pub fn frame(&self) -> &Layout {
        &self.frame
    }

    /// The distance from this function's frame to the next on the stack.
    #[inline]
    pub fn frame_words(&self) -> u32 {
        self.frame.words().max(MIN_FRAME_WORDS)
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

    pub fn code_mut(&mut self) -> &mut [Instr] {
        &mut self.code
    }

    pub fn span(&self, pc: u32) -> Span {
        self.spans[pc as usize]
    }

    #[inline]
    pub fn args(&self, list: Args) -> &[Arg] {
        let (start, end) = self.arg_lists[list.0 as usize];
        &self.args[start as usize..end as usize]
    }

    pub(crate) fn has_args(&self, list: Args) -> bool {
        (list.0 as usize) < self.arg_lists.len()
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
    pub fn add_function(&mut self, function: Function) -> FuncId {
        self.functions.push(function);
        FuncId(self.functions.len() as u32 - 1)
    }

    #[inline]
    pub fn function(&self, id: FuncId) -> &Function {
        &self.functions[id.index()]
    }

    /// Whether every value that `earlier` may have left in a machine means the same under this program.
    pub(crate) fn extends(&self, earlier: &Self) -> bool {
        self.types.starts_with(&earlier.types)
            && self.globals.starts_with(&earlier.globals)
            && self.functions.len() >= earlier.functions.len()
            && self.functions.iter().zip(&earlier.functions).all(|(now, before)| now.signature == before.signature)
    }
}
