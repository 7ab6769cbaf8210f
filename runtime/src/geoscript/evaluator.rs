//! Runs a figure's bytecode, and measures how far the result violates the constraints.

use std::rc::Rc;
use std::sync::Arc;

use glam::DVec2;
use polyvm_vm::{Control, Global, RunError, Value, Vm};
use smallvec::SmallVec;

use super::envelope::Envelope;
use super::problem::{Constraint, ConstraintKind, Freedom, LayoutPoint, Problem};
use super::proximity::{close_pairs, diameter};
use crate::World;

/// Free points closer than this, relative to the figure's size, have merged. The language sets the
/// limit at about 1e-4.
pub const MIN_SEPARATION: f64 = 1.2e-4;

/// A distance below this fraction of [`Problem::scale`] counts as zero. It catches a figure that
/// has shrunk as a whole, which no test relative to the figure's own size can.
const COLLAPSED: f64 = 1e-9;

/// The solver aims at this multiple of an inequality's margin. Margins are relative, so aiming
/// past one keeps it met when the figure's size shifts a little.
pub(super) const MARGIN_OVERSHOOT: f64 = 2.0;

/// The solver fails only when the VM does, for example because it is interrupted.
pub(super) type SolverResult<T> = Result<T, RunError>;

/// The residual of one constraint, made dimensionless.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    pub value: f64,
    /// The factor that was applied to the row's value, and so applies to its derivatives too.
    pub row_factor: f64,
}

