//! Writes a REPL session as one script, with a `#run` wherever two inputs would affect each other.
//!
//! `tower` and then `{ x 3 } tower` build the same as a file with both lines. If `tower` has
//! alternatives they do not, since in a file the two calls would take turns at the random numbers.

use std::path::Path;

use polyvm_vm::Span;
use rpds::ListSync;

use super::analysis::Analysis;
use super::ast::{Statement, actions, statements};
use super::stages::StageBreak;
use crate::language::Options;
use crate::syntax::source::{FileId, Sources};
use crate::transcript::{Edits, path_from};

/// Inputs share a stage only while their instances are at most `maxobjects` over this. That limit
/// also counts the calls that are waiting, of which there may be several for each instance.
const OBJECTS_MARGIN: u64 = 10;

/// What decides whether an input can be in one stage with its neighbours.
#[derive(Clone, Copy, Default)]
pub(super) struct Footprint {
    /// It makes calls, or may take random numbers even without any.
    has_calls: bool,
    /// It builds the same whatever else runs with it, and leaves the random numbers alone.
    is_independent: bool,
    /// It has a `set` at the top level, which would also apply to the calls before it.
    has_set: bool,
    /// It gives a new meaning to a shape, or to a name that has been called.
    pub redefines: bool,
    max_objects: Option<u64>,
    pub instances: u64,
}

impl Footprint {
    pub fn new(analysis: &Analysis<'_>, has_census: bool) -> Self {
        let features = &analysis.features;
        let has_set = statements(analysis.start).any(|it| matches!(it, Statement::Set(..)));
        // A run with no census draws a number before its first statement, so it matters whether a
        // stream is restarted in that run or before it.
        let steers_stream = features.item_seeds
            || features.sync_random
            || features.old_generator
            || analysis.seed.is_some();
        let is_random = features.draws || features.paths || steers_stream;
        Self {
            has_calls: actions(analysis.start).next().is_some() || steers_stream || !has_census,
            is_independent: has_census && !is_random && !features.sets_in_rules,
            has_set,
            redefines: false,
            max_objects: u64::try_from(analysis.limits.max_objects)
                .ok()
                .filter(|&it| it > 0),
            instances: 0,
        }
    }

    /// Whether `next` needs a stage of its own after the inputs that this sums up.
    fn conflicts_with(&self, next: &Self) -> bool {
        let instances = self.instances.saturating_add(next.instances);
        let may_be_cut = next
            .max_objects
            .is_some_and(|max| instances > max / OBJECTS_MARGIN);
        let calls_interfere = !self.is_independent || !next.is_independent || may_be_cut;
        next.redefines || (self.has_calls && (next.has_set || (next.has_calls && calls_interfere)))
    }

    fn add(&mut self, next: &Self) {
        if next.has_calls {
            self.is_independent = next.is_independent && (self.is_independent || !self.has_calls);
        }
        self.has_calls |= next.has_calls;
        self.instances = self.instances.saturating_add(next.instances);
    }
}

/// Where the saved script needs lines that the inputs do not have.
#[derive(Clone)]
pub(super) struct StageLog {
    /// Each line, with the start of the input that it goes before, newest first.
    breaks: ListSync<(u32, StageBreak)>,
    /// The sum of the inputs since the last of those.
    stage: Footprint,
    /// The seed of the first input.
    first_seed: u32,
    /// What `:seed` has asked for since the last input.
    next_seed: Option<u32>,
    has_inputs: bool,
}

impl StageLog {
    pub fn new(seed: u32) -> Self {
        Self {
            breaks: ListSync::default(),
            stage: Footprint::default(),
            first_seed: seed,
            next_seed: None,
            has_inputs: false,
        }
    }

    pub fn reseed(&mut self, seed: u32) {
        if self.has_inputs {
            self.next_seed = Some(seed);
        } else {
            self.first_seed = seed;
        }
    }

    /// Adds a stage that has run. It is either the first of the input at `input_start`, or one
    /// that follows a line in that input.
    pub fn add(&mut self, footprint: &Footprint, input_start: Option<u32>) {
        let conflict = self
            .stage
            .conflicts_with(footprint)
            .then_some(StageBreak::Run);
        let line = self.next_seed.take().map(StageBreak::Seed).or(conflict);
        if let Some(new_break) = input_start.zip(line) {
            self.breaks.push_front_mut(new_break);
        }
        if line.is_some() || input_start.is_none() {
            self.stage = Footprint::default();
        }
        self.stage.add(footprint);
        self.has_inputs = true;
    }

    /// The `inputs` as one script for `folder`, with the `edits` made.
    pub fn transcript(
        &self,
        mut edits: Edits,
        sources: &Sources,
        inputs: &[FileId],
        folder: &Path,
    ) -> String {
        for &(position, line) in &self.breaks {
            edits.insert(position, line.line());
        }
        for &input in inputs {
            move_paths(&mut edits, sources, input, folder);
        }
        let script = edits.apply(sources, inputs);

        // The default seed is left out where that is safe, so that `--seed` can vary the model.
        let is_reseeded = self
            .breaks
            .iter()
            .any(|(_, it)| matches!(it, StageBreak::Seed(_)));
        if script.is_empty() || (self.first_seed == Options::default().seed && !is_reseeded) {
            return script;
        }
        StageBreak::Seed(self.first_seed).line() + &script
    }
}

/// Makes the paths in `input`, which start from its own folder, start from `folder`.
fn move_paths(edits: &mut Edits, sources: &Sources, input: FileId, folder: &Path) {
    let (text, mut line_start) = sources.text(input);
    for line in text.split_inclusive('\n') {
        if let Some((offset, name)) = path_in(line) {
            let start = line_start + offset as u32;
            let end = start + name.len() as u32;
            let span = Span { start, end };
            let path = sources.beside(span, name);
            if path.is_file() && Path::new(name).is_relative() {
                edits.replace(span, path_from(folder, &path).display().to_string());
            }
        }
        line_start += line.len() as u32;
    }
}

/// The path in an `#include`, a `#shape` or a colour pool on this line, and its offset.
fn path_in(line: &str) -> Option<(usize, &str)> {
    let is_directive = line.starts_with("#include") || line.starts_with("#shape");
    let (_, rest) = line.split_once(if is_directive { "\"" } else { "image:" })?;
    let ends_path = |c: char| c == '"' || (!is_directive && c.is_whitespace());
    Some((line.len() - rest.len(), rest.split(ends_path).next()?))
}
