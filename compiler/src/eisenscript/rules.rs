//! The rules of a script, and what each name means.

use std::mem;
use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_runtime::geometry::{Primitive, PrimitiveKind, Shape, SourcePosition};
use polyvm_runtime::text::counted;
use polyvm_vm::Span;

use super::ast::{Call, Definition, Mention, Name, Names, Statement, actions, written_calls};
use super::mistakes::Mistakes;
use super::name_map::NameMap;
use super::primitives::{EXTRA_PRIMITIVES, PRIMITIVES, parse_shape};
use super::shapes::Shapes;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::suggest::did_you_mean;
use crate::transcript::Edits;

/// What a name in an action or a fallback refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Callee {
    Rule(Name),
    /// An index into [`Rules::primitives`].
    Primitive(usize),
}

/// The symbol table, which lasts from one input to the next.
#[derive(Default)]
pub(super) struct Rules {
    pub names: Names,
    /// The instances of earlier inputs refer to these, so none is ever replaced.
    pub primitives: Vec<Primitive>,
    /// The edits that remove from a saved session the definitions that were replaced unused.
    pub replaced: Edits,
    /// What `#shape` has defined.
    pub shapes: Shapes,
    /// By name: the rule's alternatives.
    definitions: Vec<Vec<Arc<Definition>>>,
    /// By name: an index into `primitives`, once the name has been resolved to one.
    primitive_of: Vec<Option<usize>>,
    /// By name: whether an input could reach the rule's present alternatives.
    has_run: Vec<bool>,
    /// How to take back each change to the tables by name, oldest first.
    undo_log: Vec<(Name, Undo)>,
}

/// How to take back a change to what a name means.
enum Undo {
    RemoveLastDefinition,
    SetDefinitions(Vec<Arc<Definition>>),
    SetPrimitive(Option<usize>),
    SetHasRun(bool),
}

/// What [`Rules::rewind`] needs to go back to an earlier state.
#[derive(Clone, Default)]
pub(super) struct RulesVersion {
    change_count: usize,
    primitive_count: usize,
    replaced: Edits,
    shapes: Shapes,
}

/// What an input's definitions of one name have done to those of earlier inputs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Redefinition {
    /// There were none.
    New,
    /// They are further alternatives, after this many.
    Added(usize),
    Replaced,
}

impl Rules {
    pub fn version(&self) -> RulesVersion {
        RulesVersion {
            change_count: self.undo_log.len(),
            primitive_count: self.primitives.len(),
            replaced: self.replaced.clone(),
            shapes: self.shapes.clone(),
        }
    }

    /// Takes back all that has changed since `version`. Names stay interned, which does no harm.
    pub fn rewind(&mut self, version: &RulesVersion) {
        for (name, undo) in self.undo_log.drain(version.change_count..).rev() {
            let index = name.index();
            match undo {
                Undo::RemoveLastDefinition => _ = self.definitions[index].pop(),
                Undo::SetDefinitions(old) => self.definitions[index] = old,
                Undo::SetPrimitive(old) => self.primitive_of[index] = old,
                Undo::SetHasRun(old) => self.has_run[index] = old,
            }
        }
        self.primitives.truncate(version.primitive_count);
        self.replaced.clone_from(&version.replaced);
        self.shapes.clone_from(&version.shapes);
    }

    fn set_primitive(&mut self, name: Name, primitive: Option<usize>) {
        let old = mem::replace(&mut self.primitive_of[name.index()], primitive);
        self.undo_log.push((name, Undo::SetPrimitive(old)));
    }

    pub fn has_run(&self, name: Name) -> bool {
        self.has_run.get(name.index()) == Some(&true)
    }

    pub fn set_has_run(&mut self, name: Name, has_run: bool) {
        if mem::replace(&mut self.has_run[name.index()], has_run) != has_run {
            self.undo_log.push((name, Undo::SetHasRun(!has_run)));
        }
    }

