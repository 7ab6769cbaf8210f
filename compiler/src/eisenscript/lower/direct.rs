//! Direct calls. The caller tests the callee's size and depth and draws primitives itself, so the leaves of the tree,
//! which are most of it, cost no call.

use polyvm_runtime::eisenscript::{Cut, natives};
use polyvm_vm::{Cond, Instr, Label, Reg, Ty};

use super::item::Item;
use super::{Lowering, Role};
use crate::eisenscript::analysis::Counter;
use crate::eisenscript::ast::{Action, Name, Repeat, Statement, actions};
use crate::eisenscript::census::{Census, Sharing};
use crate::eisenscript::rules::Callee;
use crate::eisenscript::step::Step;

/// A pass of a loop is dealt out by itself if it is this much work, rather than with its whole loop.
const MIN_CLAIM_WEIGHT: u64 = 32;

/// Room for the error in a size that is foreseen. Near the least size, squares in single precision lose their digits.
const FORESIGHT_SLACK: f64 = 1.01;
const MIN_FORESEEN_SIZE: f64 = 1e-15;

/// How a call finds what it runs.
#[derive(Clone, Copy)]
enum Route {
    /// By a test of the callee's counter, if it has one.
    Tested { is_shared: bool },
    /// The counter has been tested, and leads to this rule's body or this primitive.
    Known(Callee),
}

impl<'a> Lowering<'a> {
    pub(super) fn direct_main(&mut self, census: &Census) {
        if let Some(cut) = census.cut {
            let (native, limit) = match cut {
                Cut::Objects(limit) => (&natives::CUT_BY_OBJECTS, self.b.int(limit)),
                Cut::DefaultDepth(limit) => (&natives::CUT_BY_DEPTH, self.b.int(limit)),
            };
            self.b.call_native(native, &[limit]);
        }
        let item = self.first_item();
        self.direct_body(self.analysis.start, item, census.sharing.is_some());
    }

