//! Lowers a sketch to three functions over globals: the values that the solver needs, the same with their derivatives,
//! and all the numbers of the finished figure.

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::geoscript::{
    Arrangement, Constraint, Figure, Problem, Row, Shape, Spot, natives,
};
use polyvm_vm::{FuncId, Global, Instr, Reg, Span, Ty};

use super::graph::{Binary, Graph, Node, NodeId, Real, Unary};
use super::reader::{MAX_OPERATIONS, Reader, too_large};
use super::sketch::{FreePoint, coordinates};
use super::values::{Number, Value};
use crate::codegen::{Builder, pooled};
use crate::syntax::tokens::Parsed;

/// A compiled figure.
pub(crate) struct Plan {
    pub problem: Problem,
    /// The place of each rule.
    pub rules: Vec<Span>,
    /// Sets the globals that `figure` and `answers` name.
    pub report: FuncId,
    pub figure: Figure<Global>,
    /// The indices of the figure's scalars that have no imaginary part.
    pub real_scalars: Vec<usize>,
    /// What must come out finite, and where it is in the script.
    pub results: Vec<(Span, Global)>,
    pub answers: Vec<Answer>,
    /// How many of the unknowns are not those of a query.
    pub lasting_unknowns: usize,
}

/// The value that a conversation has asked for.
pub(crate) enum Answer {
    Number([Global; 2], String),
    /// Text with a `{}` for each number.
    Other(String, Vec<Global>),
}

/// The nodes that a function stores, each with its global and its place in the script.
#[derive(Default)]
struct Outputs {
    stores: Vec<(NodeId, Global, Span)>,
    known: HashMap<NodeId, Global>,
}

impl Outputs {
    fn add(&mut self, b: &mut Builder, node: NodeId, span: Span) -> Global {
        *self.known.entry(node).or_insert_with(|| {
            let global = b.global(Ty::Float);
            self.stores.push((node, global, span));
            global
        })
    }
}

struct Rows<'g> {
    values: Vec<(Real<'g>, Span)>,
    known: HashMap<NodeId, usize>,
}

impl<'g> Rows<'g> {
    fn add(&mut self, value: Real<'g>, span: Span) -> usize {
        *self.known.entry(value.id).or_insert_with(|| {
            self.values.push((value, span));
            self.values.len() - 1
        })
    }
}

