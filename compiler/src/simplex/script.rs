//! Compiles and runs a Simplex program, or one REPL input after another.

use std::path::Path;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use polyvm_runtime::simplex::{Product, State};
use polyvm_runtime::{Content, Environment, Scene, Slider, World, imports};
use polyvm_vm::{Executable, FuncId, Program, RunError, Span};
use rpds::ListSync;

use super::check::{Checker, Notes, Override, trap_warning};
use super::foreign::LinkedScripts;
use super::modules::Loader;
use super::sliders::sliders;
use super::symbols::{ModuleId, Symbols};
use super::transcript::transcript;
use super::{HABITS, LANGUAGE, parser, repl};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Script, Snapshotter};
use crate::persistent_vm::PersistentVm;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

/// All that lasts from one input to the next. Each input adds to the same program.
#[derive(Clone, Default)]
pub(super) struct Simplex {
    front_end: FrontEnd,
    vm: PersistentVm,
    /// Every product that has been made, newest first. One replaces any older of the same name.
    products: ListSync<Arc<Product>>,
    /// The warnings of the last run, until they are taken.
    warnings: Vec<Diagnostic>,
}

/// What compiling an input needs to know of the earlier ones.
#[derive(Clone, Default)]
pub(super) struct FrontEnd {
    pub symbols: Symbols,
    linked: LinkedScripts,
    /// Those of the last input, if it may be shown in a viewer that can run it again.
    sliders: Vec<Slider>,
    /// [`Options::detail`](crate::language::Options::detail), for the run.
    detail: Option<u32>,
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

impl FrontEnd {
    /// Adds the functions of an input to `builder`, with its top level as the body of `entry`.
    pub fn lower(
        &mut self,
        builder: &mut Builder,
        entry: FuncId,
        compilation: &mut Compilation<'_>,
        file: FileId,
        mut notes: Option<&mut Notes>,
    ) -> Result<(), Vec<Diagnostic>> {
        let options = compilation.options;
        let (_, input_start) = compilation.sources.text(file);

        let mut loader = Loader::new(
            compilation.sources,
            compilation.languages,
            &mut self.symbols,
        );
        loader.read(ModuleId::MAIN, file, options.uses_repl_rules());
        let Loader {
            files,
            foreign,
            assets,
            folders,
            errors,
            ..
        } = loader;
        if self.symbols.main().is_broken {
            return Err(HABITS.advise(errors, compilation.sources));
        }
        let overrides = parse_overrides(compilation);

        self.detail = options.detail;
        builder.is_debugging = options.debug;
        // These have had the advice of their own languages.
        let mut foreign_errors = Vec::new();
        for import in &foreign {
            let module = &mut self.symbols.modules[import.module.0];
            if let Err(mut mistakes) = self.linked.add(import, builder, module, compilation) {
                foreign_errors.append(&mut mistakes);
                module.is_broken = true;
            }
        }
        for import in &assets {
            let module = &mut self.symbols.modules[import.module.0];
            self.linked.add_asset(import, builder, module);
        }
        self.linked.add_font_folders(folders);

        // A script must have its imports first, so `:save` needs to know where they were typed.
        if options.interactive {
            let (_, input) = files.last().expect("the input has been loaded");
            for import in &input.imports {
                self.symbols
                    .imports
                    .push((import.alias.text.clone(), import.span));
            }
        }

        if let (Some(notes), Some((_, input))) = (&mut notes, files.last()) {
            notes.add_main_file(input, &self.symbols, compilation);
        }

        let mut checker = Checker::new(builder, &mut self.symbols, options);
        checker.errors = errors;
        checker.notes = notes;
        checker.program(entry, &files, overrides, input_start);
        compilation.warnings.append(&mut checker.warnings);
        if !checker.errors.is_empty() || !foreign_errors.is_empty() {
            let errors = Diagnostic::independent(checker.errors);
            let mut errors = HABITS.advise(errors, compilation.sources);
            errors.append(&mut foreign_errors);
            return Err(errors);
        }
        for (_, file) in &files {
            compilation.warnings.extend_from_slice(&file.warnings);
        }
        if options.may_be_shown && !options.interactive {
            let (_, input) = files.last().expect("the input has been loaded");
            self.sliders = sliders(input, self.symbols.main(), compilation);
        }
        Ok(())
    }
}

impl Simplex {
    /// The products that have not been replaced, oldest first.
    fn current_products(&self) -> Vec<Arc<Product>> {
        let mut names = HashSet::new();
        let mut products = Vec::new();
        for product in &self.products {
            if names.insert(&product.name) {
                products.push(product.clone());
            }
        }
        products.reverse();
        products
    }
}

impl Script for Simplex {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        self.vm.compile("main", |builder, entry| {
            self.front_end
                .lower(builder, entry, compilation, file, None)
        })
    }

    fn load(
        &mut self,
        program: Program,
        loader: &dyn polyvm_runtime::Loader,
    ) -> Result<Arc<Executable>, RunError> {
        self.vm.load(program, loader)
    }

    fn run(
        &mut self,
        _: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let FrontEnd {
            symbols,
            linked,
            detail,
            ..
        } = &mut self.front_end;
        let mut state = State::new(symbols.schema.clone());
        state.detail = *detail;
        state.fonts.folders.clone_from(&linked.font_folders);
        let world = imports::world(environment, linked.tables.clone(), linked.assets.clone());
        let world = world.with(state);

        self.vm.run(world, environment, |vm, entry, environment| {
            linked.solve(vm)?;
            vm.call(entry, &[])?;

            let state = vm.host_mut::<World>().state::<State>();
            environment.add_notes(&state.notes);
            let traps = std::mem::take(&mut state.warnings).into_iter();
            self.warnings = traps
                .map(|(span, warning)| trap_warning(span, warning))
                .collect();
            for product in state.products.drain(..) {
                self.products.push_front_mut(product);
            }
            Ok(std::mem::take(&mut state.answers).join("\n"))
        })
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            output: self.vm.output(),
            sliders: self.front_end.sliders.clone(),
            content: Content::Simplex(self.current_products()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn snapshotter(&self) -> Option<Snapshotter> {
        let before = self.clone();
        let builder = self.vm.scratch_builder();
        Some(Box::new(move |paused| {
            let (vm, variables) = PersistentVm::from_paused(builder.clone(), paused)?;
            let mut snapshot = Self {
                vm,
                ..before.clone()
            };
            for (watch, global) in variables {
                snapshot.front_end.symbols.add_variable(&watch, global);
            }
            for product in State::of(paused.world).products_so_far(&paused.world.services)? {
                snapshot.products.push_front_mut(product);
            }
            Ok(Box::new(snapshot))
        }))
    }

    fn state(&self) -> StateView {
        repl::state(&self.front_end.symbols, &self.vm, &self.current_products())
    }

    fn names(&self) -> Vec<String> {
        repl::names(&self.front_end.symbols)
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        repl::completions(&self.vm, &self.front_end.symbols, before)
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId], folder: &Path) -> String {
        transcript(&self.front_end.symbols, sources, inputs, folder)
    }

    fn needs_seed(&self) -> bool {
        // Only a script in another language can draw random numbers.
        !self.front_end.symbols.imports.is_empty()
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        Some(repl::type_of(
            &self.vm,
            &self.front_end.symbols,
            compilation,
            file,
        ))
    }
}
