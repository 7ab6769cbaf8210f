//! Elaboration: evaluates a script's statements symbolically, into a sketch.
//!
//! GeoScript has no loops or conditions, so one pass resolves every name, checks every type and
//! unit, and expands every iterator. Only the values of the unknowns remain for run time.
//!
//! For `let A, B = Point(); AB = 3;` the pass adds four unknowns and draws two points. It then
//! converts `AB` to a distance, which draws the segment, gives the bare 3 the unit of length, and
//! adds the constraint that their difference is zero.

use std::cell::RefCell;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::geoscript::{FigureShape, Label};
use polyvm_vm::Span;

use super::ast::{Expr, ExprKind, ParsedInput, Property, RuleOp, Statement, StatementKind, Word};
use super::calls::call;
use super::complex::Complex;
use super::flags::{COMPLEX_NUMBERS, Flags};
use super::geometry::coordinates;
use super::graph::{ExprGraph, Real};
use super::iterators::{Choices, expand, variant};
use super::properties::{PropertySet, is_label};
use super::rules::add_rule;
use super::sketch::Sketch;
use super::terms::{Term, unify};
use super::units::Unit;
use super::values::{GeoValue, Number};
use crate::language::Compilation;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

/// The most unknowns in a figure. The solver's work grows with the cube of their number.
const MAX_UNKNOWNS: usize = 2_000;

/// The most nodes in a figure's graph, derivatives included. It bounds the compiler's memory.
pub(super) const MAX_OPERATIONS: usize = 4_000_000;

/// The state of elaboration, which when it is finished is the input to lowering.
pub(super) struct Elaborator<'g> {
    pub sketch: Sketch<'g>,
    /// In the order of their definitions.
    pub variables: Vec<(Word, GeoValue<'g>)>,
    /// The index in `variables` of each name.
    variable_indices: HashMap<String, usize>,
    pub points_must_differ: bool,
    /// The values that the REPL is to print.
    pub queries: Vec<GeoValue<'g>>,
    /// The number of unknowns when the first query was reached, if one has been.
    pub unknowns_before_queries: Option<usize>,
    /// The repetition of the statement that is being evaluated.
    choices: Choices,
}

/// Elaborates `inputs` as one script. Only the last input's queries and warnings count, since the
/// user has seen those of the others.
pub(super) fn elaborate<'g>(
    graph: &'g ExprGraph,
    inputs: &[Arc<ParsedInput>],
    compilation: &mut Compilation<'_>,
) -> Parsed<Elaborator<'g>> {
    let latest = &inputs[inputs.len() - 1];
    let flags = Flags::read(inputs.iter().flat_map(|input| &input.flags))?;
    let mut elaborator = Elaborator::new(graph, &flags)?;
    for warning in flags.warnings {
        let span = warning.span();
        if latest.flags.iter().any(|(name, _)| name.span == span) {
            compilation.warnings.push(warning);
        }
    }

    for statement in inputs.iter().flat_map(|input| &input.statements) {
        if !statement.is_query() {
            elaborator.statement(statement)?;
        }
    }
    // Queries go last, so that dropping any unknowns that they make does not renumber the others.
    for statement in &latest.statements {
        if statement.is_query() {
            elaborator.statement(statement)?;
        }
    }
    Ok(elaborator)
}

/// The error for a figure that exceeds [`MAX_UNKNOWNS`] or [`MAX_OPERATIONS`].
pub(super) fn too_large(span: Span) -> Diagnostic {
    let message = format!(
        "the figure is past the limit of {MAX_UNKNOWNS} unknowns or {MAX_OPERATIONS} operations"
    );
    Diagnostic::error(span, message)
}

impl<'g> Elaborator<'g> {
    fn new(graph: &'g ExprGraph, flags: &Flags) -> Parsed<Self> {
        let mut elaborator = Self {
            sketch: Sketch::new(graph),
            variables: Vec::new(),
            variable_indices: HashMap::new(),
            points_must_differ: flags.point_inequalities,
            queries: Vec::new(),
            unknowns_before_queries: None,
            choices: Choices::new(),
        };
        if flags.complex_numbers {
            let name = Word {
                text: "i".to_owned(),
                span: Span::default(),
            };
            let i = Complex::from(graph.constant(1.0)).times_i();
            elaborator.define(&name, GeoValue::number(i, Unit::NONE))?;
        }
        Ok(elaborator)
    }

