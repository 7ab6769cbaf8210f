//! Whole-program analysis: which rules can run, which features they use, and which need depth
//! counters.
//!
//! The lowering uses this to leave out of the bytecode all state that the script does not use.

use polyvm_runtime::eisenscript::{Change, ColorPool, Settings};

use super::ast::{Action, Definition, Limit, Name, Setting, Statement, actions};
use super::call_graph::{Components, previous_frame_readers};
use super::expr::Expr;
use super::name_map::NameMap;
use super::rules::{Callee, Rules, calls};
use super::settings::Limits;
use super::step::Paint;

/// A definition's `maxdepth`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum MaxDepth {
    Fixed(i32),
    /// Under `set recursion depth`, each alternative of a rule that has several takes whatever `set
    /// maxdepth` last said.
    Global,
}

/// The depth counter of one definition.
///
/// A counter matters only while its definition can be reached again, so only within its cycle of
/// rules. An item carries just the counters of the cycle that it is in, and a definition that is on
/// no cycle has none.
#[derive(Clone, Copy)]
pub(super) struct DepthCounter {
    /// Its place among the counters of its cycle.
    pub index: usize,
    pub depth: MaxDepth,
}

/// Which features the reachable code uses.
#[derive(Default)]
pub(super) struct Features {
    /// Random numbers are drawn, for a colour or to choose among alternatives.
    pub draws: bool,
    /// Some expression is left for the bytecode to compute, which may fail.
    pub computes: bool,
    /// `rand` is used, so each item carries its path.
    pub paths: bool,
    /// `set seed initial` is used, so each item carries a seed.
    pub item_seeds: bool,
    /// `set syncrandom true` may be in force.
    pub sync_random: bool,
    pub min_size: bool,
    pub max_size: bool,
    /// A `mesh` or `tube` is drawn, so some items carry the frame before their own.
    pub previous_frame: bool,
    /// Some colour may be out of range. Every transformation list clamps the colour, so even one
    /// with no colour operator can then change it.
    pub colors_out_of_range: bool,
    /// A rule has a `set` that does something. Here and below, a `set` at the top level counts as
    /// being in a rule if its value, or whether it runs, is not known beforehand.
    pub sets_in_rules: bool,
    /// A rule has `set seed` with a number, or `set rng`.
    pub reseeds_in_rules: bool,
    /// `set rng old` may be in force.
    pub old_generator: bool,
    /// A rule sets a [`Limit`], so the limits are not constants.
    pub limits_in_rules: bool,
    /// The most calls that the body of any rule makes.
    pub max_fan_out: u64,
}

/// The features that a `set` leaves in force for later stages.
#[derive(Clone, Copy, Default)]
pub(super) struct LastingFeatures {
    old_generator: bool,
    colors_out_of_range: bool,
}

impl Features {
    pub fn lasting(&self) -> LastingFeatures {
        LastingFeatures {
            old_generator: self.old_generator,
            colors_out_of_range: self.colors_out_of_range,
        }
    }

    pub fn inherit(&mut self, lasting: LastingFeatures) {
        self.old_generator |= lasting.old_generator;
        self.colors_out_of_range |= lasting.colors_out_of_range;
    }
}

/// What is known about one input and the rules that it can reach.
pub(super) struct Analysis<'a> {
    pub rules: &'a Rules,
    /// The body of the start rule: the input's top-level statements.
    pub start: &'a [Statement],
    /// Whether the script says `set recursion depth`.
    pub is_depth_first: bool,
    /// The limits in force once the start rule has run.
    pub limits: Limits,
    /// The last `set seed` with a number that the start rule is sure to run.
    pub seed: Option<i32>,
    pub features: Features,
    /// The rules and primitives that can run, in the order of their numbers.
    pub reachable: Vec<Name>,
    /// By name: its strongly connected component, or `None` if it cannot be reached.
    component_of: NameMap<Option<usize>>,
    /// By name: whether a `mesh` or `tube` can start at the previous frame of its item.
    reads_previous_frame: NameMap<bool>,
    /// By name and alternative.
    counters: NameMap<Vec<Option<DepthCounter>>>,
    /// By component: the `maxdepth` of each of its counters.
    depths: Vec<Vec<MaxDepth>>,
}

