//! Lowers rules to functions.
//!
//! A call has two forms. [`queued`] calls follow Structure Synth's order, which a script that draws random numbers
//! needs. [`direct`] calls are ordinary ones, depth-first and shared among threads, for scripts that pass the census.

mod choice;
mod counters;
mod direct;
mod item;
mod queued;
mod watch;

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::{Job, Plan, natives};
use polyvm_runtime::geometry::PREVIOUS_FRAME_TAG;
use polyvm_vm::{Affine, ColorMap, Cond, FuncId, Global, Instr, Label, Multiplier, Reg, Span, Ty};

use self::item::Item;
use super::analysis::Analysis;
use super::ast::{Limit, Setting, Statement};
use super::census::Census;
use super::rules::Callee;
use super::step::{Paint, RED, Step, blend_map, relative_map};
use crate::codegen::{Builder, pooled};

/// One of the functions that a rule or primitive can have.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    /// Runs an item from the queue.
    Queued,
    /// Runs at once, in place of a rule that has retired.
    Fallback { is_shared: bool },
    /// Runs a body, called directly. A shared one runs on every thread, and claims the work beneath it.
    Body { is_shared: bool },
}

/// The state that all items share.
struct Globals {
    max_depth: Global,
    max_objects: Global,
    /// Sizes are compared as squares.
    min_size: Global,
    max_size: Global,
    sync_random: Global,
    /// Whether the script has set `maxdepth`.
    has_own_depth: Global,
    sync_seed: Global,
    objects: Global,
    /// Rules that have retired in a row, within one item.
    retirements: Global,
    /// Whether primitives are drawn as they are called, and how many have been called and drawn so in this generation.
    draws_early: Global,
    early_calls: Global,
    early_objects: Global,
}

struct Lowering<'a> {
    b: &'a mut Builder,
    analysis: &'a Analysis<'a>,
    census: Option<&'a Census>,
    plan: Plan,
    globals: Globals,
    /// Whether the order of instances within a generation is free.
    may_draw_early: bool,
    /// The type of a debugger's list of callers.
    callers_ty: Option<Ty>,
    functions: HashMap<(Callee, Role), FuncId>,
    unbuilt: Vec<(Callee, Role, FuncId)>,
    /// Rules that change a colour alike share one map, which then stays in the cache.
    color_maps: HashMap<[[u32; 4]; 4], u32>,
}

/// Adds a script's functions to `builder`. With a census, its calls are direct.
pub(super) fn lower(
    builder: &mut Builder,
    analysis: &Analysis<'_>,
    census: Option<&Census>,
    in_order: bool,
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
        draws_early: int(),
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
        may_draw_early: !(order_matters || in_order || builder.is_debugging),
        callers_ty: builder.is_debugging.then(|| watch::callers_type(builder)),
        b: builder,
        analysis,
        census,
        plan: Plan {
            primitives: analysis.rules.primitives.clone(),
            changes: Vec::new(),
        },
        globals,
        functions: HashMap::new(),
        unbuilt: Vec::new(),
        color_maps: HashMap::new(),
    };

    let main = lowering.b.declare("main", Vec::new(), None);
    lowering.b.begin(main);
    match census {
        Some(census) => lowering.direct_main(census),
        None => lowering.queued_main(),
    }
    lowering.b.end();
    while let Some((callee, role, func)) = lowering.unbuilt.pop() {
        lowering.build(callee, role, func);
    }
    Job {
        main,
        plan: Arc::new(lowering.plan),
        segment_weight: census.and_then(|census| Some(census.sharing.as_ref()?.segment_weight)),
        expected_instances: census.and_then(|census| census.instances),
    }
}

