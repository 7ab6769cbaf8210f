//! GeoScript, the language of Geo-AID: a plane figure, stated by its constraints.
//!
//! A script is not run statement by statement. It is compiled as a whole to a least-squares
//! problem, which the runtime's solver then solves. The stages are:
//!
//! 1. `parser` builds the syntax tree of `ast`.
//! 2. `elaborate` evaluates the statements symbolically. Each number becomes a node of the
//!    expression `graph`, and the unknowns, constraints and things to draw collect in a `sketch`.
//! 3. `lower` lays the sketch out for the solver: it derives the Jacobian, and turns the graph into
//!    straight-line bytecode.
//! 4. `compiled` calls the solver, and reads the figure back from the VM into the `store`.
//!
//! In the REPL the store lasts from one input to the next, and `update` decides how much of the
//! figure each input has to solve again.

mod answers;
mod ast;
mod builtins;
mod calls;
mod checks;
mod compiled;
mod complex;
mod drawing;
mod elaborate;
mod expressions;
mod flags;
mod geometry;
mod graph;
mod index;
mod iterators;
mod limits;
mod lower;
mod parser;
mod properties;
mod rules;
mod script;
mod sketch;
mod start;
mod store;
mod terms;
mod units;
mod update;
mod values;
mod variables;

use std::sync::Arc;

use polyvm_runtime::ModelKind;
use polyvm_vm::Span;

use self::compiled::ImportedFigure;
use self::elaborate::elaborate;
use self::script::GeoScript;
use self::store::Store;
use crate::codegen::Builder;
use crate::language::{Compilation, Language, Link, Topic};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::habits::Habits;
use crate::syntax::source::FileId;

const HELP: &str = include_str!("help.txt");

static HABITS: Habits = Habits::new(include_str!("habits.txt"));

pub(crate) static LANGUAGE: Language = Language {
    name: "geoscript",
    title: "GeoScript",
    extension: "geo",
    line_comment: "#",
    model_kind: ModelKind::Figure,
    options: &[],
    open: |options| Box::new(GeoScript::new(options.seed)),
    is_unfinished: |text| {
        let errors = parser::parse(text, 0, true).errors;
        errors.first().is_some_and(Diagnostic::is_unfinished)
    },
    topics: help_topics,
    index: index::index,
    link: Some(link),
};

fn help_topics() -> Vec<Topic> {
    let mut topics = Topic::parse_all(HELP);
    topics.extend(calls::topics());
    topics
}

/// Warns if `file` is a whole script, and has left nothing in `store` to draw.
fn warn_if_empty(store: &Store, compilation: &mut Compilation<'_>, file: FileId) {
    if !compilation.options.interactive && store.visible(0).next().is_none() {
        let warning = Diagnostic::empty_model(Span::default(), "the script draws nothing")
            .help("a point is drawn once it is defined, as in `let A = Point();`");
        compilation
            .warnings
            .push(warning.or_in(compilation.sources, file));
    }
}

/// Compiles a figure into the program of a script in another language, which imports it.
fn link(
    builder: &mut Builder,
    compilation: &mut Compilation<'_>,
    file: FileId,
) -> Result<Link, Vec<Diagnostic>> {
    let (text, start) = compilation.sources.text(file);
    let input = parser::parse(&text, start, false);
    let mut store = Store::default();
    let addition = elaborate(&mut store, &input, compilation)?;
    // The importer wants only the points and numbers.
    store.checks.clear();
    let compiled = lower::lower_whole(builder, &store, &addition)?;
    let saved = start::read(&text, &store.sketch.unknowns);
    let figure = ImportedFigure::new(compiled, &store, saved);
    Ok(Link::Figure(Arc::new(figure)))
}

#[cfg(test)]
mod tests {
    use super::{HABITS, HELP, LANGUAGE, Topic};

    #[test]
    fn each_habit_gets_its_advice() {
        HABITS.check_examples(&LANGUAGE);
    }

    #[test]
    fn the_help_is_the_same_with_cr_lf_line_ends() {
        let with_cr_lf = HELP.lines().collect::<Vec<_>>().join("\r\n");
        let expected = Topic::parse_all(HELP);
        let found = Topic::parse_all(with_cr_lf.leak());

        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            assert_eq!(found.words, expected.words);
            assert_eq!(found.text, expected.text);
            assert_eq!(found.example, expected.example);
        }
    }
}
