//! Reads statements into a sketch: variables, iterators, arithmetic and flags.

use std::cell::RefCell;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::geoscript::{Label, Shape};
use polyvm_vm::Span;

use super::ast::{Expr, Kind, Property, RuleOp, Statement, StatementKind, Word};
use super::complex::Complex;
use super::graph::Graph;
use super::iterators::{Choices, expand, variant};
use super::looks::{Look, boolean, is_label};
use super::sketch::{Sketch, coordinates};
use super::terms::{Term, unify};
use super::values::{Number, Unit, Value};
use super::{calls, rules};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// The solver's work grows with the cube of the number of unknowns.
const MAX_UNKNOWNS: usize = 2_000;

/// The most operations in a figure, with its derivatives.
pub(super) const MAX_OPERATIONS: usize = 4_000_000;

const POINT_INEQUALITIES: &str = "point_inequalities";
const COMPLEX_NUMBERS: &str = "language.complex_numbers";
const OLD_FLAGS: [&str; 3] = [
    "optimizations.identical_expressions",
    "point_bounds",
    "distance_literals",
];

pub(super) struct Reader<'g> {
    pub sketch: Sketch<'g>,
    /// In the order of their definitions.
    pub variables: Vec<(Word, Value<'g>)>,
    index: HashMap<String, usize>,
    pub points_must_differ: bool,
    /// The expressions whose values a conversation has asked for.
    pub queries: Vec<Value<'g>>,
    pub unknowns_before_queries: Option<usize>,
    choices: Choices,
}

pub(super) fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(
        span,
        format!(
            "the figure is past the limit of {MAX_UNKNOWNS} unknowns or {MAX_OPERATIONS} operations"
        ),
    )
}

