//! Blox, a C-like language whose `Build` lists every way to put some boxes together.

mod ast;
mod check;
mod emptiness;
mod index;
mod lexer;
mod parser;
mod show;
mod transcript;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use polyvm_runtime::blox::warnings::Warning;
use polyvm_runtime::blox::{Assembly, AssemblyCounts, State};
use polyvm_runtime::{Content, Environment, Loader, ModelKind, Scene, World, imports};
use polyvm_vm::{Executable, FuncId, Program, RunError};
use rpds::ListSync;

use self::ast::Type;
use self::check::{Checker, Notes, ReplAnswer, Symbols};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Link, Script, Snapshotter, Topic};
use crate::language_options::LanguageOption;
use crate::persistent_vm::PersistentVm;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::habits::Habits;
use crate::syntax::source::{FileId, Sources};

static HABITS: Habits = Habits::new(include_str!("habits.txt"));

pub(crate) static LANGUAGE: Language = Language {
    name: "blox",
    title: "Blox",
    extension: "blox",
    line_comment: "//",
    model_kind: ModelKind::Parts,
    options: &[LanguageOption::MaxSolutions, LanguageOption::MaxDisplay],
    open: |_| Box::new(Blox::default()),
    is_unfinished: parser::is_unfinished,
    topics: || Topic::parse_all(include_str!("help.txt")),
    index: index::index,
    link: Some(link),
};

/// A Blox script, with the program and the state that earlier inputs have left.
#[derive(Clone, Default)]
struct Blox {
    symbols: Symbols,
    machine: PersistentVm,
    /// What each input has displayed or built, newest first. Inputs that did neither are left out.
    assemblies: ListSync<Arc<Assembly>>,
    /// The sum of their counts.
    counts: AssemblyCounts,
    /// The warnings of the last run, until they are taken.
    warnings: Vec<Diagnostic>,
}

/// The name of the function that runs the statements outside any other.
const ENTRY_NAME: &str = "top level";

/// Adds one input to a program, with its top level as the body of `entry`.
fn lower(
    builder: &mut Builder,
    entry: FuncId,
    symbols: &mut Symbols,
    compilation: &mut Compilation<'_>,
    file: FileId,
    notes: Option<&mut Notes>,
) -> Result<(), Vec<Diagnostic>> {
    let (text, start) = compilation.sources.text(file);
    let uses_repl_rules = compilation.options.uses_repl_rules();
    let parsed = parser::parse(&text, start, uses_repl_rules);
    if parsed.is_cut_short {
        return Err(HABITS.advise(parsed.errors, compilation.sources));
    }
    Checker::new(builder, symbols, compilation.options.debug)
        .noting(notes)
        .program(entry, &parsed, start, uses_repl_rules)
        .map_err(|errors| HABITS.advise(errors, compilation.sources))?;
    if !compilation.options.interactive {
        let warning = emptiness::warning(&text).map(|it| it.or_in(compilation.sources, file));
        compilation.warnings.extend(warning);
    }
    Ok(())
}

/// Adds an imported file to another language's program.
fn link(
    builder: &mut Builder,
    compilation: &mut Compilation<'_>,
    file: FileId,
) -> Result<Link, Vec<Diagnostic>> {
    let main = builder.declare(ENTRY_NAME, Vec::new(), None);
    lower(
        builder,
        main,
        &mut Symbols::default(),
        compilation,
        file,
        None,
    )?;
    Ok(Link::Model {
        main,
        unite: &imports::UNITE_BLOX,
    })
}

fn to_diagnostic(warning: Warning) -> Diagnostic {
    let mut diagnostic = Diagnostic::warning(warning.span, warning.message).help(warning.help);
    for (span, label) in warning.places {
        diagnostic = diagnostic.also(span, label);
    }
    diagnostic
}

impl Blox {
    /// All that the inputs have displayed and built.
    fn assembly(&self) -> Arc<Assembly> {
        if let (1, Some(only)) = (self.assemblies.len(), self.assemblies.first()) {
            return only.clone();
        }
        let mut whole = Assembly::default();
        for assembly in &self.assemblies.reverse() {
            whole.builds.extend(&assembly.builds);
            whole.structures.extend_from_slice(&assembly.structures);
        }
        Arc::new(whole)
    }
}

