//! Simplex, a typed language for printable solids.

mod ast;
mod builtins;
mod check;
mod foreign;
mod modules;
mod parser;
mod symbols;

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::simplex::{Product, State, Type};
use polyvm_runtime::{Content, Environment, ModelKind, Scene, World};
use polyvm_vm::{Executable, FuncId, Span};

use self::check::{Checker, Override};
use self::foreign::Linked;
use self::modules::Loader;
use self::symbols::{ModuleId, Symbols};
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Language, Options, Script, Topic};
use crate::persistent_vm::PersistentVm;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::{FileId, Sources};

pub(crate) static LANGUAGE: Language = Language {
    name: "simplex",
    title: "Simplex",
    extension: "s3d",
    line_comment: "//",
    model_kind: ModelKind::Solids,
    open: |_| Box::new(Simplex::default()),
    is_unfinished: |text| parser::parse(text, 0, true).is_err_and(|error| error.is_unfinished()),
    topics: || {
        [
            Topic::parse_all(include_str!("help.txt")),
            builtins::topics(),
        ]
        .concat()
    },
    link: None,
};

#[derive(Clone, Default)]
struct Simplex {
    builder: Builder,
    symbols: Symbols,
    machine: PersistentVm,
    products: Vec<Arc<Product>>,
    linked: Linked,
    /// The function of the input that was compiled last.
    next: Option<FuncId>,
}

impl Simplex {
    /// Runs `inspect` on a checker whose changes are thrown away.
    fn scratch<T>(&self, options: &Options, inspect: impl FnOnce(&mut Checker<'_>) -> T) -> T {
        inspect(&mut Checker::new(
            &mut self.builder.clone(),
            &mut self.symbols.clone(),
            options,
        ))
    }
}

fn overrides(
    Compilation {
        sources, options, ..
    }: &mut Compilation<'_>,
) -> HashMap<String, Override> {
    let read = |(name, text): &(String, String)| {
        let file = sources
            .add(format!("-D {name}"), text.as_bytes())
            .map_err(|error| Diagnostic::error(Span::default(), error.to_string()));
        let expr = file
            .map(|file| sources.text(file))
            .and_then(|(text, start)| parser::parse_expression(&text, start));
        (
            name.clone(),
            Override {
                expr,
                text: text.clone(),
            },
        )
    };
    options.defines.iter().map(read).collect()
}

impl Script for Simplex {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let (options, input_start) = (compilation.options, compilation.sources.text(file).1);
        let mut loader = Loader::new(
            compilation.sources,
            compilation.languages,
            &mut self.symbols,
        );
        loader.read(ModuleId::MAIN, file, options.uses_repl_rules())?;
        let files = loader.files;
        let foreign = loader.foreign;
        let overrides = overrides(compilation);
        self.builder.is_debugging = options.debug;
        for import in &foreign {
            self.linked.add(
                import,
                &mut self.builder,
                &mut self.symbols.modules[import.module.0],
                compilation,
            )?;
        }
        // A script has its imports first.
        let imports = files[files.len() - 1]
            .1
            .imports
            .iter()
            .filter(|_| options.interactive);
        self.symbols
            .imports
            .extend(imports.map(|import| (import.alias.text.clone(), import.span)));

        let mut checker = Checker::new(&mut self.builder, &mut self.symbols, options);
        self.next = Some(checker.program(&files, overrides, input_start));
        compilation.warnings.append(&mut checker.warnings);
        checker.errors.sort_by_key(Diagnostic::span);
        if checker.errors.is_empty() {
            Ok(self.builder.clone().finish())
        } else {
            Err(checker.errors)
        }
    }

    fn run(
        &mut self,
        executable: Arc<Executable>,
        environment: &mut Environment<'_>,
    ) -> Result<String, Diagnostic> {
        let state = State::new(self.symbols.schema.clone(), self.products.clone());
        let main = self.next.take().expect("an input has been compiled");
        let world =
            polyvm_runtime::imports::world(environment, self.linked.plans.clone()).with(state);
        self.machine
            .run(executable, world, environment, |vm, environment| {
                self.linked.solve(vm)?;
                vm.call(main, &[])?;
                let state = vm.host_mut::<World>().state::<State>();
                environment.add_notes(&state.notes);
                self.products = std::mem::take(&mut state.products);
                Ok(std::mem::take(&mut state.answers).join("\n"))
            })
    }

