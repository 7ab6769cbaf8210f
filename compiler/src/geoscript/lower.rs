//! Lowers an elaborated script to a problem for the solver, and three functions over globals.
//!
//! The first function computes the values that the solver watches: the residuals, and the positions
//! that legibility depends on. The second computes the same with their Jacobian. The third runs
//! only once, at the solution, and computes every number of the finished figure.

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::geoscript::{
    Constraint, Figure, FigureShape, Freedom, JacobianRow, LayoutPoint, OrderedPoints, Problem,
};
use polyvm_vm::{Span, Ty};

use super::compiled::{CompiledFigure, QueryAnswer};
use super::elaborate::{Elaborator, MAX_OPERATIONS, too_large};
use super::emit::Outputs;
use super::geometry::coordinates;
use super::graph::{NodeId, Real};
use super::sketch::Sketch;
use super::values::{GeoValue, Number};
use crate::codegen::{Builder, push_index};
use crate::syntax::tokens::Parsed;

/// The size of a figure whose script gives no length. Any would do, and this prints conveniently.
const DEFAULT_SCALE: f64 = 10.0;

/// The guessed size of a figure, over the geometric mean of the lengths that its script gives. A
/// figure is somewhat wider than a typical length in it.
const SCALE_PER_LENGTH: f64 = 1.5;

/// The values that the solver watches, each of which becomes a row of the Jacobian.
#[derive(Default)]
struct Rows<'g> {
    values: Vec<(Real<'g>, Span)>,
    indices: HashMap<NodeId, usize>,
}

impl<'g> Rows<'g> {
    /// The index of the row for `value`. Equal values share one.
    fn add(&mut self, value: Real<'g>, span: Span) -> usize {
        *self.indices.entry(value.id).or_insert_with(|| {
            self.values.push((value, span));
            self.values.len() - 1
        })
    }
}

pub(super) fn lower(builder: &mut Builder, script: &Elaborator<'_>) -> Parsed<CompiledFigure> {
    let sketch = &script.sketch;
    let (problem, rule_spans) = lower_problem(builder, script)?;

    let mut outputs = Outputs::default();
    let figure = symbolic_figure(builder, script, &mut outputs);
    let real_scalars = (0..figure.scalars.len())
        .filter(|&index| {
            let (_, [_, imaginary], _) = figure.scalars[index];
            imaginary == sketch.graph.constant(0.0).id
        })
        .collect();

    // The outputs so far must be finite. Those that follow, for marks and queries, need not be.
    let finite_results = outputs
        .list
        .iter()
        .map(|output| (output.span, output.global))
        .collect();
    let figure = figure.map(|node| outputs.add(builder, node, Span::default()));
    let answers = script
        .queries
        .iter()
        .map(|value| lower_query(builder, value, &mut outputs))
        .collect();
    let results_function =
        outputs.emit_function(builder, "figure", sketch.graph, problem.first_unknown);

    Ok(CompiledFigure {
        problem,
        rule_spans,
        results_function,
        figure,
        real_scalars,
        finite_results,
        answers,
        persistent_unknowns: script
            .unknowns_before_queries
            .unwrap_or(sketch.unknowns.len()),
    })
}

/// The solver's problem, and the place in the script of each of its rules.
fn lower_problem(builder: &mut Builder, script: &Elaborator<'_>) -> Parsed<(Problem, Vec<Span>)> {
    let sketch = &script.sketch;
    let first_unknown = builder.program.globals.words();
    for _ in &sketch.unknowns {
        builder.global(Ty::Float);
    }

    let mut rows = Rows::default();
    let (constraints, rule_spans) = constraints(sketch, &mut rows);
    let layout_points = layout_points(script, &mut rows);
    let orderings = orderings(sketch, &mut rows);

    let mut outputs = Outputs::default();
    let value_globals: Vec<_> = rows
        .values
        .iter()
        .map(|&(value, span)| outputs.add(builder, value.id, span))
        .collect();
    let values_function = outputs.emit_function(builder, "values", sketch.graph, first_unknown);

    // The second function has the same outputs, and the derivatives besides.
    let mut jacobian = Vec::new();
    for (&(value, span), global) in rows.values.iter().zip(value_globals) {
        let mut partials = Vec::new();
        for (unknown, partial) in value.gradient() {
            partials.push((unknown, outputs.add(builder, partial.id, span)));
        }
        if sketch.graph.len() > MAX_OPERATIONS {
            return Err(too_large(span));
        }
        jacobian.push(JacobianRow {
            value: global,
            partials,
        });
    }
    let jacobian_function = outputs.emit_function(builder, "jacobian", sketch.graph, first_unknown);

    let problem = Problem {
        unknowns: sketch.unknowns.clone(),
        first_unknown,
        values_function,
        jacobian_function,
        rows: jacobian,
        constraints,
        rule_count: rule_spans.len(),
        layout_points,
        orderings,
        scale: guess_scale(&sketch.lengths),
        points_must_differ: script.points_must_differ,
    };
    Ok((problem, rule_spans))
}

/// The constraints, and the span of each rule. Conditions with the same span are one rule.
fn constraints<'g>(sketch: &Sketch<'g>, rows: &mut Rows<'g>) -> (Vec<Constraint>, Vec<Span>) {
    let mut constraints = Vec::new();
    let mut rule_spans = Vec::new();
    let mut rule_indices = HashMap::new();
    for condition in &sketch.conditions {
        let rule = *rule_indices
            .entry(condition.source)
            .or_insert_with(|| push_index(&mut rule_spans, condition.source) as usize);
        constraints.push(Constraint {
            row: rows.add(condition.value, condition.source),
            kind: condition.kind,
            length_power: condition.length_power,
            rule,
        });
    }
    (constraints, rule_spans)
}

