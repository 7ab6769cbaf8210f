//! What the debugger has of a run that has paused: the model so far, and the values of names.

use std::sync::Arc;

use polyvm_runtime::text::general;
use polyvm_runtime::{Environment, Scene};
use polyvm_vm::Executable;

use super::constants::Constants;
use super::parser;
use super::preprocess::Preprocessor;
use crate::codegen::{Builder, Compiled, StateView};
use crate::language::{Compilation, Script};
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

/// Its inputs are expressions. The paused rule's parameters are constants here, so the parser folds
/// each expression to its value, and no bytecode is left to run.
#[derive(Clone)]
pub(super) struct Snapshot {
    scene: Arc<Scene>,
    preprocessor: Preprocessor,
    constants: Constants,
    /// The value of the input that was compiled last.
    value: f64,
}

impl Snapshot {
    pub fn new(scene: Scene, preprocessor: Preprocessor, constants: Constants) -> Self {
        Self {
            scene: Arc::new(scene),
            preprocessor,
            constants,
            value: 0.0,
        }
    }
}

impl Script for Snapshot {
    fn compile(
        &mut self,
        compilation: &mut Compilation<'_>,
        file: FileId,
    ) -> Result<Compiled, Vec<Diagnostic>> {
        let stages = self.preprocessor.run(compilation, file)?;
        self.value = parser::constant(&stages[0].text, &mut self.constants)?;
        Ok(Builder::new(false).finish())
    }

    fn run(&mut self, _: Arc<Executable>, _: &mut Environment<'_>) -> Result<String, Diagnostic> {
        Ok(general(self.value))
    }

    fn scene(&self) -> Scene {
        Scene::clone(&self.scene)
    }

    fn fork(&self) -> Box<dyn Script> {
        Box::new(self.clone())
    }

    fn state(&self) -> StateView {
        let values = self.constants.values();
        StateView::from(values.map(|(name, value)| (name, general(value))))
    }
}
