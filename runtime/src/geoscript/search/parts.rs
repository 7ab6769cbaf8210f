//! Solves the independent parts of a large figure one at a time.
//!
//! Two unknowns are in one part if some chain of constraints or constructed points joins them.
//! Each part is a problem of its own, on the same bytecode. So a thousand separate triangles cost a
//! thousand times what one does, and an unlucky start in one of them spoils no other. The parts
//! that the rules let move are then set out in rows, above those that they do not.

use glam::DVec2;
use hashbrown::HashMap;
use petgraph::unionfind::UnionFind;

use super::descent::ROUGH_TOLERANCE;
use super::{Search, SolveOutcome};
use crate::geoscript::evaluator::{Evaluator, SolverResult};
use crate::geoscript::problem::{
    Constraint, Freedom, JacobianRow, LayoutPoint, OrderedPoints, Problem, UnknownKind,
};
use crate::geoscript::proximity::bounds;

/// The gap between two parts, relative to a typical length. It is random so that single points do
/// not line up.
const GAP_RANGE: std::ops::Range<f64> = 0.3..0.7;

/// An independent part of a problem.
pub(super) struct Part {
    problem: Problem,
    /// The index in the whole problem of each of its unknowns.
    unknowns: Vec<usize>,
    /// The index in this part of each row of the whole problem that it has.
    rows: HashMap<usize, usize>,
}

/// The connected components of `whole`. Whatever has no unknown at all goes with the first.
pub(super) fn split(whole: &Problem) -> Vec<Part> {
    let sets = connect(whole);
    let mut parts: Vec<Part> = Vec::new();
    let mut part_of_set = HashMap::new();
    let mut local_unknowns = Vec::new();
    for (unknown, &kind) in whole.unknowns.iter().enumerate() {
        let index = *part_of_set.entry(sets.find(unknown)).or_insert(parts.len());
        if index == parts.len() {
            parts.push(Part::empty(whole));
        }
        let part = &mut parts[index];
        local_unknowns.push(part.unknowns.len());
        part.unknowns.push(unknown);
        part.problem.unknowns.push(kind);
        part.problem.globals.push(whole.globals[unknown]);
    }
    if parts.len() < 2 {
        return parts;
    }

    let part_of = |owner: Option<usize>| owner.map_or(0, |owner| part_of_set[&sets.find(owner)]);
    let owner_of_point = |point: &LayoutPoint| point.rows().find_map(|row| whole.rows[row].owner);
    for constraint in &whole.constraints {
        let part = &mut parts[part_of(whole.rows[constraint.row].owner)];
        let row = part.add_row(whole, constraint.row, &local_unknowns);
        part.problem
            .constraints
            .push(Constraint { row, ..*constraint });
    }

    let mut local_points = Vec::new();
    for point in &whole.layout_points {
        let part = &mut parts[part_of(owner_of_point(point))];
        let mut add_row = |row| part.add_row(whole, row, &local_unknowns);
        let local = LayoutPoint {
            at: point.at.map(&mut add_row),
            radius: point.radius.map(add_row),
            is_named: point.is_named,
            free: point.free.map(|freedom| Freedom {
                first_unknown: local_unknowns[freedom.first_unknown],
                ..freedom
            }),
        };
        local_points.push(part.problem.layout_points.len());
        part.problem.layout_points.push(local);
    }

    for polygon in &whole.polygons {
        let owners = polygon
            .iter()
            .map(|&at| owner_of_point(&whole.layout_points[at]));
        if let Some(owners) = owners.collect::<Option<Vec<_>>>() {
            let corners = polygon.iter().map(|&at| local_points[at]).collect();
            parts[part_of(Some(owners[0]))]
                .problem
                .polygons
                .push(corners);
        }
    }
    for OrderedPoints { carrier, points } in &whole.orderings {
        if let Some(&first) = points.iter().flatten().next() {
            let part = &mut parts[part_of(Some(first))];
            let carrier = carrier
                .iter()
                .map(|&row| part.add_row(whole, row, &local_unknowns));
            let ordering = OrderedPoints {
                carrier: carrier.collect(),
                points: points.iter().map(|&at| Some(local_unknowns[at?])).collect(),
            };
            part.problem.orderings.push(ordering);
        }
    }
    parts
}

/// Puts the unknowns that must be solved together in one set.
fn connect(problem: &Problem) -> UnionFind<usize> {
    let mut sets = UnionFind::new(problem.unknowns.len());
    let mut join = |unknowns: &mut dyn Iterator<Item = usize>| {
        unknowns.reduce(|a, b| {
            sets.union(a, b);
            b
        })
    };
    let owner = |row: usize| problem.rows[row].owner;

    for row in &problem.rows {
        join(&mut row.partials.iter().map(|entry| entry.0).chain(row.owner));
    }
    for (unknown, &kind) in problem.unknowns.iter().enumerate() {
        join(&mut (unknown..).take(kind.width()));
    }
    for point in &problem.layout_points {
        join(&mut point.rows().filter_map(owner));
    }
    for polygon in &problem.polygons {
        let corners = polygon.iter().map(|&at| &problem.layout_points[at]);
        join(&mut corners.flat_map(LayoutPoint::rows).filter_map(owner));
    }
    for OrderedPoints { carrier, points } in &problem.orderings {
        let carrier = carrier.iter().filter_map(|&row| owner(row));
        join(&mut carrier.chain(points.iter().flatten().copied()));
    }
    sets
}