pub(super) fn lower(b: &mut Builder, reader: &Reader<'_>) -> Parsed<Plan> {
    let sketch = &reader.sketch;
    let first_unknown = b.program.globals.words();
    for _ in &sketch.unknowns {
        b.global(Ty::Float);
    }

    let mut rows = Rows {
        values: Vec::new(),
        known: HashMap::new(),
    };
    let mut rules = Vec::new();
    let mut rule_of = HashMap::new();
    let mut constraints = Vec::new();
    for condition in &sketch.conditions {
        let rule = *rule_of
            .entry(condition.source)
            .or_insert_with(|| pooled(&mut rules, condition.source) as usize);
        constraints.push(Constraint {
            row: rows.add(condition.value, condition.source),
            demand: condition.demand,
            power: condition.power,
            rule,
        });
    }
    let spots = spots(reader, &mut rows);
    let arrangement = |(carrier, points): &(Vec<_>, Vec<_>)| Arrangement {
        carrier: carrier
            .iter()
            .map(|&value| rows.add(value, Span::default()))
            .collect(),
        points: points.iter().map(|&point| sketch.freedom(point)).collect(),
    };
    let arrangements = sketch.arrangements.iter().map(arrangement).collect();

    let mut outputs = Outputs::default();
    let globals: Vec<_> = rows
        .values
        .iter()
        .map(|&(value, span)| outputs.add(b, value.id, span))
        .collect();
    let values = function(b, "values", sketch.graph, first_unknown, &outputs);
    let row = |(&(value, span), global): (&(Real<'_>, Span), Global)| {
        let slopes = value
            .slopes()
            .into_iter()
            .map(|(unknown, slope)| (unknown, outputs.add(b, slope.id, span)))
            .collect();
        if sketch.graph.len() > MAX_OPERATIONS {
            Err(too_large(span))
        } else {
            Ok(Row {
                value: global,
                slopes,
            })
        }
    };
    let rows = rows
        .values
        .iter()
        .zip(globals)
        .map(row)
        .collect::<Parsed<_>>()?;
    let slopes = function(b, "slopes", sketch.graph, first_unknown, &outputs);

    let mean_logarithm =
        sketch.lengths.iter().map(|length| length.ln()).sum::<f64>() / sketch.lengths.len() as f64;
    let scale = if sketch.lengths.is_empty() {
        10.0
    } else {
        1.5 * mean_logarithm.exp()
    };

    let problem = Problem {
        unknowns: sketch.unknowns.clone(),
        first_unknown,
        values,
        slopes,
        rows,
        constraints,
        rules: rules.len(),
        spots,
        arrangements,
        scale,
        points_must_differ: reader.points_must_differ,
    };
    Ok(report(b, reader, problem, rules))
}

/// Named points first, then the other free points, then whatever else is drawn and has a size.
fn spots<'g>(reader: &Reader<'g>, rows: &mut Rows<'g>) -> Vec<Spot> {
    let sketch = &reader.sketch;
    let classes: HashMap<_, _> = sketch
        .free_points
        .iter()
        .map(|&FreePoint { point, class }| (point.ids(), (sketch.freedom(point), class)))
        .collect();
    let named = reader
        .variables
        .iter()
        .filter_map(|(name, value)| match value {
            Value::Points(points) if points.len() == 1 => {
                Some((coordinates(points[0]), None, true, name.span))
            }
            _ => None,
        });
    let free = sketch
        .free_points
        .iter()
        .map(|free| (coordinates(free.point), None, false, Span::default()));
    let drawn = sketch
        .drawn
        .iter()
        .filter(|drawn| !drawn.is_hidden)
        .filter_map(|drawn| match drawn.shape {
            Shape::Point(at, _) => Some((at, None, false, drawn.source)),
            Shape::Circle(center, radius) => Some((center, Some(radius), false, drawn.source)),
            Shape::Straight(..) => None,
        });
    let mut seen = HashSet::new();
    let spot = |(at, radius, is_named, span): ([Real<'g>; 2], Option<Real<'g>>, bool, Span)| {
        let ids = at.map(|part| part.id);
        let free = classes
            .get(&ids)
            .filter(|_| radius.is_none())
            .and_then(|&(first, class)| Some((first?, class)));
        let is_new = seen.insert((ids, radius.map(|radius| radius.id)));
        is_new.then(|| Spot {
            at: at.map(|part| rows.add(part, span)),
            radius: radius.map(|radius| rows.add(radius, span)),
            is_named,
            free,
        })
    };
    named.chain(free).chain(drawn).filter_map(spot).collect()
}

fn report(b: &mut Builder, reader: &Reader<'_>, problem: Problem, rules: Vec<Span>) -> Plan {
    let mut outputs = Outputs::default();
    let sketch = &reader.sketch;
    let unit = |number: &Number<'_>| {
        number
            .unit
            .map_or_else(|| "no unit yet".to_owned(), |unit| unit.to_string())
    };
    let mut figure = Figure {
        points: Vec::new(),
        scalars: Vec::new(),
        drawn: Vec::new(),
        stated: sketch.stated.clone(),
        residual: 0.0,
    };
    for (name, value) in reader
        .variables
        .iter()
        .filter(|(name, _)| name.span != Span::default())
    {
        match value {
            Value::Points(points) if points.len() == 1 => {
                figure.points.push((name.text.clone(), points[0].ids()))
            }
            Value::Number(number) => {
                figure
                    .scalars
                    .push((name.text.clone(), number.value.ids(), unit(number)))
            }
            _ => continue,
        }
        for part in parts(value) {
            outputs.add(b, part, name.span);
        }
    }
    for drawn in sketch.drawn.iter().filter(|drawn| !drawn.is_hidden) {
        let item = drawn.item();
        for part in item.shape.numbers() {
            outputs.add(b, part, drawn.source);
        }
        figure.drawn.push(item);
    }
    let real_scalars = (0..figure.scalars.len())
        .filter(|&index| figure.scalars[index].1[1] == sketch.graph.constant(0.0).id)
        .collect();
    let results = outputs
        .stores
        .iter()
        .map(|&(_, global, span)| (span, global))
        .collect();

    let figure = figure.map(|node| outputs.add(b, node, Span::default()));
    let answer = |value: &Value<'_>| {
        let globals: Vec<_> = parts(value)
            .into_iter()
            .map(|part| outputs.add(b, part, Span::default()))
            .collect();
        let text = match value {
            Value::Number(number) => return Answer::Number([globals[0], globals[1]], unit(number)),
            Value::Points(points) => vec!["({}, {})"; points.len()].join(" "),
            Value::Line(_) | Value::Segment(_) => "from ({}, {}) to ({}, {})".to_owned(),
            Value::Circle(_) => "centre ({}, {}), radius {}".to_owned(),
            Value::Transform(transform) => {
                format!(
                    "z to ({{}} + {{}}i) {} + ({{}} + {{}}i)",
                    if transform.mirrors {
                        "conjugate(z)"
                    } else {
                        "z"
                    }
                )
            }
        };
        Answer::Other(
            format!("{text} : {}", value.describe().trim_start_matches("a ")),
            globals,
        )
    };
    let answers = reader.queries.iter().map(answer).collect();
    let report = function(b, "figure", sketch.graph, problem.first_unknown, &outputs);
    Plan {
        problem,
        rules,
        report,
        figure,
        real_scalars,
        results,
        answers,
        lasting_unknowns: reader
            .unknowns_before_queries
            .unwrap_or(sketch.unknowns.len()),
    }
}

