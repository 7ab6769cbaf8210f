//! What the debugger needs to know of a program, in the same form for every language.

use std::sync::Arc;

use polyvm_runtime::World;
use polyvm_vm::{FrameView, Global, Instr, Reg, Span, Value};

use super::{Builder, pooled};
use crate::codegen::StateView;

#[derive(Clone, Copy)]
pub(crate) enum Place {
    Register(Reg),
    Global(Global),
}

type Show = dyn Fn(&[Value<'_>], &World) -> StateView + Send + Sync;

/// Something to show, made from the values in some places. Watches form a list that statements share.
struct Watch {
    places: Vec<Place>,
    show: Box<Show>,
    earlier: Option<Arc<Watch>>,
}

/// What can be seen from a statement.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    watches: Option<Arc<Watch>>,
    /// The statement of the same function that this one is inside.
    enclosing: Option<u32>,
    /// Where calls are queued, the machine's stack does not show who made them. This register then holds a list of
    /// records, each with the id of a calling statement and the rest of the list.
    pub callers: Option<Reg>,
}

#[derive(Clone)]
struct Statement {
    span: Span,
    function: Arc<str>,
    scope: Scope,
}

/// The statements of a program that was compiled for debugging.
#[derive(Clone, Default)]
pub struct DebugInfo {
    statements: Vec<Statement>,
}

impl Builder {
    /// Makes `show` part of the state at each statement from here until the scope is put back.
    pub fn watch(
        &mut self,
        places: &[Place],
        show: impl Fn(&[Value<'_>], &World) -> StateView + Send + Sync + 'static,
    ) {
        if self.is_debugging {
            let earlier = self.scope.watches.take();
            self.scope.watches = Some(Arc::new(Watch {
                places: places.to_vec(),
                show: Box::new(show),
                earlier,
            }));
        }
    }

    /// Starts a statement. Returns its id if the program is for debugging.
    pub fn statement(&mut self, span: Span) -> Option<u32> {
        self.span = span;
        self.is_debugging.then(|| {
            let function = self.function().name.as_str().into();
            let id = pooled(
                &mut self.debug.statements,
                Statement {
                    span,
                    function,
                    scope: self.scope.clone(),
                },
            );
            self.emit(Instr::Statement { id });
            id
        })
    }

    /// Says that the statements from here on are inside statement `id`. Returns the scope to put back afterwards.
    pub fn nest(&mut self, id: Option<u32>) -> Scope {
        let outer = self.scope.clone();
        self.scope.enclosing = id.or(outer.enclosing);
        outer
    }

    /// Ends what [`Self::nest`] began, but keeps the variables that have come into sight since.
    pub fn unnest(&mut self, outer: &Scope) {
        self.scope.enclosing = outer.enclosing;
    }
}

/// A machine that stands at a statement.
pub struct Stopped<'a> {
    pub info: &'a DebugInfo,
    pub frames: &'a [FrameView<'a>],
    pub world: &'a World,
}

impl DebugInfo {
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.statements.iter().map(|statement| statement.span)
    }
}

impl Stopped<'_> {
    fn statement(&self, id: u32) -> &Statement {
        &self.info.statements[id as usize]
    }

    fn current(&self) -> Option<&Statement> {
        Some(self.statement(self.frames.first()?.statement()?))
    }

    pub fn span(&self) -> Span {
        self.current()
            .map_or_else(Span::default, |statement| statement.span)
    }

    /// The variables in sight, oldest first.
    pub fn state(&self) -> StateView {
        let read = |place: &Place| match *place {
            Place::Register(reg) => self.frames[0].register(reg),
            Place::Global(global) => self.frames[0].global(global),
        };
        let newest = self
            .current()
            .and_then(|statement| statement.scope.watches.as_deref());
        let watches: Vec<_> =
            std::iter::successors(newest, |watch| watch.earlier.as_deref()).collect();
        let mut state = StateView::default();
        for watch in watches.into_iter().rev() {
            let shown = (watch.show)(
                &watch.places.iter().filter_map(read).collect::<Vec<_>>(),
                self.world,
            );
            state
                .facts
                .retain(|(older, _)| shown.facts.iter().all(|(name, _)| name != older));
            state.facts.extend(shown.facts);
            state.json = shown.json;
        }
        state
    }

    /// The current statement and all that it is inside, each with its function, innermost first.
    pub fn stack(&self) -> Vec<(&str, Span)> {
        let callers = self
            .current()
            .and_then(|statement| self.frames[0].register(statement.scope.callers?));
        let ids: Vec<u32> = match callers {
            Some(list) => self.frames[0]
                .statement()
                .into_iter()
                .chain(listed_callers(list))
                .collect(),
            None => self
                .frames
                .iter()
                .filter_map(FrameView::statement)
                .collect(),
        };
        let outwards =
            |id| std::iter::successors(Some(id), |&id| self.statement(id).scope.enclosing);
        ids.into_iter()
            .flat_map(outwards)
            .map(|id| (&*self.statement(id).function, self.statement(id).span))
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
