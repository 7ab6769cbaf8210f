//! The [`Host`] of every VM: the state that natives work on.

use std::any::{Any, TypeId};
use std::sync::Arc;

use polyvm_vm::{Control, Fault, Host, Instance};

use crate::printer::Printer;
use crate::solid::Kernel;
use crate::{Environment, Progress};

/// The state of one language's natives, such as the struts that a Zomic script has built so far.
pub trait LanguageState: Any + Send {
    /// Takes a chunk of the instances that `Emit` has made.
    fn instances(&mut self, _chunk: &[Instance]) -> Result<(), Fault> {
        Ok(())
    }

    /// If this language supplies the random numbers for `Draw`, writes the next ones to the start
    /// of `chunk` and returns how many it wrote.
    fn draws(&mut self, _chunk: &mut [u32]) -> Option<usize> {
        None
    }
}

/// What the natives of every language may use.
#[derive(Default)]
pub struct Services {
    pub printer: Printer,
    pub kernel: Kernel,
    pub threads: usize,
    pub control: Arc<Control>,
    pub progress: Arc<Progress>,
}

/// The shared services, and one state for each language in the program. Imports can make that
/// several.
///
/// States are found by their type, so this module needs to know no language.
#[derive(Default)]
pub struct World {
    pub services: Services,
    /// There are only a few, so a linear search is fast enough.
    states: Vec<(TypeId, Box<dyn LanguageState>)>,
}

impl World {
    pub fn new(environment: &Environment<'_>) -> Self {
        let services = Services {
            printer: Printer::new(environment.echo, environment.keeps_printed_text),
            kernel: Kernel::new(environment.threads, environment.control.clone()),
            threads: environment.threads,
            control: environment.control.clone(),
            progress: environment.progress.clone(),
        };
        Self {
            services,
            states: Vec::new(),
        }
    }

    /// Sets the state that a language starts from.
    #[must_use]
    pub fn with<S: LanguageState + Default>(mut self, state: S) -> Self {
        *self.state() = state;
        self
    }

    /// A language's state, if it has been set or used.
    pub fn get<S: LanguageState>(&self) -> Option<&S> {
        let state: &dyn Any = &*self.states[self.index_of::<S>()?].1;
        state.downcast_ref()
    }

    /// A language's state, which starts as its default.
    #[inline]
    pub fn state<S: LanguageState + Default>(&mut self) -> &mut S {
        self.state_and_services().0
    }

    /// The same as [`Self::state`], for a native that needs the services at the same time.
    #[inline]
    pub fn state_and_services<S: LanguageState + Default>(&mut self) -> (&mut S, &mut Services) {
        let index = self
            .index_of::<S>()
            .unwrap_or_else(|| self.add_default::<S>());
        let state: &mut dyn Any = &mut *self.states[index].1;
        let state = state
            .downcast_mut()
            .expect("each state is filed under its own type");
        (state, &mut self.services)
    }

    /// Takes a language's state out, and leaves the default.
    pub fn take<S: LanguageState + Default>(&mut self) -> S {
        std::mem::take(self.state())
    }

    #[inline]
    fn index_of<S: LanguageState>(&self) -> Option<usize> {
        self.states
            .iter()
            .position(|(id, _)| *id == TypeId::of::<S>())
    }

    /// Adds the default state of a language, and returns its index.
    #[cold]
    fn add_default<S: LanguageState + Default>(&mut self) -> usize {
        self.states
            .push((TypeId::of::<S>(), Box::new(S::default())));
        self.states.len() - 1
    }
}

impl Host for World {
    fn instances(&mut self, chunk: &[Instance]) -> Result<(), Fault> {
        for (_, state) in &mut self.states {
            state.instances(chunk)?;
        }
        Ok(())
    }

    fn draws(&mut self, chunk: &mut [u32]) -> usize {
        self.states
            .iter_mut()
            .find_map(|(_, state)| state.draws(chunk))
            .unwrap_or(chunk.len())
    }
}