/// The named points, then the other free points, then the other points and circles that are drawn.
fn layout_points<'g>(script: &Elaborator<'g>, rows: &mut Rows<'g>) -> Vec<LayoutPoint> {
    let sketch = &script.sketch;
    let mut freedoms = HashMap::new();
    for free in &sketch.free_points {
        if let Some(first_unknown) = sketch.first_unknown_of(free.point) {
            let freedom = Freedom {
                first_unknown,
                class: free.class,
            };
            freedoms.insert(free.point.ids(), freedom);
        }
    }

    let mut points = Vec::new();
    let mut seen = HashSet::new();
    let mut add = |at: [Real<'g>; 2], radius: Option<Real<'g>>, is_named: bool, span: Span| {
        let ids = at.map(|part| part.id);
        if seen.insert((ids, radius.map(|radius| radius.id))) {
            points.push(LayoutPoint {
                at: at.map(|part| rows.add(part, span)),
                radius: radius.map(|radius| rows.add(radius, span)),
                is_named,
                // A circle's centre, if it is free, has an entry of its own.
                free: freedoms.get(&ids).copied().filter(|_| radius.is_none()),
            });
        }
    };

    for (name, value) in &script.variables {
        if let Some(point) = value.as_point() {
            add(coordinates(point), None, true, name.span);
        }
    }
    for free in &sketch.free_points {
        add(coordinates(free.point), None, false, Span::default());
    }
    for drawn in sketch.visible() {
        match drawn.shape {
            FigureShape::Point(at, _) => add(at, None, false, drawn.source),
            FigureShape::Circle(center, radius) => add(center, Some(radius), false, drawn.source),
            FigureShape::Straight(..) => {}
        }
    }
    points
}

fn orderings<'g>(sketch: &Sketch<'g>, rows: &mut Rows<'g>) -> Vec<OrderedPoints> {
    let mut orderings = Vec::new();
    for ordering in &sketch.orderings {
        let carrier = ordering.carrier.iter();
        let points = ordering.points.iter();
        orderings.push(OrderedPoints {
            carrier: carrier
                .map(|&value| rows.add(value, Span::default()))
                .collect(),
            points: points
                .map(|&point| sketch.first_unknown_of(point))
                .collect(),
        });
    }
    orderings
}

/// A guess at the size of a figure in which these lengths occur.
fn guess_scale(lengths: &[f64]) -> f64 {
    if lengths.is_empty() {
        return DEFAULT_SCALE;
    }
    let sum_of_logarithms: f64 = lengths.iter().map(|length| length.ln()).sum();
    SCALE_PER_LENGTH * (sum_of_logarithms / lengths.len() as f64).exp()
}

/// The figure with nodes for numbers. Its named and drawn values are added to `outputs`.
fn symbolic_figure(
    builder: &mut Builder,
    script: &Elaborator<'_>,
    outputs: &mut Outputs,
) -> Figure<NodeId> {
    let mut figure = Figure {
        points: Vec::new(),
        scalars: Vec::new(),
        drawn: Vec::new(),
        stated: script.sketch.stated.clone(),
        residual: 0.0,
    };

    for (name, value) in &script.variables {
        // A variable with no place in the script is the built-in `i`.
        if name.span == Span::default() {
            continue;
        }
        if let Some(point) = value.as_point() {
            figure.points.push((name.text.clone(), point.ids()));
        } else if let GeoValue::Number(number) = value {
            let scalar = (name.text.clone(), number.value.ids(), unit_text(number));
            figure.scalars.push(scalar);
        } else {
            continue;
        }
        for node in value.nodes() {
            outputs.add(builder, node, name.span);
        }
    }

    for drawn in script.sketch.visible() {
        let item = drawn.item();
        for node in item.shape.numbers() {
            outputs.add(builder, node, drawn.source);
        }
        figure.drawn.push(item);
    }
    figure
}

fn lower_query(builder: &mut Builder, value: &GeoValue<'_>, outputs: &mut Outputs) -> QueryAnswer {
    let globals: Vec<_> = value
        .nodes()
        .into_iter()
        .map(|node| outputs.add(builder, node, Span::default()))
        .collect();

    let template = match value {
        GeoValue::Number(number) => {
            return QueryAnswer::Number([globals[0], globals[1]], unit_text(number));
        }
        GeoValue::Points(points) => &vec!["({}, {})"; points.len()].join(" "),
        GeoValue::Line(_) | GeoValue::Segment(_) => "from ({}, {}) to ({}, {})",
        GeoValue::Circle(_) => "centre ({}, {}), radius {}",
        GeoValue::Transform(transform) if transform.mirrors => {
            "z to ({} + {}i) conjugate(z) + ({} + {}i)"
        }
        GeoValue::Transform(_) => "z to ({} + {}i) z + ({} + {}i)",
    };
    let description = value.describe();
    let type_name = description.trim_start_matches("a ");
    QueryAnswer::Template(format!("{template} : {type_name}"), globals)
}

fn unit_text(number: &Number<'_>) -> String {
    match number.unit {
        Some(unit) => unit.to_string(),
        None => "no unit yet".to_owned(),
    }
}