    /// Adds the definitions of one input, and says what became of each rule that they name. They
    /// replace earlier ones. But they join any that start at or after the position `joins_from` and
    /// have not run yet, as they would in a plain file.
    pub fn define(
        &mut self,
        definitions: Vec<Definition>,
        joins_from: u32,
        mistakes: &mut Mistakes,
    ) -> Vec<(Name, Redefinition)> {
        self.definitions.resize_with(self.names.len(), Vec::new);
        self.primitive_of.resize(self.names.len(), None);
        self.has_run.resize(self.names.len(), false);

        let mut defined = Vec::new();
        let mut is_defined = NameMap::filled_with(false);
        for definition in &definitions {
            let Mention { name, span } = definition.name;
            let spelling = self.names.spelling(name);
            if PRIMITIVES.contains(&spelling) {
                let message = format!("`{spelling}` is a primitive, so no rule can have that name");
                mistakes.report(Diagnostic::error(span, message));
                mistakes.doubt(spelling);
            } else if let Some(directive) = self.shapes.span_of(spelling) {
                let message = format!("`{spelling}` is a shape, so no rule can have that name");
                mistakes
                    .report(Diagnostic::error(span, message).also(directive, "it is defined here"));
                mistakes.doubt(spelling);
            }
            if !mem::replace(&mut is_defined[name], true) {
                defined.push((name, self.make_way_for(definition, joins_from)));
            }
        }

        for definition in definitions {
            let alternatives = &mut self.definitions[definition.name.name.index()];
            if let Some(first) = alternatives.first()
                && first.parameters.len() != definition.parameters.len()
                && let spelling = self.names.spelling(first.name.name)
                && !mistakes.is_doubtful(spelling)
            {
                let message = format!(
                    "every definition of `{spelling}` must have the same number of parameters"
                );
                let label = format!("this one has {}", first.parameters.len());
                let error = Diagnostic::error(definition.name.span, message);
                mistakes.report(error.also(first.name.span, label));
                mistakes.doubt(spelling);
            }
            self.undo_log
                .push((definition.name.name, Undo::RemoveLastDefinition));
            alternatives.push(Arc::new(definition));
        }
        defined
    }

    /// Removes the earlier alternatives of a rule, unless `definition` is to join them.
    fn make_way_for(&mut self, definition: &Definition, joins_from: u32) -> Redefinition {
        let name = definition.name.name;
        let has_run = self.has_run(name);
        let Some(first) = self.alternatives(name).first() else {
            // The name may have been that of a primitive.
            self.set_has_run(name, false);
            return Redefinition::New;
        };
        let is_alike = first.parameters.len() == definition.parameters.len();
        if first.span.start >= joins_from && is_alike && !has_run {
            return Redefinition::Added(self.alternatives(name).len());
        }

        let earlier = mem::take(&mut self.definitions[name.index()]);
        if !has_run {
            for definition in &earlier {
                self.replaced.remove(definition.span);
            }
        }
        self.undo_log.push((name, Undo::SetDefinitions(earlier)));
        self.set_has_run(name, false);
        Redefinition::Replaced
    }

    /// Adds the shape of the `#shape` line at `span`. It replaces one of the same name.
    pub fn define_shape(&mut self, shape: Shape, span: Span) -> Result<(), Diagnostic> {
        let name = &shape.name;
        if PRIMITIVES.contains(&name.as_str()) {
            let message = format!("`{name}` is a primitive, so no shape can have that name");
            return Err(Diagnostic::error(span, message));
        }
        let alternatives = self
            .names
            .get(name)
            .and_then(|it| self.definitions.get(it.index()));
        if let Some(rule) = alternatives.and_then(|alternatives| alternatives.first()) {
            let message = format!("`{name}` is a rule, so no shape can have that name");
            return Err(Diagnostic::error(span, message).also(rule.name.span, "it is defined here"));
        }

        // Calls that meant an earlier shape, with any class, are resolved anew.
        for called in self.names.all().take(self.primitive_of.len()) {
            if self.names.spelling(called).split("::").next() == Some(name) {
                self.set_primitive(called, None);
            }
        }
        self.shapes.insert(shape, span);
        Ok(())
    }

