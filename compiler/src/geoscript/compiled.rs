//! A compiled figure: solves it, and reads its numbers back from the VM.

use hashbrown::HashMap;
use polyvm_runtime::geoscript::{self, Figure, Problem, SolveOutcome};
use polyvm_vm::{FuncId, Global, Span, Value, Vm};

use super::geometry::PointIds;
use super::graph::NodeId;
use super::store::Store;
use crate::language::LinkedFigure;
use crate::syntax::diagnostic::Diagnostic;

/// A function that computes some nodes of the script's graph, and where it leaves each.
pub(super) struct Results {
    pub function: FuncId,
    pub globals: HashMap<NodeId, Global>,
}

impl Results {
    /// The value of a node, once the function has run.
    pub fn read(&self, vm: &Vm, node: NodeId) -> f64 {
        match vm.global(self.globals[&node]) {
            // Adding zero turns -0 into 0.
            Value::Float(value) => value + 0.0,
            _ => f64::NAN,
        }
    }
}

/// A claim as a problem for the solver, and the numbers to show if it fails.
pub(super) struct CompiledClaim {
    pub problem: Problem,
    pub evidence: Results,
}

/// What is needed, besides the bytecode, to solve a figure or a piece of one and read it back.
pub(super) struct CompiledFigure {
    pub problem: Problem,
    /// Where each of the problem's rules is in the script.
    pub rule_spans: Vec<Span>,
    pub results: Results,
    /// The results that the store is to keep. One that must be finite has its place in the script.
    pub kept: Vec<(NodeId, Option<Span>)>,
    /// The claims of each check. A piece of a figure has none.
    pub checks: Vec<Vec<CompiledClaim>>,
    /// The index of each point among the problem's layout points. A piece of a figure has none.
    pub layout_indices: HashMap<PointIds, usize>,
}

impl CompiledFigure {
    /// Finds the unknowns of a whole figure. See [`geoscript::solve`].
    pub fn solve(&self, vm: &mut Vm, seed: u32, previous: &[f64]) -> Result<Vec<f64>, Diagnostic> {
        match geoscript::solve(&self.problem, vm, seed, previous)? {
            SolveOutcome::Found(unknowns) => Ok(unknowns),
            SolveOutcome::Conflict(rules) => Err(self.conflict_error(&rules)),
        }
    }

    /// Computes the results from the unknowns that the VM holds.
    pub fn compute_results(&self, vm: &mut Vm) -> Result<(), Diagnostic> {
        vm.call(self.results.function, &[])?;
        for &(node, span) in &self.kept {
            if let Some(span) = span
                && !self.results.read(vm, node).is_finite()
            {
                let message = "this has no finite value in the figure that was found";
                return Err(Diagnostic::error(span, message));
            }
        }
        Ok(())
    }

    /// The same, and makes them the store's figure.
    pub fn store_results(&self, vm: &mut Vm, store: &mut Store) -> Result<(), Diagnostic> {
        self.compute_results(vm)?;
        for &(node, _) in &self.kept {
            store.set_value(node, self.results.read(vm, node));
        }
        Ok(())
    }

    /// Blames the last of the conflicting `rules`, and points out the others.
    fn conflict_error(&self, rules: &[usize]) -> Diagnostic {
        let (span, earlier) = match rules.split_last() {
            Some((&last, earlier)) => (self.rule_spans[last], earlier),
            None => (Span::default(), rules),
        };
        let message = if earlier.is_empty() {
            "no figure found that obeys this"
        } else {
            "no figure found: these rules seem to conflict"
        };

        let mut error = Diagnostic::error(span, message);
        for &rule in earlier {
            error = error.also(self.rule_spans[rule], "together with this");
        }
        if self.problem.points_must_differ {
            let help = "free points must differ, too, unless a rule such as `P = Q` says otherwise";
            error = error.help(help);
        }
        error
    }
}

/// A figure that a script in another language imports, for its points and numbers.
pub(super) struct ImportedFigure {
    compiled: CompiledFigure,
    points: Vec<(String, PointIds)>,
    /// Each number that has no imaginary part, with its unit.
    scalars: Vec<(String, NodeId, String)>,
    /// The values of the unknowns that the script's `#@start` lines give.
    saved: Vec<f64>,
}

impl ImportedFigure {
    pub fn new(compiled: CompiledFigure, store: &Store, saved: Vec<f64>) -> Self {
        let points = store.variables.points();
        let numbers = store.variables.numbers();
        Self {
            compiled,
            saved,
            points: points.map(|(name, at)| (name.text.clone(), at)).collect(),
            scalars: numbers
                .filter(|&(_, [_, imaginary], _)| store.graph.real(imaginary).is_zero())
                .map(|(name, [real, _], unit)| (name.text.clone(), real, unit))
                .collect(),
        }
    }
}

impl LinkedFigure for ImportedFigure {
    fn point_names(&self) -> Vec<&str> {
        self.points.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn real_scalars(&self) -> Vec<(usize, &str)> {
        self.scalars
            .iter()
            .map(|(name, ..)| name.as_str())
            .enumerate()
            .collect()
    }

    fn find(&self, vm: &mut Vm, seed: u32) -> Result<Figure, Diagnostic> {
        let unknowns = self.compiled.solve(vm, seed, &self.saved)?;
        let residual = geoscript::max_violation(&self.compiled.problem, vm, &unknowns)?;
        self.compiled.compute_results(vm)?;

        let read = |node| self.compiled.results.read(vm, node);
        let points = self.points.iter();
        let scalars = self.scalars.iter();
        Ok(Figure {
            points: points
                .map(|(name, at)| (name.clone(), at.map(read)))
                .collect(),
            scalars: scalars
                .map(|(name, real, unit)| (name.clone(), [read(*real), 0.0], unit.clone()))
                .collect(),
            residual,
            ..Figure::default()
        })
    }
}
