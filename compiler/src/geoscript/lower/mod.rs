//! Lowers the store, or a piece of it, to a problem for the solver and functions over globals.
//!
//! Each stage of the problem has two functions. The first computes the values that the solver
//! watches: the residuals, and the positions that legibility depends on. The second computes the
//! same with their Jacobian. One more function runs only at the solution, and computes every number
//! of the finished figure.

mod autodiff;
mod emit;
mod extract;
mod layout;
mod problem;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::geoscript::{Problem, UnknownKind};
use polyvm_vm::{Global, Span};

use self::emit::Outputs;
use self::extract::Extract;
pub(super) use self::layout::classes;
use self::problem::ProblemBuilder;
use super::checks::Claim;
use super::compiled::{CompiledClaim, CompiledFigure, Results};
use super::elaborate::Addition;
use super::graph::{ExprGraph, GraphNode, NodeId};
use super::store::{Mark, Store};
use crate::codegen::Builder;
use crate::syntax::tokens::Parsed;

/// A node to compute at the solution. If it must be finite, it has the place to blame.
type Wanted = (NodeId, Option<Span>);

/// Lowers the whole figure, with its checks and the queries of the last input.
pub(super) fn lower_whole(
    builder: &mut Builder,
    store: &Store,
    addition: &Addition,
) -> Parsed<CompiledFigure> {
    let sketch = &store.sketch;
    let graph = ExprGraph::default();
    let extract = Extract::new(&store.graph, &graph, &|_, _| None);
    let mut problem = ProblemBuilder::new(builder, extract, sketch.unknowns.clone());
    problem.add_conditions(sketch.conditions.iter().copied());
    let layout_indices = layout::add_whole_layout(&mut problem, store);

    let mut figure = finish(
        builder,
        store,
        problem,
        wanted_since(store, Mark::default()),
        addition,
    )?;
    figure.layout_indices = layout_indices;
    for check in &store.checks {
        let claims = check.claims.iter();
        let claims = claims.map(|claim| lower_claim(builder, store, claim, &figure.problem));
        let claims = claims.collect::<Parsed<_>>()?;
        figure.checks.push(claims);
    }
    Ok(figure)
}

/// Lowers what the last input has added, and all that depends on the `movable` unknowns.
///
/// Those must be sorted, and include the new ones. Whatever does not depend on them keeps the value
/// that it has in the store, so the program's size follows what may change, not the whole figure.
pub(super) fn lower_piece(
    builder: &mut Builder,
    store: &Store,
    addition: &Addition,
    movable: &[usize],
) -> Parsed<CompiledFigure> {
    let sketch = &store.sketch;
    let node_of = |index: usize| store.graph.unknown(index).id;
    let moving = store
        .graph
        .dependents(movable.iter().map(|&index| node_of(index)));
    let substitute = |id: NodeId, node: GraphNode| match node {
        GraphNode::Constant(_) => None,
        GraphNode::Unknown(index) if let Ok(local) = movable.binary_search(&index) => {
            Some(GraphNode::Unknown(local))
        }
        _ if moving.contains(&id) => None,
        _ => store
            .known(id)
            .map(|value| GraphNode::Known(value.to_bits())),
    };
    let mut moving: Vec<_> = moving.iter().copied().collect();
    moving.sort_unstable();

    let graph = ExprGraph::default();
    let extract = Extract::new(&store.graph, &graph, &substitute);
    let kinds = movable
        .iter()
        .map(|&index| sketch.unknowns[index])
        .collect();
    let mut problem = ProblemBuilder::new(builder, extract, kinds);

    let mut conditions: Vec<_> =
        (addition.start.sketch.conditions..sketch.conditions.len()).collect();
    conditions.extend(moving.iter().flat_map(|&node| sketch.conditions_on(node)));
    conditions.sort_unstable();
    conditions.dedup();
    problem.add_conditions(conditions.into_iter().map(|index| sketch.conditions[index]));

    let firsts = movable
        .iter()
        .filter(|&&index| sketch.unknowns[index] == UnknownKind::X);
    let points: Vec<_> = firsts
        .map(|&first| [node_of(first), node_of(first + 1)])
        .collect();
    if !points.is_empty() {
        layout::add_free_points(&mut problem, store, &points);
    }

    let mut wanted = wanted_since(store, addition.start);
    let stale = moving
        .into_iter()
        .filter(|&node| store.known(node).is_some());
    wanted.extend(stale.map(|node| (node, None)));
    finish(builder, store, problem, wanted, addition)
}

