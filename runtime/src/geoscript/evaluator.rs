//! Runs a figure's bytecode, and measures how far the result violates the constraints.

use glam::DVec2;
use polyvm_vm::{Global, RunError, Value, Vm};

use super::problem::{Constraint, ConstraintKind, Freedom, LayoutPoint, Problem, UnknownKind};

/// Free points closer than this, relative to the figure's size, have merged. The language sets the
/// limit at about 1e-4.
const MIN_SEPARATION: f64 = 1.2e-4;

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
    vm: &'a mut Vm,
}

impl<'a> Evaluator<'a> {
    pub fn new(problem: &'a Problem, vm: &'a mut Vm) -> Self {
        Self {
            problem,
            constraints: problem.constraints.clone(),
            vm,
        }
    }

    /// Computes the value of every row at `unknowns`.
    pub fn evaluate(&mut self, unknowns: &[f64]) -> SolverResult<()> {
        self.set_unknowns(unknowns);
        self.vm.call(self.problem.values_function, &[])?;
        Ok(())
    }

    /// Computes the value and the partial derivatives of every row at `unknowns`.
    pub fn evaluate_with_jacobian(&mut self, unknowns: &[f64]) -> SolverResult<()> {
        self.set_unknowns(unknowns);
        self.vm.call(self.problem.jacobian_function, &[])?;
        Ok(())
    }

    fn set_unknowns(&mut self, unknowns: &[f64]) {
        for (global, &value) in (self.problem.first_unknown..).zip(unknowns) {
            self.vm.set_global(Global(global), Value::Float(value));
        }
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
        if positions.len() < 2 {
            return None;
        }

        let mut largest = 0.0;
        for (index, a) in positions.iter().enumerate() {
            for b in &positions[..index] {
                let squared = a.distance_squared(*b);
                // Unlike `f64::max`, this lets a NaN through.
                if squared > largest || squared.is_nan() {
                    largest = squared;
                }
            }
        }
        Some(largest.sqrt())
    }

    /// The diameter of the free points, unless it is zero. This is a measure of the figure's size
    /// that a distant constructed point, such as where near-parallel lines cross, cannot inflate.
    pub fn free_diameter(&self) -> Option<f64> {
        self.diameter(LayoutPoint::is_free)
            .filter(|&diameter| diameter > 0.0)
    }

    /// The figure's size, which violations are relative to: normally that of the named points.
    pub fn size(&self) -> f64 {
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

    /// The first unknown of each free point that has merged with one that it must differ from.
    pub fn merged_points(&self) -> Vec<usize> {
        if !self.problem.points_must_differ {
            return Vec::new();
        }

        let size = self.diameter(LayoutPoint::is_named_or_free).unwrap_or(1.0);
        let min_distance = (MIN_SEPARATION * size).max(COLLAPSED * self.problem.scale);
        let free: Vec<_> = self
            .free_points()
            .map(|(point, freedom)| (self.position(point), freedom))
            .collect();

        let mut merged = Vec::new();
        for &(at, freedom) in &free {
            let has_merged = free.iter().any(|&(other_at, other)| {
                other.class != freedom.class
                    && (at.distance(other_at) < min_distance || at.is_nan())
            });
            if has_merged {
                merged.push(freedom.first_unknown);
            }
        }
        merged
    }

    /// Whether every constraint holds to within `tolerance`, and no free points have merged.
    pub fn is_feasible(&self, tolerance: f64) -> bool {
        self.max_violation() <= tolerance && self.merged_points().is_empty()
    }

    /// The typical magnitude of each unknown, in a figure that is about `length` across.
    ///
    /// Steps are solved for in these units, so that damping treats lengths and plain numbers alike.
    pub fn variable_scales(&self, length: f64) -> Vec<f64> {
        let scale = |kind: &UnknownKind| match kind {
            UnknownKind::X | UnknownKind::Y | UnknownKind::Radius => length,
            UnknownKind::Real => 1.0,
        };
        self.problem.unknowns.iter().map(scale).collect()
    }
}