impl<'a> Analysis<'a> {
    /// `limits` and `settings` are what earlier inputs have left.
    pub fn new(
        rules: &'a Rules,
        start: &'a [Statement],
        is_depth_first: bool,
        limits: Limits,
        settings: &Settings,
    ) -> Self {
        let components = Components::find(rules, start);
        let mut reachable = components.members.concat();
        reachable.sort_unstable();
        let mut analysis = Self {
            reachable,
            rules,
            start,
            is_depth_first,
            limits,
            seed: None,
            features: Features {
                old_generator: settings.random.is_old(),
                ..Features::default()
            },
            component_of: components.component_of,
            reads_previous_frame: NameMap::filled_with(false),
            counters: NameMap::filled_with(Vec::new()),
            depths: Vec::new(),
        };

        analysis.note_pool(&settings.pool);
        analysis.note_block(start, false);
        for members in &components.members {
            analysis.assign_counters(members);
            for &name in members {
                analysis.note_callee(name);
            }
        }

        if analysis.features.previous_frame {
            analysis.reads_previous_frame = previous_frame_readers(rules, &analysis.reachable);
        }
        analysis.features.sync_random |= analysis.limits.sync_random;
        analysis.features.min_size |= analysis.limits.min_size != 0.0;
        analysis.features.max_size |= analysis.limits.max_size != 0.0;
        analysis
    }

    pub fn is_reachable(&self, name: Name) -> bool {
        self.component_of[name].is_some()
    }

    /// The start rule's body, and those of all the rules that can run.
    pub fn bodies(&self) -> impl Iterator<Item = &[Statement]> {
        self.reachable
            .iter()
            .flat_map(|&name| self.rules.alternatives(name))
            .map(|definition| &*definition.body)
            .chain([self.start])
    }

    /// Whether the items of `rule` must carry their previous frame.
    pub fn reads_previous_frame(&self, rule: Name) -> bool {
        self.reads_previous_frame[rule]
    }

    /// The strongly connected component of a rule that can run.
    pub fn component(&self, rule: Name) -> usize {
        self.component_of[rule].expect("a rule that can run")
    }

    /// The depth counter of one of a rule's definitions, if it needs one.
    pub fn counter(&self, rule: Name, alternative: usize) -> Option<DepthCounter> {
        *self.counters[rule].get(alternative)?
    }

    /// The depth of each counter that an item of `rule` carries.
    pub fn depths(&self, rule: Name) -> &[MaxDepth] {
        &self.depths[self.component(rule)]
    }

    /// Numbers the depth counters of the next component, which has these members.
    fn assign_counters(&mut self, members: &[Name]) {
        let mut depths = Vec::new();
        let is_cycle = members.len() > 1 || self.calls_itself(members[0]);
        if is_cycle {
            for &rule in members {
                let alternatives = self.rules.alternatives(rule);
                for definition in alternatives {
                    let depth = self.max_depth(definition, alternatives.len() > 1);
                    let counter = depth.map(|depth| DepthCounter {
                        index: depths.len(),
                        depth,
                    });
                    self.counters[rule].push(counter);
                    depths.extend(depth);
                }
            }
        }
        self.depths.push(depths);
    }

    fn calls_itself(&self, rule: Name) -> bool {
        let alternatives = self.rules.alternatives(rule);
        alternatives
            .iter()
            .flat_map(|definition| calls(definition))
            .any(|callee| callee.name == rule)
    }

    /// The depth at which a recursive definition retires. Under `set recursion depth` there are no
    /// generations to end a run, so every definition has one.
    fn max_depth(&self, definition: &Definition, has_alternatives: bool) -> Option<MaxDepth> {
        if !self.is_depth_first {
            return definition.max_depth.map(MaxDepth::Fixed);
        }
        if has_alternatives {
            return Some(MaxDepth::Global);
        }
        let own = definition.max_depth.filter(|&depth| depth > 0);
        Some(MaxDepth::Fixed(own.unwrap_or(Limits::DEFAULT_DEPTH)))
    }