    fn statement(&mut self, statement: &Statement) -> Parsed<()> {
        let used = RefCell::new(HashSet::new());
        let no_props = PropertySet::new(&used);
        let props = no_props.with(&statement.properties)?;

        let mut rules: &[(RuleOp, Expr)] = &[];
        let first_expr = match &statement.kind {
            StatementKind::Let(names, value, trailing) => {
                self.definitions(names, value, &statement.properties, &no_props)?;
                for (_, properties) in names {
                    no_props.check_used(properties)?;
                }
                // These rules do not chain: each has the new variables on its left.
                let left = names_as_expr(names);
                for (op, right) in trailing {
                    self.rule(&left, *op, right, op.span.to(right.span), &no_props)?;
                }
                rules = trailing;
                value
            }
            StatementKind::Rules(first, chain) => {
                let mut left = first;
                for (op, right) in chain {
                    self.rule(left, *op, right, left.span.to(right.span), &props)?;
                    left = right;
                }
                rules = chain;
                first
            }
            StatementKind::Show(expr) => {
                // A weight is allowed here, but has no effect.
                props.weight()?;
                self.show(expr, &props)?;
                expr
            }
            StatementKind::Query(expr) => {
                self.query(expr, &no_props)?;
                expr
            }
        };

        no_props.check_used(&statement.properties)?;
        check_properties_used(first_expr, &no_props)?;
        for (_, right) in rules {
            check_properties_used(right, &no_props)?;
        }
        Ok(())
    }

    /// Evaluates the expression of a `?` statement, for the sake of what it draws.
    fn show(&mut self, expr: &Expr, props: &PropertySet<'_>) -> Parsed<()> {
        for choices in expand(&[expr])? {
            self.choices = choices;
            let term = self.evaluate(expr, props)?;
            if !term.points().is_empty() && term.drawn.is_empty() {
                let error = Diagnostic::error(term.span, "`?` cannot draw a bare collection");
                return Err(error.help("say what it is, as in `?Segment(AB)` or `?Line(AB)`"));
            }
        }
        Ok(())
    }

    /// Evaluates an expression for the REPL to print, without drawing it.
    fn query(&mut self, expr: &Expr, props: &PropertySet<'_>) -> Parsed<()> {
        self.unknowns_before_queries
            .get_or_insert(self.sketch.unknowns.len());
        let mut hidden = props.clone();
        hidden.is_hidden = true;

        for choices in expand(&[expr])? {
            self.choices = choices;
            let term = self.evaluate(expr, &hidden)?;
            // Someone who types `AB` wants the distance.
            let value = if term.points().len() == 2 {
                GeoValue::Number(term.to_number(&mut self.sketch)?)
            } else {
                term.value
            };
            self.queries.push(value);
        }
        Ok(())
    }

    /// Adds every repetition of the rule `left op right`. A conflict will point at `span`.
    fn rule(
        &mut self,
        left: &Expr,
        op: RuleOp,
        right: &Expr,
        span: Span,
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        for choices in expand(&[left, right])? {
            self.choices = choices;
            let left = self.evaluate(left, &props.inner())?;
            let right = self.evaluate(right, &props.inner())?;
            self.sketch.source = span;

            // A rule of weight 0 is switched off, but it is still type-checked and drawn.
            let is_off = props.weight()? == 0.0;
            let checkpoint = is_off.then(|| self.sketch.checkpoint());
            add_rule(&mut self.sketch, op, &left, &right)?;
            if let Some(checkpoint) = checkpoint {
                self.sketch.roll_back(checkpoint);
            }
        }
        Ok(())
    }

