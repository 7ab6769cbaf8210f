//! Lowers rules to functions.
//!
//! An *item* is one call of a rule or primitive, with its matrix, its colour, its arguments and
//! its depth counters. Each rule becomes a function whose parameters are an item. A rule *retires*
//! when its `maxdepth` runs out, and its fallback, if it has one, runs instead.
//!
//! A script's calls all take one of two forms. [`queued`] calls follow Structure Synth's
//! breadth-first order, which a script that draws random numbers needs. [`direct`] calls are
//! ordinary ones, depth first and shared among threads, for scripts that pass the census. A large
//! script with direct calls may be lowered a second time, in the [`grouped`] form that pictures
//! use.

mod action;
mod body;
mod choice;
mod counters;
mod direct;
mod expressions;
mod folding;
mod grouped;
mod item;
mod queued;
mod scheduler;
mod steps;
mod table;
mod watch;

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::{Job, Tables};
use polyvm_runtime::geometry::PREVIOUS_FRAME_TAG;
use polyvm_vm::{Cond, FuncId, Global, Instr, Label, Reg, Span, Ty};

use self::grouped::TintTable;
use self::item::Item;
use self::steps::ColorMapBits;
pub(super) use self::watch::{frame_numbers, paused_frame, paused_parameters};
use super::analysis::Analysis;
use super::ast::Limit;
use super::census::Census;
use super::rules::Callee;
use crate::codegen::Builder;
use crate::language::Options;

/// One of the functions that a rule or primitive can have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FunctionRole {
    /// Runs an item from the queue.
    Queued,
    /// Runs at once, in place of a rule that has retired.
    Fallback { is_shared: bool },
    /// Runs a body, called directly. A shared one runs on every thread, and claims the work beneath
    /// it.
    Body { is_shared: bool },
}

/// The VM globals that hold the state that all items share.
struct Globals {
    max_depth: Global,
    max_objects: Global,
    /// This and `max_size` hold squares, which saves a square root for each item.
    min_size: Global,
    max_size: Global,
    sync_random: Global,
    /// Whether the script has set `maxdepth`.
    has_own_depth: Global,
    /// The seed from which every item of this generation restarts under `set syncrandom true`.
    sync_seed: Global,
    /// The instances so far, to compare with `max_objects`.
    objects: Global,
    /// How many rules have retired in a row within one item.
    retirements: Global,
    /// Whether this generation emits primitives as it calls them, instead of queueing them.
    emits_early: Global,
    /// How many calls of primitives this generation has kept out of the queue in that way.
    early_calls: Global,
    /// How many instances those calls have made.
    early_objects: Global,
}

struct DeclaredFunction {
    id: FuncId,
    callee: Callee,
    role: FunctionRole,
}

/// The state of lowering one input. Its methods emit code into the function that is open.
struct Lowering<'a> {
    b: &'a mut Builder,
    analysis: &'a Analysis<'a>,
    /// Present if calls are direct.
    census: Option<&'a Census>,
    tables: Tables,
    globals: Globals,
    /// Whether primitives may skip the queue, which changes the order of instances.
    may_emit_early: bool,
    /// The type of a debugger's list of callers.
    callers_ty: Option<Ty>,
    /// The functions that have been declared. Each is declared when a call first needs it.
    functions: HashMap<(Callee, FunctionRole), FuncId>,
    /// The functions that have been declared but have no body yet.
    worklist: Vec<DeclaredFunction>,
    /// Rules that change a colour alike share one map, which then stays in the cache.
    color_maps: HashMap<ColorMapBits, u32>,
    /// The registers of every item's variables, one list after another.
    variable_lists: Vec<Reg>,
    /// Present while the grouped form is being lowered.
    tint_table: Option<TintTable>,
}

