//! The syntax tree.

use std::ops::{BitAnd, BitOr, Not};

use polyvm_runtime::zomic::{Axis, Orientation, SmallGolden};
use polyvm_vm::Span;

/// A set of the four state variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct StateVariables(u8);

impl StateVariables {
    pub const NONE: Self = Self(0);
    pub const LOCATION: Self = Self(1);
    pub const SCALE: Self = Self(2);
    pub const ORIENTATION: Self = Self(4);
    pub const MODE: Self = Self(8);
    pub const ALL: Self = Self(15);

    /// The variables that `save` means by `word`.
    pub fn named(word: &str) -> Option<Self> {
        match word {
            "location" => Some(Self::LOCATION),
            "scale" => Some(Self::SCALE),
            "orientation" => Some(Self::ORIENTATION),
            "build" => Some(Self::MODE),
            "all" => Some(Self::ALL),
            _ => None,
        }
    }

    pub fn includes(self, other: Self) -> bool {
        self & other == other
    }
}

impl BitOr for StateVariables {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for StateVariables {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for StateVariables {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0) & Self::ALL
    }
}

/// φ to a power, times a golden number.
#[derive(Clone, Copy)]
pub(super) struct Factor {
    pub power: i32,
    pub number: SmallGolden,
}

impl Factor {
    /// The factor's value, if it fits in 64-bit parts.
    pub fn to_small(self) -> Option<SmallGolden> {
        SmallGolden::power(self.power)?.checked_mul(self.number)
    }
}

/// A statement, with what it does to the turtle.
pub(super) struct Statement {
    pub span: Span,
    pub kind: StatementKind,
    /// The variables that may be different after the statement. No others need saving around it.
    pub changes: StateVariables,
}

/// What is left of the statements once the parser has expanded the shorthands.
pub(super) enum StatementKind {
    Block(Vec<Statement>),
    /// A strut along an axis. Its length is doubled, as coordinates are.
    Strut(Factor, Axis),
    Scale(Factor),
    /// `rotate` or `reflect`.
    Turn(Orientation),
    /// `build` if true, and `move` if false.
    Mode(bool),
    /// Marks the location with a name, for the REPL's `:to`.
    Label(String),
    /// Runs its body without building.
    From(Box<Statement>),
    /// `save` or `branch`: runs its body, and then restores these variables.
    Save(StateVariables, Box<Statement>),
    Repeat(u32, Box<Statement>),
    /// `symmetry around` or `symmetry through`: runs `body` and turns by `step`, `order` times.
    CyclicSymmetry {
        step: Orientation,
        order: i32,
        body: Box<Statement>,
    },
    /// A plain `symmetry`: runs its body once for each of the 60 rotations.
    IcosahedralSymmetry(Box<Statement>),
}

impl Statement {
    /// Works out `changes` from the statements inside.
    pub fn new(span: Span, kind: StatementKind) -> Self {
        let changes = match &kind {
            StatementKind::Block(statements) => statements
                .iter()
                .fold(StateVariables::NONE, |all, statement| {
                    all | statement.changes
                }),
            StatementKind::Strut(..) => StateVariables::LOCATION,
            StatementKind::Scale(_) => StateVariables::SCALE,
            StatementKind::Turn(_) => StateVariables::ORIENTATION,
            StatementKind::Mode(_) => StateVariables::MODE,
            StatementKind::From(body) => body.changes & !StateVariables::MODE,
            StatementKind::Save(saved, body) => body.changes & !*saved,
            StatementKind::Repeat(_, body) => body.changes,
            StatementKind::CyclicSymmetry { body, .. } => {
                body.changes & !StateVariables::ORIENTATION
            }
            StatementKind::IcosahedralSymmetry(_) | StatementKind::Label(_) => StateVariables::NONE,
        };
        Self {
            span,
            kind,
            changes,
        }
    }
}
