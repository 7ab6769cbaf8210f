//! The sketch: the unknowns, constraints and things to draw that a script has stated so far.
//!
//! This module adds the unknowns and constraints. `drawing` adds what is drawn.

use hashbrown::HashMap;
use polyvm_runtime::geoscript::{ConstraintKind, Stated, UnknownKind};
use polyvm_vm::Span;
use smallvec::SmallVec;

use super::complex::Complex;
use super::drawing::Drawn;
use super::geometry::{Line, Point, PointIds, doubled_area};
use super::graph::{ExprGraph, NodeId, Real};
use super::units::Unit;
use super::values::Number;

/// The size of a figure whose script gives no length. Any would do, and this prints conveniently.
const DEFAULT_SCALE: f64 = 10.0;

/// The guessed size of a figure, over the geometric mean of the lengths that its script gives. A
/// figure is somewhat wider than a typical length in it.
const SCALE_PER_LENGTH: f64 = 1.5;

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
#[derive(Clone, Copy)]
pub(super) struct Condition {
    pub value: NodeId,
    pub kind: ConstraintKind,
    /// The power of length in the value's unit.
    pub length_power: f64,
    /// The rule or call that it comes from.
    pub source: Span,
}

/// Points that must lie in order.
pub(super) struct PointOrdering {
    /// What they lie on: x, y and radius of a circle, or x, y, dx and dy of a line. It is empty for
    /// the corners of a convex polygon.
    pub carrier: Vec<NodeId>,
    pub points: Vec<PointIds>,
}

/// The constraint system of a script, and its picture. Its lists only grow, so an earlier state is
/// a length for each.
#[derive(Default)]
pub(super) struct SketchData {
    pub unknowns: Vec<UnknownKind>,
    pub conditions: Vec<Condition>,
    /// The indices of the conditions on each node.
    conditions_by_value: HashMap<NodeId, SmallVec<[usize; 1]>>,
    /// The points whose coordinates are two unknowns.
    pub free_points: Vec<PointIds>,
    /// The pairs of points that a rule such as `P = Q` has joined.
    pub joined: Vec<[PointIds; 2]>,
    /// Hints for the solver's initial guess. The order itself is enforced by `conditions`.
    pub orderings: Vec<PointOrdering>,
    /// The corners of each polygon that a function such as `triangle` has made.
    pub polygons: Vec<Vec<PointIds>>,
    /// The running sums of the logarithms of the lengths that bare numbers have stood for.
    log_length_sums: Vec<f64>,
    pub drawn: Vec<Drawn>,
    /// What may get a mark.
    pub stated: Vec<Stated<NodeId>>,
}

/// The lengths of a sketch's lists at one moment.
#[derive(Clone, Copy, Default)]
pub(super) struct SketchMark {
    pub unknowns: usize,
    pub conditions: usize,
    pub free_points: usize,
    pub joined: usize,
    pub orderings: usize,
    polygons: usize,
    lengths: usize,
    pub drawn: usize,
    pub stated: usize,
}

impl SketchData {
    pub fn mark(&self) -> SketchMark {
        SketchMark {
            unknowns: self.unknowns.len(),
            conditions: self.conditions.len(),
            free_points: self.free_points.len(),
            joined: self.joined.len(),
            orderings: self.orderings.len(),
            polygons: self.polygons.len(),
            lengths: self.log_length_sums.len(),
            drawn: self.drawn.len(),
            stated: self.stated.len(),
        }
    }

    /// Withdraws the constraints that were added since `mark`. What was drawn stays.
    pub fn withdraw_rules(&mut self, mark: SketchMark) {
        for condition in self.conditions.drain(mark.conditions..) {
            let indices = self.conditions_by_value.entry(condition.value).or_default();
            indices.pop();
            if indices.is_empty() {
                self.conditions_by_value.remove(&condition.value);
            }
        }
        self.joined.truncate(mark.joined);
        self.orderings.truncate(mark.orderings);
        self.log_length_sums.truncate(mark.lengths);
        self.stated.truncate(mark.stated);
    }

    /// Withdraws everything that was added since `mark`.
    pub fn rewind(&mut self, mark: SketchMark) {
        self.withdraw_rules(mark);
        self.unknowns.truncate(mark.unknowns);
        self.free_points.truncate(mark.free_points);
        self.polygons.truncate(mark.polygons);
        self.drawn.truncate(mark.drawn);
    }

    /// The indices of the conditions whose value is this node.
    pub fn conditions_on(&self, value: NodeId) -> &[usize] {
        self.conditions_by_value.get(&value).map_or(&[], |it| it)
    }

