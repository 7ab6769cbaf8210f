//! Elaboration: evaluates a script's statements symbolically, into a sketch.
//!
//! GeoScript has no loops or conditions, so one pass resolves every name, checks every type and
//! unit, and expands every iterator. Only the values of the unknowns remain for run time.
//!
//! For `let A, B = Point(); AB = 3;` the pass adds four unknowns and draws two points. It then
//! converts `AB` to a distance, which draws the segment, gives the bare 3 the unit of length, and
//! adds the constraint that their difference is zero.
//!
//! After an error the pass goes on with the next statement. The names that the failed one would
//! have defined are *poisoned*: a statement that uses one is passed over without an error.

use hashbrown::HashSet;
use polyvm_runtime::geoscript::Label;
use polyvm_vm::Span;

use super::HABITS;
use super::ast::{Expr, ExprKind, ParsedInput, Property, RuleOp, Statement, StatementKind, Word};
use super::checks::{Check, Claim};
use super::complex::Complex;
use super::iterators::{Choices, expand};
use super::properties::{PropertySet, PropertyUses, is_label};
use super::rules::{Evidence, Quantity, add_rule};
use super::sketch::{Sketch, SketchMark};
use super::store::{Mark, Store};
use super::terms::Term;
use super::units::Unit;
use super::values::{GeoValue, StoredValue};
use super::variables::Variables;
use crate::language::Compilation;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::Sources;
use crate::syntax::tokens::Parsed;

/// What one input has added to the store.
pub(super) struct Addition {
    /// The state before the input.
    pub start: Mark,
    /// The state after its statements. What the store holds beyond this was made by its queries,
    /// and is to be dropped once they are answered.
    pub end: Mark,
    /// The values that the REPL is to print.
    pub queries: Vec<StoredValue>,
    /// Whether one of its statements is a rule that is in force.
    pub has_rules: bool,
}

/// With this many errors a file is hardly a script, and the rest is not looked at.
const MAX_ERRORS: usize = 1000;

/// What has gone wrong in an input so far.
#[derive(Default)]
pub(super) struct Mistakes {
    pub errors: Vec<Diagnostic>,
    /// The variables whose definitions have failed.
    pub poisoned: HashSet<String>,
}

/// The state of elaboration.
pub(super) struct Elaborator<'g> {
    pub sketch: Sketch<'g>,
    pub variables: &'g mut Variables,
    /// The repetition of the statement that is being evaluated.
    pub choices: Choices,
    pub mistakes: &'g mut Mistakes,
    checks: &'g mut Vec<Check>,
    sources: &'g Sources,
    warnings: &'g mut Vec<Diagnostic>,
    queries: Vec<StoredValue>,
    has_rules: bool,
}

/// Adds the statements of `input` to the store. If it fails, it gives the syntax errors too.
pub(super) fn elaborate(
    store: &mut Store,
    input: &ParsedInput,
    compilation: &mut Compilation<'_>,
) -> Result<Addition, Vec<Diagnostic>> {
    let start = store.mark();
    let had_imaginary_unit = store.flags.has_imaginary_unit();
    let mut mistakes = Mistakes {
        errors: store.flags.read(&input.flags, &mut compilation.warnings),
        ..Mistakes::default()
    };
    if store.flags.has_imaginary_unit() && !had_imaginary_unit {
        let name = Word {
            text: "i".to_owned(),
            span: Span::default(),
        };
        let i = Complex::from(store.graph.constant(1.0)).times_i();
        store
            .variables
            .define(name, GeoValue::number(i, Unit::NONE).stored())?;
    }

    // Queries go last, so that whatever they make can be dropped from the end of the store.
    let (queries, statements) = input.statements.iter().partition(|it| it.is_query());
    let (_, has_rules) = Elaborator::new(store, compilation, &mut mistakes).run(statements);
    let end = store.mark();
    let (queries, _) = Elaborator::new(store, compilation, &mut mistakes).run(queries);

    mistakes.errors.extend_from_slice(&input.errors);
    if !mistakes.errors.is_empty() {
        let errors = Diagnostic::independent(mistakes.errors);
        return Err(HABITS.advise(errors, compilation.sources));
    }
    Ok(Addition {
        start,
        end,
        queries,
        has_rules,
    })
}

