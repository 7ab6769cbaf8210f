//! Debug information, in the same form for every language.
//!
//! When it compiles for debugging, the builder emits a `Statement` instruction before each
//! statement, and records under its id the span and the [`Scope`]. When the VM stops at one,
//! [`PausedVm`] uses that record to show the variables and the call stack.

use std::any::Any;
use std::sync::Arc;

use polyvm_runtime::World;
use polyvm_vm::{FrameView, Global, Instr, Reg, Span, Value};

use super::{Builder, StateView, push_index};

/// Where a watched value is stored.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Register(Reg),
    Global(Global),
}

/// Formats the values of a watch's places.
type Show = dyn Fn(&[Value<'_>], &World) -> StateView + Send + Sync;

/// Something for the debugger to show, made from the values in some places. Watches form a linked
/// list, so that statements can share its tail.
struct Watch {
    /// What the places hold, in a type of the front end's choosing.
    subject: Box<dyn Any + Send + Sync>,
    places: Vec<Place>,
    show: Box<Show>,
    earlier: Option<Arc<Watch>>,
}

/// What the debugger can see from a statement.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    /// The newest watch.
    watches: Option<Arc<Watch>>,
    /// The statement of the same function that this one is inside.
    enclosing: Option<u32>,
    /// Whether an earlier statement of the same function comes before this one.
    has_begun: bool,
    /// If calls are queued, the VM's stack does not show who made them. This register then holds a
    /// linked list of the ids of the calling statements.
    pub callers: Option<Reg>,
}

#[derive(Clone)]
struct StatementInfo {
    span: Span,
    function: Arc<str>,
    scope: Scope,
}

/// The statements of a program that was compiled for debugging.
#[derive(Clone, Default)]
pub struct DebugInfo {
    statements: Vec<StatementInfo>,
}

impl Builder {
    /// Adds what `show` makes of `places` to the state of each statement from here on, until the
    /// caller restores [`Self::scope`]. [`PausedVm::watched`] finds the values by `subject`'s type.
    pub fn watch(
        &mut self,
        subject: impl Any + Send + Sync,
        places: &[Place],
        show: impl Fn(&[Value<'_>], &World) -> StateView + Send + Sync + 'static,
    ) {
        if self.is_debugging {
            let earlier = self.scope.watches.take();
            self.scope.watches = Some(Arc::new(Watch {
                subject: Box::new(subject),
                places: places.to_vec(),
                show: Box::new(show),
                earlier,
            }));
        }
    }

    /// Starts a statement. Returns its id if the program is for debugging.
    pub fn statement(&mut self, span: Span) -> Option<u32> {
        self.span = span;
        if !self.is_debugging {
            return None;
        }

        let info = StatementInfo {
            span,
            function: self.function().name.as_str().into(),
            scope: self.scope.clone(),
        };
        let id = push_index(&mut self.debug.statements, info);
        self.emit(Instr::Statement { id });
        self.scope.has_begun = true;
        Some(id)
    }

    /// Says that the statements from here on are inside statement `id`. Returns the scope to put
    /// back afterwards.
    pub fn nest(&mut self, id: Option<u32>) -> Scope {
        let outer = self.scope.clone();
        self.scope.enclosing = id.or(outer.enclosing);
        outer
    }

    /// Ends what [`Self::nest`] began. Variables that have been declared since stay visible.
    pub fn unnest(&mut self, outer: &Scope) {
        self.scope.enclosing = outer.enclosing;
    }
}

/// A VM that is paused at a statement.
pub struct PausedVm<'a> {
    pub info: &'a DebugInfo,
    /// Innermost first.
    pub frames: &'a [FrameView<'a>],
    pub world: &'a World,
}

impl DebugInfo {
    /// The span of every statement, in the order of their ids.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.statements.iter().map(|statement| statement.span)
    }

    /// The span of the first statement of each rule, function or method that is called `name`.
    pub fn first_statements(&self, name: &str) -> impl Iterator<Item = Span> {
        let is_first_in_it = move |statement: &&StatementInfo| {
            // A method's name follows its type, and a remark may follow a rule's name.
            let function = statement.function.rsplit("->").next();
            let function = function.and_then(|rest| rest.split(' ').next());
            !statement.scope.has_begun && function == Some(name)
        };
        let statements = self.statements.iter().filter(is_first_in_it);
        statements.map(|statement| statement.span)
    }
}

impl PausedVm<'_> {
    fn statement(&self, id: u32) -> &StatementInfo {
        &self.info.statements[id as usize]
    }

    fn current(&self) -> Option<&StatementInfo> {
        Some(self.statement(self.frames.first()?.statement()?))
    }

    pub fn span(&self) -> Span {
        self.current()
            .map_or_else(Span::default, |statement| statement.span)
    }

    /// The watches that are in scope, oldest first, each with the values in its places.
    fn watches(&self) -> Vec<(&Watch, Vec<Value<'_>>)> {
        let read = |place: &Place| match *place {
            Place::Register(reg) => self.frames[0].register(reg),
            Place::Global(global) => self.frames[0].global(global),
        };
        let newest = self
            .current()
            .and_then(|statement| statement.scope.watches.as_deref());
        let mut watches = Vec::new();
        for watch in std::iter::successors(newest, |watch| watch.earlier.as_deref()) {
            watches.push((watch, watch.places.iter().filter_map(read).collect()));
        }
        watches.reverse();
        watches
    }

    /// The subject and the values of each watch whose subject is an `S`, oldest first.
    pub(crate) fn watched<S: Any>(&self) -> impl Iterator<Item = (&S, Vec<Value<'_>>)> {
        let watches = self.watches().into_iter();
        watches.filter_map(|(watch, values)| Some((watch.subject.downcast_ref()?, values)))
    }

    /// The visible variables, oldest first.
    pub fn state(&self) -> StateView {
        let mut state = StateView::default();
        for (watch, values) in self.watches() {
            let shown = (watch.show)(&values, self.world);
            // A newer variable shadows an older one of the same name.
            state
                .facts
                .retain(|(older, _)| shown.facts.iter().all(|(name, _)| name != older));
            state.facts.extend(shown.facts);
            state.numbers.extend(shown.numbers);
            state.json = shown.json;
        }
        state
    }

    /// The current statement and all that it is inside or was called from, innermost first. Each is
    /// given as the name of its function and its span.
    pub fn stack(&self) -> Vec<(&str, Span)> {
        let mut stack = Vec::new();
        for id in self.active_statements() {
            let mut next = Some(id);
            while let Some(id) = next {
                let statement = self.statement(id);
                stack.push((&*statement.function, statement.span));
                next = statement.scope.enclosing;
            }
        }
        stack
    }

    /// The id of the statement that each active call has reached, innermost first.
    fn active_statements(&self) -> Vec<u32> {
        if let Some(register) = self.current().and_then(|statement| statement.scope.callers)
            && let Some(callers) = self.frames[0].register(register)
        {
            let current = self.frames[0].statement();
            return current.into_iter().chain(listed_callers(callers)).collect();
        }
        self.frames
            .iter()
            .filter_map(FrameView::statement)
            .collect()
    }
}

/// The statement ids in a list of callers.
pub(crate) fn listed_callers(mut list: Value<'_>) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let Value::Ref(Some(record)) = list else {
            return None;
        };
        let mut fields = record.items();
        let Value::Int(id) = fields.next()? else {
            return None;
        };
        list = fields.next()?;
        Some(id as u32)
    })
}