    fn sharing(&self) -> &'a Sharing {
        self.census
            .and_then(|census| census.sharing.as_ref())
            .expect("shared code has a plan")
    }

    pub(super) fn direct_body(&mut self, body: &[Statement], mut item: Item, is_shared: bool) {
        item.generation = item
            .generation
            .map(|generation| self.b.add_imm(generation, 1));
        let last_generation = self.census.and_then(|census| census.last_generation);
        let sets_nothing = body
            .iter()
            .all(|statement| matches!(statement, Statement::Action(_)));
        let cut_off = |this: &mut Self, skip: Label| {
            if let Some((generation, last)) = item.generation.zip(last_generation) {
                this.b.jump_if_imm(generation, Cond::GT, last, skip);
            }
        };
        let done = self.b.label();
        if sets_nothing {
            cut_off(self, done);
        }
        if self.census.is_some_and(|census| census.frames_are_cubes)
            && self.analysis.limits.min_size > MIN_FORESEEN_SIZE
        {
            item.callers_size = Some(self.b.compute(Ty::Float, |dst| Instr::DiagonalSquared {
                dst,
                src: item.transform,
            }));
        }
        let may_group = sets_nothing && !is_shared && !self.b.is_debugging;
        let rules = self.analysis.rules;
        let callee = |statement: &Statement| {
            actions(std::slice::from_ref(statement))
                .next()
                .map(|action| rules.callee(action.callee))
        };
        for group in body.chunk_by(|a, b| !may_group || callee(a) == callee(b)) {
            if may_group
                && let Some(Callee::Rule(rule)) = callee(&group[0])
                && let Some(counter) = self.simple_counter(rule, &item)
            {
                self.recursive_calls(group, rule, counter, item);
                continue;
            }
            self.body(group, &item, |this, action, child| {
                let skip = this.b.label();
                if !sets_nothing {
                    cut_off(this, skip);
                }
                this.direct_loops(action, &action.loops, child, Route::Tested { is_shared });
                this.b.bind(skip);
            });
        }
        self.b.bind(done);
    }

    /// The counter of `rule`, if `item` carries it and the rule ends in a primitive or in nothing.
    fn simple_counter(&self, rule: Name, item: &Item) -> Option<Counter> {
        self.analysis
            .counter(rule, 0)
            .filter(|_| self.is_within(rule, item.counters) && self.ends_simply(rule))
    }

    fn fallback(&self, rule: Name) -> Option<Callee> {
        self.analysis.rules.alternatives(rule)[0]
            .fallback
            .map(|fallback| self.analysis.rules.callee(fallback))
    }

    fn ends_simply(&self, rule: Name) -> bool {
        !matches!(self.fallback(rule), Some(Callee::Rule(_)))
    }

    /// Calls of one rule from one item all find its counter the same, so it is tested once. The last level of the tree
    /// is then straight-line code, or nothing at all.
    fn recursive_calls(&mut self, calls: &[Statement], rule: Name, counter: Counter, item: Item) {
        let (mark, retire, done) = (self.b.mark(), self.b.label(), self.b.label());
        let lower = |this: &mut Self, item: &Item, callee| {
            this.body(calls, item, |this, action, child| {
                this.direct_loops(action, &action.loops, child, Route::Known(callee))
            });
        };
        let value = self.test_counter(rule, counter, item.counters, retire);
        let running = Item {
            counters: self.count_down(rule, counter, item.counters, value),
            ..item
        };
        lower(self, &running, Callee::Rule(rule));
        if let Some(primitive) = self.fallback(rule) {
            self.b.jump(done);
            self.b.bind(retire);
            lower(self, &item, primitive);
        } else {
            self.b.bind(retire);
        }
        self.b.bind(done);
        self.b.release(mark);
    }

    /// The most work that a call can be, or `None` if it may be too much for one thread.
    fn weight(&self, callee: Callee) -> Option<u64> {
        let Callee::Rule(rule) = callee else {
            return Some(1);
        };
        (self.ends_simply(rule) && self.sharing().light_from[rule.index()] == 0)
            .then(|| self.sharing().weights[rule.index()])
    }

    /// Goes to `skip` unless this thread is to do the next piece of work.
    fn claim(&mut self, weight: u64, skip: Label) {
        let weight = self.b.int(weight.try_into().unwrap_or(i64::MAX));
        let is_ours = self.b.call_native(&natives::CLAIM, &[weight]);
        self.b.jump_if_imm(is_ours, Cond::EQ, 0, skip);
    }

    /// The order of calls is free, so the first loop is the outermost and each pass costs one transform.
    fn direct_loops(
        &mut self,
        action: &Action,
        loops: &[Repeat],
        mut item: Item,
        mut route: Route,
    ) {
        let (callee, skip) = (self.analysis.rules.callee(action.callee), self.b.label());
        if let Route::Tested { is_shared: true } = route
            && let Some(weight) = self.weight(callee)
        {
            let work = |loops: &[Repeat]| {
                loops.iter().fold(weight, |work, repeat| {
                    work.saturating_mul(repeat.count.into())
                })
            };
            let fits_a_segment = work(loops) <= self.sharing().segment_weight;
            if fits_a_segment
                || loops
                    .get(1..)
                    .is_none_or(|inner| work(inner) < MIN_CLAIM_WEIGHT)
            {
                self.claim(work(loops), skip);
                route = Route::Tested { is_shared: false };
            }
        }
        match loops {
            [] => {
                // With no list, the item is the size of its caller, which has passed unless it is the start rule.
                if !action.loops.is_empty() || item.counters.is_start() {
                    self.test_size(item.transform, skip);
                }
                self.follow(route, callee, &item);
            }
            [Repeat { count: 1, step }] => {
                if let Some(callers_size) = item.callers_size.filter(|_| action.loops.len() == 1) {
                    self.foresee_size(callers_size, step, skip);
                }
                item.transform = self.transform(step, item.transform, None);
                self.test_size(item.transform, skip);
                item.color = self.paint(step, item.color, false);
                self.follow(route, callee, &item);
            }
            [Repeat { count, step }, inner @ ..] => {
                item.transform = self.b.copy(item.transform);
                item.color = if self.changes_color(step) {
                    self.b.copy(item.color)
                } else {
                    item.color
                };
                let last = self.b.int((*count).into());
                let counting = self.b.begin_count(1, last);
                self.transform(step, item.transform, Some(item.transform));
                self.paint(step, item.color, true);
                self.direct_loops(action, inner, item, route);
                self.b.end_count(counting);
            }
        }
        self.b.bind(skip);
    }

    /// Goes to `skip` if `step` is sure to make too small an item. Most calls of a fractal end so, and the processor
    /// cannot guess which; this tells it far sooner than the item's own matrix would.
    fn foresee_size(&mut self, callers_size: Reg, step: &Step, skip: Label) {
        let shrinkage = f64::from(step.matrix.diagonal_squared()) / 3.0 * FORESIGHT_SLACK.powi(2);
        if shrinkage < 1.0 {
            let least = self
                .b
                .float(self.analysis.limits.min_size.powi(2) / shrinkage);
            self.b.jump_if(callers_size, Cond::LT, least, skip);
        }
    }

    fn follow(&mut self, route: Route, callee: Callee, item: &Item) {
        match route {
            Route::Tested { is_shared } => self.call_directly(callee, item, is_shared),
            Route::Known(Callee::Primitive(primitive)) => self.draw(primitive, item),
            Route::Known(rule) => self.call(rule, Role::Body { is_shared: false }, item),
        }
    }

    /// Runs an item that has passed the size test.
    pub(super) fn call_directly(&mut self, callee: Callee, item: &Item, is_shared: bool) {
        let done = self.b.label();
        match callee {
            Callee::Primitive(primitive) => {
                if is_shared {
                    self.claim(1, done);
                }
                self.draw(primitive, item);
            }
            Callee::Rule(rule) => match self.analysis.counter(rule, 0) {
                None => self.call_body(rule, item, is_shared, done),
                Some(counter) => {
                    let fallback = self.analysis.rules.alternatives(rule)[0].fallback;
                    let retire = if fallback.is_some() {
                        self.b.label()
                    } else {
                        done
                    };
                    let counters = self.counters_for(rule, item.counters);
                    let value = self.test_counter(rule, counter, counters, retire);
                    let running = Item {
                        counters: self.count_down(rule, counter, counters, value),
                        ..*item
                    };
                    self.call_body(rule, &running, is_shared, done);
                    if let Some(fallback) = fallback {
                        self.b.jump(done);
                        self.b.bind(retire);
                        match self.analysis.rules.callee(fallback) {
                            primitive @ Callee::Primitive(_) => {
                                self.call_directly(primitive, item, is_shared)
                            }
                            other => {
                                let retired = Item {
                                    counters: self.count_again(rule, counter, counters),
                                    ..*item
                                };
                                self.call(other, Role::Fallback { is_shared }, &retired);
                            }
                        }
                    }
                }
            },
        }
        self.b.bind(done);
    }

    fn call_body(&mut self, rule: Name, item: &Item, is_shared: bool, done: Label) {
        if let Some(generation) = item.generation.filter(|_| is_shared) {
            let light_from = self.sharing().light_from[rule.index()];
            if light_from > 0 {
                let light = self.b.label();
                self.b.emit(Instr::JumpIfImm {
                    a: generation,
                    cond: Cond::GE,
                    value: light_from,
                    target: light,
                });
                self.call(Callee::Rule(rule), Role::Body { is_shared: true }, item);
                self.b.jump(done);
                self.b.bind(light);
            }
            self.claim(self.sharing().weights[rule.index()], done);
        }
        self.call(Callee::Rule(rule), Role::Body { is_shared: false }, item);
    }

    pub(super) fn call(&mut self, callee: Callee, role: Role, item: &Item) {
        let (func, args) = (
            self.function(callee, role),
            self.item_args(callee, role, item),
        );
        self.b.call(func, &args);
    }
}
