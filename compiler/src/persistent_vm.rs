//! A VM whose globals and heap last from one input of the REPL to the next.

use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_runtime::{Environment, World};
use polyvm_vm::{Executable, RunError, Vm};

use crate::syntax::diagnostic::Diagnostic;

/// Each input runs on a copy of the VM, so a clone of this is a snapshot that later inputs cannot
/// change.
#[derive(Clone, Default)]
pub(crate) struct PersistentVm {
    /// The VM as the last input left it.
    vm: Option<Arc<Mutex<Vm>>>,
    /// What each input has printed.
    printed: Vec<Arc<String>>,
}

impl PersistentVm {
    /// Calls `work` with a VM for `executable` that has the globals and heap of the earlier inputs.
    pub fn run<T>(
        &mut self,
        executable: Arc<Executable>,
        world: World,
        environment: &mut Environment<'_>,
        work: impl FnOnce(&mut Vm, &mut Environment<'_>) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let mut vm = match &self.vm {
            Some(earlier) => earlier.lock().successor(executable, world),
            None => Vm::new(executable, world),
        };

        vm.set_debugger(environment.debugger.take());
        let result = work(&mut vm, environment);
        let printed = vm.host_mut::<World>().services.printer.finish();
        vm.set_debugger(None);

        let printed = printed.map_err(RunError::from)?;
        self.printed.push(Arc::new(printed));
        self.vm = Some(Arc::new(Mutex::new(vm)));
        result
    }

    /// Calls `look` with the VM as the last input left it, if there has been an input.
    pub fn inspect(&self, look: impl FnOnce(&Vm)) {
        if let Some(vm) = &self.vm {
            look(&vm.lock());
        }
    }

    /// All that the inputs have printed.
    pub fn output(&self) -> String {
        self.printed.iter().map(|text| text.as_str()).collect()
    }
}