impl<'g> Reader<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        Self {
            sketch: Sketch::new(graph),
            variables: Vec::new(),
            index: HashMap::new(),
            points_must_differ: true,
            queries: Vec::new(),
            unknowns_before_queries: None,
            choices: Choices::new(),
        }
    }

    /// Takes in the flags, which hold wherever they stand. Returns warnings about those that are unknown.
    pub fn flags<'a>(
        &mut self,
        flags: impl Iterator<Item = &'a (Word, Option<Word>)>,
    ) -> Parsed<Vec<Diagnostic>> {
        let mut seen = HashMap::new();
        let mut warnings = Vec::new();
        for (name, value) in flags {
            if ![POINT_INEQUALITIES, COMPLEX_NUMBERS].contains(&&*name.text) {
                if value.is_some() && !OLD_FLAGS.contains(&&*name.text) {
                    let hint = did_you_mean(&name.text, [POINT_INEQUALITIES, COMPLEX_NUMBERS]);
                    warnings.push(Diagnostic::warning(
                        name.span,
                        format!("the flag `{}` is unknown, and ignored{hint}", name.text),
                    ));
                }
                continue;
            }
            let bad_value = || {
                Diagnostic::error(
                    value.as_ref().unwrap_or(name).span,
                    format!("`{}` takes true or false", name.text),
                )
            };
            let is_on = value
                .as_ref()
                .and_then(|value| boolean(&value.text))
                .ok_or_else(bad_value)?;
            if let Some(earlier) = seen.insert(&name.text, name.span) {
                return Err(name.defined_twice("flag", earlier));
            } else if name.text == POINT_INEQUALITIES {
                self.points_must_differ = is_on;
            } else if is_on {
                let unit = Complex::from(self.sketch.graph.constant(1.0)).turned();
                self.define(
                    &Word {
                        text: "i".to_owned(),
                        span: Span::default(),
                    },
                    Value::number(unit, Unit::NONE),
                )?;
            }
        }
        Ok(warnings)
    }

    pub fn statement(&mut self, statement: &Statement) -> Parsed<()> {
        let heeded = RefCell::new(HashSet::new());
        let plain = Look::new(&heeded);
        let look = Look::new(&heeded).with(&statement.properties)?;
        let (exprs, rules) = match &statement.kind {
            StatementKind::Let(names, value, rules) => {
                self.definitions(names, value, &statement.properties, &plain)?;
                names
                    .iter()
                    .try_for_each(|(_, properties)| plain.check(properties))?;
                let mut names: Vec<_> = names
                    .iter()
                    .map(|(name, _)| Expr {
                        kind: Kind::Name(name.clone()),
                        span: name.span,
                    })
                    .collect();
                let span = names[0].span.to(names[names.len() - 1].span);
                let left = if names.len() == 1 {
                    names.remove(0)
                } else {
                    Expr {
                        kind: Kind::Iterator(0, names),
                        span,
                    }
                };
                rules.iter().try_for_each(|(op, right)| {
                    self.rule(&left, *op, right, op.span.to(right.span), &plain)
                })?;
                (value, &rules[..])
            }
            StatementKind::Rules(first, rules) => {
                for (left, (op, right)) in [first]
                    .into_iter()
                    .chain(rules.iter().map(|rule| &rule.1))
                    .zip(rules)
                {
                    self.rule(left, *op, right, left.span.to(right.span), &look)?;
                }
                (first, &rules[..])
            }
            StatementKind::Show(expr) => {
                look.weight()?;
                self.show(expr, &look)?;
                (expr, &[][..])
            }
            StatementKind::Query(expr) => {
                self.query(expr, &plain)?;
                (expr, &[][..])
            }
        };
        plain.check(&statement.properties)?;
        [exprs]
            .into_iter()
            .chain(rules.iter().map(|rule| &rule.1))
            .try_for_each(|expr| check_properties(expr, &plain))
    }

    fn show(&mut self, expr: &Expr, look: &Look<'_>) -> Parsed<()> {
        for choices in expand(&[expr])? {
            self.choices = choices;
            let term = self.evaluate(expr, look)?;
            if !term.points().is_empty() && term.drawn.is_empty() {
                return Err(
                    Diagnostic::error(term.span, "`?` cannot draw a bare collection")
                        .help("say what it is, as in `?Segment(AB)` or `?Line(AB)`"),
                );
            }
        }
        Ok(())
    }

    fn query(&mut self, expr: &Expr, plain: &Look<'_>) -> Parsed<()> {
        self.unknowns_before_queries
            .get_or_insert(self.sketch.unknowns.len());
        let mut hidden = plain.clone();
        hidden.is_hidden = true;
        for choices in expand(&[expr])? {
            self.choices = choices;
            let term = self.evaluate(expr, &hidden)?;
            let value = if term.points().len() == 2 {
                Value::Number(term.to_number(&mut self.sketch)?)
            } else {
                term.value
            };
            self.queries.push(value);
        }
        Ok(())
    }

    fn rule(
        &mut self,
        left: &Expr,
        op: RuleOp,
        right: &Expr,
        span: Span,
        look: &Look<'_>,
    ) -> Parsed<()> {
        for choices in expand(&[left, right])? {
            self.choices = choices;
            let left = self.evaluate(left, &look.inner())?;
            let right = self.evaluate(right, &look.inner())?;
            self.sketch.source = span;
            // A rule of weight 0 is still checked and drawn.
            let before = (look.weight()? == 0.0).then(|| self.sketch.demands());
            rules::rule(&mut self.sketch, op, &left, &right)?;
            if let Some(before) = before {
                self.sketch.withdraw_to(before);
            }
        }
        Ok(())
    }

    fn definitions<'a>(
        &mut self,
        names: &'a [(Word, Vec<Property>)],
        value: &'a Expr,
        shared: &'a [Property],
        plain: &Look<'a>,
    ) -> Parsed<()> {
        let repetitions = expand(&[value])?;
        if repetitions.iter().any(|choices| choices.len() > 1) {
            return Err(Diagnostic::error(
                value.span,
                "the right side of a `let` may use iterators of one id only",
            ));
        } else if repetitions.len() > 1 && repetitions.len() != names.len() {
            let message = format!(
                "the right side has {} variants, so the left needs as many names, not {}",
                repetitions.len(),
                names.len()
            );
            return Err(Diagnostic::error(value.span, message));
        }
        let mut defined = Vec::new();
        for ((name, own), choices) in names.iter().zip(repetitions.into_iter().cycle()) {
            self.choices = choices;
            let term = self.evaluate(value, &plain.with(own)?.with(shared)?)?;
            let parts = match name.point_names() {
                None => vec![(name.clone(), term.value.clone())],
                Some(names) if names.len() == term.points().len() => names
                    .into_iter()
                    .zip(
                        term.points()
                            .iter()
                            .map(|&point| Value::Points(vec![point])),
                    )
                    .collect(),
                Some(names) => {
                    let wanted = if names.len() == 1 {
                        "a point".to_owned()
                    } else {
                        format!("{} points", names.len())
                    };
                    return Err(Diagnostic::error(
                        name.span,
                        format!(
                            "`{}` names {wanted}, but the right side is {}",
                            name.text,
                            term.value.describe()
                        ),
                    )
                    .help("a name with a small letter in it can hold anything"));
                }
            };
            parts
                .iter()
                .for_each(|(name, value)| self.label(&name.text, value, &term));
            defined.extend(parts);
        }
        defined
            .into_iter()
            .try_for_each(|(name, value)| self.define(&name, value))
    }

    /// Gives what has just been drawn for `value` its variable's name, unless it has a label of its own.
    fn label(&mut self, name: &str, value: &Value<'g>, term: &Term<'g, '_>) {
        let is_value = |shape: &Shape<_>| match (shape, value) {
            (Shape::Point(at, _), Value::Points(points)) => {
                points.iter().map(|&point| coordinates(point)).eq([*at])
            }
            (Shape::Straight(_, through), Value::Line(line)) => *through == line.0.map(coordinates),
            (Shape::Circle(center, radius), Value::Circle(circle)) => {
                (*center, *radius) == (coordinates(circle.center), circle.radius)
            }
            _ => false,
        };
        if let Some(drawn) = self.sketch.drawn[term.drawn.clone()]
            .iter_mut()
            .rfind(|drawn| is_value(&drawn.shape))
            .filter(|_| is_label(name))
        {
            drawn
                .label
                .get_or_insert_with(|| Label::Name(name.to_owned()));
        }
    }

    fn define(&mut self, name: &Word, value: Value<'g>) -> Parsed<()> {
        if let Some(earlier) = self.index.insert(name.text.clone(), self.variables.len()) {
            return Err(name.defined_twice("variable", self.variables[earlier].0.span));
        }
        self.variables.push((name.clone(), value));
        Ok(())
    }

    fn variable(&self, name: &Word) -> Parsed<Value<'g>> {
        self.index
            .get(&name.text)
            .map(|&index| self.variables[index].1.clone())
            .ok_or_else(|| {
                let error = Diagnostic::error(
                    name.span,
                    format!(
                        "no variable `{}`{}",
                        name.text,
                        did_you_mean(&name.text, self.index.keys().map(String::as_str))
                    ),
                );
                if name.text == "i" {
                    error.help(format!(
                        "`@{COMPLEX_NUMBERS}: true` defines the imaginary unit"
                    ))
                } else {
                    error
                }
            })
    }

    fn number(&mut self, expr: &Expr, look: &Look<'_>) -> Parsed<Number<'g>> {
        self.evaluate(expr, &look.inner())?
            .to_number(&mut self.sketch)
    }

    fn evaluate<'a>(&mut self, expr: &'a Expr, look: &Look<'a>) -> Parsed<Term<'g, 'a>> {
        let first_drawn = self.sketch.drawn.len();
        let mut look = look.clone();
        let value = match &expr.kind {
            Kind::Decorated(inner, properties) => {
                return self.evaluate(inner, &look.with(properties)?.within(&look));
            }
            Kind::Iterator(id, variants) => {
                return self.evaluate(variant(&self.choices, *id, variants), &look);
            }
            &Kind::Number(value) => Value::number(self.sketch.graph.constant(value), None),
            Kind::Name(name) => match name.point_names() {
                Some(names) => {
                    let point = |name| {
                        self.variable(name).map(|value| {
                            if let Value::Points(points) = value {
                                points
                            } else {
                                Vec::new()
                            }
                        })
                    };
                    Value::Points(
                        names
                            .iter()
                            .map(point)
                            .collect::<Parsed<Vec<_>>>()?
                            .concat(),
                    )
                }
                None => {
                    // Using a variable draws nothing more.
                    look.is_hidden = true;
                    self.variable(name)?
                }
            },
            Kind::Collection(parts) => {
                let mut point = |part| match self.evaluate(part, &look.inner())? {
                    term if term.fits('P') => Ok(term.points()[0]),
                    term => Err(Diagnostic::error(
                        term.span,
                        format!(
                            "a collection holds points, but this is {}",
                            term.value.describe()
                        ),
                    )),
                };
                let points = parts.iter().map(&mut point).collect::<Parsed<Vec<_>>>()?;
                if points.is_empty() {
                    return Err(Diagnostic::error(expr.span, "a collection needs a point"));
                }
                Value::Points(points)
            }
            Kind::Call(name, args) => {
                let terms = args
                    .iter()
                    .map(|arg| self.evaluate(arg, &look.inner()))
                    .collect::<Parsed<Vec<_>>>()?;
                self.sketch.source = expr.span;
                calls::call(&mut self.sketch, name, &terms, &look)?
            }
            Kind::Negation(inner) => {
                let number = self.number(inner, &look)?;
                Value::number(-number.value, number.unit)
            }
            &Kind::Power(ref base, above, below) => {
                let base = self.number(base, &look)?;
                Value::number(
                    base.value.power(above, below),
                    base.unit
                        .map(|unit| unit.power(f64::from(above) / f64::from(below))),
                )
            }
            Kind::Arithmetic(symbol, sides) => {
                let sides = [
                    self.number(&sides[0], &look)?,
                    self.number(&sides[1], &look)?,
                ];
                self.arithmetic(*symbol, sides, expr.span)?
            }
        };
        if self.sketch.unknowns.len() > MAX_UNKNOWNS || self.sketch.graph.len() > MAX_OPERATIONS {
            return Err(too_large(expr.span));
        }
        if matches!(
            (&value, &expr.kind),
            (Value::Number(_), _) | (_, Kind::Name(_))
        ) {
            look.label(false)?;
        }
        Ok(Term {
            value,
            look,
            span: expr.span,
            drawn: first_drawn..self.sketch.drawn.len(),
        })
    }

    fn arithmetic(
        &mut self,
        symbol: char,
        mut sides: [Number<'g>; 2],
        span: Span,
    ) -> Parsed<Value<'g>> {
        if matches!(symbol, '+' | '-') {
            unify(&mut self.sketch, &mut sides, span)?;
        }
        let [a, b] = sides;
        let product = |power: f64| {
            a.unit.or(b.unit).map(|_| {
                a.unit
                    .unwrap_or(Unit::NONE)
                    .times(b.unit.unwrap_or(Unit::NONE).power(power))
            })
        };
        Ok(match symbol {
            '+' => Value::number(a.value + b.value, a.unit),
            '-' => Value::number(a.value - b.value, a.unit),
            '*' => Value::number(a.value * b.value, product(1.0)),
            _ => Value::number(a.value / b.value, product(-1.0)),
        })
    }
}

fn check_properties(expr: &Expr, look: &Look<'_>) -> Parsed<()> {
    if let Kind::Decorated(_, properties) = &expr.kind {
        look.check(properties)?;
    }
    expr.children()
        .iter()
        .try_for_each(|child| check_properties(child, look))
}
