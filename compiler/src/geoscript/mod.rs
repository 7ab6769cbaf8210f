//! GeoScript, the language of Geo-AID: a plane figure, stated by its constraints.

mod ast;
mod calls;
mod complex;
mod functions;
mod graph;
mod iterators;
mod looks;
mod lower;
mod parser;
mod reader;
mod rules;
mod sketch;
mod terms;
mod values;

use std::sync::Arc;

use polyvm_runtime::geoscript::{self, Figure, Outcome};
use polyvm_runtime::text::{point, rounded};
use polyvm_runtime::{Content, Environment, ModelKind, Scene, World};
use polyvm_vm::{Executable, Global, Span, Value, Vm};

use self::ast::{Input, StatementKind};
use self::graph::Graph;
use self::lower::{Answer, Plan};
use self::reader::Reader;
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Link, LinkedFigure, Script, Topic};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::edits::Edits;
use crate::syntax::source::{FileId, Sources};
use crate::syntax::tokens::Parsed;

pub(crate) static LANGUAGE: Language = Language {
    name: "geoscript",
    title: "GeoScript",
    extension: "geo",
    line_comment: "#",
    model_kind: ModelKind::Figure,
    open: |options| {
        Box::new(GeoScript {
            seed: options.seed,
            ..GeoScript::default()
        })
    },
    is_unfinished: |text| parser::parse(text, 0, true).is_err_and(|error| error.is_unfinished()),
    topics: || {
        Topic::parse_all(include_str!("help.txt"))
            .into_iter()
            .chain(calls::topics())
            .collect()
    },
    link: Some(link),
};

/// A figure is one function of all its statements, so each input compiles them all again. Unknowns are numbered in
/// order, and so keep their numbers.
#[derive(Clone, Default)]
struct GeoScript {
    inputs: Vec<Arc<Input>>,
    seed: u32,
    unknowns: Vec<f64>,
    figure: Arc<Figure>,
    names: Vec<String>,
    /// The plan of the input that was compiled last, and whether that changes the figure.
    next: Option<(Arc<Plan>, bool)>,
}

fn is_query(statement: &ast::Statement) -> bool {
    matches!(statement.kind, StatementKind::Query(_))
}

