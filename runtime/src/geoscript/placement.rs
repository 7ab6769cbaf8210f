//! A constructive initial guess: places one point after another, as with ruler and compasses.
//!
//! A constraint is *owned* by the last point or number that it depends on. With the earlier ones
//! fixed, those that a point owns are a problem in just two unknowns, whose solution is where its
//! loci meet. Of several such solutions, one that is clear of the earlier points is taken.
//!
//! For `let P = Point(); KP = KA; LP = LA;` the loci of P are two circles, which meet at A and at
//! one more point. A joint descent lands on A half the time, and with five such points it nearly
//! always fails. Here P is simply tried again until it is the other one.
//!
//! A point that owns too many constraints is left where it fits them best, for the descent to mend.

use glam::{DMat2, DVec2};

use super::evaluator::{Evaluator, MIN_SEPARATION, SolverResult};
use super::initial_guess::GuessSampler;
use super::problem::{Constraint, LayoutPoint, UnknownKind};
use super::proximity::{PointGrid, centroid};

/// The guesses for one point. Each finds the wanted one of two intersections half the time.
const TRIES: usize = 6;

/// The guesses for a point that has found no place but on top of another.
const MAX_TRIES: usize = 24;

/// A point has room if the others are this far away, relative to a typical length.
const ROOM: f64 = 0.05;

/// The same in a large figure, where nothing else will spread the points out.
const ROOM_IN_LARGE_FIGURE: f64 = 0.55;

/// A point is on top of another within this multiple of the least separation. The figure is still
/// growing, and the separation is relative to its final size.
const MERGE_MARGIN: f64 = 4.0;

/// The steps towards one intersection. Convergence is quadratic unless the loci touch.
const MAX_STEPS: usize = 16;

/// Below this cost the residuals are rounding error, and below the second they count as met.
const EXACT_COST: f64 = 1e-29;
const MET_COST: f64 = 1e-8;

/// The damping is the cost, within these bounds. The lower keeps the matrix invertible for a point
/// with one locus, and the upper lets a distant point arrive in a few steps.
const MIN_DAMPING: f64 = 1e-10;
const MAX_DAMPING: f64 = 2e-3;

/// One place for a point, or one value for a number.
#[derive(Clone, Copy)]
struct Place {
    /// A number has only an x.
    at: DVec2,
    cost: f64,
    clearance: f64,
}

impl Place {
    /// Greater is better: first that the constraints are met, and then the room.
    fn merit(self) -> (f64, f64) {
        (-self.cost.max(MET_COST), self.clearance)
    }
}

struct Placer<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    sampler: &'a mut GuessSampler,
    length: f64,
    placed: PointGrid,
    /// The free point that was placed last.
    previous: DVec2,
    /// The greatest distance of a free point from the origin so far.
    reach: f64,
}

/// Moves each point and number, from the unknown `first` on, to where its own constraints hold.
pub(super) fn place_in_turn(
    evaluator: &mut Evaluator<'_>,
    sampler: &mut GuessSampler,
    unknowns: &mut [f64],
    first: usize,
    length: f64,
) -> SolverResult<()> {
    let problem = evaluator.problem;
    let mut constraints_of = vec![Vec::new(); unknowns.len()];
    for &constraint in &evaluator.constraints {
        if let Some(owner) = problem.rows[constraint.row].owner {
            constraints_of[owner].push(constraint);
        }
    }
    let mut points_of = vec![Vec::new(); unknowns.len()];
    for point in &problem.layout_points {
        let owner = point.at.iter().map(|&row| problem.rows[row].owner).max();
        if let Some(owner) = owner.flatten().filter(|_| point.is_named_or_free()) {
            points_of[owner].push(*point);
        }
    }

    // Points that must be in order have been placed together, which one by one would spoil.
    let mut stays: Vec<_> = (0..unknowns.len()).map(|index| index < first).collect();
    if problem.is_large() {
        for ordering in &problem.orderings {
            for &point in ordering.points.iter().flatten() {
                stays[point] = true;
            }
        }
    }

    evaluator.set_unknowns(0, unknowns);
    let mut placer = Placer {
        evaluator,
        sampler,
        length,
        placed: PointGrid::new(length),
        previous: DVec2::ZERO,
        reach: 0.0,
    };
    for (owner, &kind) in problem.unknowns.iter().enumerate() {
        if kind != UnknownKind::Y && !stays[owner] {
            placer.place(owner, &constraints_of[owner], unknowns)?;
        }
        placer.record(&points_of[owner])?;
    }
    Ok(())
}

