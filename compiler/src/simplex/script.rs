//! Compiles and runs a Simplex program, or one REPL input after another.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::simplex::{Product, State};
use polyvm_runtime::{Content, Environment, Scene, World, imports};
use polyvm_vm::{Executable, FuncId, Span};

use super::check::{Checker, Override};
use super::foreign::LinkedScripts;
use super::modules::Loader;
use super::symbols::{ModuleId, Symbols};
use super::{LANGUAGE, parser, repl};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Script};
use crate::persistent_vm::PersistentVm;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

/// All that lasts from one input to the next. Each input adds to the same program.
#[derive(Clone, Default)]
pub(super) struct Simplex {
    builder: Builder,
    symbols: Symbols,
    vm: PersistentVm,
    products: Vec<Arc<Product>>,
    linked: LinkedScripts,
    /// The entry point of the input that has been compiled and not yet run.
    entry: Option<FuncId>,
}

/// Parses the value of each `-D name=value`. Each becomes a source, so that errors can point at it.
fn parse_overrides(compilation: &mut Compilation<'_>) -> HashMap<String, Override> {
    let mut overrides = HashMap::new();
    for (name, text) in &compilation.options.defines {
        let expr = match compilation
            .sources
            .add(format!("-D {name}"), text.as_bytes())
        {
            Ok(file) => {
                let (source, start) = compilation.sources.text(file);
                parser::parse_expression(&source, start)
            }
            Err(error) => Err(Diagnostic::error(Span::default(), error.to_string())),
        };
        overrides.insert(
            name.clone(),
            Override {
                expr,
                text: text.clone(),
            },
        );
    }
    overrides
}

impl Script for Simplex {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let options = compilation.options;
        let (_, input_start) = compilation.sources.text(file);

        let mut loader = Loader::new(
            compilation.sources,
            compilation.languages,
            &mut self.symbols,
        );
        loader.read(ModuleId::MAIN, file, options.uses_repl_rules())?;
        let Loader { files, foreign, .. } = loader;
        let overrides = parse_overrides(compilation);

        self.builder.is_debugging = options.debug;
        for import in &foreign {
            let module = &mut self.symbols.modules[import.module.0];
            self.linked
                .add(import, &mut self.builder, module, compilation)?;
        }

        // A script must have its imports first, so `:save` needs to know where they were typed.
        if options.interactive {
            let (_, input) = files.last().expect("the input has been loaded");
            for import in &input.imports {
                self.symbols
                    .imports
                    .push((import.alias.text.clone(), import.span));
            }
        }

        let mut checker = Checker::new(&mut self.builder, &mut self.symbols, options);
        self.entry = Some(checker.program(&files, overrides, input_start));
        compilation.warnings.append(&mut checker.warnings);
        if !checker.errors.is_empty() {
            checker.errors.sort_by_key(Diagnostic::span);
            return Err(checker.errors);
        }
        Ok(self.builder.clone().finish())
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let state = State::new(self.symbols.schema.clone(), self.products.clone());
        let entry = self.entry.take().expect("an input has been compiled");
        let world = imports::world(environment, self.linked.tables.clone()).with(state);

        self.vm
            .run(executable, world, environment, |vm, environment| {
                self.linked.solve(vm)?;
                vm.call(entry, &[])?;

                let state = vm.host_mut::<World>().state::<State>();
                environment.add_notes(&state.notes);
                self.products = std::mem::take(&mut state.products);
                Ok(std::mem::take(&mut state.answers).join("\n"))
            })
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            output: self.vm.output(),
            content: Content::Simplex(self.products.clone()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        repl::state(&self.symbols, &self.vm, &self.products)
    }

    fn names(&self) -> Vec<String> {
        repl::names(&self.symbols)
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        repl::completions(&self.builder, &self.symbols, before)
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        repl::transcript(&self.symbols, sources, inputs)
    }

    fn has_replacements(&self) -> bool {
        self.symbols.edits.has_removals()
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        Some(repl::type_of(
            &self.builder,
            &self.symbols,
            compilation,
            file,
        ))
    }
}