    /// Defines the variables of a `let`. Each name's own properties override the `shared` ones.
    fn definitions<'a>(
        &mut self,
        names: &'a [(Word, Vec<Property>)],
        value: &'a Expr,
        shared: &'a [Property],
        props: &PropertySet<'a>,
    ) -> Parsed<()> {
        let repetitions = expand(&[value])?;
        if repetitions.iter().any(|choices| choices.len() > 1) {
            let message = "the right side of a `let` may use iterators of one id only";
            return Err(Diagnostic::error(value.span, message));
        }
        if repetitions.len() > 1 && repetitions.len() != names.len() {
            let message = format!(
                "the right side has {} variants, so the left needs as many names, not {}",
                repetitions.len(),
                names.len()
            );
            return Err(Diagnostic::error(value.span, message));
        }

        // With no iterator the value is evaluated anew for each name: `let A, B = Point()` makes
        // two points. None of the names is in scope until all have been evaluated.
        let mut bindings = Vec::new();
        for ((name, own), choices) in names.iter().zip(repetitions.into_iter().cycle()) {
            self.choices = choices;
            let term = self.evaluate(value, &props.with(own)?.with(shared)?)?;
            for (name, value) in destructure(name, &term)? {
                self.label_with_name(&name.text, &value, &term);
                bindings.push((name, value));
            }
        }
        for (name, value) in bindings {
            self.define(&name, value)?;
        }
        Ok(())
    }

    /// Labels what `term` drew for `value` with its variable's name, unless it has a label already.
    fn label_with_name(&mut self, name: &str, value: &GeoValue<'g>, term: &Term<'g, '_>) {
        if !is_label(name) {
            return;
        }
        let mut candidates = self.sketch.drawn[term.drawn.clone()].iter_mut();
        if let Some(drawn) = candidates.rfind(|drawn| depicts(&drawn.shape, value)) {
            let text = &mut drawn.label.text;
            text.get_or_insert_with(|| Label::Name(name.to_owned()));
        }
    }

    fn define(&mut self, name: &Word, value: GeoValue<'g>) -> Parsed<()> {
        let index = self.variables.len();
        if let Some(earlier) = self.variable_indices.insert(name.text.clone(), index) {
            return Err(name.defined_twice("variable", self.variables[earlier].0.span));
        }
        self.variables.push((name.clone(), value));
        Ok(())
    }

    fn variable(&self, name: &Word) -> Parsed<GeoValue<'g>> {
        if let Some(&index) = self.variable_indices.get(&name.text) {
            return Ok(self.variables[index].1.clone());
        }

        let hint = did_you_mean(&name.text, self.variable_indices.keys().map(String::as_str));
        let mut error = Diagnostic::error(name.span, format!("no variable `{}`{hint}", name.text));
        if name.text == "i" {
            let help = format!("`@{COMPLEX_NUMBERS}: true` defines the imaginary unit");
            error = error.help(help);
        }
        Err(error)
    }

    /// Evaluates an operand of the expression whose properties are `outer`, as a number.
    fn operand(&mut self, expr: &Expr, outer: &PropertySet<'_>) -> Parsed<Number<'g>> {
        self.evaluate(expr, &outer.inner())?
            .to_number(&mut self.sketch)
    }

    fn evaluate<'a>(&mut self, expr: &'a Expr, props: &PropertySet<'a>) -> Parsed<Term<'g, 'a>> {
        let first_drawn = self.sketch.drawn.len();
        let mut props = props.clone();

        let value = match &expr.kind {
            ExprKind::Decorated(inner, properties) => {
                return self.evaluate(inner, &props.with(properties)?.hidden_with(&props));
            }
            ExprKind::Iterator(id, variants) => {
                return self.evaluate(variant(&self.choices, *id, variants), &props);
            }
            &ExprKind::Number(value) => GeoValue::number(self.sketch.graph.constant(value), None),
            ExprKind::Name(name) => match name.point_names() {
                Some(names) => self.named_points(&names)?,
                None => {
                    // The variable was drawn where it was defined, so using it draws nothing more.
                    props.is_hidden = true;
                    self.variable(name)?
                }
            },
            ExprKind::Collection(parts) => self.collection(parts, expr.span, &props)?,
            ExprKind::Call(name, args) => {
                let mut terms = Vec::new();
                for arg in args {
                    terms.push(self.evaluate(arg, &props.inner())?);
                }
                self.sketch.source = expr.span;
                call(&mut self.sketch, name, &terms, &props)?
            }
            ExprKind::Negation(inner) => {
                let number = self.operand(inner, &props)?;
                GeoValue::number(-number.value, number.unit)
            }
            &ExprKind::Power(ref base, numerator, denominator) => {
                let base = self.operand(base, &props)?;
                let exponent = f64::from(numerator) / f64::from(denominator);
                let unit = base.unit.map(|unit| unit.power(exponent));
                GeoValue::number(base.value.power(numerator, denominator), unit)
            }
            ExprKind::Arithmetic(symbol, operands) => {
                let left = self.operand(&operands[0], &props)?;
                let right = self.operand(&operands[1], &props)?;
                self.arithmetic(*symbol, [left, right], expr.span)?
            }
        };

        if self.sketch.unknowns.len() > MAX_UNKNOWNS || self.sketch.graph.len() > MAX_OPERATIONS {
            return Err(too_large(expr.span));
        }
        // A number or a variable shows no label here, but giving it one is not an error.
        if matches!(value, GeoValue::Number(_)) || matches!(expr.kind, ExprKind::Name(_)) {
            props.label(false)?;
        }
        Ok(Term {
            value,
            props,
            span: expr.span,
            drawn: first_drawn..self.sketch.drawn.len(),
        })
    }

    /// The collection that an identifier such as `ABC` stands for.
    fn named_points(&self, names: &[Word]) -> Parsed<GeoValue<'g>> {
        let mut points = Vec::new();
        for name in names {
            points.extend(self.variable(name)?.as_point());
        }
        Ok(GeoValue::Points(points))
    }

    /// Evaluates `&(...)`.
    fn collection(
        &mut self,
        parts: &[Expr],
        span: Span,
        props: &PropertySet<'_>,
    ) -> Parsed<GeoValue<'g>> {
        if parts.is_empty() {
            return Err(Diagnostic::error(span, "a collection needs a point"));
        }

        let mut points = Vec::new();
        for part in parts {
            let term = self.evaluate(part, &props.inner())?;
            let Some(point) = term.value.as_point() else {
                let found = term.value.describe();
                let message = format!("a collection holds points, but this is {found}");
                return Err(Diagnostic::error(term.span, message));
            };
            points.push(point);
        }
        Ok(GeoValue::Points(points))
    }

    fn arithmetic(
        &mut self,
        symbol: char,
        mut operands: [Number<'g>; 2],
        span: Span,
    ) -> Parsed<GeoValue<'g>> {
        if matches!(symbol, '+' | '-') {
            unify(&mut self.sketch, &mut operands, span)?;
        }
        let [a, b] = operands;
        Ok(match symbol {
            '+' => GeoValue::number(a.value + b.value, a.unit),
            '-' => GeoValue::number(a.value - b.value, a.unit),
            '*' => GeoValue::number(a.value * b.value, product_unit(a.unit, b.unit, 1.0)),
            _ => GeoValue::number(a.value / b.value, product_unit(a.unit, b.unit, -1.0)),
        })
    }
}

