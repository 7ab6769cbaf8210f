//! What the rules that can run have in common, so that the bytecode carries no state that the script does not use.

use polyvm_runtime::eisenscript::{Change, Pool, Settings};

use super::ast::{Limit, Name, Setting, Statement, actions};
use super::rules::{Callee, Rules, mentions};
use super::settings::Limits;
use super::step::Paint;

/// A definition's `maxdepth`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    Fixed(i32),
    /// In depth-first mode, an alternative has whatever `set maxdepth` last said.
    Global,
}

/// The depth counter of one definition.
///
/// A counter matters only while its definition can be reached again, so only within its cycle of rules. An item carries
/// just the counters of the cycle that it is in, and a definition that is on no cycle has none.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    /// Its place among the counters of its cycle.
    pub index: usize,
    pub depth: Depth,
}

/// Which features the reachable code uses.
#[derive(Default)]
pub(super) struct Features {
    pub draws: bool,
    pub item_seeds: bool,
    pub sync_random: bool,
    pub min_size: bool,
    pub max_size: bool,
    pub previous_frame: bool,
    /// Some colour may be out of range, so that even a list with no colour operator can change it.
    pub stray_colors: bool,
    pub sets_in_rules: bool,
    pub reseeds_in_rules: bool,
    pub old_generator: bool,
    pub limits_in_rules: bool,
    /// The most calls that one body makes.
    pub max_fan_out: u64,
}

pub(super) struct Analysis<'a> {
    pub rules: &'a Rules,
    pub start: &'a [Statement],
    pub is_depth_first: bool,
    /// As the start rule leaves them.
    pub limits: Limits,
    pub features: Features,
    /// By name: whether it can be called, and the strongly connected component of rules that it is in.
    component_of: Vec<Option<usize>>,
    /// By name and alternative.
    counters: Vec<Vec<Option<Counter>>>,
    /// By component.
    depths: Vec<Vec<Depth>>,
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
        let names = rules.names.spellings.len();
        let mut search = Components::new(rules, names);
        for action in actions(start) {
            search.visit(action.callee.name);
        }
        let (component_of, counters, depths) = (search.of, vec![Vec::new(); names], Vec::new());
        let features = Features {
            old_generator: settings.random.is_old(),
            ..Features::default()
        };
        let mut analysis = Self {
            rules,
            start,
            is_depth_first,
            limits,
            features,
            component_of,
            counters,
            depths,
        };

        analysis.note_pool(&settings.pool);
        analysis.note_body(start, false);
        for members in &search.members {
            analysis.assign_counters(members);
            for &name in members {
                if let Some(Callee::Primitive(index)) = rules.lookup(name) {
                    analysis.features.previous_frame |=
                        rules.primitives[index].shape.needs_previous_frame();
                }
                analysis.features.draws |= rules.alternatives(name).len() > 1;
                rules
                    .alternatives(name)
                    .iter()
                    .for_each(|definition| analysis.note_body(&definition.body, true));
            }
        }
        analysis.features.sync_random |= analysis.limits.sync_random;
        analysis.features.min_size |= analysis.limits.min_size != 0.0;
        analysis.features.max_size |= analysis.limits.max_size != 0.0;
        analysis
    }

    pub fn is_reachable(&self, name: Name) -> bool {
        self.component_of[name.index()].is_some()
    }

    /// The start rule's body, and those of all the rules that can run.
    pub fn bodies(&self) -> impl Iterator<Item = &[Statement]> {
        let names = (0..self.component_of.len() as u32)
            .map(Name)
            .filter(|&name| self.is_reachable(name));
        names
            .flat_map(|name| self.rules.alternatives(name))
            .map(|definition| &*definition.body)
            .chain([self.start])
    }

    pub fn component(&self, rule: Name) -> usize {
        self.component_of[rule.index()].expect("a rule that can run")
    }

    pub fn counter(&self, rule: Name, alternative: usize) -> Option<Counter> {
        *self.counters[rule.index()].get(alternative)?
    }

    /// The depth of each counter that an item of `rule` carries.
    pub fn depths(&self, rule: Name) -> &[Depth] {
        &self.depths[self.component(rule)]
    }

    fn assign_counters(&mut self, members: &[Name]) {
        let calls_itself = |rule| {
            self.rules
                .alternatives(rule)
                .iter()
                .flat_map(|d| mentions(d))
                .any(|m| m.name == rule)
        };
        let mut depths = Vec::new();
        if members.len() > 1 || calls_itself(members[0]) {
            for &rule in members {
                let alternatives = self.rules.alternatives(rule);
                for definition in alternatives {
                    let depth = match definition.max_depth {
                        depth if !self.is_depth_first => depth.map(Depth::Fixed),
                        _ if alternatives.len() > 1 => Some(Depth::Global),
                        depth => Some(Depth::Fixed(
                            depth
                                .filter(|&depth| depth > 0)
                                .unwrap_or(Limits::DEFAULT_DEPTH),
                        )),
                    };
                    self.counters[rule.index()].push(depth.map(|depth| Counter {
                        index: depths.len(),
                        depth,
                    }));
                    depths.extend(depth);
                }
            }
        }
        self.depths.push(depths);
    }

    fn note_pool(&mut self, pool: &Pool) {
        self.features.stray_colors |= match pool {
            Pool::RandomHue => false,
            Pool::List(colors) => colors.iter().any(|color| color.0.x < 0.0),
            Pool::RandomRgb | Pool::Greyscale | Pool::Image { .. } => true,
        };
    }

    fn note_body(&mut self, body: &[Statement], is_rule: bool) {
        let calls = actions(body).fold(0u64, |calls, action| calls.saturating_add(action.calls()));
        self.features.max_fan_out = self
            .features
            .max_fan_out
            .max(if is_rule { calls } else { 0 });
        for statement in body {
            match statement {
                Statement::Action(action) => {
                    action
                        .loops
                        .iter()
                        .for_each(|repeat| match repeat.step.paint {
                            Paint::Random => self.features.draws = true,
                            Paint::Absolute(color) => {
                                self.features.stray_colors |= color.0.min_element() < 0.0
                                    || color.0.with_x(0.0).max_element() > 1.0;
                            }
                            Paint::Relative(_) => {}
                        })
                }
                Statement::Set(_, Ok(Setting::Inert)) => {}
                Statement::Set(_, setting) => {
                    self.features.sets_in_rules |= is_rule;
                    setting
                        .iter()
                        .for_each(|setting| self.note_setting(setting, is_rule));
                }
            }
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
            Setting::Change(Change::Seed(_)) => self.features.reseeds_in_rules |= is_rule,
            Setting::Change(Change::OldGenerator(is_old)) => {
                self.features.reseeds_in_rules |= is_rule;
                self.features.old_generator |= is_old;
            }
            Setting::Change(_) | Setting::Inert => {}
        }
    }
}