/// The problem's functions, with the results of the last evaluation.
///
/// Every method that takes `&self` reads those results from the VM's globals.
pub(super) struct Evaluator<'a> {
    pub problem: &'a Problem,
    /// The constraints in force: all the problem's, except during the search for a conflict.
    pub constraints: Vec<Constraint>,
    /// The size of the whole figure, if the problem is only a piece of it.
    pub fixed_size: Option<f64>,
    /// A factor on the scale of each unknown, where 0 holds it still. If empty, they are all 1.
    pub mobility: Vec<f64>,
    pub vm: &'a mut Vm,
    pub control: Arc<Control>,
    /// The layout of the normal equations, once they have been needed.
    envelope: Option<Rc<Envelope>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, vm: &'a mut Vm) -> Self {
        Self {
            problem,
            constraints: problem.constraints.clone(),
            fixed_size: None,
            mobility: Vec::new(),
            control: vm.host::<World>().services.control.clone(),
            vm,
            envelope: None,
        }
    }

    /// Computes the value of every row at `unknowns`.
    pub fn evaluate(&mut self, unknowns: &[f64]) -> SolverResult<()> {
        self.control.check()?;
        self.set_unknowns(0, unknowns);
        for stage in &self.problem.stages {
            self.vm.call(stage.values, &[])?;
        }
        Ok(())
    }

    /// Computes the value and the partial derivatives of every row at `unknowns`.
    pub fn evaluate_with_jacobian(&mut self, unknowns: &[f64]) -> SolverResult<()> {
        self.set_unknowns(0, unknowns);
        for stage in &self.problem.stages {
            self.vm.call(stage.jacobian, &[])?;
        }
        Ok(())
    }

    /// The same for at least these `rows`, at the unknowns that were set last.
    pub fn evaluate_rows(&mut self, rows: impl IntoIterator<Item = usize>) -> SolverResult<()> {
        self.control.check()?;
        let mut done = SmallVec::<[_; 4]>::new();
        for row in rows {
            let function = self.problem.rows[row].stage.jacobian;
            if !done.contains(&function) {
                self.vm.call(function, &[])?;
                done.push(function);
            }
        }
        Ok(())
    }

    /// Sets the unknowns from `first` on.
    pub fn set_unknowns(&mut self, first: usize, values: &[f64]) {
        for (&global, &value) in self.problem.globals[first..].iter().zip(values) {
            self.vm.set_global(global, Value::Float(value));
        }
    }

    /// The layout of the normal equations. The legibility goals of a small problem fill them all.
    pub fn envelope(&mut self) -> SolverResult<Rc<Envelope>> {
        if let Some(envelope) = &self.envelope {
            return Ok(envelope.clone());
        }
        let size = self.problem.unknowns.len();
        let envelope = if self.problem.is_large() {
            let rows = self.problem.rows.iter();
            let cliques = rows.map(|row| row.partials.iter().map(|entry| entry.0).collect());
            Envelope::sparse(size, &cliques.collect::<Vec<_>>())?
        } else {
            Envelope::dense(size)
        };
        Ok(self.envelope.insert(Rc::new(envelope)).clone())
    }

    #[inline]
    fn read(&self, global: Global) -> f64 {
        match self.vm.global(global) {
            Value::Float(value) => value,
            _ => f64::NAN,
        }
    }

    #[inline]
    pub fn value(&self, row: usize) -> f64 {
        self.read(self.problem.rows[row].value)
    }

    /// The entries of one row of the Jacobian, each with the index of its unknown.
    ///
    /// An entry that is not finite, as at a singular point of the function, is left out.
    pub fn partials(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.problem.rows[row]
            .partials
            .iter()
            .map(|&(unknown, global)| (unknown, self.read(global)))
            .filter(|(_, partial)| partial.is_finite())
    }

    /// The derivatives of a row by the point or number that starts at the unknown `first`.
    pub fn gradient_at(&self, row: usize, first: usize) -> DVec2 {
        let width = self.problem.unknowns[first].width();
        let mut gradient = DVec2::ZERO;
        for (unknown, partial) in self.partials(row) {
            if (first..first + width).contains(&unknown) {
                gradient[unknown - first] = partial;
            }
        }
        gradient
    }

    /// Adds a multiple of one row of the Jacobian to the sparse vector `sum`.
    pub fn add_row(&self, row: usize, factor: f64, sum: &mut Vec<(usize, f64)>) {
        if !factor.is_finite() {
            return;
        }
        // A row has each unknown once, so only the entries of earlier rows can match.
        let earlier = sum.len();
        for (unknown, partial) in self.partials(row) {
            match sum[..earlier].iter_mut().find(|entry| entry.0 == unknown) {
                Some((_, total)) => *total += partial * factor,
                None => sum.push((unknown, partial * factor)),
            }
        }
    }

    /// Points whose bounding box is that of the figure.
    pub fn outline(&self) -> Vec<DVec2> {
        let mut points = Vec::new();
        for point in &self.problem.layout_points {
            let at = self.position(point);
            match point.radius.map(|row| self.value(row)) {
                Some(radius) => points.extend([at - radius, at + radius]),
                None => points.push(at),
            }
        }
        points
    }

    pub fn position(&self, point: &LayoutPoint) -> DVec2 {
        DVec2::from(point.at.map(|row| self.value(row)))
    }

    /// The largest distance between two chosen points, or `None` if fewer than two are chosen.
    fn diameter(&self, is_chosen: impl Fn(&LayoutPoint) -> bool) -> Option<f64> {
        let positions: Vec<_> = self
            .problem
            .layout_points
            .iter()
            .filter(|point| is_chosen(point))
            .map(|point| self.position(point))
            .collect();
        (positions.len() >= 2).then(|| diameter(&positions))
    }

    /// The diameter of the free points, unless it is zero. This is a measure of the figure's size
    /// that a distant constructed point, such as where near-parallel lines cross, cannot inflate.
    pub fn free_diameter(&self) -> Option<f64> {
        self.diameter(LayoutPoint::is_free)
            .filter(|&diameter| diameter > 0.0)
    }

    /// The figure's size, which violations are relative to: normally that of the named points.
    pub fn size(&self) -> f64 {
        if let Some(size) = self.fixed_size {
            return size;
        }
        let named = self.diameter(|point| point.is_named).unwrap_or(1.0);
        let whole = self.diameter(LayoutPoint::is_named_or_free).unwrap_or(1.0);
        if named > MIN_SEPARATION * whole && named > COLLAPSED * self.problem.scale {
            return named;
        }

        // The named points all coincide. If the free points may do so too, then the figure may
        // rightly have no size at all.
        let mut classes = self.free_points().map(|(_, freedom)| freedom.class);
        let first_class = classes.next();
        let are_one_class = classes.all(|class| Some(class) == first_class);
        if are_one_class || !self.problem.points_must_differ {
            whole.max(self.problem.scale)
        } else {
            whole
        }
    }

    fn free_points(&self) -> impl Iterator<Item = (&LayoutPoint, Freedom)> {
        self.problem
            .layout_points
            .iter()
            .filter_map(|point| Some((point, point.free?)))
    }

    /// The residual to minimise for a constraint, in a figure that is about `length` across.
    ///
    /// An inequality that is met with room to spare is inactive, and has none.
    pub fn residual(&self, constraint: &Constraint, length: f64) -> Option<Residual> {
        let row_factor = if constraint.length_power == 1.0 {
            length.recip()
        } else {
            length.powf(-constraint.length_power)
        };
        let mut value = self.value(constraint.row) * row_factor;

        if let ConstraintKind::AtLeast(margin) = constraint.kind {
            let target = MARGIN_OVERSHOOT * margin;
            if value >= target {
                return None;
            }
            value -= target;
        }
        Some(Residual { value, row_factor })
    }

    /// By how much a constraint is violated, relative to `size`.
    pub fn violation(&self, constraint: &Constraint, size: f64) -> f64 {
        let value = self.value(constraint.row) / size.powf(constraint.length_power);
        if value.is_nan() {
            return f64::INFINITY;
        }

        match constraint.kind {
            ConstraintKind::Zero => value.abs(),
            // A strict inequality that misses its margin at all is violated by the whole margin,
            // so that no tolerance can excuse it.
            ConstraintKind::AtLeast(margin) if margin > 0.0 && value < margin => {
                margin - value.min(0.0)
            }
            ConstraintKind::AtLeast(_) => (-value).max(0.0),
        }
    }

    /// The largest violation of any constraint in force.
    pub fn max_violation(&self) -> f64 {
        let size = self.size();
        self.constraints
            .iter()
            .map(|constraint| self.violation(constraint, size))
            .fold(0.0, f64::max)
    }

    /// The first unknown of the later of each two free points that have merged, but must differ.
    pub fn merged_points(&self) -> Vec<usize> {
        if !self.problem.points_must_differ {
            return Vec::new();
        }

        let size = self.diameter(LayoutPoint::is_named_or_free).unwrap_or(1.0);
        let min_distance = (MIN_SEPARATION * size).max(COLLAPSED * self.problem.scale);
        let (positions, freedoms): (Vec<_>, Vec<_>) = self
            .free_points()
            .map(|(point, freedom)| (self.position(point), freedom))
            .unzip();
        let must_differ = |a: usize, b: usize| freedoms[a].class != freedoms[b].class;
        let pairs = close_pairs(&positions, min_distance, must_differ).into_iter();
        pairs
            .map(|[_, later]| freedoms[later].first_unknown)
            .collect()
    }

    /// Whether every constraint holds to within `tolerance`, and no free points have merged.
    pub fn is_feasible(&self, tolerance: f64) -> bool {
        self.max_violation() <= tolerance && self.merged_points().is_empty()
    }

    /// The typical magnitude of each unknown, in a figure that is about `length` across.
    ///
    /// Steps are solved for in these units, so that damping treats lengths and plain numbers alike.
    pub fn variable_scales(&self, length: f64) -> Vec<f64> {
        let kinds = self.problem.unknowns.iter();
        let mut scales: Vec<_> = kinds.map(|kind| kind.scale(length)).collect();
        for (scale, mobility) in scales.iter_mut().zip(&self.mobility) {
            *scale *= mobility;
        }
        scales
    }
}