    /// The definitions of `rule`, in source order. Empty if the name is not a rule.
    pub fn alternatives(&self, rule: Name) -> &[Arc<Definition>] {
        &self.definitions[rule.index()]
    }

    /// The names of all the rules.
    pub fn defined(&self) -> impl Iterator<Item = &str> {
        let rules = self.definitions.iter().zip(&self.names.spellings);
        rules
            .filter(|(alternatives, _)| !alternatives.is_empty())
            .map(|(_, spelling)| &**spelling)
    }

    /// What a name means, or `None` if it is unknown.
    pub fn lookup(&self, name: Name) -> Option<Callee> {
        match self.alternatives(name) {
            [] => self.primitive_of[name.index()].map(Callee::Primitive),
            _ => Some(Callee::Rule(name)),
        }
    }

    /// Whether `name` is that of a primitive, and of no rule so far. If it must stay so `for_good`,
    /// it cannot be one that a later rule could take.
    pub fn means_primitive(&self, name: Name, for_good: bool) -> bool {
        let spelling = self.names.spelling(name);
        let stem = spelling.split([':', '[']).next().unwrap_or_default();
        let alternatives = self.definitions.get(name.index());
        let is_reserved = PRIMITIVES.contains(&stem) || self.shapes.get(stem).is_some();
        let is_extra = EXTRA_PRIMITIVES.contains(&stem) || stem == "triangle";
        alternatives.is_none_or(Vec::is_empty) && (is_reserved || is_extra && !for_good)
    }

    /// What a name means.
    ///
    /// # Panics
    /// If the name is unknown.
    pub fn callee(&self, name: Name) -> Callee {
        self.lookup(name).expect("unknown names have been refused")
    }

    /// The definitions that an input must check: those that it has `defined`, and all that its
    /// `start` rule leads to.
    pub fn involved(
        &self,
        start: &[Statement],
        defined: &[(Name, Redefinition)],
    ) -> Vec<Arc<Definition>> {
        let mut pending: Vec<_> = written_calls(start).map(|call| call.name).collect();
        let mut is_reached = NameMap::filled_with(false);
        let mut involved = Vec::new();
        while let Some(name) = pending.pop() {
            if !mem::replace(&mut is_reached[name], true) {
                let definitions = self.alternatives(name);
                pending.extend(
                    definitions
                        .iter()
                        .flat_map(|it| calls(it))
                        .map(|call| call.name),
                );
                involved.extend_from_slice(definitions);
            }
        }
        for &(name, redefinition) in defined.iter().filter(|&&(name, _)| !is_reached[name]) {
            let earlier = match redefinition {
                Redefinition::Added(earlier) => earlier,
                Redefinition::New | Redefinition::Replaced => 0,
            };
            involved.extend_from_slice(&self.alternatives(name)[earlier..]);
        }
        involved
    }

    /// Works out the primitives that `start` and `definitions` call. Returns an error for each name that
    /// means nothing.
    pub fn resolve(
        &mut self,
        start: &[Statement],
        definitions: &[Arc<Definition>],
    ) -> Vec<(Name, Diagnostic)> {
        let mut uses: Vec<_> = written_calls(start).collect();
        for definition in definitions {
            uses.extend(written_calls(&definition.body).chain(&definition.fallback));
        }
        uses.retain(|call| self.lookup(call.name).is_none());
        let mut uses: Vec<_> = uses
            .into_iter()
            .map(|call| (call.span, call.name))
            .collect();
        uses.sort_by_key(|&(span, _)| span);

        let mut errors = Vec::new();
        let mut seen = HashSet::new();
        for (span, name) in uses {
            if !seen.insert(name) {
                continue;
            }
            // A suggestion compares the name with every rule, so make none that is not shown.
            let should_suggest = errors.len() < Diagnostic::MAX_SHOWN;
            match self.parse_primitive(self.names.spelling(name), should_suggest) {
                Ok(mut primitive) => {
                    if self.names.is_alias(name) {
                        primitive.source = SourcePosition(span.start);
                    }
                    self.set_primitive(name, Some(self.primitives.len()));
                    self.primitives.push(primitive);
                }
                Err(message) => {
                    let error = Diagnostic::unknown(self.names.spelling(name), span, message);
                    errors.push((name, error));
                }
            }
        }
        errors
    }

