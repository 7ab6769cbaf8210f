//! Direct calls: ordinary depth-first recursion, for scripts that have passed the census.
//!
//! Most of a tree is its leaves, so the aim is that they cost no call. The caller tests the
//! callee's size and depth counter, and emits primitives itself. Adjacent calls of one rule also
//! share one test of its counter. For example:
//!
//! ```text
//! rule t md 9 > sphere {        fn t(matrix, color, counter):
//!     box                           emit box(matrix, color)
//!     { x 1 } t                     if counter > 1:
//!     { y 1 } t                         t(matrix * {x 1}, color, counter - 1)
//! }                                     t(matrix * {y 1}, color, counter - 1)
//!                                   else:
//!                                       emit sphere(matrix * {x 1}, color)
//!                                       emit sphere(matrix * {y 1}, color)
//! ```
//!
//! If threads share the run, a rule near the root also has a *shared* version, which every thread
//! runs. It calls other shared versions until it reaches an item that the census found *light*,
//! which means small enough for one thread. There it calls `claim`, and runs the ordinary version
//! only if the item falls to this thread.

use polyvm_runtime::eisenscript::{Cutoff, natives};
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};

use super::action::{Loop, LoweredAction, Passes, fixed_passes};
use super::item::Item;
use super::{FunctionRole, Lowering};
use crate::eisenscript::analysis::DepthCounter;
use crate::eisenscript::ast::{Name, Statement, statements};
use crate::eisenscript::census::{Census, WorkSharing};
use crate::eisenscript::rules::Callee;
use crate::eisenscript::step::Step;

/// The least work in one pass of a loop for which the passes are claimed one by one. Every thread
/// pays for each claim, so a loop of lighter passes is claimed whole.
const MIN_CLAIM_WEIGHT: u64 = 32;

/// The margin for error in a predicted size. The census has checked that frames are cubes to within
/// half a percent.
const SIZE_PREDICTION_SLACK: f64 = 1.01;

/// Sizes are not predicted under a `minsize` below this, since squares that small come close to
/// underflow in single precision.
const MIN_PREDICTED_SIZE: f64 = 1e-15;

/// How a call finds what it runs.
#[derive(Clone, Copy)]
enum Dispatch {
    /// It tests the callee's depth counter, if there is one.
    Dynamic { is_shared: bool },
    /// The counter has been tested already, and leads to this rule's body or this primitive.
    Static(Callee),
}

impl<'a> Lowering<'a> {
    pub(super) fn direct_main(&mut self, census: &Census) {
        // The census already knows whether a limit will cut the model short.
        if let Some(cut) = census.cut {
            let (native, limit) = match cut {
                Cutoff::Objects(limit) => (&natives::CUT_BY_OBJECTS, limit),
                Cutoff::DefaultDepth(limit) => (&natives::CUT_BY_DEPTH, limit),
            };
            let limit = self.b.int(limit);
            self.b.call_native(native, &[limit]);
        }

        let item = self.first_item();
        let is_shared = census.sharing.is_some() && !self.is_grouping();
        self.direct_body(self.analysis.start, item, is_shared);
    }