impl<'g> Elaborator<'g> {
    fn new(
        store: &'g mut Store,
        compilation: &'g mut Compilation<'_>,
        mistakes: &'g mut Mistakes,
    ) -> Self {
        Self {
            sketch: Sketch::new(&store.graph, &mut store.sketch),
            variables: &mut store.variables,
            choices: Choices::new(),
            mistakes,
            checks: &mut store.checks,
            sources: compilation.sources,
            warnings: &mut compilation.warnings,
            queries: Vec::new(),
            has_rules: false,
        }
    }

    /// Returns the values of the queries, and whether there was a rule.
    fn run(mut self, statements: Vec<&Statement>) -> (Vec<StoredValue>, bool) {
        for statement in statements {
            let variable_count = self.variables.len();
            let Err(error) = self.statement(statement) else {
                continue;
            };
            if !error.is_follow_on() {
                self.mistakes.errors.push(error);
            }
            if self.is_too_large() || self.mistakes.errors.len() >= MAX_ERRORS {
                break;
            }
            if let StatementKind::Let(names, ..) = &statement.kind {
                let defined = self.variables.after(variable_count).iter();
                let defined: HashSet<_> = defined.map(|(name, _)| &name.text).collect();
                let names = names.iter().flat_map(|(name, _)| name.variable_names());
                let failed = names.filter(|name| !defined.contains(name));
                self.mistakes.poisoned.extend(failed);
            }
        }
        (self.queries, self.has_rules)
    }

