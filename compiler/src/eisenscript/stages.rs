//! `#run` and `#seed`, which divide a file into *stages* that run one after another.
//!
//! The calls of a file run together, a generation at a time, so they share one stream of random
//! numbers and one set of limits and rules. Each input of the REPL runs to its end before the next
//! is read. A stage does the same, which lets a file hold any session.

use std::sync::Arc;

use parking_lot::Mutex;
use polyvm_runtime::Environment;
use polyvm_vm::{Debugger, Fault, FrameView, Host, Span};

use super::analysis::LastingFeatures;
use super::mapped_text::MappedText;
use super::shapes::ShapeDirective;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::source::FileId;

/// A line that ends one stage and starts the next.
#[derive(Clone, Copy)]
pub(super) enum StageBreak {
    Run,
    /// The random numbers start again, too.
    Seed(u32),
}

impl StageBreak {
    /// Reads a line that starts with `#`. Any other words make it a comment.
    pub fn parse(line: &str, span: Span) -> Result<Option<Self>, Diagnostic> {
        let code = line.split("//").next().unwrap_or_default();
        let words: Vec<_> = code.split_whitespace().collect();
        Ok(match words[..] {
            ["#run"] => Some(Self::Run),
            ["#seed", number] if number.bytes().all(|byte| byte.is_ascii_digit()) => {
                let too_large =
                    |_| Diagnostic::error(span, format!("a seed is at most {}", u32::MAX));
                Some(Self::Seed(number.parse().map_err(too_large)?))
            }
            _ => None,
        })
    }

    /// The line that stands for it.
    pub fn line(self) -> String {
        match self {
            Self::Run => "#run\n".to_owned(),
            Self::Seed(seed) => format!("#seed {seed}\n"),
        }
    }
}

/// The preprocessed text of a stage. Most files are one stage.
#[derive(Default)]
pub(super) struct Stage {
    pub text: MappedText,
    /// Its `#shape` lines, whose files are still to be read.
    pub shapes: Vec<ShapeDirective>,
    /// The seed of the `#seed` line that starts it.
    pub seed: Option<u32>,
}

/// Where a stage stands in its input.
#[derive(Clone, Copy)]
pub(super) struct StagePlace {
    pub file: FileId,
    pub is_first: bool,
    pub is_last: bool,
    /// What the stages before it may have left in force.
    pub inherited: LastingFeatures,
}

/// A run takes its debugger for good, so the stages each get a handle on the one that they share.
#[derive(Clone)]
pub(super) struct SharedDebugger(Arc<Mutex<Box<dyn Debugger>>>);

impl SharedDebugger {
    pub fn take_from(environment: &mut Environment<'_>) -> Option<Self> {
        let debugger = environment.debugger.take()?;
        Some(Self(Arc::new(Mutex::new(debugger))))
    }
}

impl Debugger for SharedDebugger {
    fn statement(&mut self, frames: &[FrameView<'_>], host: &dyn Host) -> Result<(), Fault> {
        self.0.lock().statement(frames, host)
    }
}