/// The unit of `a * b^exponent`. Two bare numbers give a bare one, but beside a number that has a
/// unit, a bare one is dimensionless.
fn product_unit(a: Option<Unit>, b: Option<Unit>, exponent: f64) -> Option<Unit> {
    if a.is_none() && b.is_none() {
        return None;
    }
    let a = a.unwrap_or(Unit::NONE);
    let b = b.unwrap_or(Unit::NONE);
    Some(a.times(b.power(exponent)))
}

/// The names on the left of a `let` as one expression, which is an iterator if there are several.
fn names_as_expr(names: &[(Word, Vec<Property>)]) -> Expr {
    let mut variants: Vec<_> = names
        .iter()
        .map(|(name, _)| Expr {
            kind: ExprKind::Name(name.clone()),
            span: name.span,
        })
        .collect();
    if variants.len() == 1 {
        return variants.remove(0);
    }
    Expr {
        span: variants[0].span.to(variants[variants.len() - 1].span),
        kind: ExprKind::Iterator(0, variants),
    }
}

/// The variables that `let name = term` defines. A name such as `ABC` unpacks a collection.
fn destructure<'g>(name: &Word, term: &Term<'g, '_>) -> Parsed<Vec<(Word, GeoValue<'g>)>> {
    let Some(names) = name.point_names() else {
        return Ok(vec![(name.clone(), term.value.clone())]);
    };

    if names.len() != term.points().len() {
        let wanted = match names.len() {
            1 => "a point".to_owned(),
            count => format!("{count} points"),
        };
        let found = term.value.describe();
        let message = format!(
            "`{}` names {wanted}, but the right side is {found}",
            name.text
        );
        let help = "a name with a small letter in it can hold anything";
        return Err(Diagnostic::error(name.span, message).help(help));
    }

    let points = term.points().iter();
    let values = points.map(|&point| GeoValue::Points(vec![point]));
    Ok(names.into_iter().zip(values).collect())
}

/// Whether `shape` is the picture of `value`.
fn depicts<'g>(shape: &FigureShape<Real<'g>>, value: &GeoValue<'g>) -> bool {
    match (*shape, value) {
        (FigureShape::Point(at, _), _) => value.as_point().map(coordinates) == Some(at),
        (FigureShape::Straight(_, through), GeoValue::Line(line)) => {
            through == line.0.map(coordinates)
        }
        (FigureShape::Circle(center, radius), GeoValue::Circle(circle)) => {
            center == coordinates(circle.center) && radius == circle.radius
        }
        _ => false,
    }
}

/// Reports the first property anywhere in `expr` that nothing has read.
fn check_properties_used(expr: &Expr, props: &PropertySet<'_>) -> Parsed<()> {
    if let ExprKind::Decorated(_, properties) = &expr.kind {
        props.check_used(properties)?;
    }
    for child in expr.children() {
        check_properties_used(child, props)?;
    }
    Ok(())
}