/// The nodes of the variables, the picture and the unknowns that have been added since `mark`.
fn wanted_since(store: &Store, mark: Mark) -> Vec<Wanted> {
    let mut wanted = Vec::new();
    for (name, value) in store.variables.after(mark.variables) {
        let is_reported = value.as_point().is_some() || value.as_number().is_some();
        wanted.extend(
            value
                .nodes
                .iter()
                .map(|&node| (node, is_reported.then_some(name.span))),
        );
    }
    for drawn in store.visible(mark.sketch.drawn) {
        let nodes = drawn.shape.numbers().into_iter();
        wanted.extend(nodes.map(|node| (node, Some(drawn.source))));
    }
    for stated in &store.sketch.stated[mark.sketch.stated..] {
        stated.map(|node| wanted.push((node, None)));
    }
    for index in mark.sketch.unknowns..store.sketch.unknowns.len() {
        wanted.push((store.graph.unknown(index).id, None));
    }
    wanted
}

/// Emits the problem's functions, and the one that computes the `wanted` nodes and the queries.
fn finish(
    builder: &mut Builder,
    store: &Store,
    mut problem: ProblemBuilder<'_>,
    wanted: Vec<Wanted>,
    addition: &Addition,
) -> Parsed<CompiledFigure> {
    problem.problem.scale = store.sketch.scale();
    problem.problem.points_must_differ = store.flags.points_must_differ();
    problem.emit_stages(builder)?;

    let queries = addition.queries.iter().flat_map(|value| &value.nodes);
    let all = wanted
        .iter()
        .copied()
        .chain(queries.map(|&node| (node, None)));
    let results = lower_results(builder, &mut problem, "figure", all);

    let mut seen = HashSet::new();
    Ok(CompiledFigure {
        problem: problem.problem,
        rule_spans: problem.rule_spans,
        results,
        kept: wanted
            .into_iter()
            .filter(|&(node, span)| seen.insert((node, span.is_some())))
            .collect(),
        checks: Vec::new(),
        layout_indices: HashMap::new(),
    })
}

fn lower_results(
    builder: &mut Builder,
    problem: &mut ProblemBuilder<'_>,
    name: &str,
    wanted: impl Iterator<Item = Wanted>,
) -> Results {
    let mut outputs = Outputs::default();
    let mut globals = HashMap::<NodeId, Global>::new();
    for (node, span) in wanted {
        let copy = problem.extract.copy(node);
        globals.insert(
            node,
            outputs.add(builder, copy.id, span.unwrap_or_default()),
        );
    }
    let unknowns = &problem.problem.globals;
    Results {
        function: outputs.emit_function(builder, name, problem.extract.graph, unknowns),
        globals,
    }
}

/// Lowers a claim to a problem in its own unknowns, which reads those of the `figure`.
fn lower_claim(
    builder: &mut Builder,
    store: &Store,
    claim: &Claim,
    figure: &Problem,
) -> Parsed<CompiledClaim> {
    let substitute = |_, node| match node {
        GraphNode::Unknown(index) => Some(match index.checked_sub(claim.first_unknown) {
            Some(own) => GraphNode::Unknown(own),
            None => GraphNode::Parameter(figure.globals[index]),
        }),
        _ => None,
    };
    let graph = ExprGraph::default();
    let extract = Extract::new(&store.graph, &graph, &substitute);
    let mut problem = ProblemBuilder::new(builder, extract, claim.unknowns.clone());
    problem.add_conditions(claim.conditions.iter().copied());
    problem.emit_stages(builder)?;

    let nodes = claim.evidence.iter().flat_map(|(_, value)| &value.nodes);
    let evidence = lower_results(
        builder,
        &mut problem,
        "evidence",
        nodes.map(|&node| (node, None)),
    );
    Ok(CompiledClaim {
        problem: problem.problem,
        evidence,
    })
}
