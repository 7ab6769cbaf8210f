//! Links scripts in the other four languages into a Simplex program.
//!
//! Each front end adds its functions to the same builder, so there is one program and one machine. A spatial script
//! gets a function `solid` around its entry. A figure is solved before the program starts, and its numbers are globals.

use std::sync::Arc;

use glam::DVec3;
use polyvm_runtime::simplex::{FunctionType, Type};
use polyvm_runtime::{eisenscript, imports};
use polyvm_vm::{FuncId, Global, Instr, Native, Reg, Span, Ty, Value, Vm};

use super::symbols::{FunctionDef, GlobalDef, Module, ModuleId};
use crate::codegen::Builder;
use crate::language::{Compilation, Link, LinkedFigure, Linker, Options};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

pub(super) struct ForeignImport {
    pub module: ModuleId,
    pub link: Linker,
    pub file: FileId,
    pub span: Span,
}

/// A figure, and the globals for its points and its real scalars.
#[derive(Clone)]
struct Sketch {
    plan: Arc<dyn LinkedFigure>,
    seed: u32,
    points: Vec<Global>,
    scalars: Vec<(usize, Global)>,
}

/// What the linked scripts need when the program runs.
#[derive(Clone, Default)]
pub(super) struct Linked {
    pub plans: Vec<Arc<eisenscript::Plan>>,
    unsolved: Vec<Sketch>,
}

impl Linked {
    pub fn add(
        &mut self,
        import: &ForeignImport,
        b: &mut Builder,
        module: &mut Module,
        outer: &mut Compilation<'_>,
    ) -> Result<(), Vec<Diagnostic>> {
        // `-D` is for Simplex's globals, and an imported file is no part of a conversation.
        let options = Options {
            defines: Vec::new(),
            interactive: false,
            ..outer.options.clone()
        };
        let &ForeignImport {
            link, file, span, ..
        } = import;
        let mut cx = Compilation::new(outer.sources, &options, outer.languages);
        match link(b, &mut cx, file)? {
            Link::Figure(plan) => self
                .unsolved
                .push(sketch(plan, options.seed, b, module, span)),
            Link::SeededModel(job) => {
                let plan = self.plans.len() as i64;
                self.plans.push(job.plan);
                let seeded = solid_function(b, vec![Type::Int], span, |b, params| {
                    let plan = b.int(plan);
                    b.call_native(&imports::BEGIN_EISENSCRIPT, &[plan, params[0]]);
                    run_and_unite(b, job.main, &imports::UNITE_EISENSCRIPT)
                });
                let plain = made_once(b, span, |b| {
                    let seed = b.int(options.seed.into());
                    b.call(seeded.id, &[seed])
                });
                module
                    .functions
                    .insert("solid".to_owned(), vec![plain, seeded]);
            }
            Link::Model { main, unite } => {
                let solid = made_once(b, span, |b| run_and_unite(b, main, unite));
                module.functions.insert("solid".to_owned(), vec![solid]);
            }
        }
        outer.warnings.extend(cx.warnings);
        Ok(())
    }

    /// Solves the figures that have been linked since the last run.
    pub fn solve(&mut self, vm: &mut Vm) -> Result<(), Diagnostic> {
        for Sketch {
            plan,
            seed,
            points,
            scalars,
        } in std::mem::take(&mut self.unsolved)
        {
            let figure = plan.find(vm, seed)?;
            for (global, &(_, [x, y])) in points.into_iter().zip(&figure.points) {
                vm.set_global(global, Value::Vec3(DVec3::new(x, y, 0.0)));
            }
            for (index, global) in scalars {
                let (_, [real, _], _) = figure.scalars[index];
                vm.set_global(global, Value::Float(real));
            }
        }
        Ok(())
    }
}

fn sketch(
    plan: Arc<dyn LinkedFigure>,
    seed: u32,
    b: &mut Builder,
    module: &mut Module,
    span: Span,
) -> Sketch {
    let mut declare = |name: &str, ty: Type| {
        let global = b.global(if ty == Type::Vec2 {
            Ty::Vec3
        } else {
            Ty::Float
        });
        module.globals.insert(
            name.replace('\'', "_prime"),
            GlobalDef {
                global,
                ty,
                span,
                is_set: None,
            },
        );
        global
    };
    let points = plan
        .point_names()
        .into_iter()
        .map(|name| declare(name, Type::Vec2))
        .collect();
    let scalars = plan
        .real_scalars()
        .into_iter()
        .map(|(index, name)| (index, declare(name, Type::Float)))
        .collect();
    Sketch {
        plan,
        seed,
        points,
        scalars,
    }
}

fn run_and_unite(b: &mut Builder, main: FuncId, unite: &'static Native) -> Reg {
    b.call(main, &[]);
    b.call_native(unite, &[])
}

fn solid_function(
    b: &mut Builder,
    params: Vec<Type>,
    span: Span,
    body: impl FnOnce(&mut Builder, &[Reg]) -> Reg,
) -> FunctionDef {
    let id = b.declare("solid", vec![Ty::Int; params.len()], Some(Ty::ANY));
    let registers = b.begin(id);
    b.span = span;
    let src = body(b, &registers);
    b.emit(Instr::Return {
        src,
        words: Ty::ANY.words(),
    });
    b.end();
    FunctionDef {
        id,
        ty: Arc::new(FunctionType {
            params,
            result: Type::Solid,
        }),
        name_span: span,
        span,
    }
}

/// A `solid()` that remembers its result.
fn made_once(b: &mut Builder, span: Span, make: impl FnOnce(&mut Builder) -> Reg) -> FunctionDef {
    solid_function(b, Vec::new(), span, |b, _| {
        let memory = b.global(Ty::ANY);
        let known = b.label();
        let src = b.get_global(memory);
        b.emit(Instr::JumpIfSet { src, target: known });
        let solid = make(b);
        b.set_global(memory, solid);
        b.bind(known);
        b.get_global(memory)
    })
}
