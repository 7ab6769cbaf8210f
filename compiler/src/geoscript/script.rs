//! The state of a GeoScript session, which takes one file or a series of REPL inputs.

use std::path::Path;
use std::sync::Arc;

use parking_lot::{Mutex, MutexGuard};
use polyvm_runtime::geoscript::{self, Figure};
use polyvm_runtime::text::point;
use polyvm_runtime::{Content, Environment, Scene, World};
use polyvm_vm::{Executable, Span, Vm};

use super::answers::{coincidence_warnings, coincident_points, number_text, value_text};
use super::ast::{ParsedInput, StatementKind};
use super::compiled::CompiledFigure;
use super::elaborate::{Addition, elaborate};
use super::store::{Mark, Store};
use super::update::{Scope, Solution, Update, is_small, scopes};
use super::{LANGUAGE, parser, start, warn_if_empty};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Options, Script};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

/// A snapshot of the inputs so far, and of the figure that they describe.
#[derive(Clone, Default)]
pub(super) struct GeoScript {
    /// Shared with the other snapshots, so it must be rewound to `mark` before it is used.
    store: Arc<Mutex<Store>>,
    mark: Mark,
    seed: u32,
    /// Whether the next statement is to find a new figure, and not to start from this one.
    is_reseeded: bool,
    residual: f64,
    /// Whether each check holds.
    verdicts: Arc<[bool]>,
    /// The named points that are known to coincide, so that each pair is warned of only once.
    coincident: Arc<[[usize; 2]]>,
    warnings: Vec<Diagnostic>,
    pending: Option<Arc<PendingInput>>,
    /// The program of a script that is one file, by which its points can be dragged.
    program: Option<(Arc<PendingInput>, Arc<Executable>)>,
}

/// An input that has been compiled but not yet run.
struct PendingInput {
    addition: Addition,
    /// The scopes to try. The first has been compiled.
    scopes: Vec<Scope>,
    compiled: CompiledFigure,
    /// False if the input holds nothing but queries and checks.
    changes_figure: bool,
    /// The values that `#@start` lines give the input's first unknowns.
    saved: Vec<f64>,
    options: Options,
}

impl GeoScript {
    pub fn new(seed: u32) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    /// The store, as it was when this snapshot was made.
    fn store(&self) -> MutexGuard<'_, Store> {
        let mut store = self.store.lock();
        store.rewind(self.mark);
        store
    }

    fn figure(&self) -> Figure {
        self.store().figure(self.residual, &self.verdicts)
    }

    /// The type of each query in `file`, one to a line.
    fn query_types(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<String, Vec<Diagnostic>> {
        let (text, start) = compilation.sources.text(file);
        let input = parser::parse(&text, start, true);
        let mut store = self.store();
        let queries = elaborate(&mut store, &input, compilation)?.queries;
        let types: Vec<_> = queries
            .iter()
            .map(|it| it.load(&store.graph).describe())
            .collect();
        Ok(types.join("\n"))
    }

    /// Tries each scope of the input in turn. Returns the solution, and the answers to the queries.
    fn solve(
        &self,
        store: &mut Store,
        input: &PendingInput,
        mut executable: Arc<Executable>,
        environment: &Environment<'_>,
    ) -> Result<(Solution, Vec<String>), Diagnostic> {
        let addition = &input.addition;
        let starts_afresh = self.is_reseeded && input.changes_figure && input.saved.is_empty();
        let mut update = Update {
            store,
            addition,
            seed: self.seed,
            saved: &input.saved,
            known_unknowns: if starts_afresh {
                0
            } else {
                addition.start.sketch.unknowns
            },
        };

        let mut wider = None;
        for (index, scope) in input.scopes.iter().enumerate() {
            if index > 0 {
                let mut builder = Builder::new(false);
                wider = Some(scope.lower(&mut builder, update.store, addition)?);
                executable = environment.loader.load(builder.finish().program)?;
            }
            let compiled = wider.as_ref().unwrap_or(&input.compiled);
            let mut vm = Vm::new(executable.clone(), World::new(environment));
            if let Some(solution) = update.solve(scope, compiled, &mut vm)? {
                let queries = addition.queries.iter();
                let answers =
                    queries.map(|it| value_text(it, update.store, &compiled.results, &vm));
                return Ok((solution, answers.collect()));
            }
        }
        unreachable!("the last scope is the whole figure, which has a solution or an error")
    }

    /// Warns of the named points that have come to coincide.
    fn note_coincidences(&mut self, store: &Store) {
        let pairs = coincident_points(store);
        let mut new_pairs = pairs.clone();
        new_pairs.retain(|pair| self.coincident.binary_search(pair).is_err());
        self.warnings = coincidence_warnings(store, &new_pairs);
        if *self.coincident != *pairs {
            self.coincident = pairs.into();
        }
    }
}

/// Notes how `input` must be edited to become part of a script.
fn note_edits(store: &mut Store, input: &ParsedInput) {
    for statement in &input.statements {
        let end = statement.span.end;
        if statement.is_query() {
            store.edits.push((statement.span, ""));
        } else if !statement.is_terminated {
            store.edits.push((Span { start: end, end }, ";"));
        }
    }
}

impl Script for GeoScript {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let (text, start) = compilation.sources.text(file);
        let options = compilation.options;
        let input = parser::parse(&text, start, options.uses_repl_rules());
        let only_asks =
            |kind: &_| matches!(kind, StatementKind::Query(_) | StatementKind::Check(..));
        let changes_figure =
            !input.flags.is_empty() || !input.statements.iter().all(|it| only_asks(&it.kind));

