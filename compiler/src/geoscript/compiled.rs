//! A compiled figure: solves it, and turns the result into a figure, answers or an error.

use polyvm_runtime::geoscript::{self, Figure, Problem, SolveOutcome};
use polyvm_runtime::text::rounded;
use polyvm_vm::{FuncId, Global, Span, Value, Vm};

use crate::language::LinkedFigure;
use crate::syntax::diagnostic::Diagnostic;

/// What is needed, besides the bytecode, to solve a figure and read it back.
pub(super) struct CompiledFigure {
    pub problem: Problem,
    /// Where each of the problem's rules is in the script.
    pub rule_spans: Vec<Span>,
    /// The function that sets the globals which `figure` and `answers` refer to.
    pub results_function: FuncId,
    pub figure: Figure<Global>,
    /// The indices of the figure's scalars that have no imaginary part.
    pub real_scalars: Vec<usize>,
    /// The results that must be finite, each with its place in the script.
    pub finite_results: Vec<(Span, Global)>,
    pub answers: Vec<QueryAnswer>,
    /// How many unknowns outlive this input. The rest were made by its queries.
    pub persistent_unknowns: usize,
}

impl CompiledFigure {
    /// Finds the figure, and leaves its numbers in the VM's globals.
    ///
    /// It returns the unknowns too, to be given as `previous` for the next REPL input.
    pub fn solve(
        &self,
        vm: &mut Vm,
        seed: u32,
        previous: &[f64],
    ) -> Result<(Figure, Vec<f64>), Diagnostic> {
        match geoscript::solve(&self.problem, vm, seed, previous)? {
            SolveOutcome::Found {
                unknowns,
                max_violation,
            } => {
                let mut figure = self.read_figure(vm)?;
                figure.residual = max_violation;
                Ok((figure, unknowns))
            }
            SolveOutcome::Conflict(rules) => Err(self.conflict_error(&rules)),
        }
    }

    /// Computes the figure from the unknowns that the VM holds.
    fn read_figure(&self, vm: &mut Vm) -> Result<Figure, Diagnostic> {
        vm.call(self.results_function, &[])?;
        for &(span, global) in &self.finite_results {
            if !read_float(vm, global).is_finite() {
                let message = "this has no finite value in the figure that was found";
                return Err(Diagnostic::error(span, message));
            }
        }
        Ok(self.figure.map(|global| read_float(vm, global)))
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

impl LinkedFigure for CompiledFigure {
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

/// How to print the value of an expression that was typed at the REPL.
pub(super) enum QueryAnswer {
    /// The real and imaginary parts, and the unit.
    Number([Global; 2], String),
    /// Text with a `{}` for each of the globals.
    Template(String, Vec<Global>),
}

impl QueryAnswer {
    /// The answer, once the figure has been solved in `vm`.
    pub fn text(&self, vm: &Vm) -> String {
        match self {
            Self::Number(parts, unit) => number_text(parts.map(|part| read_float(vm, part)), unit),
            Self::Template(template, parts) => {
                let mut text = template.clone();
                for &part in parts {
                    text = text.replacen("{}", &rounded(read_float(vm, part), 4), 1);
                }
                text
            }
        }
    }
}

/// A number as the REPL shows it, such as `1 - 2i : length` or `1.570796 = 90° : angle`.
pub(super) fn number_text([re, im]: [f64; 2], unit: &str) -> String {
    let mut text = rounded(re, 6);
    if rounded(im, 6) != "0" {
        let sign = if im < 0.0 { '-' } else { '+' };
        text += &format!(" {sign} {}i", rounded(im.abs(), 6));
    } else if unit == "angle" {
        text += &format!(" = {}°", rounded(re.to_degrees(), 4));
    }
    format!("{text} : {unit}")
}

fn read_float(vm: &Vm, global: Global) -> f64 {
    match vm.global(global) {
        // Adding zero turns -0 into 0.
        Value::Float(value) => value + 0.0,
        _ => f64::NAN,
    }
}
