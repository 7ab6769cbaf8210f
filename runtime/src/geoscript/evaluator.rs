//! Calls a figure's bytecode, and judges what it gives.

use glam::DVec2;
use polyvm_vm::{Global, RunError, Value, Vm};

use super::problem::{Constraint, Demand, Problem, Spot, Unknown};

/// Free points closer than this, against the figure's size, have merged.
const MIN_SEPARATION: f64 = 1.2e-4;

pub(super) type Solved<T> = Result<T, RunError>;

pub(super) struct Evaluator<'a> {
    pub problem: &'a Problem,
    /// The constraints in force, which are fewer than the problem's while a conflict is narrowed down.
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

    pub fn evaluate(&mut self, unknowns: &[f64], with_slopes: bool) -> Solved<()> {
        for (global, &value) in (self.problem.first_unknown..).zip(unknowns) {
            self.vm.set_global(Global(global), Value::Float(value));
        }
        self.vm
            .call(
                if with_slopes {
                    self.problem.slopes
                } else {
                    self.problem.values
                },
                &[],
            )
            .map(drop)
    }

    #[inline]
    fn read(&self, global: Global) -> f64 {
        if let Value::Float(value) = self.vm.global(global) {
            value
        } else {
            f64::NAN
        }
    }

    #[inline]
    pub fn value(&self, row: usize) -> f64 {
        self.read(self.problem.rows[row].value)
    }

    /// A slope that is not finite, as at the tip of a cone, counts as none.
    pub fn slopes(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let slopes = self.problem.rows[row]
            .slopes
            .iter()
            .map(|&(unknown, global)| (unknown, self.read(global)));
        slopes.filter(|(_, slope)| slope.is_finite())
    }

    pub fn position(&self, spot: &Spot) -> DVec2 {
        DVec2::from(spot.at.map(|row| self.value(row)))
    }

    /// The largest distance between two of the chosen spots, if there are two.
    pub fn diameter(&self, is_chosen: impl Fn(&Spot) -> bool) -> Option<f64> {
        let points: Vec<_> = self
            .problem
            .spots
            .iter()
            .filter(|spot| is_chosen(spot))
            .map(|spot| self.position(spot))
            .collect();
        let distances = points
            .iter()
            .enumerate()
            .flat_map(|(index, a)| points[..index].iter().map(|b| a.distance_squared(*b)));
        distances
            .reduce(|a, b| if a > b || a.is_nan() { a } else { b })
            .map(f64::sqrt)
    }

    /// What errors are measured against. Named points that all coincide have no size of their own.
    pub fn size(&self) -> f64 {
        let named = self.diameter(|spot| spot.is_named).unwrap_or(1.0);
        let whole = self
            .diameter(|spot| spot.is_named || spot.free.is_some())
            .unwrap_or(1.0);
        let are_all_one = self
            .free_spots()
            .all(|(_, class)| Some(class) == self.free_spots().next().map(|first| first.1));
        match named {
            _ if named > MIN_SEPARATION * whole && named > 1e-9 * self.problem.scale => named,
            _ if are_all_one || !self.problem.points_must_differ => whole.max(self.problem.scale),
            _ => whole,
        }
    }

    fn free_spots(&self) -> impl Iterator<Item = (&Spot, usize)> {
        self.problem
            .spots
            .iter()
            .filter_map(|spot| Some((spot, spot.free?.1)))
    }

    /// By how much a constraint is broken, against `size`. Falling short of a margin by rounding is not breaking it.
    pub fn error(&self, constraint: &Constraint, size: f64) -> f64 {
        let value = self.value(constraint.row) / size.powf(constraint.power);
        match constraint.demand {
            _ if value.is_nan() => f64::INFINITY,
            Demand::Zero => value.abs(),
            Demand::AtLeast(margin) if margin > 0.0 && value < margin => margin - value.min(0.0),
            Demand::AtLeast(_) => (-value).max(0.0),
        }
    }

    pub fn residual(&self) -> f64 {
        let size = self.size();
        self.constraints
            .iter()
            .map(|constraint| self.error(constraint, size))
            .fold(0.0, f64::max)
    }

    /// The first unknowns of free points that have merged although they must differ.
    pub fn merged_points(&self) -> Vec<usize> {
        let size = self
            .diameter(|spot| spot.is_named || spot.free.is_some())
            .unwrap_or(1.0);
        let least = (MIN_SEPARATION * size).max(1e-9 * self.problem.scale);
        let free: Vec<_> = self
            .free_spots()
            .filter(|_| self.problem.points_must_differ)
            .map(|(spot, _)| (self.position(spot), spot.free))
            .collect();
        let has_merged = |&&(at, own): &&(DVec2, Option<(usize, usize)>)| {
            free.iter().any(|&(other, its)| {
                its.map(|free| free.1) != own.map(|free| free.1)
                    && (at.distance(other) < least || at.is_nan())
            })
        };
        free.iter()
            .filter(has_merged)
            .filter_map(|(_, free)| Some((*free)?.0))
            .collect()
    }

    /// Whether the last evaluation is a figure, with errors up to `tolerance`.
    pub fn is_figure(&self, tolerance: f64) -> bool {
        self.residual() <= tolerance && self.merged_points().is_empty()
    }

    /// How far each unknown goes in one unit of the solver's own, in which a figure is about 1 across.
    pub fn units(&self, length: f64) -> Vec<f64> {
        self.problem
            .unknowns
            .iter()
            .map(|&unknown| {
                if unknown == Unknown::Real {
                    1.0
                } else {
                    length
                }
            })
            .collect()
    }
}