/// Adds a script's functions to `builder`. With a census, its calls are direct.
pub(super) fn lower(
    builder: &mut Builder,
    analysis: &Analysis<'_>,
    census: Option<&Census>,
    options: &Options,
) -> Job {
    let mut int = || builder.global(Ty::Int);
    let globals = Globals {
        max_depth: int(),
        max_objects: int(),
        sync_random: int(),
        has_own_depth: int(),
        sync_seed: int(),
        objects: int(),
        retirements: int(),
        emits_early: int(),
        early_calls: int(),
        early_objects: int(),
        min_size: builder.global(Ty::Float),
        max_size: builder.global(Ty::Float),
    };

    let features = &analysis.features;
    let order_matters = features.item_seeds
        || features.sync_random
        || features.limits_in_rules
        || analysis.is_depth_first;
    let mut lowering = Lowering {
        may_emit_early: !(order_matters || options.in_order || builder.is_debugging),
        callers_ty: builder.is_debugging.then(|| watch::callers_type(builder)),
        b: builder,
        analysis,
        census,
        tables: Tables {
            primitives: analysis.rules.primitives.clone(),
            ..Tables::default()
        },
        globals,
        functions: HashMap::new(),
        worklist: Vec::new(),
        color_maps: HashMap::new(),
        variable_lists: Vec::new(),
        tint_table: None,
    };

    let main = lowering.main_and_callees();
    let may_group = options.may_be_shown && !lowering.b.is_debugging;
    let grouped = census
        .filter(|_| may_group)
        .and_then(|census| lowering.grouped_form(census));
    Job {
        seed: None,
        main,
        tables: Arc::new(lowering.tables),
        segment_weight: census.and_then(|census| Some(census.sharing.as_ref()?.segment_weight)),
        expected_instances: census.and_then(|census| census.instances),
        grouped,
    }
}