impl Placer<'_, '_> {
    /// Notes points whose positions are now settled, so that later ones keep away from them.
    fn record(&mut self, points: &[LayoutPoint]) -> SolverResult<()> {
        let rows = points.iter().flat_map(|point| point.at);
        self.evaluator.evaluate_rows(rows)?;
        for point in points {
            let at = self.evaluator.position(point);
            self.placed.insert(at);
            if point.is_free() {
                self.previous = at;
                self.reach = self.reach.max(at.length());
            }
        }
        Ok(())
    }

    /// Gives the point or number that starts at the unknown `owner` the best place of a few.
    fn place(
        &mut self,
        owner: usize,
        constraints: &[Constraint],
        unknowns: &mut [f64],
    ) -> SolverResult<()> {
        let problem = self.evaluator.problem;
        let kind = problem.unknowns[owner];
        let is_large = problem.is_large();
        if constraints.is_empty() && !is_large {
            return Ok(());
        }
        let room = self.length * if is_large { ROOM_IN_LARGE_FIGURE } else { ROOM };
        let center = self.center_of_neighbours(owner, constraints, unknowns);
        let values = &mut unknowns[owner..][..kind.width()];

        let mut guess = DVec2::new(values[0], values[values.len() - 1]);
        let mut best: Option<Place> = None;
        for attempt in 1..=MAX_TRIES {
            // In a small figure the first guess may have been chosen for its shape.
            if is_large || attempt > 1 {
                guess.x = self.sampler.guess(kind, center, 2.0 * self.length);
                guess.y = self
                    .sampler
                    .guess(UnknownKind::Y, center, 2.0 * self.length);
            }
            let place = self.descend(owner, constraints, guess)?;
            if place.cost.is_finite() && best.is_none_or(|best| place.merit() > best.merit()) {
                best = Some(place);
            }

            let Some(best) = best else { continue };
            let has_merged = best.clearance < MERGE_MARGIN * MIN_SEPARATION * self.reach;
            let is_good = best.cost <= MET_COST && best.clearance >= room;
            if is_good || (attempt >= TRIES && !has_merged) {
                break;
            }
        }

        if let Some(best) = best {
            values.copy_from_slice(&best.at.as_ref()[..kind.width()]);
        }
        self.evaluator.set_unknowns(owner, values);
        Ok(())
    }

    /// The centroid of the earlier points that the constraints mention, or else the previous point.
    fn center_of_neighbours(
        &self,
        owner: usize,
        constraints: &[Constraint],
        unknowns: &[f64],
    ) -> DVec2 {
        let problem = self.evaluator.problem;
        let neighbours: Vec<_> = constraints
            .iter()
            .flat_map(|constraint| &problem.rows[constraint.row].partials)
            .filter(|&&(unknown, _)| unknown < owner && problem.unknowns[unknown] == UnknownKind::X)
            .map(|&(unknown, _)| DVec2::from_slice(&unknowns[unknown..]))
            .collect();
        if neighbours.is_empty() {
            self.previous
        } else {
            centroid(&neighbours)
        }
    }

    /// Damped Gauss-Newton steps from `at`, in the one or two unknowns that start at `owner`.
    fn descend(
        &mut self,
        owner: usize,
        constraints: &[Constraint],
        mut at: DVec2,
    ) -> SolverResult<Place> {
        let evaluator = &mut *self.evaluator;
        let kind = evaluator.problem.unknowns[owner];
        let scale = kind.scale(self.length);

        let mut cost = 0.0;
        for step in 0..=MAX_STEPS {
            evaluator.set_unknowns(owner, &at.as_ref()[..kind.width()]);
            evaluator.evaluate_rows(constraints.iter().map(|constraint| constraint.row))?;

            cost = 0.0;
            let mut matrix = DMat2::ZERO;
            let mut gradient = DVec2::ZERO;
            for constraint in constraints {
                if let Some(residual) = evaluator.residual(constraint, self.length) {
                    let row = evaluator.gradient_at(constraint.row, owner);
                    let row = row * residual.row_factor * scale;
                    cost += residual.value * residual.value;
                    matrix += DMat2::from_cols(row * row.x, row * row.y);
                    gradient += row * residual.value;
                }
            }
            if cost < EXACT_COST || !cost.is_finite() || step == MAX_STEPS {
                break;
            }
            let damping = DMat2::IDENTITY * cost.clamp(MIN_DAMPING, MAX_DAMPING);
            let next = at - (matrix + damping).inverse() * gradient * scale;
            if next == at || !next.is_finite() {
                break;
            }
            at = next;
        }

        let clearance = match kind {
            UnknownKind::X => self.placed.clearance(at),
            _ => self.length,
        };
        Ok(Place {
            at,
            cost,
            clearance,
        })
    }
}
