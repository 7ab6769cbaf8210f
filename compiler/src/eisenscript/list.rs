//! Lists of transformations whose numbers may be expressions.
//!
//! A list has three parts that do not affect each other: its matrix, its paint and its blend. Each
//! is folded into a [`Step`] up to the first operand that is not a constant, and the rest of that
//! part is kept for the bytecode to compute.

use glam::{DMat3, DVec3};
use polyvm_vm::Color;
use smallvec::SmallVec;

use super::expr::Expr;
use super::step::{self, Paint, Step, StepBuilder};

/// A list of transformations, such as `{ x 1 rz (2 * a) hue 10 }`.
pub(super) struct List {
    /// The parts that are constant. The others are as in [`Step::EMPTY`] here.
    pub folded: Step,
    pub computed: Option<Box<ComputedParts>>,
}

/// The parts of a list that are not constant.
#[derive(Default)]
pub(super) struct ComputedParts {
    /// The effect of the transformations that come before those below.
    pub start: StepBuilder,
    pub moves: Vec<Move>,
    pub recolorings: Vec<Recoloring>,
    /// The last one whose strength is not 0 applies, or else the folded one.
    pub blends: Vec<Blend>,
}

/// A transformation of the frame.
pub(super) struct Move {
    pub kind: MoveKind,
    pub operands: SmallVec<[Expr; 1]>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum MoveKind {
    /// Along this axis, which is 0, 1 or 2.
    Translate(usize),
    Rotate(usize),
    Flip(usize),
    /// By one factor, or by three.
    Scale,
    /// Nine numbers, row by row.
    Matrix,
    /// In the plane that has this normal.
    Reflect,
    /// Takes the unit triangle to three corners. It is the only move of its list.
    Corners,
}

/// A transformation of the colour, other than a blend.
pub(super) enum Recoloring {
    /// See [`StepBuilder::adjust`].
    Adjust(usize, Expr),
    Paint(Color),
}

pub(super) struct Blend {
    /// `None` for a draw from the pool.
    pub color: Option<Color>,
    pub strength: Expr,
}

impl Move {
    /// The values of the operands, if `value` gives one for each.
    fn values(&self, value: impl Fn(&Expr) -> Option<f64>) -> Option<SmallVec<[f64; 9]>> {
        self.operands.iter().map(value).collect()
    }

    /// Whether its operands bear on the size of a frame.
    fn resizes(&self) -> bool {
        matches!(
            self.kind,
            MoveKind::Scale | MoveKind::Matrix | MoveKind::Corners
        )
    }
}

/// The linear map of a `Scale` or a `Matrix` with these operands.
fn linear_map(values: &[f64]) -> DMat3 {
    match *values {
        [factor] => DMat3::from_diagonal(DVec3::splat(factor)),
        [x, y, z] => DMat3::from_diagonal(DVec3::new(x, y, z)),
        _ => DMat3::from_cols_slice(values).transpose(),
    }
}

impl ComputedParts {
    /// Adds a move to the end of the list.
    pub fn push_move(&mut self, next: Move) {
        let is_foldable = self.moves.is_empty() && next.kind != MoveKind::Corners;
        let Some(values) = next.values(Expr::constant).filter(|_| is_foldable) else {
            return self.moves.push(next);
        };
        let list = &mut self.start;
        match next.kind {
            MoveKind::Translate(axis) => list.translate(DVec3::AXES[axis] * values[0]),
            MoveKind::Rotate(axis) => list.rotate(axis, values[0]),
            MoveKind::Flip(axis) => list.centered(step::flip(axis)),
            MoveKind::Scale | MoveKind::Matrix => list.centered(linear_map(&values)),
            MoveKind::Reflect => list.reflect(DVec3::from_slice(&values)),
            MoveKind::Corners => unreachable!("corners are not folded"),
        }
    }

    /// Adds a change of colour to the end of the list.
    pub fn push_recoloring(&mut self, next: Recoloring) {
        match next {
            _ if !self.recolorings.is_empty() => self.recolorings.push(next),
            Recoloring::Paint(color) => self.start.paint(color),
            Recoloring::Adjust(channel, ref amount) => match amount.constant() {
                Some(amount) => self.start.adjust(channel, amount as f32),
                None => self.recolorings.push(next),
            },
        }
    }