impl Lowering<'_> {
    /// Lowers the start rule and every function that it needs. Returns the start rule's.
    fn main_and_callees(&mut self) -> FuncId {
        let name = if self.is_grouping() {
            "main (grouped)"
        } else {
            "main"
        };
        let main = self.b.declare(name, Vec::new(), None);
        self.b.begin(main);
        match self.census {
            Some(census) => self.direct_main(census),
            None => self.queued_main(),
        }
        self.b.end();

        while let Some(function) = self.worklist.pop() {
            self.build(function);
        }
        main
    }

    /// The function that plays `role` for `callee`. Its body is built later.
    fn function(&mut self, callee: Callee, role: FunctionRole) -> FuncId {
        if let Some(&func) = self.functions.get(&(callee, role)) {
            return func;
        }

        let rules = self.analysis.rules;
        let name = match callee {
            Callee::Rule(rule) => rules.names.spelling(rule),
            Callee::Primitive(index) => rules.primitives[index].shape.name(),
        };
        let suffix = match role {
            FunctionRole::Body { .. } if self.is_grouping() => " (grouped)",
            FunctionRole::Fallback { .. } if self.is_grouping() => " (grouped fallback)",
            FunctionRole::Queued | FunctionRole::Body { is_shared: false } => "",
            FunctionRole::Body { is_shared: true } => " (shared)",
            FunctionRole::Fallback { is_shared: false } => " (fallback)",
            FunctionRole::Fallback { is_shared: true } => " (shared fallback)",
        };
        let func = self
            .b
            .declare([name, suffix].concat(), self.item_types(callee, role), None);
        self.functions.insert((callee, role), func);
        self.worklist.push(DeclaredFunction {
            id: func,
            callee,
            role,
        });
        func
    }

    fn build(&mut self, function: DeclaredFunction) {
        let DeclaredFunction { id, callee, role } = function;
        let params = self.b.begin(id);
        self.b.span = match callee {
            Callee::Rule(rule) => self.analysis.rules.alternatives(rule)[0].name.span,
            Callee::Primitive(_) => Span::default(),
        };
        let item = self.item_from(callee, role, params);

        let done = self.b.label();
        match (role, callee) {
            (FunctionRole::Queued, _) => self.run_queued(callee, item, done),
            (FunctionRole::Fallback { .. }, _) if self.census.is_none() => {
                self.run_now(callee, item, done)
            }
            (FunctionRole::Fallback { is_shared }, _) => {
                self.call_directly(callee, &item, is_shared)
            }
            (FunctionRole::Body { .. }, Callee::Rule(rule)) if self.is_grouping() => {
                self.grouped_body(id, rule, item, done);
            }
            (FunctionRole::Body { is_shared }, Callee::Rule(rule)) => {
                let definition = &self.analysis.rules.alternatives(rule)[0];
                self.watch_parameters(definition, &item);
                self.direct_body(&definition.body, item, is_shared);
            }
            (FunctionRole::Body { .. }, Callee::Primitive(_)) => {
                unreachable!("direct calls emit primitives in place")
            }
        }
        self.b.bind(done);
        self.b.end();

        let Some(census) = self.census else { return };
        // Tail calls lose the callers that an error's trace needs, but a rule that has passed the
        // census can fail only in an expression.
        if !self.b.is_debugging && !self.analysis.features.computes {
            self.b.use_tail_calls(id);
        }
        // This lets the VM compile a rule that will be hot before it has run at all.
        if let Callee::Rule(rule) = callee
            && !self.is_grouping()
            && role == (FunctionRole::Body { is_shared: false })
        {
            self.b.program.functions[id.index()].expected_calls = census.runs[rule] as u64;
        }
    }

    /// Stores a limit in its global.
    fn set_limit(&mut self, limit: Limit) {
        let (global, value) = match limit {
            Limit::MaxDepth(depth) if self.analysis.is_depth_first && depth <= 0 => return,
            Limit::MaxDepth(depth) => {
                self.store(self.globals.has_own_depth, 1);
                (self.globals.max_depth, self.b.int(depth.into()))
            }
            Limit::MaxObjects(count) => (self.globals.max_objects, self.b.int(count.into())),
            Limit::SyncRandom(is_on) => (self.globals.sync_random, self.b.int(is_on.into())),
            Limit::MinSize(size) => (self.globals.min_size, self.b.float(signed_square(size))),
            Limit::MaxSize(0.0) => (self.globals.max_size, self.b.float(f64::INFINITY)),
            Limit::MaxSize(size) => (self.globals.max_size, self.b.float(signed_square(size))),
        };
        self.b.set_global(global, value);
    }

    fn store(&mut self, global: Global, value: i64) {
        let value = self.b.int(value);
        self.b.set_global(global, value);
    }

    fn increment(&mut self, global: Global) {
        let count = self.b.get_global(global);
        self.b.emit(Instr::AddImm {
            dst: count,
            a: count,
            value: 1,
        });
        self.b.set_global(global, count);
    }

    /// Goes to `skip` if an item with this transform is outside the size limits.
    fn check_size(&mut self, transform: Reg, skip: Label) {
        let Analysis {
            features, limits, ..
        } = self.analysis;
        if !features.min_size && !features.max_size {
            return;
        }

        let size = self.size_squared(transform);
        if features.min_size {
            let min = self.size_limit(self.globals.min_size, limits.min_size);
            self.refuse_tie(size, min);
            self.b.jump_if(size, Cond::LT, min, skip);
        }
        if features.max_size {
            let max = self.size_limit(self.globals.max_size, limits.max_size);
            self.refuse_tie(size, max);
            self.b.jump_if(size, Cond::GT, max, skip);
        }
    }

    /// The square of an item's size, which is the length of the diagonal of its unit cube.
    fn size_squared(&mut self, src: Reg) -> Reg {
        self.b
            .compute(Ty::Float, |dst| Instr::DiagonalSquared { dst, src })
    }

    /// The square of a size limit: from `global` if a rule can change it, and otherwise a constant.
    fn size_limit(&mut self, global: Global, constant: f64) -> Reg {
        if self.analysis.features.limits_in_rules {
            self.b.get_global(global)
        } else {
            self.b.float(signed_square(constant))
        }
    }

    /// Emits an instance of the primitive at `index` of the table.
    fn emit_primitive(&mut self, index: usize, item: &Item) {
        if self.is_grouping() {
            return self.add_to_group(index, item);
        }
        let primitive = &self.analysis.rules.primitives[index];
        let color = item.color;
        if let Some(previous) = item.previous
            && primitive.shape.needs_previous_frame()
        {
            self.b.emit(Instr::Emit {
                tag: PREVIOUS_FRAME_TAG,
                transform: previous,
                color,
            });
        }
        self.b.emit(Instr::Emit {
            tag: primitive.tag(index),
            transform: item.transform,
            color,
        });
    }
}

/// Squares a limit but keeps its sign, so that a negative limit stays below every squared size.
fn signed_square(size: f64) -> f64 {
    size * size.abs()
}