    /// Notes the features that a reachable rule or primitive uses.
    fn note_callee(&mut self, name: Name) {
        let rules = self.rules;
        if let Some(Callee::Primitive(index)) = rules.lookup(name) {
            self.features.previous_frame |= rules.primitives[index].shape.needs_previous_frame();
        }

        let alternatives = rules.alternatives(name);
        self.features.draws |= alternatives.len() > 1;
        self.features.draws |= rules.has_computed_weights(name);
        for definition in alternatives {
            let calls = actions(&definition.body).map(Action::max_calls);
            let calls = calls.fold(0, u64::saturating_add);
            self.features.max_fan_out = self.features.max_fan_out.max(calls);

            self.note_expressions([&definition.weight]);
            self.note_expressions(definition.fallback.iter().flat_map(|call| &call.args));
            self.note_block(&definition.body, true);
        }
    }

    fn note_pool(&mut self, pool: &ColorPool) {
        // A grey has the hue -1, which is out of range.
        self.features.colors_out_of_range |= match pool {
            ColorPool::RandomHue => false,
            ColorPool::List(colors) => colors.iter().any(|color| color.0.x < 0.0),
            ColorPool::RandomRgb | ColorPool::Greyscale | ColorPool::Image { .. } => true,
        };
    }

    /// Notes the features of a block. `is_rule` is false if it runs just once, in the start rule.
    fn note_block(&mut self, block: &[Statement], is_rule: bool) {
        for statement in block {
            match statement {
                Statement::Action(action) => self.note_action(action),
                Statement::If(conditional) => {
                    self.note_expressions([&conditional.condition]);
                    let is_decided = conditional.condition.constant().is_some();
                    for block in conditional.live_blocks() {
                        self.note_block(block, is_rule || !is_decided);
                    }
                }
                Statement::Set(_, Ok(Setting::Inert)) => {}
                Statement::Set(_, setting) => {
                    self.features.sets_in_rules |= is_rule;
                    if let Ok(setting) = setting {
                        self.note_setting(setting, is_rule);
                    }
                }
            }
        }
    }

    fn note_action(&mut self, action: &Action) {
        self.note_expressions(action.expressions());
        for repeat in &action.loops {
            self.note_paint(repeat.list.folded.paint);
            // Whether a computed paint draws is for the census to find out.
            if let Some(parts) = &repeat.list.computed {
                self.features.colors_out_of_range |= parts.is_absolute();
                self.features.draws |= parts.blends.iter().any(|blend| blend.color.is_none());
            }
        }
    }

    fn note_expressions<'e>(&mut self, expressions: impl IntoIterator<Item = &'e Expr>) {
        for expr in expressions.into_iter().filter(|it| it.constant().is_none()) {
            self.features.computes = true;
            self.features.paths |= expr.has_rand();
        }
    }

    fn note_paint(&mut self, paint: Paint) {
        match paint {
            Paint::Random => self.features.draws = true,
            Paint::Absolute(color) => {
                let is_too_low = color.0.min_element() < 0.0;
                // The hue is in degrees, so it may exceed 1.
                let is_too_high = color.0.with_x(0.0).max_element() > 1.0;
                self.features.colors_out_of_range |= is_too_low || is_too_high;
            }
            Paint::Relative(_) => {}
        }
    }

    fn note_setting(&mut self, setting: &Setting, is_rule: bool) {
        match *setting {
            Setting::Limit(limit) if is_rule => {
                self.features.limits_in_rules = true;
                self.features.min_size |= matches!(limit, Limit::MinSize(_));
                self.features.max_size |= matches!(limit, Limit::MaxSize(_));
                self.features.sync_random |= matches!(limit, Limit::SyncRandom(true));
            }
            Setting::Limit(limit) => self.limits.apply(limit, self.is_depth_first),
            Setting::InitialSeed => self.features.item_seeds = true,
            Setting::Change(Change::Pool(ref pool)) => self.note_pool(pool),
            Setting::Change(Change::Seed(_)) if is_rule => self.features.reseeds_in_rules = true,
            Setting::Change(Change::Seed(seed)) => self.seed = Some(seed),
            Setting::ComputedLimit(limit, ref value) => {
                self.note_expressions([value]);
                self.features.sets_in_rules = true;
                self.note_setting(&Setting::Limit(limit), true);
            }
            Setting::ComputedChange(_, ref values) => {
                self.note_expressions(values);
                self.features.sets_in_rules = true;
                // It may be a `set seed`.
                self.features.reseeds_in_rules = true;
            }
            Setting::Change(Change::OldGenerator(is_old)) => {
                self.features.reseeds_in_rules |= is_rule;
                self.features.old_generator |= is_old;
            }
            Setting::Change(_) | Setting::Inert => {}
        }
    }
}
