//! The sketch: the unknowns, constraints and things to draw that a script has stated so far.
//!
//! This module adds the unknowns and constraints. `drawing` adds what is drawn.

use polyvm_runtime::geoscript::{ConstraintKind, Stated, UnknownKind};
use polyvm_vm::Span;

use super::complex::Complex;
use super::drawing::Drawn;
use super::geometry::{Line, Point, doubled_area};
use super::graph::{ExprGraph, NodeId, Real};
use super::units::Unit;
use super::values::Number;

// The margins of inequalities are relative to the figure's size.

/// For `<` and `>`. The language requires a margin of 1e-6, and this leaves some to spare.
pub(super) const STRICTLY_POSITIVE: ConstraintKind = ConstraintKind::AtLeast(2e-6);

/// For `!=` and `!on`. The language requires a margin of 1e-3, and this leaves some to spare.
pub(super) const CLEARLY_POSITIVE: ConstraintKind = ConstraintKind::AtLeast(1.5e-3);

/// For `<=` and `>=`, where equality may be the only solution.
pub(super) const NOT_NEGATIVE: ConstraintKind = ConstraintKind::AtLeast(0.0);

/// For a quantity that a construction divides by. The margin only has to keep the result finite, so
/// it is smaller than any that a rule asks for.
const NOT_DEGENERATE: ConstraintKind = ConstraintKind::AtLeast(1e-7);

/// A constraint whose value is still symbolic.
pub(super) struct Condition<'g> {
    pub value: Real<'g>,
    pub kind: ConstraintKind,
    /// The power of length in the value's unit.
    pub length_power: f64,
    /// The rule or call that it comes from.
    pub source: Span,
}

/// A point whose coordinates are two unknowns.
#[derive(Clone, Copy)]
pub(super) struct FreePoint<'g> {
    pub point: Point<'g>,
    /// Its equivalence class under rules such as `P = Q`. Points of one class may coincide.
    pub class: usize,
}

/// Points that must lie in order.
pub(super) struct PointOrdering<'g> {
    /// What they lie on: x, y and radius of a circle, or x, y, dx and dy of a line. It is empty for
    /// the corners of a convex polygon.
    pub carrier: Vec<Real<'g>>,
    pub points: Vec<Point<'g>>,
}

/// The constraint system of a script, and its picture.
pub(super) struct Sketch<'g> {
    pub graph: &'g ExprGraph,
    /// The rule or call being read.
    pub source: Span,
    pub unknowns: Vec<UnknownKind>,
    pub conditions: Vec<Condition<'g>>,
    pub free_points: Vec<FreePoint<'g>>,
    /// Hints for the solver's initial guess. The order itself is enforced by `conditions`.
    pub orderings: Vec<PointOrdering<'g>>,
    /// The lengths that bare numbers have stood for, from which the figure's size is guessed.
    pub lengths: Vec<f64>,
    pub drawn: Vec<Drawn<'g>>,
    /// The lengths and angles that equations mention, which may be marked.
    pub stated: Vec<Stated<NodeId>>,
}

/// The lengths of a sketch's lists at one moment. The free points are copied whole, because their
/// classes change in place.
pub(super) struct SketchCheckpoint<'g> {
    conditions: usize,
    orderings: usize,
    lengths: usize,
    stated: usize,
    free_points: Vec<FreePoint<'g>>,
}

impl<'g> Sketch<'g> {
    pub fn new(graph: &'g ExprGraph) -> Self {
        Self {
            graph,
            source: Span::default(),
            unknowns: Vec::new(),
            conditions: Vec::new(),
            free_points: Vec::new(),
            orderings: Vec::new(),
            lengths: Vec::new(),
            drawn: Vec::new(),
            stated: Vec::new(),
        }
    }

