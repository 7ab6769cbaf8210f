//! Drags a point of a solved figure, by continuation.
//!
//! The point is pulled a short way towards its goal, and the constraints are restored, again and
//! again. Short steps keep the figure on the same branch of the solutions, so nothing flips over.
//!
//! Which other points give way follows the order of the script, as it does in a construction. With
//! `D on Segment(BC)`, dragging D slides it along BC, while dragging B takes D along. A point that
//! has no freedom of its own, such as a midpoint, moves those that it depends on.

use glam::DVec2;
use polyvm_vm::{RunError, Vm};

use super::Search;
use crate::geoscript::evaluator::Evaluator;
use crate::geoscript::initial_guess::GuessSampler;
use crate::geoscript::levenberg_marquardt::{Objective, Pull, minimise};
use crate::geoscript::problem::{ConstraintKind, LayoutPoint, Problem};

/// How far the point should move in one step, relative to the figure's size.
const STRIDE: f64 = 0.08;

/// The most by which the reach of the pull changes from one step to the next. A point whose locus
/// runs across the pull moves only a little of the way, so it is then pulled from further off.
const REACH_FACTOR: f64 = 4.0;

/// A step that gains less than this, relative to the figure's size, is the last. It is a small
/// fraction of a pixel.
const MIN_PROGRESS: f64 = 1e-5;

/// The most steps in one call, which is enough to cross the figure twice.
const MAX_STRIDES: usize = 32;

/// The weight of the pull. It is weak, so that the figure stays close to its constraints.
const PULL_WEIGHT: f64 = 0.03;

/// The steps of the descent within one stride.
const PULL_STEPS: usize = 20;

/// How readily a later point without constraints of its own moves, relative to one that has some.
/// It gives way only where those cannot.
const RELUCTANCE: f64 = 0.02;

/// Moves the layout point with this index as near to `goal` as the constraints allow.
///
/// `unknowns` are a solution, and they remain one. The VM is left holding them.
pub fn drag(
    problem: &Problem,
    vm: &mut Vm,
    unknowns: &mut Vec<f64>,
    point: usize,
    goal: DVec2,
) -> Result<(), RunError> {
    let point = problem.layout_points[point];
    let mut search = Search {
        evaluator: Evaluator::new(problem, vm),
        sampler: &mut GuessSampler::new(0),
    };
    search.evaluator.mobility = mobility(problem, &point);
    search.evaluator.evaluate(unknowns)?;
    let length = search.characteristic_length();
    let mut position = search.evaluator.position(&point);
    let stride = STRIDE * length;
    let mut reach = stride;

    for _ in 0..MAX_STRIDES {
        let objective = Objective {
            pull: Some(Pull {
                point,
                goal: position.move_towards(goal, reach),
                weight: PULL_WEIGHT,
            }),
            ..Objective::new(length, PULL_STEPS)
        };
        let mut moved = unknowns.clone();
        minimise(&mut search.evaluator, &mut moved, objective)?;
        if !(search.restore_feasibility(&mut moved, length)?
            && search.polish_and_verify(&mut moved)?)
        {
            reach /= REACH_FACTOR;
            if reach < MIN_PROGRESS * length {
                break;
            }
            continue;
        }

        let reached = search.evaluator.position(&point);
        let progress = position.distance(goal) - reached.distance(goal);
        if progress > 0.0 {
            *unknowns = moved;
        }
        // Once the pull has been to the goal itself, the point is as near as it can come.
        if progress < MIN_PROGRESS * length || position.distance(goal) <= reach {
            break;
        }
        reach *= (stride / position.distance(reached)).clamp(1.0 / REACH_FACTOR, REACH_FACTOR);
        position = reached;
    }
    search.evaluator.evaluate(unknowns)
}

/// How readily each unknown moves while `point` is dragged. If it is empty, they all move alike.
fn mobility(problem: &Problem, point: &LayoutPoint) -> Vec<f64> {
    let mut equations = vec![0; problem.unknowns.len()];
    for constraint in &problem.constraints {
        if let Some(owner) = problem.rows[constraint.row].owner
            && constraint.kind == ConstraintKind::Zero
        {
            for count in &mut equations[owner..][..problem.unknowns[owner].width()] {
                *count += 1;
            }
        }
    }

    let dragged = point.free.map(|freedom| freedom.first_unknown);
    let Some(dragged) = dragged.filter(|&first| equations[first] < 2) else {
        return Vec::new();
    };
    let mobility_of = |(unknown, &count): (usize, &usize)| match unknown.checked_sub(dragged) {
        None => 0.0,
        Some(2..) if count == 0 => RELUCTANCE,
        Some(_) => 1.0,
    };
    equations.iter().enumerate().map(mobility_of).collect()
}
