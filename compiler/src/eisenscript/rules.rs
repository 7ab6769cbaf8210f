//! The rules of a script, and what each name means.

use std::sync::Arc;

use glam::DVec3;
use hashbrown::HashSet;
use polyvm_runtime::geometry::{Primitive, Shape};

use super::ast::{Definition, Mention, Name, Names, Statement, actions};
use super::lexer::decimal;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::edits::Edits;
use crate::syntax::suggest::did_you_mean;

/// No rule may have one of these names.
const PRIMITIVES: [&str; 8] = [
    "box", "sphere", "cylinder", "mesh", "line", "dot", "grid", "template",
];

/// Structure Synth lacks these, so a script's own rule of such a name wins.
const LATER_PRIMITIVES: [&str; 4] = ["point", "pbox", "tube", "pcylinder"];

const DEFAULT_TUBE_SIDES: u32 = 16;
const MAX_TUBE_SIDES: u32 = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Callee {
    Rule(Name),
    /// An index into [`Rules::primitives`].
    Primitive(usize),
}

#[derive(Clone, Default)]
pub(super) struct Rules {
    pub names: Names,
    /// These only grow, since the instances of earlier inputs refer to them.
    pub primitives: Vec<Primitive>,
    /// Removes the definitions that later inputs have replaced.
    pub replaced: Edits,
    /// By name.
    definitions: Vec<Vec<Arc<Definition>>>,
    primitive_of: Vec<Option<usize>>,
}

impl Rules {
    /// Adds the definitions of one input. They replace all those of the same name from earlier inputs.
    pub fn define(&mut self, definitions: Vec<Definition>) -> Result<(), Diagnostic> {
        self.definitions
            .resize_with(self.names.spellings.len(), Vec::new);
        self.primitive_of.resize(self.names.spellings.len(), None);
        for &Definition {
            name: Mention { name, span },
            ..
        } in &definitions
        {
            let spelling = self.names.spelling(name);
            if PRIMITIVES.contains(&spelling) {
                return Err(Diagnostic::error(
                    span,
                    format!("`{spelling}` is a primitive, so no rule can have that name"),
                ));
            }
            self.definitions[name.index()]
                .drain(..)
                .for_each(|earlier| self.replaced.remove(earlier.span));
        }
        for definition in definitions {
            self.definitions[definition.name.name.index()].push(Arc::new(definition));
        }
        Ok(())
    }

    pub fn alternatives(&self, rule: Name) -> &[Arc<Definition>] {
        &self.definitions[rule.index()]
    }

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

    /// # Panics
    /// If the name is unknown.
    pub fn callee(&self, mention: Mention) -> Callee {
        self.lookup(mention.name)
            .expect("unknown names have been refused")
    }

    /// Works out the primitives that `start` and the rules call. Returns an error for each name that means nothing.
    pub fn resolve(&mut self, start: &[Statement]) -> Vec<(Name, Diagnostic)> {
        let mut uses: Vec<_> = actions(start).map(|action| action.callee).collect();
        uses.extend(
            self.definitions
                .iter()
                .flatten()
                .flat_map(|definition| mentions(definition)),
        );
        uses.retain(|mention| self.lookup(mention.name).is_none());
        uses.sort_by_key(|mention| mention.span);

        let (mut errors, mut seen) = (Vec::new(), HashSet::new());
        for Mention { name, span } in uses.into_iter().filter(|mention| seen.insert(mention.name)) {
            // Each guess at a misspelt name looks at every rule.
            match self.primitive(
                self.names.spelling(name),
                errors.len() < Diagnostic::MAX_SHOWN,
            ) {
                Ok(primitive) => {
                    self.primitive_of[name.index()] = Some(self.primitives.len());
                    self.primitives.push(primitive);
                }
                Err(message) => errors.push((name, Diagnostic::error(span, message))),
            }
        }
        errors
    }

    fn primitive(&self, spelling: &str, should_guess: bool) -> Result<Primitive, String> {
        let (base, class) = spelling
            .split_once("::")
            .map_or((spelling, None), |(base, class)| (base, Some(class)));
        let bracketed = |name: &str| {
            base.strip_prefix(name)?
                .strip_prefix('[')?
                .strip_suffix(']')
        };
        let is_rule = self
            .names
            .get(base)
            .is_some_and(|name| !self.alternatives(name).is_empty());
        if class.is_some() && (bracketed("triangle").is_some() || is_rule) {
            return Err(format!(
                "`{base}` cannot take a class; only primitives other than `triangle` can"
            ));
        }
        let shape = match (
            base,
            bracketed("triangle"),
            bracketed("tube").or(bracketed("pcylinder")),
        ) {
            (_, Some(corners), _) => Shape::Triangle(
                triangle(corners)
                    .ok_or("a triangle has three corners, as in `triangle[0,0,0;1,0,0;0.5,1,0]`")?,
            ),
            (_, _, Some(sides)) => {
                let sides = sides
                    .trim()
                    .parse()
                    .ok()
                    .filter(|sides| (3..=MAX_TUBE_SIDES).contains(sides));
                Shape::Tube(sides.ok_or(format!(
                    "a tube has from 3 sides up to the limit of {MAX_TUBE_SIDES}"
                ))?)
            }
            ("box", ..) => Shape::Box,
            ("grid", ..) => Shape::Grid,
            ("sphere", ..) => Shape::Sphere,
            ("line", ..) => Shape::Line,
            ("dot" | "point", ..) => Shape::Dot,
            ("cylinder", ..) => Shape::Cylinder,
            ("mesh" | "pbox", ..) => Shape::Mesh,
            ("tube" | "pcylinder", ..) => Shape::Tube(DEFAULT_TUBE_SIDES),
            ("template", ..) => Shape::Template,
            _ => {
                let known = self.defined().chain(PRIMITIVES).chain(LATER_PRIMITIVES);
                let guess = if should_guess {
                    did_you_mean(base, known)
                } else {
                    String::new()
                };
                return Err(format!("no rule `{base}`{guess}"));
            }
        };
        Ok(Primitive {
            shape,
            class: class.map(str::to_owned),
        })
    }
}

/// Every name that running `definition` can lead to.
pub(super) fn mentions(definition: &Definition) -> impl Iterator<Item = Mention> {
    actions(&definition.body)
        .map(|action| action.callee)
        .chain(definition.fallback)
}

fn triangle(text: &str) -> Option<[DVec3; 3]> {
    let corner = |text: &str| {
        let numbers = text
            .split(',')
            .map(|number| decimal(number.trim()))
            .collect::<Option<Vec<_>>>()?;
        Some(DVec3::from_array(numbers.try_into().ok()?))
    };
    text.split(';')
        .map(corner)
        .collect::<Option<Vec<_>>>()?
        .try_into()
        .ok()
}
