//! The syntax tree. Its expressions and lists of transformations are already folded.

use std::sync::Arc;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::{Change, ComputedChange};
use polyvm_vm::Span;
use smallvec::SmallVec;

use super::expr::Expr;
use super::list::List;
use super::raytracer::RaytracerReader;
use crate::codegen::push_index;
use crate::syntax::diagnostic::Diagnostic;

/// An interned name of a rule or primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Name(pub u32);

impl Name {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The interner. Names are numbered from zero, so a table by name needs no hashing.
#[derive(Default)]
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

    /// A new name that is spelt as `name` is. Looking the spelling up still gives `name`.
    pub fn alias(&mut self, name: Name) -> Name {
        let spelling = self.spellings[name.index()].clone();
        Name(push_index(&mut self.spellings, spelling))
    }

    pub fn is_alias(&self, name: Name) -> bool {
        self.get(self.spelling(name)) != Some(name)
    }

    pub fn alias_count(&self) -> usize {
        self.spellings.len() - self.known.len()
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

/// A name where it is written.
#[derive(Clone, Copy)]
pub(super) struct Mention {
    pub name: Name,
    pub span: Span,
}

/// The rule or primitive that an action or a fallback runs, with its arguments.
pub(super) struct Call {
    pub name: Name,
    pub span: Span,
    pub args: Vec<Expr>,
}

/// A parsed file, or one input of the REPL.
#[derive(Default)]
pub(super) struct Input {
    pub raytracer: RaytracerReader,
    pub definitions: Vec<Definition>,
    /// The top-level statements, which form the body of the start rule.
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
    pub parameters: Vec<String>,
    pub weight: Expr,
    /// Whether the weight was written as a name or an expression, even if that is a constant.
    pub is_weight_computed: bool,
    pub max_depth: Option<i32>,
    /// What runs instead once the rule has *retired* by reaching its `maxdepth`: `leaf` in `md 5 >
    /// leaf`.
    pub fallback: Option<Call>,
    pub body: Vec<Statement>,
}

pub(super) enum Statement {
    /// A bad `set` is an error only if it runs.
    Set(Span, Result<Setting, Diagnostic>),
    Action(Action),
    If(Box<Conditional>),
}

impl Statement {
    pub fn span(&self) -> Span {
        match self {
            Self::Set(span, _) => *span,
            Self::Action(action) => action.span,
            Self::If(conditional) => conditional.span,
        }
    }

    pub fn as_action(&self) -> Option<&Action> {
        match self {
            Self::Action(action) => Some(action),
            Self::Set(..) | Self::If(_) => None,
        }
    }
}

/// `if (condition) { then } else { otherwise }`.
pub(super) struct Conditional {
    /// From `if` to the end of the condition.
    pub span: Span,
    pub condition: Expr,
    pub then: Vec<Statement>,
    pub otherwise: Vec<Statement>,
}

impl Conditional {
    /// The block that runs if the condition has this value.
    pub fn block(&self, condition: f64) -> &[Statement] {
        if condition == 0.0 {
            &self.otherwise
        } else {
            &self.then
        }
    }

    /// The two blocks. One that a constant condition rules out is given as empty.
    pub fn live_blocks(&self) -> [&[Statement]; 2] {
        match self.condition.constant() {
            Some(condition) => [self.block(condition), &[]],
            None => [&self.then, &self.otherwise],
        }
    }
}

/// A call with its transformations, such as `3 * { x 1 } 2 * { y 1 } box`.
pub(super) struct Action {
    pub span: Span,
    /// In source order. A list with no count is a loop of one pass.
    pub loops: SmallVec<[Repeat; 1]>,
    pub callee: Call,
}

impl Action {
    /// The highest possible `maxobjects`. An action with more calls than this could never run any
    /// of them.
    pub const MAX_CALLS: u64 = i32::MAX as u64;

    /// The most calls that it can make.
    pub fn max_calls(&self) -> u64 {
        let counts = self.loops.iter().map(Repeat::max_count);
        counts.fold(1, u64::saturating_mul)
    }

    /// All the expressions that the bytecode computes for it.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let of_loops = self.loops.iter().flat_map(|repeat| {
            let count = repeat.count.computed();
            count.into_iter().chain(repeat.list.operands())
        });
        of_loops.chain(&self.callee.args)
    }
}

/// One loop of an action: `count as index * { list }`.
pub(super) struct Repeat {
    pub count: Count,
    pub has_index: bool,
    pub list: List,
    /// Whether the list may differ from call to call: it uses an index, or it has no count and uses
    /// `rand`.
    pub is_per_call: bool,
}

impl Repeat {
    pub fn max_count(&self) -> u64 {
        match self.count {
            Count::Fixed(count) => count.into(),
            Count::Computed(_) => u64::MAX,
        }
    }
}

/// How many passes a loop makes.
pub(super) enum Count {
    /// At least 1.
    Fixed(u32),
    /// The action makes no calls if this is 0 or less.
    Computed(Box<Expr>),
}

impl Count {
    pub fn computed(&self) -> Option<&Expr> {
        match self {
            Self::Fixed(_) => None,
            Self::Computed(count) => Some(count),
        }
    }
}

/// What a `set` command does.
pub(super) enum Setting {
    Limit(Limit),
    /// `set seed initial`.
    InitialSeed,
    /// A setting that the runtime keeps.
    Change(Change),
    /// A limit of the same kind as this one, whose value is not a constant.
    ComputedLimit(Limit, Expr),
    /// A change that is made from the values of these expressions, which are not all constants.
    ComputedChange(ComputedChange, Vec<Expr>),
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

/// The statements of `body` and of those blocks within it that `blocks` chooses, in source order.
fn walk(
    body: &[Statement],
    blocks: fn(&Conditional) -> [&[Statement]; 2],
) -> impl Iterator<Item = &Statement> {
    let mut current = body.iter();
    let mut later = Vec::new();
    std::iter::from_fn(move || {
        loop {
            let Some(statement) = current.next() else {
                current = later.pop()?;
                continue;
            };
            if let Statement::If(conditional) = statement {
                let [then, otherwise] = blocks(conditional);
                later.push(std::mem::replace(&mut current, then.iter()));
                later.push(otherwise.iter());
            }
            return Some(statement);
        }
    })
}

/// The statements that may run when `body` does, those within an `if` included.
pub(super) fn statements(body: &[Statement]) -> impl Iterator<Item = &Statement> {
    walk(body, Conditional::live_blocks)
}

/// The actions that may run when `body` does.
pub(super) fn actions(body: &[Statement]) -> impl Iterator<Item = &Action> {
    statements(body).filter_map(Statement::as_action)
}

/// The actions that are written in `body`, even where a constant condition rules them out.
pub(super) fn written_actions(body: &[Statement]) -> impl Iterator<Item = &Action> {
    walk(body, |it| [&it.then, &it.otherwise]).filter_map(Statement::as_action)
}

/// The calls of the [`written_actions`].
pub(super) fn written_calls(body: &[Statement]) -> impl Iterator<Item = &Call> {
    written_actions(body).map(|action| &action.callee)
}
