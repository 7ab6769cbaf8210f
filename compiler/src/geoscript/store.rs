//! All that the inputs so far have stated, and the figure that was found for it.
//!
//! The snapshots of a REPL session share one store, so that an input costs no more memory than it
//! adds. Its lists only grow, and each value that is overwritten goes in a journal. A snapshot is
//! therefore just a [`Mark`], and undoing an input truncates the lists and replays the journal.

use glam::DVec2;
use polyvm_runtime::geoscript::{CheckResult, Figure};
use polyvm_vm::Span;

use super::checks::Check;
use super::drawing::Drawn;
use super::flags::Flags;
use super::geometry::PointIds;
use super::graph::{ExprGraph, NodeId};
use super::sketch::{SketchData, SketchMark};
use super::variables::Variables;
use crate::transcript::Edits;

#[derive(Default)]
pub(super) struct Store {
    pub graph: ExprGraph,
    pub sketch: SketchData,
    pub variables: Variables,
    pub checks: Vec<Check>,
    pub flags: Flags,
    /// What turns the inputs into one script: each place, with the text to put there.
    pub edits: Vec<(Span, &'static str)>,
    /// The value in the figure of each node that is an unknown, or is part of a variable or of
    /// something drawn.
    values: Vec<Option<f64>>,
    /// The nodes whose values have changed, each with the value that it had.
    journal: Vec<(NodeId, Option<f64>)>,
}

/// The state of a store at one moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    nodes: usize,
    pub sketch: SketchMark,
    pub variables: usize,
    pub checks: usize,
    pub flags: Flags,
    edits: usize,
    journal: usize,
}

impl Store {
    pub fn mark(&self) -> Mark {
        Mark {
            nodes: self.graph.len(),
            sketch: self.sketch.mark(),
            variables: self.variables.len(),
            checks: self.checks.len(),
            flags: self.flags,
            edits: self.edits.len(),
            journal: self.journal.len(),
        }
    }

    /// Drops what has been stated since `mark`, but keeps the values of what remains.
    pub fn truncate(&mut self, mark: Mark) {
        self.graph.truncate(mark.nodes);
        self.values.truncate(mark.nodes);
        self.sketch.rewind(mark.sketch);
        self.variables.truncate(mark.variables);
        self.checks.truncate(mark.checks);
        self.flags = mark.flags;
        self.edits.truncate(mark.edits);
    }

    /// Goes back to the state at `mark`.
    pub fn rewind(&mut self, mark: Mark) {
        self.truncate(mark);
        for (node, value) in self.journal.drain(mark.journal..).rev() {
            if let Some(slot) = self.values.get_mut(node.0 as usize) {
                *slot = value;
            }
        }
    }

    /// Makes the values final, so that no mark from before can bring back others.
    pub fn forget_values_since(&mut self, mark: Mark) {
        self.journal.truncate(mark.journal);
    }

    pub fn known(&self, node: NodeId) -> Option<f64> {
        *self.values.get(node.0 as usize)?
    }

    pub fn set_value(&mut self, node: NodeId, value: f64) {
        if self.values.len() < self.graph.len() {
            self.values.resize(self.graph.len(), None);
        }
        let old = self.values[node.0 as usize].replace(value);
        if old != Some(value) {
            self.journal.push((node, old));
        }
    }

    fn value(&self, node: NodeId) -> f64 {
        self.known(node).unwrap_or(f64::NAN)
    }

    pub fn position(&self, point: PointIds) -> DVec2 {
        point.map(|node| self.value(node)).into()
    }

    /// The values of these unknowns.
    pub fn unknown_values(&self, unknowns: impl Iterator<Item = usize>) -> Vec<f64> {
        unknowns
            .map(|index| self.value(self.graph.unknown(index).id))
            .collect()
    }

    /// What is drawn and not hidden, from the item `first` on.
    pub fn visible(&self, first: usize) -> impl Iterator<Item = &Drawn> {
        self.sketch.drawn[first..]
            .iter()
            .filter(|drawn| !drawn.is_hidden)
    }

    pub fn edits(&self) -> Edits {
        let edits = self.edits.iter();
        edits.map(|&(span, text)| (span, text.to_owned())).collect()
    }

    /// The figure, given whether each check `holds`.
    pub fn figure(&self, residual: f64, holds: &[bool]) -> Figure {
        let value = |node| self.value(node);
        let points = self.variables.points();
        let numbers = self.variables.numbers();
        let checks = self.checks.iter().zip(holds);
        Figure {
            points: points
                .map(|(name, at)| (name.text.clone(), at.map(value)))
                .collect(),
            scalars: numbers
                .map(|(name, parts, unit)| (name.text.clone(), parts.map(value), unit))
                .collect(),
            drawn: self
                .visible(0)
                .map(|drawn| drawn.item().map(value))
                .collect(),
            stated: self
                .sketch
                .stated
                .iter()
                .map(|stated| stated.map(value))
                .collect(),
            checks: checks
                .map(|(check, &holds)| CheckResult {
                    line: check.line,
                    holds,
                })
                .collect(),
            residual,
        }
    }
}
