//! The syntax tree. Each list of transformations is already folded into one constant step.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::Change;
use polyvm_vm::Span;
use smallvec::SmallVec;

use super::step::Step;
use crate::codegen::pooled;
use crate::syntax::diagnostic::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name(pub u32);

impl Name {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Default)]
pub(super) struct Names {
    pub spellings: Vec<Arc<str>>,
    known: HashMap<Arc<str>, Name>,
}

impl Names {
    pub fn get(&self, spelling: &str) -> Option<Name> {
        self.known.get(spelling).copied()
    }

    pub fn intern(&mut self, spelling: &str) -> Name {
        self.get(spelling).unwrap_or_else(|| {
            let spelling: Arc<str> = spelling.into();
            let name = Name(pooled(&mut self.spellings, spelling.clone()));
            self.known.insert(spelling, name);
            name
        })
    }

    pub fn spelling(&self, name: Name) -> &str {
        &self.spellings[name.index()]
    }
}

/// A name where it is used.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub name: Name,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct Input {
    pub definitions: Vec<Definition>,
    /// The top-level sets and actions.
    pub start: Vec<Statement>,
    /// Whether `set recursion depth` stands anywhere.
    pub is_depth_first: bool,
}

pub(super) struct Definition {
    pub name: Mention,
    pub span: Span,
    pub weight: f64,
    pub max_depth: Option<i32>,
    pub fallback: Option<Mention>,
    pub body: Vec<Statement>,
}

pub(super) enum Statement {
    /// A bad `set` is an error only if it runs.
    Set(Span, Result<Setting, Diagnostic>),
    Action(Action),
}

pub(super) struct Action {
    pub span: Span,
    pub loops: SmallVec<[Repeat; 1]>,
    pub callee: Mention,
}

impl Action {
    /// The highest `maxobjects`, so an action with more calls could never make any of them.
    pub const MAX_CALLS: u64 = i32::MAX as u64;

    /// How many calls it makes.
    pub fn calls(&self) -> u64 {
        self.loops
            .iter()
            .fold(1, |calls, repeat| calls.saturating_mul(repeat.count.into()))
    }
}

pub(super) struct Repeat {
    /// At least 1.
    pub count: u32,
    pub step: Step,
}

pub(super) enum Setting {
    Limit(Limit),
    InitialSeed,
    Change(Change),
    /// It has no effect while the script runs.
    Inert,
}

/// A setting that the bytecode itself tests.
#[derive(Clone, Copy)]
pub(super) enum Limit {
    MaxDepth(i32),
    MaxObjects(i32),
    MinSize(f64),
    MaxSize(f64),
    SyncRandom(bool),
}

pub(super) fn actions(body: &[Statement]) -> impl Iterator<Item = &Action> {
    body.iter().filter_map(|statement| {
        if let Statement::Action(action) = statement {
            Some(action)
        } else {
            None
        }
    })
}