    fn scene(&self) -> Scene {
        Scene {
            language: LANGUAGE.name,
            output: self.machine.output(),
            content: Content::Simplex(self.products.clone()),
        }
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        let main = &self.symbols.modules[ModuleId::MAIN.0];
        let mut facts: Vec<_> = main
            .functions
            .iter()
            .flat_map(|(name, all)| {
                all.iter().map(move |f| {
                    (
                        f.span,
                        name.clone(),
                        Type::Function(f.ty.clone()).to_string(),
                    )
                })
            })
            .collect();
        self.machine.inspect(|vm| {
            let value = |global: &symbols::GlobalDef| {
                State::of(vm.host()).preview(vm.global(global.global), &global.ty)
            };
            facts.extend(
                main.globals
                    .iter()
                    .map(|(name, global)| (global.span, name.clone(), value(global))),
            );
        });
        facts.sort();
        let products = self
            .products
            .iter()
            .map(|product| (format!("produce({:?})", product.name), product.describe()));
        StateView::from(
            facts
                .into_iter()
                .map(|(_, name, value)| (name, value))
                .chain(products),
        )
    }

    fn names(&self) -> Vec<String> {
        let main = &self.symbols.modules[ModuleId::MAIN.0];
        let own = main
            .functions
            .keys()
            .chain(main.globals.keys())
            .chain(main.imports.keys())
            .chain(self.symbols.data_types.keys());
        own.cloned()
            .chain(Type::NAMED.iter().map(|named| named.0.to_owned()))
            .collect()
    }

    fn completions(&self, before: &str) -> Option<Vec<String>> {
        if let Some(alias) = before.strip_suffix("::") {
            let alias = alias
                .rsplit(|c: char| !c.is_alphanumeric() && c != '_')
                .next()?;
            let library =
                &self.symbols.modules[self.symbols.modules[ModuleId::MAIN.0].imports.get(alias)?.0];
            return Some(
                library
                    .functions
                    .keys()
                    .chain(library.globals.keys())
                    .cloned()
                    .collect(),
            );
        }
        let target = parser::last_operand(before.strip_suffix("->").or(before.strip_suffix('.'))?);
        Some(target.map_or_else(Vec::new, |target| {
            self.scratch(&Options::default(), |checker| {
                match checker.type_of(&target) {
                    Type::Data(index, _) if before.ends_with('.') => self.symbols.schema.fields
                        [index]
                        .iter()
                        .map(|f| f.0.clone())
                        .collect(),
                    _ if before.ends_with('.') => Vec::new(),
                    ty => checker.method_names(&ty).map(str::to_owned).collect(),
                }
            })
        }))
    }

    fn transcript(&self, sources: &Sources, inputs: &[FileId]) -> String {
        let Symbols {
            imports,
            edits,
            last_solid,
            products,
            ..
        } = &self.symbols;
        let is_latest = |&(index, (alias, _)): &(usize, &(String, Span))| {
            imports[index + 1..].iter().all(|later| later.0 != *alias)
        };
        let header: String = imports
            .iter()
            .enumerate()
            .filter(is_latest)
            .map(|(_, (alias, _))| {
                format!("import {:?} as {alias}\n", self.symbols.import_path(alias))
            })
            .collect();
        let mut edits = edits.clone();
        for &(_, span) in imports {
            edits.remove(span);
        }
        let shown = last_solid
            .as_ref()
            .filter(|_| !products.contains_key(Product::SHOWN));
        let footer = shown.map_or_else(String::new, |solid| {
            format!("produce({:?}) {{ {solid} }}\n", Product::SHOWN)
        });
        header + &edits.apply(sources, inputs) + &footer
    }

    fn has_replacements(&self) -> bool {
        self.symbols.edits.has_removals()
    }

    fn type_of(
        &self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Option<Result<String, Vec<Diagnostic>>> {
        let (text, start) = compilation.sources.text(file);
        Some(
            parser::parse_expression(&text, start)
                .map_err(Vec::from)
                .and_then(|expr| {
                    self.scratch(compilation.options, |checker| {
                        let ty = checker.type_of(&expr).to_string();
                        if checker.errors.is_empty() {
                            Ok(ty)
                        } else {
                            Err(std::mem::take(&mut checker.errors))
                        }
                    })
                }),
        )
    }
}