        let mut store = self.store();
        note_edits(&mut store, &input);
        let old_figure = start::spans(&text, start);
        store.edits.extend(old_figure.map(|span| (span, "")));
        let addition = elaborate(&mut store, &input, compilation)?;
        let new_unknowns = addition.start.sketch.unknowns..addition.end.sketch.unknowns;
        let saved = start::read(&text, &store.sketch.unknowns[new_unknowns]);
        warn_if_empty(&store, compilation, file);
        let is_first_file = !options.interactive && addition.start.variables == 0;
        let scopes = if is_first_file || !saved.is_empty() || (self.is_reseeded && changes_figure) {
            vec![Scope::Whole]
        } else {
            scopes(&store, &addition)
        };
        let mut builder = Builder::new(false);
        let compiled = scopes[0].lower(&mut builder, &store, &addition)?;
        let mark = store.mark();
        drop(store);

        if options.debug {
            let message = "a figure is solved as a whole, so there are no statements to stop at; \
                           `:state` shows the result";
            let warning = Diagnostic::warning(Span::default(), message);
            compilation.warnings.push(warning);
        }
        self.mark = mark;
        self.pending = Some(Arc::new(PendingInput {
            addition,
            scopes,
            compiled,
            changes_figure,
            saved,
            options: options.clone(),
        }));
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let input = self.pending.take().expect("an input has been compiled");
        let Addition { start, end, .. } = input.addition;
        let shared = self.store.clone();
        let mut store = shared.lock();
        let (solution, answers) =
            self.solve(&mut store, &input, executable.clone(), environment)?;

        let mut lines = Vec::new();
        if input.changes_figure {
            store.truncate(end);
            let is_whole = solution.verdicts.is_some();
            self.residual = if is_whole {
                solution.residual
            } else {
                solution.residual.max(self.residual)
            };
            self.is_reseeded = false;
            if is_whole || is_small(&store) {
                self.note_coincidences(&store);
            }
            lines.push(geoscript::describe(
                store.variables.point_count(),
                self.residual,
            ));
            lines.extend(solution.effect);
        } else {
            // A query may have had to move the figure, which must not last.
            store.rewind(end);
        }
        self.mark = store.mark();

        if let Some(verdicts) = solution.verdicts {
            self.verdicts = verdicts.iter().map(|&(holds, _)| holds).collect();
            for (check, (_, verdict)) in store.checks.iter().zip(verdicts).skip(start.checks) {
                let mut text = format!("`{}` {verdict}", check.text);
                if !input.options.uses_repl_rules() {
                    text = format!("line {}: {text}", check.line);
                }
                if input.options.interactive {
                    lines.push(text);
                } else {
                    environment.notes.push(text);
                }
            }
        }
        lines.extend(answers);

        let is_one_file = !input.options.interactive && input.scopes == [Scope::Whole];
        self.program = (is_one_file && input.options.may_be_shown).then_some((input, executable));
        Ok(lines.join("\n"))
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            sliders: Vec::new(),
            output: String::new(),
            content: Content::GeoScript(Arc::new(self.figure())),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        let figure = self.figure();
        let mut rows = Vec::new();
        for (name, at) in figure.points {
            rows.push((name, point(&at)));
        }
        for (name, parts, unit) in figure.scalars {
            rows.push((name, number_text(parts, &unit)));
        }
        StateView::from(rows)
    }

    fn names(&self) -> Vec<String> {
        self.store().variables.names().map(str::to_owned).collect()
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId], _folder: &Path) -> String {
        let store = self.store();
        store.edits().apply(sources, inputs) + &start::write(&store)
    }

    fn reseed(&mut self, seed: u32) {
        self.seed = seed;
        self.is_reseeded = true;
    }

    fn check_statement(&self, rules: &str) -> Option<String> {
        // A semicolon also parts the properties in square brackets.
        let mut depth = 0;
        let ends_rule = |c| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            c == ';' && depth == 0
        };
        let rules = rules.split(ends_rule).map(str::trim);
        let rules = rules.filter(|rule| !rule.is_empty() && !rule.starts_with('#'));
        let statements: Vec<_> = rules.map(|rule| format!("check {rule}")).collect();
        Some(statements.join("; "))
    }

    fn drag(&mut self, name: &str, goal: [f64; 2]) -> Result<(), Diagnostic> {
        let Some((input, executable)) = &self.program else {
            return Ok(());
        };
        let compiled = &input.compiled;
        let mut store = self.store();
        let point = store.variables.get(name).and_then(|value| value.as_point());
        let Some(&index) = point.and_then(|point| compiled.layout_indices.get(&point)) else {
            return Ok(());
        };

        let mut vm = Vm::new(executable.clone(), World::default());
        let mut unknowns = store.unknown_values(0..compiled.problem.unknowns.len());
        geoscript::drag(
            &compiled.problem,
            &mut vm,
            &mut unknowns,
            index,
            goal.into(),
        )?;
        let residual = geoscript::max_violation(&compiled.problem, &mut vm, &unknowns)?;
        compiled.store_results(&mut vm, &mut store)?;
        store.forget_values_since(self.mark);
        drop(store);
        self.residual = residual;
        Ok(())
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        Some(self.query_types(compilation, file))
    }
}
