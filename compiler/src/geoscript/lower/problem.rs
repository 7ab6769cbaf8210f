//! Builds a problem for the solver: its rows, and the functions that compute them.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use polyvm_runtime::geoscript::{Constraint, JacobianRow, Problem, Stage, UnknownKind};
use polyvm_vm::{Span, Ty};

use super::emit::Outputs;
use super::extract::Extract;
use crate::codegen::{Builder, push_index};
use crate::geoscript::graph::{NodeId, Real};
use crate::geoscript::limits::{MAX_OPERATIONS, too_large};
use crate::geoscript::sketch::Condition;
use crate::syntax::tokens::Parsed;

/// The unknowns whose rows make up one stage of a large problem. Placing one point computes its
/// whole stage, while stages repeat the subexpressions that they share.
const UNKNOWNS_PER_STAGE: usize = 8;

/// A problem whose rows have no bytecode yet.
pub(super) struct ProblemBuilder<'a> {
    pub extract: Extract<'a>,
    pub problem: Problem,
    /// Where each of the problem's rules is in the script.
    pub rule_spans: Vec<Span>,
    /// The values that the solver watches, each of which becomes a row of the Jacobian.
    rows: Vec<(Real<'a>, Span)>,
    row_indices: HashMap<NodeId, usize>,
}

impl<'a> ProblemBuilder<'a> {
    pub fn new(builder: &mut Builder, extract: Extract<'a>, unknowns: Vec<UnknownKind>) -> Self {
        Self {
            extract,
            problem: Problem {
                globals: unknowns.iter().map(|_| builder.global(Ty::Float)).collect(),
                unknowns,
                ..Problem::default()
            },
            rule_spans: Vec::new(),
            rows: Vec::new(),
            row_indices: HashMap::new(),
        }
    }

    /// The index of the row for a node of the script's graph. Equal values share one.
    pub fn add_row(&mut self, node: NodeId, span: Span) -> usize {
        let value = self.extract.copy(node);
        *self.row_indices.entry(value.id).or_insert_with(|| {
            self.rows.push((value, span));
            self.rows.len() - 1
        })
    }

    /// Adds a constraint for each condition. Conditions with the same span are one rule.
    pub fn add_conditions(&mut self, conditions: impl Iterator<Item = Condition>) {
        let mut rule_indices = HashMap::new();
        for condition in conditions {
            let rule = *rule_indices
                .entry(condition.source)
                .or_insert_with(|| push_index(&mut self.rule_spans, condition.source) as usize);
            let constraint = Constraint {
                row: self.add_row(condition.value, condition.source),
                kind: condition.kind,
                length_power: condition.length_power,
                rule,
            };
            self.problem.constraints.push(constraint);
        }
    }

    /// The first unknown of the last point or number that `value` depends on.
    fn owner(&self, value: Real<'a>) -> Option<usize> {
        let last = value.last_unknown()?;
        Some(last - usize::from(self.problem.unknowns[last] == UnknownKind::Y))
    }

    /// Emits the functions for the rows that have been added, which completes the problem.
    pub fn emit_stages(&mut self, builder: &mut Builder) -> Parsed<()> {
        let mut stages = BTreeMap::<usize, Vec<usize>>::new();
        for (index, &(value, _)) in self.rows.iter().enumerate() {
            let owner = self.owner(value).filter(|_| self.problem.is_large());
            stages
                .entry(owner.unwrap_or(0) / UNKNOWNS_PER_STAGE)
                .or_default()
                .push(index);
        }

        let mut rows = BTreeMap::new();
        let mut instructions = 0;
        for indices in stages.into_values() {
            let (stage, stage_rows) = self.emit_stage(builder, &indices)?;
            instructions += builder.program.functions[stage.jacobian.index()]
                .code()
                .len();
            if instructions > MAX_OPERATIONS {
                return Err(too_large(self.rows[indices[0]].1));
            }
            self.problem.stages.push(stage);
            rows.extend(indices.into_iter().zip(stage_rows));
        }
        self.problem.rows = rows.into_values().collect();
        Ok(())
    }

    fn emit_stage(
        &self,
        builder: &mut Builder,
        indices: &[usize],
    ) -> Parsed<(Stage, Vec<JacobianRow>)> {
        let graph = self.extract.graph;
        let unknowns = &self.problem.globals;
        let values = indices.iter().map(|&index| self.rows[index]);

        let mut outputs = Outputs::default();
        let globals: Vec<_> = values
            .clone()
            .map(|(value, span)| outputs.add(builder, value.id, span))
            .collect();
        let values_function = outputs.emit_function(builder, "values", graph, unknowns);

        // The second function has the same outputs, and the derivatives besides.
        let mut gradients = Vec::new();
        for (value, span) in values.clone() {
            let gradient = value.gradient().into_iter();
            let partials =
                gradient.map(|(unknown, it)| (unknown, outputs.add(builder, it.id, span)));
            gradients.push(partials.collect());
            if graph.len() > MAX_OPERATIONS {
                return Err(too_large(span));
            }
        }
        let stage = Stage {
            values: values_function,
            jacobian: outputs.emit_function(builder, "jacobian", graph, unknowns),
        };

        let rows = values.zip(globals).zip(gradients);
        let rows = rows.map(|(((value, _), global), partials)| JacobianRow {
            value: global,
            partials,
            owner: self.owner(value),
            stage,
        });
        Ok((stage, rows.collect()))
    }
}
