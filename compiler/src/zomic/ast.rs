//! The syntax tree.

use std::ops::{BitAnd, BitOr, Not};

use polyvm_runtime::zomic::{Axis, Orientation, Small};
use polyvm_vm::Span;

/// A set of the four state variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Variables(u8);

impl Variables {
    pub const NONE: Self = Self(0);
    pub const LOCATION: Self = Self(1);
    pub const SCALE: Self = Self(2);
    pub const ORIENTATION: Self = Self(4);
    pub const MODE: Self = Self(8);
    pub const ALL: Self = Self(15);

    pub fn named(word: &str) -> Option<Self> {
        let all = [
            Self::LOCATION,
            Self::SCALE,
            Self::ORIENTATION,
            Self::MODE,
            Self::ALL,
        ];
        ["location", "scale", "orientation", "build", "all"]
            .iter()
            .position(|&name| name == word)
            .map(|index| all[index])
    }

    pub fn includes(self, other: Self) -> bool {
        self & other == other
    }
}

impl BitOr for Variables {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Variables {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for Variables {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0) & Self::ALL
    }
}

/// φ to a power, times a golden number.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub power: i32,
    pub number: Small,
}

impl Factor {
    pub fn to_small(self) -> Option<Small> {
        Small::power(self.power)?.checked_mul(self.number)
    }
}

pub(super) struct Statement {
    pub span: Span,
    pub kind: Kind,
    /// What may be different after it. Nothing else needs saving around it.
    pub changes: Variables,
}

pub(super) enum Kind {
    Block(Vec<Statement>),
    /// The factor is doubled, as coordinates are.
    Strut(Factor, Axis),
    Scale(Factor),
    Turn(Orientation),
    Mode(bool),
    From(Box<Statement>),
    Save(Variables, Box<Statement>),
    Repeat(u32, Box<Statement>),
    /// A symmetry around an axis or through a mirror.
    Cycle {
        step: Orientation,
        order: i32,
        body: Box<Statement>,
    },
    Icosahedral(Box<Statement>),
}

impl Statement {
    pub fn new(span: Span, kind: Kind) -> Self {
        let changes = match &kind {
            Kind::Block(statements) => statements
                .iter()
                .fold(Variables::NONE, |all, statement| all | statement.changes),
            Kind::Strut(..) => Variables::LOCATION,
            Kind::Scale(_) => Variables::SCALE,
            Kind::Turn(_) => Variables::ORIENTATION,
            Kind::Mode(_) => Variables::MODE,
            Kind::From(body) => body.changes & !Variables::MODE,
            Kind::Save(saved, body) => body.changes & !*saved,
            Kind::Repeat(_, body) => body.changes,
            Kind::Cycle { body, .. } => body.changes & !Variables::ORIENTATION,
            Kind::Icosahedral(_) => Variables::NONE,
        };
        Self {
            span,
            kind,
            changes,
        }
    }
}