/// Reads all of `inputs`, but only the queries of the last, and gives the result to `finish`.
fn read<T>(
    inputs: &[Arc<Input>],
    compilation: &mut Compilation<'_>,
    finish: impl FnOnce(&Reader<'_>) -> Parsed<T>,
) -> Parsed<T> {
    let graph = Graph::default();
    let latest = &inputs[inputs.len() - 1];
    let mut reader = Reader::new(&graph);
    let warnings = reader.flags(inputs.iter().flat_map(|input| &input.flags))?;
    compilation
        .warnings
        .extend(warnings.into_iter().filter(|warning| {
            latest
                .flags
                .iter()
                .any(|(name, _)| name.span == warning.span())
        }));
    // Queries go last, since any unknowns that they make do not stay.
    let lasting = inputs
        .iter()
        .flat_map(|input| &input.statements)
        .filter(|statement| !is_query(statement));
    lasting
        .chain(
            latest
                .statements
                .iter()
                .filter(|statement| is_query(statement)),
        )
        .try_for_each(|statement| reader.statement(statement))?;
    finish(&reader)
}

fn link(
    builder: &mut Builder,
    compilation: &mut Compilation<'_>,
    file: FileId,
) -> Result<Link, Vec<Diagnostic>> {
    let (text, start) = compilation.sources.text(file);
    let input = Arc::new(parser::parse(&text, start, false)?);
    let plan = read(&[input], compilation, |reader| {
        lower::lower(builder, reader)
    })?;
    Ok(Link::Figure(Arc::new(plan)))
}

fn float(vm: &Vm, global: Global) -> f64 {
    if let Value::Float(value) = vm.global(global) {
        value + 0.0
    } else {
        f64::NAN
    }
}

impl LinkedFigure for Plan {
    fn point_names(&self) -> Vec<&str> {
        self.figure
            .points
            .iter()
            .map(|(name, _)| name.as_str())
            .collect()
    }

    fn real_scalars(&self) -> Vec<(usize, &str)> {
        self.real_scalars
            .iter()
            .map(|&index| (index, self.figure.scalars[index].0.as_str()))
            .collect()
    }

    fn find(&self, vm: &mut Vm, seed: u32) -> Result<Figure, Diagnostic> {
        self.solve(vm, seed, &[]).map(|(figure, _)| figure)
    }
}

impl Plan {
    /// Finds the figure, and leaves its numbers in the machine's globals. Returns the unknowns too.
    pub fn solve(
        &self,
        vm: &mut Vm,
        seed: u32,
        last: &[f64],
    ) -> Result<(Figure, Vec<f64>), Diagnostic> {
        let (unknowns, residual) = match geoscript::solve(&self.problem, vm, seed, last)? {
            Outcome::Found(unknowns, residual) => (unknowns, residual),
            Outcome::Conflict(rules) => return Err(self.conflict(&rules)),
        };
        vm.call(self.report, &[])?;
        if let Some(&(span, _)) = self
            .results
            .iter()
            .find(|&&(_, global)| !float(vm, global).is_finite())
        {
            return Err(Diagnostic::error(
                span,
                "this has no finite value in the figure that was found",
            ));
        }
        Ok((
            Figure {
                residual,
                ..self.figure.map(|global| float(vm, global))
            },
            unknowns,
        ))
    }

    fn conflict(&self, rules: &[usize]) -> Diagnostic {
        let (last, earlier) = rules
            .split_last()
            .map_or((Span::default(), &[][..]), |(&last, earlier)| {
                (self.rules[last], earlier)
            });
        let problem = if earlier.is_empty() {
            "no figure found that obeys this"
        } else {
            "no figure found: these rules seem to conflict"
        };
        let error = earlier
            .iter()
            .fold(Diagnostic::error(last, problem), |error, &rule| {
                error.also(self.rules[rule], "together with this")
            });
        match self.problem.points_must_differ {
            true => error
                .help("free points must differ, too, unless a rule such as `P = Q` says otherwise"),
            false => error,
        }
    }
}

fn number_text([re, im]: [f64; 2], unit: &str) -> String {
    let imaginary = if rounded(im, 6) == "0" {
        String::new()
    } else {
        format!(
            " {} {}i",
            if im < 0.0 { '-' } else { '+' },
            rounded(im.abs(), 6)
        )
    };
    let degrees = if unit == "angle" && imaginary.is_empty() {
        format!(" = {}°", rounded(re.to_degrees(), 4))
    } else {
        String::new()
    };
    format!("{}{imaginary}{degrees} : {unit}", rounded(re, 6))
}

impl Script for GeoScript {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let (text, start) = compilation.sources.text(file);
        let options = compilation.options;
        let input = parser::parse(&text, start, options.uses_repl_rules())?;
        let changes_figure = !input.statements.iter().all(is_query) || !input.flags.is_empty();
        self.inputs.push(Arc::new(input));
        let mut builder = Builder::new(false);
        let plan = read(&self.inputs, compilation, |reader| {
            self.names = reader
                .variables
                .iter()
                .map(|(name, _)| name.text.clone())
                .collect();
            lower::lower(&mut builder, reader)
        })?;
        if options.debug {
            let warning = "a figure is solved as a whole, so there are no statements to stop at; `:state` shows the result";
            compilation
                .warnings
                .push(Diagnostic::warning(Span::default(), warning));
        }
        self.next = Some((Arc::new(plan), changes_figure));
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let (plan, changes_figure) = self.next.take().expect("an input has been compiled");
        let mut vm = Vm::new(executable, World::new(environment));
        let (figure, mut unknowns) = plan.solve(&mut vm, self.seed, &self.unknowns)?;
        let answer = |answer: &Answer| match answer {
            Answer::Number(parts, unit) => number_text(parts.map(|part| float(&vm, part)), unit),
            Answer::Other(text, parts) => parts.iter().fold(text.clone(), |text, &part| {
                text.replacen("{}", &rounded(float(&vm, part), 4), 1)
            }),
        };
        let answers: Vec<_> = changes_figure
            .then(|| figure.describe())
            .into_iter()
            .chain(plan.answers.iter().map(answer))
            .collect();
        if changes_figure {
            unknowns.truncate(plan.lasting_unknowns);
            (self.figure, self.unknowns) = (Arc::new(figure), unknowns);
        }
        Ok(answers.join("\n"))
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            output: String::new(),
            content: Content::GeoScript(self.figure.clone()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        let points = self
            .figure
            .points
            .iter()
            .map(|(name, at)| (name.clone(), point(at)));
        StateView::from(
            points.chain(
                self.figure
                    .scalars
                    .iter()
                    .map(|(name, parts, unit)| (name.clone(), number_text(*parts, unit))),
            ),
        )
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        let mut edits = Edits::default();
        for statement in self.inputs.iter().flat_map(|input| &input.statements) {
            if is_query(statement) {
                edits.remove(statement.span);
            } else if !statement.is_terminated {
                edits.insert(statement.span.end, ";");
            }
        }
        edits.apply(sources, inputs)
    }

    /// The next statement then looks for a new figure.
    fn reseed(&mut self, seed: u32) {
        (self.seed, self.unknowns) = (seed, Vec::new());
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        let (text, start) = compilation.sources.text(file);
        let types = parser::parse(&text, start, true).and_then(|input| {
            read(
                &[&self.inputs[..], &[Arc::new(input)]].concat(),
                compilation,
                |reader| {
                    Ok(reader
                        .queries
                        .iter()
                        .map(values::Value::describe)
                        .collect::<Vec<_>>()
                        .join("\n"))
                },
            )
        });
        Some(types.map_err(Vec::from))
    }
}