impl Lowering<'_> {
    fn function(&mut self, callee: Callee, role: Role) -> FuncId {
        if let Some(&func) = self.functions.get(&(callee, role)) {
            return func;
        }
        let rules = self.analysis.rules;
        let name = match callee {
            Callee::Rule(rule) => rules.names.spelling(rule),
            Callee::Primitive(index) => rules.primitives[index].shape.name(),
        };
        let suffix = match role {
            Role::Queued | Role::Body { is_shared: false } => "",
            Role::Body { is_shared: true } => " (shared)",
            Role::Fallback { is_shared: false } => " (fallback)",
            Role::Fallback { is_shared: true } => " (shared fallback)",
        };
        let func = self
            .b
            .declare([name, suffix].concat(), self.item_types(callee, role), None);
        self.functions.insert((callee, role), func);
        self.unbuilt.push((callee, role, func));
        func
    }

    fn build(&mut self, callee: Callee, role: Role, func: FuncId) {
        let params = self.b.begin(func);
        self.b.span = match callee {
            Callee::Rule(rule) => self.analysis.rules.alternatives(rule)[0].name.span,
            Callee::Primitive(_) => Span::default(),
        };
        let item = self.item_from(callee, role, params);
        let done = self.b.label();
        match (role, callee) {
            (Role::Queued, _) => self.run_queued(callee, item, done),
            (Role::Fallback { .. }, _) if self.census.is_none() => self.run_now(callee, item, done),
            (Role::Fallback { is_shared }, _) => self.call_directly(callee, &item, is_shared),
            (Role::Body { is_shared }, Callee::Rule(rule)) => {
                self.direct_body(
                    &self.analysis.rules.alternatives(rule)[0].body,
                    item,
                    is_shared,
                );
            }
            (Role::Body { .. }, Callee::Primitive(_)) => {
                unreachable!("direct calls draw primitives in place")
            }
        }
        self.b.bind(done);
        self.b.end();
        // An error in a rule needs its callers for the trace, but a rule that has passed the census cannot fail.
        if self.census.is_some() && !self.b.is_debugging {
            self.b.use_tail_calls(func);
        }
        if let (Some(census), Callee::Rule(rule), Role::Body { is_shared: false }) =
            (self.census, callee, role)
        {
            self.b.program.functions[func.index()].expected_calls =
                census.runs[rule.index()] as u64;
        }
    }

    /// Lowers the statements of a body, with `action` for each of its actions.
    fn body(
        &mut self,
        body: &[Statement],
        item: &Item,
        action: impl Fn(&mut Self, &super::ast::Action, Item),
    ) {
        let outer = self.b.scope.clone();
        self.watch(item);
        for statement in body {
            let mark = self.b.mark();
            match statement {
                Statement::Set(span, setting) => {
                    self.b.statement(*span);
                    match setting {
                        Ok(setting) => self.set(setting, item),
                        Err(error) => self.b.fail(error.message()),
                    }
                }
                Statement::Action(call) => {
                    let id = self.b.statement(call.span);
                    let child = self.child_of(item, !call.loops.is_empty(), id);
                    action(self, call, child);
                }
            }
            self.b.release(mark);
        }
        self.b.scope = outer;
    }

    fn set(&mut self, setting: &Setting, item: &Item) {
        match setting {
            Setting::Limit(limit) => self.set_limit(*limit),
            Setting::InitialSeed => {
                let seed = self.b.call_native(&natives::INITIAL_SEED, &[]);
                item.seed
                    .into_iter()
                    .for_each(|own| self.b.assign(own, seed));
            }
            Setting::Change(change) => {
                let index = self
                    .b
                    .int(pooled(&mut self.plan.changes, change.clone()).into());
                self.b.call_native(&natives::SET, &[index]);
            }
            Setting::Inert => {}
        }
    }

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
    fn test_size(&mut self, transform: Reg, skip: Label) {
        let Analysis {
            features, limits, ..
        } = self.analysis;
        let tests = [
            (
                features.min_size,
                Cond::LT,
                self.globals.min_size,
                limits.min_size,
            ),
            (
                features.max_size,
                Cond::GT,
                self.globals.max_size,
                limits.max_size,
            ),
        ];
        let mut size = None;
        for (_, cond, global, constant) in tests.into_iter().filter(|test| test.0) {
            let measure = |dst| Instr::DiagonalSquared {
                dst,
                src: transform,
            };
            let size = *size.get_or_insert_with(|| self.b.compute(Ty::Float, measure));
            let limit = if features.limits_in_rules {
                self.b.get_global(global)
            } else {
                self.b.float(signed_square(constant))
            };
            self.b.jump_if(size, cond, limit, skip);
        }
    }

    fn load_matrix(&mut self, matrix: Affine) -> Reg {
        let matrix = pooled(&mut self.b.program.matrices, Multiplier::new(matrix));
        self.b
            .compute(Ty::Affine, |dst| Instr::LoadAffine { dst, matrix })
    }

    /// Applies the geometry of `step`. The result is in `into` if that is given, and otherwise may be `src` itself.
    fn transform(&mut self, step: &Step, src: Reg, into: Option<Reg>) -> Reg {
        if step.matrix == Affine::IDENTITY && into.is_none_or(|dst| dst == src) {
            return src;
        }
        let dst = into.unwrap_or_else(|| self.b.register(Ty::Affine));
        let matrix = pooled(&mut self.b.program.matrices, Multiplier::new(step.matrix));
        self.b.emit(Instr::Transform { dst, src, matrix });
        dst
    }

    fn changes_color(&self, step: &Step) -> bool {
        !step.keeps_color() || self.analysis.features.stray_colors
    }

    /// Applies the colour operators of `step`, in place or to a new register.
    fn paint(&mut self, step: &Step, src: Reg, in_place: bool) -> Reg {
        if !self.changes_color(step) {
            return src;
        }
        let dst = if in_place {
            src
        } else {
            self.b.register(Ty::Color)
        };
        let mut blended = dst;
        match step.paint {
            Paint::Relative(change) if change == RED && !self.analysis.features.stray_colors => {
                blended = src
            }
            Paint::Relative(change) => self.map_color(dst, src, relative_map(change)),
            Paint::Absolute(color) => {
                let color = pooled(&mut self.b.program.colors, color);
                self.b.emit(Instr::LoadColor { dst, color });
            }
            Paint::Random => {
                let drawn = self.b.call_native(&natives::DRAW_COLOR, &[]);
                self.b.assign(dst, drawn);
            }
        }
        if let Some(blend) = step.blend {
            self.map_color(dst, blended, blend_map(blend));
        }
        dst
    }

    fn map_color(&mut self, dst: Reg, src: Reg, map: ColorMap) {
        let bits = [map.scale, map.offset, map.low, map.high]
            .map(|lanes| lanes.to_array().map(f32::to_bits));
        let map = *self
            .color_maps
            .entry(bits)
            .or_insert_with(|| pooled(&mut self.b.program.color_maps, map));
        self.b.emit(Instr::MapColor { dst, src, map });
    }

    fn draw(&mut self, primitive: usize, item: &Item) {
        let (
            Item {
                transform, color, ..
            },
            kind,
        ) = (*item, &self.analysis.rules.primitives[primitive]);
        if let Some(previous) = item.previous.filter(|_| kind.shape.needs_previous_frame()) {
            self.b.emit(Instr::Emit {
                tag: PREVIOUS_FRAME_TAG,
                transform: previous,
                color,
            });
        }
        self.b.emit(Instr::Emit {
            tag: kind.tag(primitive),
            transform,
            color,
        });
    }
}

/// Keeps the order of numbers, so that it can be compared with a squared size.
fn signed_square(size: f64) -> f64 {
    size * size.abs()
}