impl Script for Blox {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        self.machine.compile(ENTRY_NAME, |builder, entry| {
            builder.is_debugging = compilation.options.debug;
            lower(builder, entry, &mut self.symbols, compilation, file, None)
        })
    }

    fn load(&mut self, program: Program, loader: &dyn Loader) -> Result<Arc<Executable>, RunError> {
        self.machine.load(program, loader)
    }

    fn run(
        &mut self,
        _: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let answers = std::mem::take(&mut self.symbols.answers);
        let world = World::new(environment).with(State::new(environment));
        self.machine
            .run(world, environment, |vm, entry, environment| {
                vm.call(entry, &[])?;

                let mut lines = Vec::new();
                for ReplAnswer { label, global, ty } in &answers {
                    let value = show::in_full(vm.global(*global), ty);
                    lines.push(format!("{label}{value}"));
                }

                let State {
                    assembly,
                    notes,
                    mut warnings,
                    ..
                } = vm.host_mut::<World>().take();
                self.warnings = warnings.take().map(to_diagnostic).collect();
                environment.add_notes(&notes);
                self.counts.add(&assembly);
                if !assembly.structures.is_empty() {
                    lines.push(self.counts.describe());
                }
                if !assembly.structures.is_empty() || !assembly.builds.is_empty() {
                    self.assemblies.push_front_mut(Arc::new(assembly));
                }
                Ok(lines.join("\n"))
            })
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            output: self.machine.output(),
            sliders: Vec::new(),
            content: Content::Blox(self.assembly()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn snapshotter(&self) -> Option<Snapshotter> {
        let before = self.clone();
        let builder = self.machine.scratch_builder();
        Some(Box::new(move |paused| {
            let (machine, variables) = PersistentVm::from_paused(builder.clone(), paused)?;
            let mut snapshot = Self {
                machine,
                ..before.clone()
            };
            for (watch, global) in variables {
                snapshot.symbols.add_variable(&watch, global);
            }
            if let Some(state) = paused.world.get::<State>() {
                snapshot.counts.add(&state.assembly);
                let assembly = Arc::new(state.assembly.clone());
                snapshot.assemblies.push_front_mut(assembly);
            }
            Ok(Box::new(snapshot))
        }))
    }

    fn state(&self) -> StateView {
        // Functions and variables are listed together, in the order of their declarations.
        let mut declared = BTreeMap::new();
        for (name, function) in &self.symbols.functions {
            declared.insert((function.span, name.clone()), function.to_string());
        }
        self.machine.inspect(|vm| {
            for variable in self.symbols.globals() {
                let value = show::in_brief(vm.global(variable.global), variable.ty);
                declared.insert((variable.span, variable.name.to_owned()), value);
            }
        });

        let rows = declared.into_iter().map(|((_, name), value)| (name, value));
        StateView::from(rows.chain([("Display".to_owned(), self.counts.describe())]))
    }

    fn names(&self) -> Vec<String> {
        let mut names: Vec<_> = self.symbols.functions.keys().cloned().collect();
        for variable in self.symbols.globals() {
            names.push(variable.name.to_owned());
        }
        names
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        let target = before
            .strip_suffix('.')?
            .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
            .next()?;
        let globals = self.symbols.globals();
        let variable = globals.iter().find(|variable| variable.name == target);
        let ty = variable.map_or(&Type::Void, |variable| variable.ty);
        let members = check::members_of(ty);
        Some(members.iter().map(ToString::to_string).collect())
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId], _folder: &Path) -> String {
        transcript::transcript(&self.symbols, sources, inputs)
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        let (text, start) = compilation.sources.text(file);
        // Checking adds to the program and the symbols, so it works on copies.
        let mut builder = self.machine.scratch_builder();
        let mut symbols = self.symbols.clone();
        let ty = parser::parse_expression(&text, start)
            .map_err(Vec::from)
            .and_then(|expr| Checker::new(&mut builder, &mut symbols, false).type_of(&expr));
        Some(ty.map(|ty| ty.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::{HABITS, LANGUAGE};

    #[test]
    fn each_habit_gets_its_advice() {
        HABITS.check_examples(&LANGUAGE);
    }
}