    /// Adds a blend to the end of the list.
    pub fn push_blend(&mut self, next: Blend) {
        match (next.color, next.strength.constant().map(|it| it as f32)) {
            (_, Some(0.0)) => {}
            (Some(color), Some(strength)) => {
                self.blends.clear();
                self.start.blend = Some((color, strength));
            }
            _ => self.blends.push(next),
        }
    }

    /// The list that has been built.
    pub fn finish(self) -> List {
        let mut folded = self.start.finish();
        if !self.moves.is_empty() {
            folded.matrix = Step::EMPTY.matrix;
        }
        if !self.recolorings.is_empty() {
            folded.paint = Step::EMPTY.paint;
        }
        let is_constant =
            self.moves.is_empty() && self.recolorings.is_empty() && self.blends.is_empty();
        List {
            folded,
            computed: (!is_constant).then(|| Box::new(self)),
        }
    }

    /// Whether the recolourings set a colour, rather than change one.
    pub fn is_absolute(&self) -> bool {
        let paints = |it: &Recoloring| matches!(it, Recoloring::Paint(_));
        !self.recolorings.is_empty()
            && (self.start.is_absolute || self.recolorings.iter().any(paints))
    }

    /// The operands that decide whether the recolourings draw from the pool, as an absolute colour
    /// with a hue past a full turn does.
    pub fn absolute_hues(&self) -> impl Iterator<Item = &Expr> {
        let is_absolute = self.is_absolute();
        self.recolorings.iter().filter_map(move |it| match it {
            Recoloring::Adjust(0, amount) if is_absolute => Some(amount),
            _ => None,
        })
    }

    /// Whether the recolourings may draw from the pool, given what is known of the variables.
    pub fn may_draw(&self, variables: &[f64]) -> bool {
        if !self.is_absolute() {
            return false;
        }
        let mut list = self.start;
        for recoloring in &self.recolorings {
            match recoloring {
                Recoloring::Paint(color) => list.paint(*color),
                Recoloring::Adjust(0, amount) => match amount.evaluate(variables) {
                    Ok(amount) => list.adjust(0, amount as f32),
                    Err(_) => return true,
                },
                Recoloring::Adjust(..) => {}
            }
        }
        list.finish().paint == Paint::Random
    }

    /// The operands on which [`List::stretch`] depends.
    pub fn factors(&self) -> impl Iterator<Item = &Expr> {
        let resizing = self.moves.iter().filter(|it| it.resizes());
        resizing.flat_map(|it| &it.operands)
    }
}

impl List {
    /// All the operands that the bytecode computes.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        self.computed.iter().flat_map(|parts| {
            let amounts = parts.recolorings.iter().filter_map(|it| match it {
                Recoloring::Adjust(_, amount) => Some(amount),
                Recoloring::Paint(_) => None,
            });
            let strengths = parts.blends.iter().map(|blend| &blend.strength);
            let moves = parts.moves.iter().flat_map(|it| &it.operands);
            moves.chain(amounts).chain(strengths)
        })
    }

    /// Whether it is known to keep angles, to within rounding.
    pub fn is_similarity(&self) -> bool {
        self.folded.is_similarity() && self.computed.iter().all(|parts| parts.moves.is_empty())
    }

    /// A bound on how much it can lengthen any vector, given what is known of the variables.
    pub fn stretch(&self, variables: &[f64]) -> f64 {
        let Some(parts) = self.computed.as_ref().filter(|it| !it.moves.is_empty()) else {
            return self.folded.stretch();
        };
        let of_move = |it: &Move| match it.values(|operand| operand.evaluate(variables).ok()) {
            Some(values) if it.kind != MoveKind::Corners => step::stretch(linear_map(&values)),
            _ => f64::INFINITY,
        };
        let moves = parts.moves.iter().filter(|it| it.resizes()).map(of_move);
        step::stretch(parts.start.matrix.matrix3) * moves.product::<f64>()
    }
}
