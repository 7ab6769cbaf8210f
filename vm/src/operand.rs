//! What instructions name: registers, labels, conditions and pool entries.

use std::cmp::Ordering;
use std::fmt;

use crate::types::ValueKind;

/// A register, as the offset in words of its value within the frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reg(pub u32);

impl Reg {
    /// Stands in for the destination of a call that has no result.
    pub const NONE: Self = Self(0);
}

/// A global, as its offset in words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Global(pub u32);

/// The index of an instruction in its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// The index of a function in its program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct FuncId(pub u32);

impl FuncId {
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where an argument list starts among its function's arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Args(pub u32);

/// One entry of an argument list. It repeats the register's size, which saves the interpreter a
/// look-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Arg {
    pub reg: Reg,
    pub words: u8,
}

impl Arg {
    /// Ends every list.
    pub const END: Self = Self {
        reg: Reg::NONE,
        words: 0,
    };
}

/// A comparison, as the set of outcomes that satisfy it. Negation is the complement, so it is exact
/// for NaN too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cond(u8);

impl Cond {
    pub const LT: Self = Self(1);
    pub const EQ: Self = Self(2);
    pub const GT: Self = Self(4);
    /// One side is NaN.
    pub const UNORDERED: Self = Self(8);
    pub const LE: Self = Self::LT.or(Self::EQ);
    pub const GE: Self = Self::GT.or(Self::EQ);
    pub const NE: Self = Self::EQ.negated();

    /// Holds when either does.
    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Holds exactly when this does not.
    pub const fn negated(self) -> Self {
        Self(!self.0 & 0b1111)
    }

    /// Whether this holds for `outcome`, which is one of `LT`, `EQ`, `GT` and `UNORDERED`.
    pub const fn includes(self, outcome: Self) -> bool {
        self.0 & outcome.0 != 0
    }

    #[inline(always)]
    pub(crate) fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        // The outcome's bit is found by arithmetic rather than a match, so that the jump is the
        // interpreter's only branch. Bits 0 to 3 are less, equal, greater and unordered.
        let unordered = a.partial_cmp(&b).is_none();
        let outcome = u8::from(a == b) + 2 * u8::from(a.partial_cmp(&b) == Some(Ordering::Greater));
        (self.0 >> (outcome + 3 * u8::from(unordered))) & 1 != 0
    }
}

impl fmt::Display for Cond {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ORDERED: [&str; 8] = ["never", "<", "==", "<=", ">", "<>", ">=", "<=>"];
        match *self {
            Self::NE => f.write_str("!="),
            _ if self.includes(Self::UNORDERED) => {
                write!(f, "not{}", ORDERED[usize::from(self.negated().0)])
            }
            _ => f.write_str(ORDERED[usize::from(self.0)]),
        }
    }
}

/// An operand with its role, as [`Instr::operands`](crate::Instr::operands) reports it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operand {
    /// A register that is read. The kind is `None` if the instruction takes any kind.
    Read(Reg, Option<ValueKind>),
    /// A register that is written.
    Write(Reg, Option<ValueKind>),
    /// A register that is read and then written.
    Update(Reg, Option<ValueKind>),
    Args(Args),
    Global(Global),
    /// A label after this instruction.
    Forward(Label),
    /// A label at or before this instruction.
    Backward(Label),
    Func(FuncId),
    Cond(Cond),
    /// The size of the value moved.
    Words(u8),
    Int(i64),
    Float(f64),
    /// This and the rest are indices into the program's pools.
    Native(u32),
    Text(u32),
    Table(u32),
    Matrix(u32),
    Color(u32),
    ColorMap(u32),
}
