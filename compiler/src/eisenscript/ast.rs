//! The syntax tree. Each list of transformations is already folded into one constant [`Step`].

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::Change;
use polyvm_vm::Span;
use smallvec::SmallVec;

use super::raytracer::RaytracerReader;
use super::step::Step;
use crate::codegen::push_index;
use crate::syntax::diagnostic::Diagnostic;

/// An interned name of a rule or primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Name(pub u32);

impl Name {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The interner. Names are numbered from zero, so tables "by name" are plain vectors.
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
        if let Some(name) = self.get(spelling) {
            return name;
        }
        let spelling: Arc<str> = spelling.into();
        let name = Name(push_index(&mut self.spellings, spelling.clone()));
        self.known.insert(spelling, name);
        name
    }

    pub fn len(&self) -> usize {
        self.spellings.len()
    }

    pub fn all(&self) -> impl Iterator<Item = Name> + use<> {
        (0..self.len() as u32).map(Name)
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

/// A parsed file, or one input of the REPL.
#[derive(Default)]
pub(super) struct Input {
    pub raytracer: RaytracerReader,
    pub definitions: Vec<Definition>,
    /// The top-level sets and actions, which form the body of the start rule.
    pub start: Vec<Statement>,
    /// Whether `set recursion depth` stands anywhere.
    pub is_depth_first: bool,
    /// An unclosed block comment is no error, but the REPL waits for more lines after one.
    pub ends_in_comment: bool,
}

/// One `rule` block. Several with the same name are alternatives, chosen at random by weight.
pub(super) struct Definition {
    pub name: Mention,
    pub span: Span,
    pub weight: f64,
    pub max_depth: Option<i32>,
    /// What runs instead once the rule has *retired* by reaching its `maxdepth`: `leaf` in `md 5 >
    /// leaf`.
    pub fallback: Option<Mention>,
    pub body: Vec<Statement>,
}

pub(super) enum Statement {
    /// A bad `set` is an error only if it runs.
    Set(Span, Result<Setting, Diagnostic>),
    Action(Action),
}

impl Statement {
    pub fn span(&self) -> Span {
        match self {
            Self::Set(span, _) => *span,
            Self::Action(action) => action.span,
        }
    }

    pub fn as_action(&self) -> Option<&Action> {
        match self {
            Self::Action(action) => Some(action),
            Self::Set(..) => None,
        }
    }
}

/// A call with its transformations, such as `3 * { x 1 } 2 * { y 1 } box`.
pub(super) struct Action {
    pub span: Span,
    /// In source order. A list with no count is a loop of one pass.
    pub loops: SmallVec<[Repeat; 1]>,
    pub callee: Mention,
}

impl Action {
    /// The highest possible `maxobjects`. An action with more calls than this could never run any
    /// of them.
    pub const MAX_CALLS: u64 = i32::MAX as u64;

    /// How many calls it makes.
    pub fn calls(&self) -> u64 {
        self.loops
            .iter()
            .fold(1, |calls, repeat| calls.saturating_mul(repeat.count.into()))
    }
}

/// One loop of an action: `count * { step }`.
pub(super) struct Repeat {
    /// At least 1.
    pub count: u32,
    pub step: Step,
}

/// What a `set` command does.
pub(super) enum Setting {
    Limit(Limit),
    /// `set seed initial`.
    InitialSeed,
    /// A setting that the runtime keeps.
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

/// The statements of `body` that are not `set` commands.
pub(super) fn actions(body: &[Statement]) -> impl Iterator<Item = &Action> {
    body.iter().filter_map(Statement::as_action)
}