    /// A guess at the figure's size, from the lengths that the script gives.
    pub fn scale(&self) -> f64 {
        match self.log_length_sums.last() {
            Some(sum) => SCALE_PER_LENGTH * (sum / self.log_length_sums.len() as f64).exp(),
            None => DEFAULT_SCALE,
        }
    }
}

/// A sketch that statements are being added to.
pub(super) struct Sketch<'g> {
    pub graph: &'g ExprGraph,
    pub data: &'g mut SketchData,
    /// The rule or call being read.
    pub source: Span,
    /// Which name of a `let` such as `let s, t = tangent(P, k)` is being evaluated.
    pub name_index: usize,
}

impl<'g> Sketch<'g> {
    pub fn new(graph: &'g ExprGraph, data: &'g mut SketchData) -> Self {
        Self {
            graph,
            data,
            source: Span::default(),
            name_index: 0,
        }
    }

    /// Adds a new unknown.
    pub fn unknown(&mut self, kind: UnknownKind) -> Real<'g> {
        self.data.unknowns.push(kind);
        self.graph.unknown(self.data.unknowns.len() - 1)
    }

    pub fn free_point(&mut self) -> Point<'g> {
        let point = Complex {
            re: self.unknown(UnknownKind::X),
            im: self.unknown(UnknownKind::Y),
        };
        self.data.free_points.push(point.ids());
        point
    }

    fn is_free(&self, point: Point<'g>) -> bool {
        point.re.unknown().is_some_and(|first| {
            self.data.unknowns[first] == UnknownKind::X && point.im.unknown() == Some(first + 1)
        })
    }

    /// Whether a rule already says exactly this about `value`.
    pub fn has_condition(&self, value: Real<'g>, kind: ConstraintKind) -> bool {
        let mut indices = self.data.conditions_on(value.id).iter();
        indices.any(|&index| self.data.conditions[index].kind == kind)
    }

    /// Adds a constraint on `value`, unless it is there already or is a constant which meets it.
    pub fn require(&mut self, value: Real<'g>, kind: ConstraintKind, length_power: f64) {
        let is_met_always = value.constant().is_some_and(|value| match kind {
            ConstraintKind::Zero => value == 0.0,
            ConstraintKind::AtLeast(margin) => value > 0.0 || value == margin,
        });
        if is_met_always || self.has_condition(value, kind) {
            return;
        }
        let data = &mut *self.data;
        let indices = data.conditions_by_value.entry(value.id).or_default();
        indices.push(data.conditions.len());
        data.conditions.push(Condition {
            value: value.id,
            kind,
            length_power,
            source: self.source,
        });
    }

    /// Requires two directions not to be parallel.
    pub fn require_crossing(&mut self, u: Complex<'g>, v: Complex<'g>) {
        self.require(u.unit().cross(v.unit()).abs(), NOT_DEGENERATE, 0.0);
    }

    /// The line through two points, which must then differ.
    pub fn line(&mut self, [a, b]: [Point<'g>; 2]) -> Line<'g> {
        // The solver keeps two free points apart without being asked.
        let are_free = self.is_free(a) && self.is_free(b);
        if a == b || !are_free {
            self.require(a.distance(b), NOT_DEGENERATE, 1.0);
        }
        Line([a, b])
    }

    /// Requires the points to be the corners of a convex polygon in this order, either way round.
    /// `carrier` is as in [`PointOrdering`].
    pub fn require_convex(&mut self, points: &[Point<'g>], carrier: &[Real<'g>]) {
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
        self.note_order(points, carrier);
    }

    /// Tells the solver's initial guess that `points` lie in order on `carrier`.
    pub fn note_order(&mut self, points: &[Point<'g>], carrier: &[Real<'g>]) {
        self.data.orderings.push(PointOrdering {
            carrier: carrier.iter().map(|value| value.id).collect(),
            points: points.iter().map(|point| point.ids()).collect(),
        });
    }

    /// The number in `unit`, unless it has another unit or is a bare number that cannot take it.
    pub fn with_unit(&mut self, number: Number<'g>, unit: Unit) -> Option<Number<'g>> {
        if number.unit.is_none() && unit.length != 0.0 {
            self.note_length(number.value, unit.length);
        }
        number.fits(unit).then_some(Number {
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
            let sums = &mut self.data.log_length_sums;
            sums.push(sums.last().unwrap_or(&0.0) + length.ln());
        }
    }
}