    /// Adds a new unknown.
    pub fn unknown(&mut self, kind: UnknownKind) -> Real<'g> {
        self.unknowns.push(kind);
        self.graph.unknown(self.unknowns.len() - 1)
    }

    /// Adds a new free point, in a class of its own.
    pub fn free_point(&mut self) -> Point<'g> {
        let point = Complex {
            re: self.unknown(UnknownKind::X),
            im: self.unknown(UnknownKind::Y),
        };
        self.free_points.push(FreePoint {
            point,
            class: self.free_points.len(),
        });
        point
    }

    /// The index of the unknown that is the x of `point`, if that is a free point.
    pub fn first_unknown_of(&self, point: Point<'g>) -> Option<usize> {
        point.re.unknown().filter(|&first| {
            self.unknowns[first] == UnknownKind::X && point.im.unknown() == Some(first + 1)
        })
    }

    /// Exempts two points from the implicit rule that free points differ, by merging their classes.
    pub fn allow_coincidence(&mut self, a: Point<'g>, b: Point<'g>) {
        let class_of = |point| {
            let free = self.free_points.iter().find(|free| free.point == point)?;
            Some(free.class)
        };
        let (Some(kept), Some(merged)) = (class_of(a), class_of(b)) else {
            return;
        };
        for free in &mut self.free_points {
            if free.class == merged {
                free.class = kept;
            }
        }
    }

    /// Adds a constraint on `value`, unless that is a constant which meets it.
    pub fn require(&mut self, value: Real<'g>, kind: ConstraintKind, length_power: f64) {
        let is_met_always = value.constant().is_some_and(|value| match kind {
            ConstraintKind::Zero => value == 0.0,
            ConstraintKind::AtLeast(margin) => value > 0.0 || value == margin,
        });
        if !is_met_always {
            self.conditions.push(Condition {
                value,
                kind,
                length_power,
                source: self.source,
            });
        }
    }

    /// The present state of the constraints, for [`Self::roll_back`].
    pub fn checkpoint(&self) -> SketchCheckpoint<'g> {
        SketchCheckpoint {
            conditions: self.conditions.len(),
            orderings: self.orderings.len(),
            lengths: self.lengths.len(),
            stated: self.stated.len(),
            free_points: self.free_points.clone(),
        }
    }

    /// Withdraws the constraints that were added since `checkpoint`. What was drawn stays.
    pub fn roll_back(&mut self, checkpoint: SketchCheckpoint<'g>) {
        self.conditions.truncate(checkpoint.conditions);
        self.orderings.truncate(checkpoint.orderings);
        self.lengths.truncate(checkpoint.lengths);
        self.stated.truncate(checkpoint.stated);
        self.free_points = checkpoint.free_points;
    }

    /// Requires two directions not to be parallel.
    pub fn require_crossing(&mut self, u: Complex<'g>, v: Complex<'g>) {
        self.require(u.unit().cross(v.unit()).abs(), NOT_DEGENERATE, 0.0);
    }

    /// The line through two points, which must then differ.
    pub fn line(&mut self, [a, b]: [Point<'g>; 2]) -> Line<'g> {
        // The solver keeps two free points apart without being asked.
        let are_free = self.first_unknown_of(a).is_some() && self.first_unknown_of(b).is_some();
        if a == b || !are_free {
            self.require(a.distance(b), NOT_DEGENERATE, 1.0);
        }
        Line([a, b])
    }

    /// Requires the points to be the corners of a convex polygon in this order, either way round.
    /// `carrier` is as in [`PointOrdering`].
    pub fn require_convex(&mut self, points: &[Point<'g>], carrier: Vec<Real<'g>>) {
        let count = points.len();
        let orientation = doubled_area(points).sign();

        // Turning the same way at every corner is not enough, since a star does that too. So the
        // triangles that fan out from the first corner must turn that way as well.
        let turns = (0..count).map(|at| [at, (at + 1) % count, (at + 2) % count]);
        let fan = (2..count.saturating_sub(2)).map(|at| [0, at, at + 1]);
        for [a, b, c] in turns.chain(fan) {
            let height = Line([points[c], points[a]]).signed_distance(points[b]);
            self.require(height * orientation, STRICTLY_POSITIVE, 1.0);
        }
        self.orderings.push(PointOrdering {
            carrier,
            points: points.to_vec(),
        });
    }

    /// The number in `unit`, unless it has another unit or is a bare number that cannot take it.
    pub fn with_unit(&mut self, number: Number<'g>, unit: Unit) -> Option<Number<'g>> {
        if number.unit.is_none() && unit.length != 0.0 {
            self.note_length(number.value, unit.length);
        }
        let fits = match number.unit {
            Some(own) => own == unit,
            None => unit.accepts_bare_numbers(),
        };
        fits.then_some(Number {
            unit: Some(unit),
            ..number
        })
    }

    /// Records that a constant stands for a power of a length, as a hint of the figure's size.
    pub fn note_length(&mut self, value: Complex<'g>, length_power: f64) {
        let Some(magnitude) = value.abs().constant() else {
            return;
        };
        let length = magnitude.powf(length_power.recip());
        if length.is_normal() {
            self.lengths.push(length);
        }
    }
}