    fn sharing(&self) -> &'a WorkSharing {
        self.census
            .and_then(|census| census.sharing.as_ref())
            .expect("shared code is made only if the census has planned it")
    }

    /// Lowers a body that `item` runs.
    pub(super) fn direct_body(&mut self, body: &[Statement], mut item: Item, is_shared: bool) {
        // From here on, this is the generation of the calls that the body makes.
        item.generation = item
            .generation
            .map(|generation| self.b.add_imm(generation, 1));

        // The last generation makes no calls. Its `set` commands still run, so a body that has any
        // must test before each action instead.
        let has_sets = statements(body).any(|statement| matches!(statement, Statement::Set(..)));
        let done = self.b.label();
        if !has_sets {
            self.check_generation(&item, done);
        }

        if self.census.is_some_and(|census| census.frames_are_cubes)
            && self.analysis.limits.min_size > MIN_PREDICTED_SIZE
        {
            item.caller_size_squared = Some(self.size_squared(item.transform));
        }

        // Adjacent calls that can share the test of a counter form a group, as does all between.
        // Under `rand` even a call that retires has a place, so it cannot be left out.
        let may_group = !has_sets && !is_shared && !self.b.is_debugging && item.place.is_none();
        let mut rest = body;
        while let Some(first) = rest.first() {
            let hoisted = |statement| self.hoistable_rule(statement, &item).filter(|_| may_group);
            let rule = hoisted(first);
            let len = rest.iter().take_while(|next| hoisted(next) == rule).count();
            let (group, after) = rest.split_at(len);
            rest = after;
            if let Some(rule) = rule
                && let Some(counter) = self.analysis.counter(rule, 0)
            {
                self.recursive_calls(group, rule, counter, item);
                continue;
            }

            self.body(group, &item, &|this, action, child| {
                let skip = this.b.label();
                if has_sets {
                    this.check_generation(&item, skip);
                }
                this.direct_loops(
                    action,
                    &action.loops,
                    child,
                    Dispatch::Dynamic { is_shared },
                );
                this.b.bind(skip);
            });
        }
        self.b.bind(done);
    }

    /// Goes to `skip` if `item` is beyond the last generation.
    fn check_generation(&mut self, item: &Item, skip: Label) {
        if let Some(generation) = item.generation
            && let Some(last) = self.census.and_then(|census| census.last_generation)
        {
            self.b.jump_if_imm(generation, Cond::GT, last, skip);
        }
    }

    /// The rule that `statement` calls, if one test of its counter can serve several calls: `item`
    /// must already carry the counter, and the rule must not retire into another.
    fn hoistable_rule(&self, statement: &Statement, item: &Item) -> Option<Name> {
        let Callee::Rule(rule) = self
            .analysis
            .rules
            .callee(statement.as_action()?.callee.name)
        else {
            return None;
        };
        self.analysis.counter(rule, 0)?;
        (self.is_within(rule, item.counters) && !self.retires_into_rule(rule)).then_some(rule)
    }

    fn fallback(&self, rule: Name) -> Option<Callee> {
        let rules = self.analysis.rules;
        Some(rules.callee(rules.alternatives(rule)[0].fallback.as_ref()?.name))
    }

    fn retires_into_rule(&self, rule: Name) -> bool {
        matches!(self.fallback(rule), Some(Callee::Rule(_)))
    }

    /// Lowers adjacent `calls` of `rule` under one test of its counter, which they would all find
    /// the same. The last level of the tree is then straight-line code, or nothing at all.
    fn recursive_calls(
        &mut self,
        calls: &[Statement],
        rule: Name,
        counter: DepthCounter,
        item: Item,
    ) {
        let mark = self.b.mark();
        let retire = self.b.label();
        let done = self.b.label();

        let value = self.test_counter(rule, counter, item.counters, retire);
        let counters = self.decrement_counter(rule, counter, item.counters, value);
        self.static_calls(calls, &Item { counters, ..item }, Callee::Rule(rule));

        if let Some(primitive) = self.fallback(rule) {
            self.b.jump(done);
            self.b.bind(retire);
            self.static_calls(calls, &item, primitive);
        } else {
            self.b.bind(retire);
        }
        self.b.bind(done);
        self.b.release(mark);
    }

    /// Lowers `calls`, which are all known to run `target`.
    fn static_calls(&mut self, calls: &[Statement], item: &Item, target: Callee) {
        self.body(calls, item, &|this, action, child| {
            this.direct_loops(action, &action.loops, child, Dispatch::Static(target));
        });
    }

    /// The most work that a call of `callee` can be, or `None` if it may be too much for one
    /// thread.
    fn light_weight(&self, callee: Callee) -> Option<u64> {
        let Callee::Rule(rule) = callee else {
            return Some(1);
        };
        if self.retires_into_rule(rule) || self.sharing().light_from[rule] != 0 {
            return None;
        }
        Some(self.sharing().weights[rule])
    }

    /// The weight with which to claim all of `loops` as one piece of work, or `None` if they should
    /// be divided further.
    fn piece_weight(&mut self, callee: Callee, loops: &[Loop<'_>]) -> Option<Reg> {
        let call_weight = self.light_weight(callee)?;
        let Some((outer, inner)) = loops.split_first() else {
            return Some(self.load_weight(call_weight));
        };

        let pass_weight = fixed_passes(inner)?.saturating_mul(call_weight);
        let may_divide = pass_weight >= MIN_CLAIM_WEIGHT;
        match outer.count {
            Passes::Fixed(count) => {
                let weight = pass_weight.saturating_mul(count.into());
                let should_divide = may_divide && weight > self.sharing().segment_weight;
                (!should_divide).then(|| self.load_weight(weight))
            }
            Passes::Computed(_) if may_divide => None,
            Passes::Computed(a) => {
                let value = pass_weight as i32;
                Some(
                    self.b
                        .compute(Ty::Int, |dst| Instr::MulImm { dst, a, value }),
                )
            }
        }
    }

    fn load_weight(&mut self, weight: u64) -> Reg {
        self.b.int(weight.try_into().unwrap_or(i64::MAX))
    }

    /// Goes to `skip` unless this thread is to do the next piece of work.
    fn claim(&mut self, weight: Reg, skip: Label) {
        let is_ours = self.b.call_native(&natives::CLAIM, &[weight]);
        self.b.jump_if_imm(is_ours, Cond::EQ, 0, skip);
    }

    /// Lowers `loops`, which are the remaining loops of `action`, and the call inside them.
    ///
    /// The order of the calls is free, so the first loop is the outermost, and each pass costs only
    /// one multiplication of matrices. A list can use only the indices of the loops around it, so
    /// it is computed once as its loop is entered.
    fn direct_loops(
        &mut self,
        action: &LoweredAction<'_>,
        loops: &[Loop<'_>],
        mut item: Item,
        mut dispatch: Dispatch,
    ) {
        let skip = self.b.label();
        if let Dispatch::Dynamic { is_shared: true } = dispatch
            && let Some(weight) = self.piece_weight(action.callee, loops)
        {
            self.claim(weight, skip);
            dispatch = Dispatch::Dynamic { is_shared: false };
        }

        match loops {
            [] => {
                // An action with no list keeps its caller's size, which has passed the test
                // already, unless the caller is the start rule.
                if !action.loops.is_empty() || item.counters.is_start() {
                    self.check_size(item.transform, skip);
                }
                self.dispatch(dispatch, action, &item);
            }
            [last] if last.is_single() => {
                let step = self.step_of(&last.list, &item);
                if let Some(caller_size) = item.caller_size_squared
                    && action.loops.len() == 1
                    && step.matrix.is_none()
                {
                    self.check_predicted_size(caller_size, &step.folded, skip);
                }
                item.transform = self.transform(&step, item.transform, None);
                self.check_size(item.transform, skip);
                item.color = self.paint(&step, item.color, false);
                self.enter_pass(last, None, &mut item);
                self.dispatch(dispatch, action, &item);
            }
            [outer, inner @ ..] => {
                // The loop changes these in place, so it needs its own copies.
                let step = self.step_of(&outer.list, &item);
                item.transform = self.b.copy(item.transform);
                if self.changes_color(&step) {
                    item.color = self.b.copy(item.color);
                }

                let open_loop = (!outer.is_single()).then(|| self.begin_passes(outer.count));
                self.transform(&step, item.transform, Some(item.transform));
                self.paint(&step, item.color, true);
                self.enter_pass(outer, open_loop.map(|it| it.counter), &mut item);
                self.direct_loops(action, inner, item, dispatch);
                if let Some(open_loop) = open_loop {
                    self.b.end_count(open_loop);
                }
            }
        }
        self.b.bind(skip);
    }

    /// Goes to `skip` if `step` is sure to make an item that is too small, judging by the caller's
    /// size alone.
    ///
    /// Most calls in a fractal end at the size test, and the processor cannot predict which. This
    /// branch need not wait for the item's matrix, so a wrong prediction is found out much sooner.
    fn check_predicted_size(&mut self, caller_size_squared: Reg, step: &Step, skip: Label) {
        // The most by which the step multiplies a squared size. The unit cube's is 3.
        let ratio = f64::from(step.matrix.diagonal_squared()) / 3.0 * SIZE_PREDICTION_SLACK.powi(2);
        if ratio < 1.0 {
            let least = self.b.float(self.analysis.limits.min_size.powi(2) / ratio);
            self.b.jump_if(caller_size_squared, Cond::LT, least, skip);
        }
    }

    fn dispatch(&mut self, dispatch: Dispatch, action: &LoweredAction<'_>, item: &Item) {
        let item = &self.bind_call(action.call, item);
        match dispatch {
            Dispatch::Dynamic { is_shared } => self.call_directly(action.callee, item, is_shared),
            Dispatch::Static(Callee::Primitive(index)) => self.emit_primitive(index, item),
            Dispatch::Static(rule) => {
                self.call(rule, FunctionRole::Body { is_shared: false }, item)
            }
        }
    }

    /// Runs an item that has passed the size test.
    pub(super) fn call_directly(&mut self, callee: Callee, item: &Item, is_shared: bool) {
        let done = self.b.label();
        match callee {
            Callee::Primitive(index) => {
                if is_shared {
                    let weight = self.load_weight(1);
                    self.claim(weight, done);
                }
                self.emit_primitive(index, item);
            }
            Callee::Rule(rule) => self.call_or_retire(rule, item, is_shared, done),
        }
        self.b.bind(done);
    }

    /// Calls the body of `rule`, or its fallback if its depth has run out.
    fn call_or_retire(&mut self, rule: Name, item: &Item, is_shared: bool, done: Label) {
        let Some(counter) = self.analysis.counter(rule, 0) else {
            return self.call_body(rule, item, is_shared, done);
        };
        let fallback = &self.analysis.rules.alternatives(rule)[0].fallback;
        let retire = if fallback.is_some() {
            self.b.label()
        } else {
            done
        };

        let counters = self.counters_for(rule, item.counters);
        let value = self.test_counter(rule, counter, counters, retire);
        let running = Item {
            counters: self.decrement_counter(rule, counter, counters, value),
            ..*item
        };
        self.call_body(rule, &running, is_shared, done);

        let Some(fallback) = fallback else { return };
        self.b.jump(done);
        self.b.bind(retire);
        let callee = self.analysis.rules.callee(fallback.name);
        if let Callee::Primitive(_) = callee {
            return self.call_directly(callee, item, is_shared);
        }
        // Rules may retire into each other in a cycle, so this one cannot be expanded in place.
        let retired = Item {
            counters: self.reset_counter(rule, counter, counters),
            ..self.bind_fallback(fallback, item)
        };
        self.call(callee, FunctionRole::Fallback { is_shared }, &retired);
    }

    /// Calls the body of `rule`. Shared code calls the shared version while the item may be heavy,
    /// and claims the item once it is light.
    fn call_body(&mut self, rule: Name, item: &Item, is_shared: bool, done: Label) {
        let callee = Callee::Rule(rule);
        if is_shared && let Some(generation) = item.generation {
            let light_from = self.sharing().light_from[rule];
            if light_from > 0 {
                let light = self.b.label();
                self.b.jump_if_imm(generation, Cond::GE, light_from, light);
                self.call(callee, FunctionRole::Body { is_shared: true }, item);
                self.b.jump(done);
                self.b.bind(light);
            }
            let weight = self.load_weight(self.sharing().weights[rule]);
            self.claim(weight, done);
        }
        self.call(callee, FunctionRole::Body { is_shared: false }, item);
    }

    /// Calls the function that plays `role` for `callee`.
    pub(super) fn call(&mut self, callee: Callee, role: FunctionRole, item: &Item) {
        let func = self.function(callee, role);
        let args = self.item_args(callee, role, item);
        self.b.call(func, &args);
    }
}
