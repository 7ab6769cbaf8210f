//! Links scripts in the other four languages into a Simplex program.
//!
//! Each front end adds its functions to the same builder, so there is one program and one VM. To
//! the importing file, the script looks like a library. One that builds a model gets a function
//! `solid`, which runs the script and unites what it has built. A figure is solved before the
//! program starts, and its points and scalars are the library's globals.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;
use polyvm_runtime::assets::Asset;
use polyvm_runtime::simplex::Type;
use polyvm_runtime::{eisenscript, imports};
use polyvm_vm::{Global, Span, Ty, Value, Vm};

use super::assets::AssetImport;
use super::generated::{function, memoized_function};
use super::symbols::{GlobalDef, Module, ModuleId};
use crate::codegen::Builder;
use crate::language::{Compilation, Link, LinkedFigure, Linker, Options};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

/// An import of a file in another language, which the loader has found and has yet to be linked.
pub(super) struct ForeignImport {
    /// The empty module that is to hold the script's functions or globals.
    pub module: ModuleId,
    pub link: Linker,
    pub file: FileId,
    pub span: Span,
}

/// An imported figure, and the globals that are to receive its solution.
#[derive(Clone)]
struct ImportedFigure {
    figure: Arc<dyn LinkedFigure>,
    seed: u32,
    /// A global for each of the figure's points, in order.
    points: Vec<Global>,
    /// The index of each real scalar among all the figure's scalars, and its global.
    scalars: Vec<(usize, Global)>,
}

/// What the linked files need when the program runs.
#[derive(Clone, Default)]
pub(super) struct LinkedScripts {
    /// The tables of each imported EisenScript. Its `solid` function refers to them by index.
    pub tables: Vec<Arc<eisenscript::Tables>>,
    /// The imported files that are not scripts. Their functions refer to them by index too.
    pub assets: Vec<Arc<Asset>>,
    /// The folders of the program's own files, in which fonts are looked for.
    pub font_folders: Vec<PathBuf>,
    unsolved: Vec<ImportedFigure>,
}

impl LinkedScripts {
    /// Compiles an imported script into `b`, and defines in `module` what Simplex can see of it.
    pub fn add(
        &mut self,
        import: &ForeignImport,
        b: &mut Builder,
        module: &mut Module,
        outer: &mut Compilation<'_>,
    ) -> Result<(), Vec<Diagnostic>> {
        // `-D` is for Simplex's globals, and an imported file is never a REPL input.
        let options = Options {
            defines: Vec::new(),
            interactive: false,
            may_be_shown: false,
            records_sources: false,
            ..outer.options.clone()
        };
        let mut cx = Compilation::new(outer.sources, &options, outer.languages);
        cx.runner = outer.runner;
        let span = import.span;

        match (import.link)(b, &mut cx, import.file)? {
            Link::Figure(figure) => {
                self.unsolved
                    .push(declare_figure(figure, options.seed, b, module, span));
            }
            Link::SeededModel(jobs) => {
                let first_index = self.tables.len() as i64;
                self.tables
                    .extend(jobs.iter().map(|job| job.tables.clone()));

                // `solid(seed)` runs the script at each call. `solid()` runs it once, with the
                // seed from the options.
                let seeded = function(b, "solid", 1, Type::Solid, span, |b, params| {
                    b.call_native(&imports::BEGIN_EISENSCRIPT, &[params[0]]);
                    for (index, job) in (first_index..).zip(&jobs) {
                        let args = [b.int(index), b.int(job.seed.map_or(-1, i64::from))];
                        b.call_native(&imports::BEGIN_STAGE, &args);
                        b.call(job.main, &[]);
                    }
                    b.call_native(&imports::UNITE_EISENSCRIPT, &[])
                });
                let plain = memoized_function(b, "solid", Type::Solid, span, |b| {
                    let seed = b.int(options.seed.into());
                    b.call(seeded.id, &[seed])
                });
                module
                    .functions
                    .insert_mut("solid".to_owned(), vec![plain, seeded]);
            }
            Link::Model { main, unite } => {
                let solid = memoized_function(b, "solid", Type::Solid, span, |b| {
                    b.call(main, &[]);
                    b.call_native(unite, &[])
                });
                module.functions.insert_mut("solid".to_owned(), vec![solid]);
            }
        }
        outer.warnings.extend(cx.warnings);
        Ok(())
    }

    /// Defines in `module` the functions of a file that is not a script.
    pub fn add_asset(&mut self, import: &AssetImport, b: &mut Builder, module: &mut Module) {
        import.link(self.assets.len() as i64, b, module);
        self.assets.push(import.asset.clone());
    }

    pub fn add_font_folders(&mut self, folders: Vec<PathBuf>) {
        for folder in folders {
            if !self.font_folders.contains(&folder) {
                self.font_folders.push(folder);
            }
        }
    }

    /// Solves the figures that have been linked since the last run, and sets their globals.
    pub fn solve(&mut self, vm: &mut Vm) -> Result<(), Diagnostic> {
        for imported in std::mem::take(&mut self.unsolved) {
            let figure = imported.figure.find(vm, imported.seed)?;
            for (global, &(_, [x, y])) in imported.points.into_iter().zip(&figure.points) {
                vm.set_global(global, Value::Vec3(DVec3::new(x, y, 0.0)));
            }
            for (index, global) in imported.scalars {
                let (_, [real, _], _) = figure.scalars[index];
                vm.set_global(global, Value::Float(real));
            }
        }
        Ok(())
    }
}

/// Declares a global in `module` for each point and real scalar of `figure`.
fn declare_figure(
    figure: Arc<dyn LinkedFigure>,
    seed: u32,
    b: &mut Builder,
    module: &mut Module,
    span: Span,
) -> ImportedFigure {
    let mut declare = |name: &str, ty: Type, vm_ty: Ty| {
        let global = b.global(vm_ty);
        // A name in Simplex cannot have a prime in it, so `A'` becomes `A_prime`.
        let name = name.replace('\'', "_prime");
        module.globals.insert_mut(
            name,
            GlobalDef {
                global,
                ty,
                span,
                is_set: None,
            },
        );
        global
    };

    let mut points = Vec::new();
    for name in figure.point_names() {
        points.push(declare(name, Type::Vec2, Ty::Vec3));
    }
    let mut scalars = Vec::new();
    for (index, name) in figure.real_scalars() {
        scalars.push((index, declare(name, Type::Float, Ty::Float)));
    }
    ImportedFigure {
        figure,
        seed,
        points,
        scalars,
    }
}