    fn statement(&mut self, statement: &Statement) -> Parsed<()> {
        let used = PropertyUses::default();
        let no_props = PropertySet::new(&used);
        let props = no_props.with(&statement.properties)?;

        let mut rules: &[(RuleOp, Expr)] = &[];
        let first_expr = match &statement.kind {
            StatementKind::Let(names, value, trailing) => {
                self.definitions(names, value, &statement.properties, &no_props)?;
                for (_, properties) in names {
                    no_props.check_used(properties, self.warnings)?;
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
                self.has_rules |= !props.is_switched_off(true)?;
                for (left, op, right) in links(first, chain) {
                    self.rule(left, op, right, left.span.to(right.span), &props)?;
                }
                rules = chain;
                first
            }
            StatementKind::Check(first, chain) => {
                self.check(first, chain, &no_props.hidden_if(true))?;
                rules = chain;
                first
            }
            StatementKind::Show(expr) => {
                props.is_switched_off(false)?;
                self.show(expr, &props)?;
                expr
            }
            StatementKind::Query(expr) => {
                self.query(expr, &no_props)?;
                expr
            }
            StatementKind::Broken(names) => {
                let names = names.iter().flat_map(Word::variable_names);
                let undefined = names.filter(|name| self.variables.get(name).is_none());
                self.mistakes.poisoned.extend(undefined);
                return Ok(());
            }
        };

        no_props.check_used(&statement.properties, self.warnings)?;
        check_properties_used(first_expr, &no_props, self.warnings)?;
        for (_, right) in rules {
            check_properties_used(right, &no_props, self.warnings)?;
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
        let hidden = props.hidden_if(true);
        for choices in expand(&[expr])? {
            self.choices = choices;
            let term = self.evaluate(expr, &hidden)?;
            // Someone who types `AB` wants the distance.
            let value = if term.points().len() == 2 {
                GeoValue::Number(term.to_number(&mut self.sketch)?)
            } else {
                term.value
            };
            self.queries.push(value.stored());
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
            // A rule of weight 0 is switched off, but it is still type-checked and drawn.
            let (mark, _) = self.repetition(choices, [left, right], op, span, props)?;
            if props.is_switched_off(true)? {
                self.sketch.data.withdraw_rules(mark);
            }
        }
        Ok(())
    }

    /// Adds one repetition of a rule. Also returns the state after its sides were evaluated.
    fn repetition(
        &mut self,
        choices: Choices,
        [left, right]: [&Expr; 2],
        op: RuleOp,
        span: Span,
        props: &PropertySet<'_>,
    ) -> Parsed<(SketchMark, Evidence<'g>)> {
        self.choices = choices;
        let left = self.evaluate(left, &props.inner())?;
        let right = self.evaluate(right, &props.inner())?;
        self.sketch.source = span;
        let mark = self.sketch.data.mark();
        Ok((mark, add_rule(&mut self.sketch, op, &left, &right)?))
    }

    /// Adds a `check` statement. Each repetition of each rule in it is elaborated as usual, and
    /// then moved out of the sketch into a claim.
    fn check(
        &mut self,
        first: &Expr,
        chain: &[(RuleOp, Expr)],
        props: &PropertySet<'_>,
    ) -> Parsed<()> {
        let mut claims = Vec::new();
        let mut span = first.span;
        for (left, op, right) in links(first, chain) {
            span = span.to(right.span);
            for choices in expand(&[left, right])? {
                let mark = self.sketch.data.mark();
                let (_, evidence) = self.repetition(choices, [left, right], op, span, props)?;
                let evidence = evidence.into_iter().map(|(quantity, number)| {
                    let name = match quantity {
                        Quantity::Written(span) => format!("`{}`", self.text_of(span)),
                        Quantity::Described(words) => words.to_owned(),
                    };
                    (name, GeoValue::Number(number).stored())
                });
                let claim = Claim {
                    evidence: evidence.collect(),
                    first_unknown: mark.unknowns,
                    unknowns: self.sketch.data.unknowns[mark.unknowns..].to_vec(),
                    conditions: self.sketch.data.conditions[mark.conditions..].to_vec(),
                    is_about_order: false,
                };
                if self.sketch.data.orderings.len() > mark.orderings {
                    claims.extend(claim.split_off_order());
                } else {
                    claims.push(claim);
                }
                self.sketch.data.rewind(mark);
            }
        }

        self.checks.push(Check {
            text: self.text_of(span),
            line: self
                .sources
                .position(span)
                .map_or(0, |position| position.line),
            claims,
        });
        Ok(())
    }

    /// A part of the script, on one line.
    fn text_of(&self, span: Span) -> String {
        let words: Vec<_> = self.sources.slice(span).split_whitespace().collect();
        words.join(" ")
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
        for (index, (name, own)) in names.iter().enumerate() {
            self.choices = repetitions[index % repetitions.len()].clone();
            self.sketch.name_index = if repetitions.len() == 1 { index } else { 0 };
            let term = self.evaluate(value, &props.with(own)?.with(shared)?)?;
            for (name, value) in destructure(name, &term)? {
                self.label_with_name(&name.text, &value, &term);
                bindings.push((name, value));
            }
        }
        self.sketch.name_index = 0;
        for (name, value) in bindings {
            self.mistakes.poisoned.remove(&name.text);
            self.variables.define(name, value.stored())?;
        }
        Ok(())
    }

    /// Labels what `term` drew for `value` with its variable's name, unless it has a label already.
    fn label_with_name(&mut self, name: &str, value: &GeoValue<'g>, term: &Term<'g, '_>) {
        if !is_label(name) {
            return;
        }
        let mut candidates = self.sketch.data.drawn[term.drawn.clone()].iter_mut();
        if let Some(drawn) = candidates.rfind(|drawn| drawn.depicts(value)) {
            let text = &mut drawn.label.text;
            text.get_or_insert_with(|| Label::Name(name.to_owned()));
        }
    }
}

/// The rules of a chain such as `a < b = c`, each with its two sides.
fn links<'a>(
    first: &'a Expr,
    chain: &'a [(RuleOp, Expr)],
) -> impl Iterator<Item = (&'a Expr, RuleOp, &'a Expr)> {
    let lefts = std::iter::once(first).chain(chain.iter().map(|(_, right)| right));
    lefts
        .zip(chain)
        .map(|(left, (op, right))| (left, *op, right))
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

/// Reports the first property anywhere in `expr` that nothing has read.
fn check_properties_used(
    expr: &Expr,
    props: &PropertySet<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Parsed<()> {
    if let ExprKind::Decorated(_, properties) = &expr.kind {
        props.check_used(properties, warnings)?;
    }
    for child in expr.children() {
        check_properties_used(child, props, warnings)?;
    }
    Ok(())
}