impl Part {
    fn empty(whole: &Problem) -> Self {
        Self {
            problem: Problem {
                scale: whole.scale,
                points_must_differ: whole.points_must_differ,
                ..Problem::default()
            },
            unknowns: Vec::new(),
            rows: HashMap::new(),
        }
    }

    /// The index in this part of a row of the whole problem, which is copied if it is new here.
    fn add_row(&mut self, whole: &Problem, index: usize, local_unknowns: &[usize]) -> usize {
        let problem = &mut self.problem;
        *self.rows.entry(index).or_insert_with(|| {
            let row = &whole.rows[index];
            if !problem.stages.contains(&row.stage) {
                problem.stages.push(row.stage);
            }
            let partials = row.partials.iter();
            problem.rows.push(JacobianRow {
                partials: partials
                    .map(|&(at, global)| (local_unknowns[at], global))
                    .collect(),
                owner: row.owner.map(|owner| local_unknowns[owner]),
                ..*row
            });
            problem.rows.len() - 1
        })
    }
}

/// A part with its solution.
struct SolvedPart<'a> {
    part: &'a Part,
    unknowns: Vec<f64>,
    bounds: [DVec2; 2],
}

impl Search<'_> {
    /// Solves each of the `parts`, and returns all their unknowns or the first conflict.
    ///
    /// No part has seen the others, so the caller must still check the whole.
    pub(super) fn solve_parts(&mut self, parts: &[Part]) -> SolverResult<SolveOutcome> {
        let mut solved = Vec::new();
        for part in parts {
            let mut search = Search {
                evaluator: Evaluator::new(&part.problem, self.evaluator.vm),
                sampler: self.sampler,
            };
            let Some(unknowns) = search.multi_start()? else {
                return search.conflict();
            };
            search.evaluator.evaluate(&unknowns)?;
            solved.push(SolvedPart {
                part,
                unknowns,
                bounds: bounds(&search.evaluator.outline()).unwrap_or_default(),
            });
        }
        self.arrange(&mut solved)?;

        let mut unknowns = vec![0.0; self.evaluator.problem.unknowns.len()];
        for solved in &solved {
            for (&index, &value) in solved.part.unknowns.iter().zip(&solved.unknowns) {
                unknowns[index] = value;
            }
        }
        Ok(SolveOutcome::Found(unknowns))
    }

    /// Shelf packing: sets the movable parts side by side, in rows that fill a square.
    fn arrange(&mut self, parts: &mut [SolvedPart<'_>]) -> SolverResult<()> {
        let scale = self.evaluator.problem.scale;
        let mut pinned = Vec::new();
        let mut movable = Vec::new();
        let mut area = 0.0;
        for part in parts {
            let [low, high] = part.bounds;
            let room = high - low + GAP_RANGE.end * scale;
            if self.shifted(part, room)?.is_some() {
                area += room.element_product();
                movable.push(part);
            } else {
                pinned.extend(part.bounds);
            }
        }

        let [low, high] = bounds(&pinned).unwrap_or_default();
        let right_edge = low.x + area.sqrt().max(high.x - low.x);
        let mut cursor = DVec2::new(low.x, high.y);
        let mut top = high.y;
        for part in movable {
            if cursor.x > right_edge {
                cursor = DVec2::new(low.x, top);
            }
            let gap = [(); 2].map(|()| self.sampler.uniform(GAP_RANGE) * scale);
            let shift = cursor + DVec2::from(gap) - part.bounds[0];
            if let Some(moved) = self.shifted(part, shift)? {
                part.unknowns = moved;
                cursor.x = part.bounds[1].x + shift.x;
                top = top.max(part.bounds[1].y + shift.y);
            }
        }
        Ok(())
    }

    /// The part's unknowns with every point moved by `shift`, if its rules then still hold.
    fn shifted(&mut self, solved: &SolvedPart<'_>, shift: DVec2) -> SolverResult<Option<Vec<f64>>> {
        let problem = &solved.part.problem;
        let mut moved = solved.unknowns.clone();
        for (value, kind) in moved.iter_mut().zip(&problem.unknowns) {
            match kind {
                UnknownKind::X => *value += shift.x,
                UnknownKind::Y => *value += shift.y,
                UnknownKind::Radius | UnknownKind::Real => {}
            }
        }
        let mut evaluator = Evaluator::new(problem, self.evaluator.vm);
        evaluator.evaluate(&moved)?;
        Ok(evaluator.is_feasible(ROUGH_TOLERANCE).then_some(moved))
    }
}
