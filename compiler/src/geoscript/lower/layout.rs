//! Tells the solver about the points and polygons by which it is to judge a figure's looks.

use hashbrown::{HashMap, HashSet};
use petgraph::unionfind::UnionFind;
use polyvm_runtime::geoscript::{FigureShape, Freedom, LayoutPoint, OrderedPoints};
use polyvm_vm::Span;

use super::problem::ProblemBuilder;
use crate::geoscript::geometry::PointIds;
use crate::geoscript::graph::NodeId;
use crate::geoscript::store::Store;

/// The most corners of a polygon that is recognised by its drawn sides.
const MAX_DRAWN_CORNERS: usize = 12;

/// The equivalence class of each of `points`, under the rules such as `P = Q` among them.
pub(in crate::geoscript) fn classes(store: &Store, points: &[PointIds]) -> Vec<usize> {
    let indices: HashMap<_, _> = points.iter().zip(0..).collect();
    let mut sets = UnionFind::new(points.len());
    for [a, b] in &store.sketch.joined {
        if let (Some(&a), Some(&b)) = (indices.get(a), indices.get(b)) {
            sets.union(a, b);
        }
    }
    points
        .iter()
        .map(|point| sets.find(indices[point]))
        .collect()
}

/// Adds the named points, then the other free points, then the other points and circles that are
/// drawn. Returns the index of each point among the problem's layout points.
pub(super) fn add_whole_layout(
    problem: &mut ProblemBuilder<'_>,
    store: &Store,
) -> HashMap<PointIds, usize> {
    let freedoms = freedoms(problem, store, &store.sketch.free_points);
    let mut indices = HashMap::new();
    let mut seen = HashSet::new();
    let mut add = |at: PointIds, radius: Option<NodeId>, is_named: bool, span: Span| {
        if !seen.insert((at, radius)) {
            return;
        }
        if radius.is_none() {
            indices.insert(at, problem.problem.layout_points.len());
        }
        let point = LayoutPoint {
            at: at.map(|part| problem.add_row(part, span)),
            radius: radius.map(|radius| problem.add_row(radius, span)),
            is_named,
            // A circle's centre, if it is free, has an entry of its own.
            free: freedoms.get(&at).copied().filter(|_| radius.is_none()),
        };
        problem.problem.layout_points.push(point);
    };

    for (name, at) in store.variables.points() {
        add(at, None, true, name.span);
    }
    for &at in &store.sketch.free_points {
        add(at, None, false, Span::default());
    }
    for drawn in store.visible(0) {
        match drawn.shape {
            FigureShape::Point(at, _) => add(at, None, false, drawn.source),
            FigureShape::Circle(center, radius) => add(center, Some(radius), false, drawn.source),
            _ => {}
        }
    }

    for ordering in &store.sketch.orderings {
        let carrier = ordering.carrier.iter();
        let points = ordering.points.iter();
        let ordered = OrderedPoints {
            carrier: carrier
                .map(|&node| problem.add_row(node, Span::default()))
                .collect(),
            points: points
                .map(|at| Some(freedoms.get(at)?.first_unknown))
                .collect(),
        };
        problem.problem.orderings.push(ordered);
    }

    for polygon in polygons(store, &freedoms) {
        let corners = polygon.iter().map(|at| indices[at]).collect();
        problem.problem.polygons.push(corners);
    }
    indices
}

/// Adds just these free `points`, for a problem that is a piece of the figure.
pub(super) fn add_free_points(
    problem: &mut ProblemBuilder<'_>,
    store: &Store,
    points: &[PointIds],
) {
    let freedoms = freedoms(problem, store, points);
    for at in points {
        let point = LayoutPoint {
            at: at.map(|part| problem.add_row(part, Span::default())),
            radius: None,
            is_named: false,
            free: freedoms.get(at).copied(),
        };
        problem.problem.layout_points.push(point);
    }
}

fn freedoms(
    problem: &mut ProblemBuilder<'_>,
    store: &Store,
    points: &[PointIds],
) -> HashMap<PointIds, Freedom> {
    let mut freedoms = HashMap::new();
    for (&at, class) in points.iter().zip(classes(store, points)) {
        if let Some(first_unknown) = problem.extract.copy(at[0]).unknown() {
            freedoms.insert(
                at,
                Freedom {
                    first_unknown,
                    class,
                },
            );
        }
    }
    freedoms
}

/// The polygons that the figure is about.
///
/// First come those that a function such as `triangle` has made, or else the one that the script
/// starts with. The other quadrilaterals whose sides are drawn follow.
fn polygons(store: &Store, freedoms: &HashMap<PointIds, Freedom>) -> Vec<Vec<PointIds>> {
    let mut sides = HashSet::new();
    let mut centers = HashSet::new();
    for drawn in store.visible(0) {
        match drawn.shape {
            FigureShape::Straight(_, [a, b]) => sides.extend([[a, b], [b, a]]),
            FigureShape::Circle(center, _) => centers.extend([center]),
            _ => {}
        }
    }
    let is_outlined = |corners: &[PointIds]| {
        let next = corners.iter().cycle().skip(1);
        corners
            .iter()
            .zip(next)
            .all(|(&a, &b)| sides.contains(&[a, b]))
    };
    let (names, named): (Vec<_>, Vec<_>) = store.variables.points().unzip();

    let mut polygons = store.sketch.polygons.clone();
    if polygons.is_empty() {
        // By custom a polygon starts at A. A circle's centre is seldom a corner.
        let is_corner = |at: &PointIds| freedoms.contains_key(at) && !centers.contains(at);
        let at_a = (0..named.len()).find(|&at| names[at].text == "A" && is_corner(&named[at]));
        let run = &named[at_a
            .or_else(|| named.iter().position(is_corner))
            .unwrap_or(0)..];
        let prefixes = (3..=run.len().min(MAX_DRAWN_CORNERS))
            .rev()
            .map(|count| &run[..count]);
        polygons.extend(prefixes.filter(|it| is_outlined(it)).map(<[_]>::to_vec));
        if polygons.is_empty() {
            let free: Vec<_> = run.iter().copied().filter(is_corner).take(3).collect();
            polygons.extend(undrawn_polygon(store, free, freedoms));
        }
    }

    let mut used: HashSet<_> = polygons.iter().flatten().copied().collect();
    for corners in named.windows(4) {
        if is_outlined(corners) && corners.iter().all(|at| !used.contains(at)) {
            used.extend(corners);
            polygons.push(corners.to_vec());
        }
    }
    polygons
}

/// The triangle of three free points whose sides are not drawn. If they are among more points that
/// must be in order, then it is the polygon of those.
fn undrawn_polygon(
    store: &Store,
    corners: Vec<PointIds>,
    freedoms: &HashMap<PointIds, Freedom>,
) -> Option<Vec<PointIds>> {
    let mut orderings = store
        .sketch
        .orderings
        .iter()
        .map(|ordering| &ordering.points);
    match orderings.find(|points| corners.iter().all(|at| points.contains(at))) {
        Some(points) => points
            .iter()
            .all(|at| freedoms.contains_key(at))
            .then(|| points.clone()),
        None => (corners.len() == 3).then_some(corners),
    }
}
