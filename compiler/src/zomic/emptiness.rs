//! Explains why a script builds nothing.
//!
//! Only the mode decides whether a strut is built, and no statement sets it by a condition. So each
//! statement has a [`Summary`] that follows from those of its parts.

use polyvm_runtime::zomic::SmallGolden;
use polyvm_vm::Span;

use super::ast::{StateVariables, Statement, StatementKind};
use crate::syntax::diagnostic::Diagnostic;

/// What a statement builds, and what it does to the mode.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// Whether it builds a strut if it starts in the mode `move`, and if it starts in `build`.
    builds: [bool; 2],
    /// Whether it leaves the turtle building, if it sets the mode at all.
    mode: Option<bool>,
    /// The first strut that it runs.
    first_strut: Option<Span>,
}

impl Summary {
    fn of(statement: &Statement) -> Self {
        let only_moving = Self {
            mode: Some(false),
            ..Self::default()
        };
        match &statement.kind {
            StatementKind::Block(statements) => {
                let summaries = statements.iter().map(Self::of);
                summaries.fold(Self::default(), Self::then)
            }
            StatementKind::Strut(factor, _) if factor.number != SmallGolden::new(0, 0) => Self {
                builds: [false, true],
                mode: None,
                first_strut: Some(statement.span),
            },
            &StatementKind::Mode(is_building) => Self {
                mode: Some(is_building),
                ..Self::default()
            },
            StatementKind::From(body) => only_moving.then(Self::of(body)).keeping_mode(),
            StatementKind::Save(saved, body) if saved.includes(StateVariables::MODE) => {
                Self::of(body).keeping_mode()
            }
            StatementKind::IcosahedralSymmetry(body) => Self::of(body).keeping_mode(),
            StatementKind::Save(_, body) | StatementKind::Repeat(1, body) => Self::of(body),
            // Every pass after the second starts in the same mode as the second.
            StatementKind::Repeat(2.., body) | StatementKind::CyclicSymmetry { body, .. } => {
                let pass = Self::of(body);
                pass.then(pass)
            }
            StatementKind::Repeat(0, _)
            | StatementKind::Strut(..)
            | StatementKind::Scale(_)
            | StatementKind::Turn(_)
            | StatementKind::Label(_) => Self::default(),
        }
    }

    fn then(self, next: Self) -> Self {
        let builds = |is_building: bool| {
            let then_building = self.mode.unwrap_or(is_building);
            self.builds[usize::from(is_building)] || next.builds[usize::from(then_building)]
        };
        Self {
            builds: [false, true].map(builds),
            mode: next.mode.or(self.mode),
            first_strut: self.first_strut.or(next.first_strut),
        }
    }

    fn keeping_mode(self) -> Self {
        Self { mode: None, ..self }
    }
}

/// The warning for a whole script that cannot build anything.
pub(super) fn warning(program: &Statement) -> Option<Diagnostic> {
    let summary = Summary::of(program);
    if summary.builds[usize::from(true)] {
        return None;
    }
    Some(match summary.first_strut {
        Some(strut) => Diagnostic::empty_model(
            strut,
            "every strut comes after `move` or in a `from`, so it only moves",
        )
        .help("write `build` before the struts that are to be built"),
        None => Diagnostic::empty_model(Span::default(), "the script runs no strut")
            .help("a strut is a colour and an axis, as in `blue +2`"),
    })
}
