//! What the debugger knows of a variable.

use std::any::Any;
use std::sync::Arc;

use polyvm_runtime::World;
use polyvm_vm::{Ty, Value};

use crate::codegen::{Builder, PausedVm, Place, StateView};

/// Formats a variable's value.
type Show = dyn Fn(Value<'_>, &World) -> String + Send + Sync;

/// A variable as its language describes it.
#[derive(Clone)]
pub(crate) struct Watch {
    pub name: String,
    /// Its type in the language.
    pub ty: Arc<dyn Any + Send + Sync>,
    pub show: Arc<Show>,
}

/// A variable that lowering has given a place.
#[derive(Clone)]
pub(crate) struct WatchedVariable {
    pub watch: Watch,
    pub place: Place,
    /// The type of the value.
    pub ty: Ty,
    /// Whether the place holds a box with the value in it, and not the value itself.
    pub is_boxed: bool,
}

impl WatchedVariable {
    /// Shows the variable at the statements that follow.
    pub(super) fn add_to(self, builder: &mut Builder) {
        builder.watch(self.clone(), &[self.place], move |values, world| {
            let Watch { name, show, .. } = &self.watch;
            let value = self.value(values[0]);
            StateView::from(value.map(|value| (name.clone(), show(value, world))))
        });
    }

    /// The value, given what is in the place. A box that has not been made yet has none.
    fn value<'a>(&self, stored: Value<'a>) -> Option<Value<'a>> {
        match stored {
            Value::Ref(cell) if self.is_boxed => cell?.items().next(),
            value => Some(value),
        }
    }

    /// The variables that are in scope where a VM has paused, oldest first, with their values.
    pub fn all<'a>(paused: &'a PausedVm<'_>) -> impl Iterator<Item = (&'a Self, Value<'a>)> {
        let watched = paused.watched::<Self>();
        watched.filter_map(|(variable, values)| Some((variable, variable.value(values[0])?)))
    }
}