    /// An error for each call in `start` or `definitions` that has the wrong number of arguments,
    /// with the rule that makes it, or `None` for `start`.
    pub fn wrong_calls(
        &self,
        start: &[Statement],
        definitions: &[Arc<Definition>],
        mistakes: &Mistakes,
    ) -> Vec<(Option<Name>, Diagnostic)> {
        let in_rules = definitions.iter().flat_map(|definition| {
            let calls = written_calls(&definition.body).chain(&definition.fallback);
            calls.map(|call| (Some(definition.name.name), call))
        });
        let calls = written_calls(start)
            .map(|call| (None, call))
            .chain(in_rules);
        calls
            .filter_map(|(caller, call)| {
                let error = self.check_arguments(call).err()?;
                let is_known = !mistakes.is_doubtful(self.names.spelling(call.name));
                is_known.then_some((caller, error))
            })
            .collect()
    }

    fn check_arguments(&self, call: &Call) -> Result<(), Diagnostic> {
        let first = self.alternatives(call.name).first();
        let wanted = first.map_or(0, |definition| definition.parameters.len());
        if call.args.len() == wanted || self.lookup(call.name).is_none() {
            return Ok(());
        }

        let name = self.names.spelling(call.name);
        let Some(definition) = first else {
            let message = format!("`{name}` is a primitive, so it takes no arguments");
            return Err(Diagnostic::error(call.span, message));
        };
        let wanted = counted(wanted as u64, "argument");
        let message = format!("`{name}` takes {wanted}, not {}", call.args.len());
        Err(Diagnostic::error(call.span, message).also(definition.name.span, "it is defined here"))
    }

    /// Whether the choice among the definitions of `rule` cannot be worked out from constants.
    /// That includes weights which are computed and add up to 0, since then none of them runs.
    pub fn has_computed_weights(&self, rule: Name) -> bool {
        let alternatives = self.alternatives(rule);
        let weights = alternatives
            .iter()
            .map(|definition| definition.weight.constant());
        alternatives
            .iter()
            .any(|definition| definition.is_weight_computed)
            && weights
                .sum::<Option<f64>>()
                .is_none_or(|total| total == 0.0)
    }

    /// Reads a name such as `box`, `tube[8]` or `sphere::shiny`.
    fn parse_primitive(&self, spelling: &str, should_suggest: bool) -> Result<Primitive, String> {
        let (base, class) = match spelling.split_once("::") {
            Some((base, class)) => (base, Some(class)),
            None => (spelling, None),
        };

        let is_rule = self
            .names
            .get(base)
            .is_some_and(|name| !self.alternatives(name).is_empty());
        if class.is_some() && is_rule {
            return Err(format!("`{base}` cannot take a class; only primitives can"));
        }

        // One shape in several classes has one mesh.
        let mut known = self.primitives.iter().map(|primitive| &primitive.shape);
        let shape = match self.shapes.get(base) {
            Some(own) => Some(PrimitiveKind::Shape(own)),
            None => parse_shape(base)?.map(|shape| match shape {
                PrimitiveKind::Shape(_) => {
                    known.rfind(|it| **it == shape).cloned().unwrap_or(shape)
                }
                other => other,
            }),
        };
        let Some(shape) = shape else {
            let mut message = format!("no rule `{base}`");
            if should_suggest {
                let known = self
                    .defined()
                    .chain(self.shapes.names())
                    .chain(PRIMITIVES)
                    .chain(EXTRA_PRIMITIVES);
                message += &did_you_mean(base, known);
            }
            return Err(message);
        };
        Ok(Primitive {
            shape,
            class: class.map(str::to_owned),
            source: SourcePosition::default(),
        })
    }
}

/// Every call that running `definition` can make.
pub(super) fn calls(definition: &Definition) -> impl Iterator<Item = &Call> {
    actions(&definition.body)
        .map(|action| &action.callee)
        .chain(&definition.fallback)
}
