//! Evaluates expressions symbolically: the part of elaboration below the statements.

use std::f64::consts::PI;

use polyvm_vm::Span;

use super::ast::{Expr, ExprKind, Word};
use super::calls::{call, check_function_exists};
use super::elaborate::Elaborator;
use super::flags::COMPLEX_NUMBERS;
use super::iterators::variant;
use super::limits::{MAX_OPERATIONS, MAX_UNKNOWNS, too_large};
use super::properties::PropertySet;
use super::terms::{Term, unify};
use super::units::Unit;
use super::values::{GeoValue, Number};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::syntax::tokens::Parsed;

impl<'g> Elaborator<'g> {
    /// The value of a name. A script's own variable wins over `pi`, and over reading `A1B1` as a
    /// collection.
    fn variable(&self, name: &Word) -> Parsed<GeoValue<'g>> {
        let graph = self.sketch.graph;
        let poisoned = &self.mistakes.poisoned;
        if poisoned.contains(&name.text) {
            return Err(Diagnostic::follow_on(name.span));
        }
        if let Some(value) = self.variables.get(&name.text) {
            return Ok(value.load(graph));
        }
        if matches!(name.text.as_str(), "pi" | "π") {
            return Ok(GeoValue::Number(Number {
                has_pi: true,
                ..Number::new(graph.constant(PI), None)
            }));
        }

        if numbered_names(&name.text).any(|point| poisoned.contains(point)) {
            return Err(Diagnostic::follow_on(name.span));
        }

        let mut message = format!("no variable `{}`", name.text);
        // A suggestion compares the name with every variable, so make none that is not shown.
        if self.mistakes.errors.len() < Diagnostic::MAX_SHOWN {
            message += &did_you_mean(&name.text, self.variables.names());
        }
        let mut error = Diagnostic::unknown(&name.text, name.span, message);
        if name.text == "i" {
            let help = format!("`@{COMPLEX_NUMBERS}: true` defines the imaginary unit");
            error = error.help(help);
        } else if name.text == "check" {
            error =
                error.help("to check a rule that starts with `-`, put that side in parentheses");
        }
        Err(error)
    }

    /// The collection that a name such as `AA1` or `B1C1` stands for, if each capital in it starts
    /// the name of a point and the whole is no variable.
    fn numbered_points(&self, name: &str) -> Option<GeoValue<'g>> {
        let mut points = Vec::new();
        for part in numbered_names(name) {
            let point = self.variables.get(part)?.load(self.sketch.graph);
            points.push(point.as_point()?);
        }
        let is_collection = points.len() > 1;
        (is_collection && self.variables.get(name).is_none()).then_some(GeoValue::Points(points))
    }

    /// Evaluates an operand of the expression whose properties are `outer`, as a number.
    fn operand(&mut self, expr: &Expr, outer: &PropertySet<'_>) -> Parsed<Number<'g>> {
        self.evaluate(expr, &outer.inner())?
            .to_number(&mut self.sketch)
    }

    pub fn evaluate<'a>(
        &mut self,
        expr: &'a Expr,
        props: &PropertySet<'a>,
    ) -> Parsed<Term<'g, 'a>> {
        let first_drawn = self.sketch.data.drawn.len();
        let mut props = props.clone();

        let value = match &expr.kind {
            ExprKind::Decorated(inner, properties) => {
                // Its own `display` cannot show what is inside something hidden.
                let mut own = props.with(properties)?;
                own.is_hidden |= props.is_hidden;
                return self.evaluate(inner, &own);
            }
            ExprKind::Iterator(id, variants) => {
                return self.evaluate(variant(&self.choices, *id, variants), &props);
            }
            &ExprKind::Number(value) => GeoValue::number(self.sketch.graph.constant(value), None),
            ExprKind::Name(name) => match name.point_names() {
                Some(names) => self.named_points(&names)?,
                None if let Some(points) = self.numbered_points(&name.text) => points,
                None => {
                    // The variable was drawn where it was defined, so using it draws nothing more.
                    props.is_hidden = true;
                    self.variable(name)?
                }
            },
            ExprKind::Collection(parts) => self.collection(parts, expr.span, &props)?,
            ExprKind::Call(name, args) => {
                check_function_exists(name)?;
                let mut terms = Vec::new();
                for arg in args {
                    terms.push(self.evaluate(arg, &props.inner())?);
                }
                self.sketch.source = expr.span;
                call(&mut self.sketch, name, &terms, &props)?
            }
            ExprKind::Negation(inner) => {
                let number = self.operand(inner, &props)?;
                GeoValue::Number(Number {
                    value: -number.value,
                    measures: None,
                    ..number
                })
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

        if self.is_too_large() {
            return Err(too_large(expr.span));
        }
        // A label on a number or a variable is no error, even where it has nothing to go on.
        if matches!(value, GeoValue::Number(_)) || matches!(expr.kind, ExprKind::Name(_)) {
            props.hidden_if(true).label(false)?;
        }
        Ok(Term {
            value,
            props,
            span: expr.span,
            drawn: first_drawn..self.sketch.data.drawn.len(),
        })
    }

    pub fn is_too_large(&self) -> bool {
        self.sketch.data.unknowns.len() > MAX_UNKNOWNS || self.sketch.graph.len() > MAX_OPERATIONS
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
        let (value, unit) = match symbol {
            '+' => (a.value + b.value, a.unit),
            '-' => (a.value - b.value, a.unit),
            '*' => (a.value * b.value, product_unit(a.unit, b.unit, 1.0)),
            _ => (a.value / b.value, product_unit(a.unit, b.unit, -1.0)),
        };
        Ok(GeoValue::Number(Number {
            has_pi: a.has_pi || b.has_pi,
            ..Number::new(value, unit)
        }))
    }
}

/// The parts of a name such as `B1C1`, each from one capital to the next. A name that does not start
/// with a capital has none.
fn numbered_names(name: &str) -> impl Iterator<Item = &str> {
    let is_capital = |c: char| c.is_ascii_uppercase();
    let mut rest = name;
    std::iter::from_fn(move || {
        let tail = rest.strip_prefix(is_capital)?;
        let part;
        (part, rest) = rest.split_at(1 + tail.find(is_capital).unwrap_or(tail.len()));
        Some(part)
    })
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