fn parts(value: &Value<'_>) -> Vec<NodeId> {
    match value {
        Value::Points(points) => points.iter().flat_map(|point| point.ids()).collect(),
        Value::Line(line) | Value::Segment(line) => {
            line.0.iter().flat_map(|point| point.ids()).collect()
        }
        Value::Circle(circle) => [&circle.center.ids()[..], &[circle.radius.id]].concat(),
        Value::Transform(transform) => [transform.factor.ids(), transform.offset.ids()].concat(),
        Value::Number(number) => number.value.ids().into(),
    }
}

/// Builds a function that computes each node that `outputs` need, once, and stores them.
fn function(
    b: &mut Builder,
    name: &str,
    graph: &Graph,
    first_unknown: u32,
    outputs: &Outputs,
) -> FuncId {
    let id = b.declare(name, Vec::new(), None);
    b.begin(id);
    let mut registers = vec![Reg::NONE; graph.len()];
    for &(root, global, span) in &outputs.stores {
        b.span = span;
        // A construction may be deeper than any stack, so the walk keeps its own.
        let mut pending = vec![root];
        while let Some(&node) = pending.last() {
            let register = |operand: NodeId| registers[operand.0 as usize];
            let missing = match graph.node(node) {
                Node::Unary(_, x) => Some(x).filter(|&x| register(x) == Reg::NONE),
                Node::Binary(_, x, y) => [x, y]
                    .into_iter()
                    .find(|&operand| register(operand) == Reg::NONE),
                _ => None,
            };
            if let Some(operand) = missing {
                pending.push(operand);
                continue;
            } else if register(node) == Reg::NONE {
                registers[node.0 as usize] =
                    instruction(b, graph.node(node), first_unknown, register);
            }
            pending.pop();
        }
        b.set_global(global, registers[root.0 as usize]);
    }
    b.end();
    id
}

fn instruction(
    builder: &mut Builder,
    node: Node,
    first_unknown: u32,
    register: impl Fn(NodeId) -> Reg,
) -> Reg {
    match node {
        Node::Constant(bits) => builder.float(f64::from_bits(bits)),
        Node::Unknown(index) => builder.get_global(Global(first_unknown + index as u32)),
        Node::Unary(op, operand) => {
            let src = register(operand);
            match op {
                Unary::Neg => builder.compute(Ty::Float, |dst| Instr::NegFloat { dst, src }),
                Unary::Abs => builder.compute(Ty::Float, |dst| Instr::AbsFloat { dst, src }),
                Unary::Sqrt => builder.compute(Ty::Float, |dst| Instr::Sqrt { dst, src }),
                Unary::Sign => builder.call_native(&natives::SIGN, &[src]),
                Unary::Sin => builder.call_native(&natives::SIN, &[src]),
                Unary::Cos => builder.call_native(&natives::COS, &[src]),
                Unary::Exp => builder.call_native(&natives::EXP, &[src]),
                Unary::Ln => builder.call_native(&natives::LN, &[src]),
            }
        }
        Node::Binary(op, left, right) => {
            let (a, b) = (register(left), register(right));
            match op {
                Binary::Add => builder.compute(Ty::Float, |dst| Instr::AddFloat { dst, a, b }),
                Binary::Sub => builder.compute(Ty::Float, |dst| Instr::SubFloat { dst, a, b }),
                Binary::Mul => builder.compute(Ty::Float, |dst| Instr::MulFloat { dst, a, b }),
                Binary::Div => builder.compute(Ty::Float, |dst| Instr::DivFloat { dst, a, b }),
                Binary::Atan2 => builder.call_native(&natives::ATAN2, &[a, b]),
                Binary::Pow => builder.call_native(&natives::POW, &[a, b]),
            }
        }
    }
}