/// Tarjan's search for strongly connected components. It keeps its own stack, as a chain of rules may be very long.
struct Components<'a> {
    rules: &'a Rules,
    /// When each name was first visited, from 1.
    order: Vec<usize>,
    visited: usize,
    unassigned: Vec<Name>,
    of: Vec<Option<usize>>,
    members: Vec<Vec<Name>>,
}

impl<'a> Components<'a> {
    fn new(rules: &'a Rules, names: usize) -> Self {
        Self {
            rules,
            order: vec![0; names],
            visited: 0,
            unassigned: Vec::new(),
            of: vec![None; names],
            members: Vec::new(),
        }
    }

    fn visit(&mut self, root: Name) {
        let rules = self.rules;
        // Each entry has a name, the earliest name that it is known to reach, and the names that it has yet to try.
        let mut path = Vec::new();
        let mut entering = Some(root).filter(|root| self.order[root.index()] == 0);
        loop {
            if let Some(name) = entering.take() {
                self.visited += 1;
                self.order[name.index()] = self.visited;
                self.unassigned.push(name);
                path.push((
                    name,
                    self.visited,
                    rules.alternatives(name).iter().flat_map(|d| mentions(d)),
                ));
            }
            let Some((name, earliest, callees)) = path.last_mut() else {
                return;
            };
            match callees.next().map(|mention| mention.name) {
                Some(callee) if self.order[callee.index()] == 0 => entering = Some(callee),
                Some(callee) if self.of[callee.index()].is_none() => {
                    *earliest = self.order[callee.index()].min(*earliest);
                }
                Some(_) => {}
                None => {
                    let (name, earliest) = (*name, *earliest);
                    path.pop();
                    if earliest == self.order[name.index()] {
                        self.close(name);
                    } else if let Some((_, callers_earliest, _)) = path.last_mut() {
                        *callers_earliest = earliest.min(*callers_earliest);
                    }
                }
            }
        }
    }

    fn close(&mut self, first: Name) {
        let at = self
            .unassigned
            .iter()
            .rposition(|&name| name == first)
            .expect("the name has been entered");
        let members = self.unassigned.split_off(at);
        members
            .iter()
            .for_each(|member| self.of[member.index()] = Some(self.members.len()));
        self.members.push(members);
    }
}
