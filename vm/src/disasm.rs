//! The disassembler. It follows the roles of the operands, so it needs no code for any one
//! instruction.

use std::fmt::{self, Display, Formatter};

use crate::operand::{Operand, Reg};
use crate::program::{Function, Program};
use crate::types::ValueKind;

/// The width of the column of mnemonics: the longest, `DiagonalSquared`, and a space.
const MNEMONIC_WIDTH: usize = 16;

/// Shows one function. Registers are named by kind and offset: `i4`, `f5`, `v6`, `c9`, `m11`,
/// `r19`.
#[derive(Clone, Copy)]
pub struct Disassembly<'a> {
    pub program: &'a Program,
    pub function: &'a Function,
}

impl Disassembly<'_> {
    /// The function's name, signature and frame size.
    pub fn heading(self) -> impl Display {
        fmt::from_fn(move |f| {
            write!(f, "function {}(", self.function.name)?;
            write_list(f, self.function.params(), |f, reg| {
                write!(f, "{}: {}", self.register(reg), self.function.ty(reg))
            })?;
            f.write_str(")")?;
            if let Some(result) = self.function.signature().result {
                write!(f, " -> {result}")?;
            }
            write!(f, "  ; {} words", self.function.frame().words())
        })
    }

    /// The instruction at `pc`, with its constants spelt out.
    pub fn instruction(self, pc: usize) -> impl Display {
        fmt::from_fn(move |f| {
            let instr = self.function.code()[pc];
            let mut shown = Vec::new();
            instr.operands(|operand| {
                if !matches!(operand, Operand::Words(_) | Operand::Write(Reg::NONE, _)) {
                    shown.push(operand);
                }
            });
            let width = if shown.is_empty() { 0 } else { MNEMONIC_WIDTH };
            write!(f, "{pc:4}  {:width$}", instr.name())?;
            write_list(f, shown, |f, operand| self.operand(f, operand))
        })
    }

    fn register(self, reg: Reg) -> impl Display {
        let prefix = match self.function.ty(reg).kind() {
            ValueKind::Int => 'i',
            ValueKind::Float => 'f',
            ValueKind::Vec3 => 'v',
            ValueKind::Color => 'c',
            ValueKind::Affine => 'm',
            ValueKind::Ref => 'r',
        };
        fmt::from_fn(move |f| write!(f, "{prefix}{}", reg.0))
    }

    fn operand(self, f: &mut Formatter<'_>, operand: Operand) -> fmt::Result {
        let program = self.program;
        match operand {
            Operand::Read(reg, _) | Operand::Write(reg, _) | Operand::Update(reg, _) => {
                self.register(reg).fmt(f)
            }
            Operand::Args(args) => {
                f.write_str("(")?;
                write_list(f, self.function.args(args), |f, arg| {
                    self.register(arg).fmt(f)
                })?;
                f.write_str(")")
            }
            Operand::Global(global) => write!(f, "g{}", global.0),
            Operand::Forward(label) | Operand::Backward(label) => write!(f, "-> {}", label.0),
            Operand::Func(func) => f.write_str(&program.function(func).name),
            Operand::Cond(cond) => cond.fmt(f),
            Operand::Words(words) => words.fmt(f),
            Operand::Int(value) => value.fmt(f),
            Operand::Float(value) => write!(f, "{value:?}"),
            Operand::Native(index) => write!(f, "`{}`", program.natives[index as usize].name),
            Operand::Text(index) => write!(f, "{:?}", program.texts[index as usize]),
            Operand::Table(index) => {
                write!(f, "table{index}[{}]", program.tables[index as usize].len())
            }
            Operand::Matrix(index) => {
                write_numbers(f, &program.matrices[index as usize].matrix().rows())
            }
            Operand::Color(index) => write_numbers(f, &program.colors[index as usize].0.to_array()),
            Operand::ColorMap(index) => {
                let map = &program.color_maps[index as usize];
                f.write_str("* ")?;
                write_numbers(f, &map.scale.to_array())?;
                f.write_str(" + ")?;
                write_numbers(f, &map.offset.to_array())
            }
        }
    }
}

/// Writes `items` with commas between them.
fn write_list<T>(
    f: &mut Formatter<'_>,
    items: impl IntoIterator<Item = T>,
    mut show: impl FnMut(&mut Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    for (i, item) in items.into_iter().enumerate() {
        f.write_str(if i == 0 { "" } else { ", " })?;
        show(f, item)?;
    }
    Ok(())
}

/// Writes `values` in brackets, in rows of four, rounded to four decimals.
fn write_numbers(f: &mut Formatter<'_>, values: &[f32]) -> fmt::Result {
    for (i, value) in values.iter().enumerate() {
        let before = match i {
            0 => "[",
            _ if i % 4 == 0 => "; ",
            _ => " ",
        };
        // Adding zero turns a negative zero into a positive one.
        write!(f, "{before}{}", (value * 1e4).round() / 1e4 + 0.0)?;
    }
    f.write_str("]")
}
