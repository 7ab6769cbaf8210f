//! The state of a GeoScript session, which takes one file or a series of REPL inputs.

use std::sync::Arc;

use polyvm_runtime::geoscript::Figure;
use polyvm_runtime::text::point;
use polyvm_runtime::{Content, Environment, Scene, World};
use polyvm_vm::{Executable, Span, Vm};

use super::ast::{ParsedInput, Statement};
use super::compiled::{CompiledFigure, number_text};
use super::elaborate::elaborate;
use super::graph::ExprGraph;
use super::lower::lower;
use super::values::GeoValue;
use super::{LANGUAGE, parser};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Script};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::edits::Edits;
use crate::syntax::source::{FileId, Sources};

/// The inputs so far, and the figure that they describe.
///
/// A figure is one function of all its statements, so each new input compiles all the inputs again.
/// Unknowns are numbered in order of appearance, so the old ones keep their numbers.
#[derive(Clone, Default)]
pub(super) struct GeoScript {
    inputs: Vec<Arc<ParsedInput>>,
    seed: u32,
    /// The last solution, from which the next search starts.
    unknowns: Vec<f64>,
    figure: Arc<Figure>,
    /// The names of the variables.
    names: Vec<String>,
    pending: Option<PendingInput>,
}

/// An input that has been compiled but not yet run.
#[derive(Clone)]
struct PendingInput {
    compiled: Arc<CompiledFigure>,
    /// False if the input holds nothing but queries.
    changes_figure: bool,
}

impl GeoScript {
    pub fn new(seed: u32) -> Self {
        Self {
            seed,
            ..Self::default()
        }
    }

    /// The type of each query in `file`, one to a line.
    fn query_types(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<String, Vec<Diagnostic>> {
        let (text, start) = compilation.sources.text(file);
        let mut inputs = self.inputs.clone();
        inputs.push(Arc::new(parser::parse(&text, start, true)?));

        let graph = ExprGraph::default();
        let elaborated = elaborate(&graph, &inputs, compilation)?;
        let types: Vec<_> = elaborated.queries.iter().map(GeoValue::describe).collect();
        Ok(types.join("\n"))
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
        let input = parser::parse(&text, start, options.uses_repl_rules())?;
        let changes_figure =
            !input.statements.iter().all(Statement::is_query) || !input.flags.is_empty();
        self.inputs.push(Arc::new(input));

        let graph = ExprGraph::default();
        let elaborated = elaborate(&graph, &self.inputs, compilation)?;
        self.names = elaborated
            .variables
            .iter()
            .map(|(name, _)| name.text.clone())
            .collect();
        let mut builder = Builder::new(false);
        let compiled = Arc::new(lower(&mut builder, &elaborated)?);

        if options.debug {
            let message = "a figure is solved as a whole, so there are no statements to stop at; \
                           `:state` shows the result";
            let warning = Diagnostic::warning(Span::default(), message);
            compilation.warnings.push(warning);
        }
        self.pending = Some(PendingInput {
            compiled,
            changes_figure,
        });
        Ok(builder.finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let PendingInput {
            compiled,
            changes_figure,
        } = self.pending.take().expect("an input has been compiled");
        let mut vm = Vm::new(executable, World::new(environment));
        let (figure, mut unknowns) = compiled.solve(&mut vm, self.seed, &self.unknowns)?;

        let mut lines = Vec::new();
        if changes_figure {
            lines.push(figure.describe());
            unknowns.truncate(compiled.persistent_unknowns);
            self.figure = Arc::new(figure);
            self.unknowns = unknowns;
        }
        lines.extend(compiled.answers.iter().map(|answer| answer.text(&vm)));
        Ok(lines.join("\n"))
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
        let mut rows = Vec::new();
        for (name, at) in &self.figure.points {
            rows.push((name.clone(), point(at)));
        }
        for (name, parts, unit) in &self.figure.scalars {
            rows.push((name.clone(), number_text(*parts, unit)));
        }
        StateView::from(rows)
    }

    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        let mut edits = Edits::default();
        for statement in self.inputs.iter().flat_map(|input| &input.statements) {
            if statement.is_query() {
                edits.remove(statement.span);
            } else if !statement.is_terminated {
                edits.insert(statement.span.end, ";");
            }
        }
        edits.apply(sources, inputs)
    }

    /// Forgets the last solution too, so that the next statement looks for a new figure.
    fn reseed(&mut self, seed: u32) {
        self.seed = seed;
        self.unknowns.clear();
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        Some(self.query_types(compilation, file))
    }
}
