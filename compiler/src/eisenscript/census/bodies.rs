//! Counts the calls that the items of one class make, by interpreting their rule's body.

use polyvm_runtime::eisenscript::math::whole;
use polyvm_runtime::geometry::PrimitiveKind;
use smallvec::SmallVec;

use super::{CensusTaker, ClassEdge, ClassKey, ItemClass, RemainingDepths, Variables};
use crate::eisenscript::analysis::MaxDepth;
use crate::eisenscript::ast::{Action, Call, Count, Name, Repeat, Statement};
use crate::eisenscript::expr::{Expr, NoValue, UNKNOWN};
use crate::eisenscript::rules::Callee;

/// Each call copies and hashes its depth counters, so every this many burn another unit of fuel.
/// So do this many operations of an expression.
const STEPS_PER_FUEL: usize = 16;

/// Sizes that differ by less than about 1 % share a class. Finer classes would give tighter bounds,
/// but burn more fuel.
const SIZE_CLASSES_PER_OCTAVE: f64 = 64.0;

/// The VM computes sizes in single precision, so an item counts as too small only if it is so by
/// this factor.
const SIZE_SLACK: f64 = 1.002;

/// Calls that each item of a class makes, and that are alike as far as the census can tell.
#[derive(Clone)]
struct Batch {
    class: usize,
    calls: f64,
    /// An upper bound on their size.
    size: f64,
    /// The caller's parameters, and the indices of the loops that have been entered.
    variables: Variables,
}

/// Whether direct calls can run `action`. They compute each list as they enter its loop, which for
/// one that draws for each call is right only if no other pass follows from there.
fn suits_direct_calls(action: &Action) -> bool {
    let draws_per_call = |it: &Repeat| it.is_per_call && it.list.operands().any(Expr::has_rand);
    let mut from_first = action.loops.iter().skip_while(|it| !draws_per_call(it));
    from_first.all(|repeat| repeat.max_count() == 1)
}

impl CensusTaker<'_> {
    fn burn_fuel(&mut self, amount: usize) -> Option<()> {
        self.fuel = self.fuel.checked_sub(amount)?;
        Some(())
    }

    /// The value of `expr`, which may be [`UNKNOWN`]. One that is not finite is for the queue to
    /// report.
    fn evaluate(&mut self, expr: &Expr, variables: &[f64]) -> Option<f64> {
        self.burn_fuel(expr.size / STEPS_PER_FUEL)?;
        match expr.evaluate(variables) {
            Ok(value) => Some(value),
            Err(NoValue::Unknown) => Some(UNKNOWN),
            Err(NoValue::NotFinite(_)) => None,
        }
    }

    /// Counts the calls that the items of `class` make.
    pub(super) fn count_body(&mut self, class: usize) -> Option<()> {
        let analysis = self.analysis;
        let ItemClass { rule, size, .. } = self.classes[class];
        // A rule with alternatives would draw, so each has just one definition.
        let body = match rule {
            Some(rule) => &analysis.rules.alternatives(rule)[0].body,
            None => analysis.start,
        };
        let once = Batch {
            class,
            calls: 1.0,
            size,
            variables: self.classes[class].arguments.clone(),
        };
        self.count_block(body, &once)
    }

    fn count_block(&mut self, block: &[Statement], once: &Batch) -> Option<()> {
        for statement in block {
            match statement {
                Statement::Set(..) => {}
                Statement::Action(action) => self.count_action(action, once)?,
                Statement::If(conditional) => {
                    self.burn_fuel(1)?;
                    let condition = self.evaluate(&conditional.condition, &once.variables)?;
                    if condition.is_nan() {
                        self.is_exact = false;
                        self.count_block(&conditional.then, once)?;
                        self.count_block(&conditional.otherwise, once)?;
                    } else {
                        self.count_block(conditional.block(condition), once)?;
                    }
                }
            }
        }
        Some(())
    }

    fn count_action(&mut self, action: &Action, once: &Batch) -> Option<()> {
        let mut loops = SmallVec::<[(&Repeat, f64); 2]>::new();
        let mut calls = 1.0;
        for repeat in &action.loops {
            let count = match &repeat.count {
                Count::Fixed(count) => f64::from(*count),
                Count::Computed(count) => whole(self.evaluate(count, &once.variables)?),
            };
            if count < 1.0 {
                return self.burn_fuel(1);
            }
            loops.push((repeat, count));
            calls *= count;
        }
        if calls.is_nan() || calls > Action::MAX_CALLS as f64 || !suits_direct_calls(action) {
            return None;
        }

        self.pending += self.classes[once.class].count * calls;
        self.classes[once.class].weight += calls;
        self.count_loops(action, &loops, once.clone())
    }

    /// Counts the calls of `action`. `loops` are its remaining loops, each with its count, which
    /// are entered once for each call of `batch`.
    fn count_loops(
        &mut self,
        action: &Action,
        loops: &[(&Repeat, f64)],
        mut batch: Batch,
    ) -> Option<()> {
        let min_size = self.analysis.limits.min_size;
        let Some((&(repeat, count), inner)) = loops.split_first() else {
            if batch.size * SIZE_SLACK < min_size {
                return self.burn_fuel(1);
            }
            return self.count_calls(&action.callee, &batch);
        };

        if let Some(parts) = &repeat.list.computed {
            let size: usize = repeat.list.operands().map(|operand| operand.size).sum();
            self.burn_fuel(size / STEPS_PER_FUEL)?;
            if parts.may_draw(&batch.variables) {
                return None;
            }
        }
        let stretch = if min_size > 0.0 {
            repeat.list.stretch(&batch.variables)
        } else {
            1.0
        };
        let index = repeat.has_index.then(|| {
            batch.variables.push(UNKNOWN);
            batch.variables.len() - 1
        });
        let index = index.filter(|&index| self.slice.needs_index(action, index));

        // If the whole loop changes the size by less than one class, its passes count together.
        let total_stretch = stretch.powf(count);
        let is_unbounded = stretch == f64::INFINITY;
        if index.is_none()
            && (is_unbounded || total_stretch.log2().abs() * SIZE_CLASSES_PER_OCTAVE < 1.0)
        {
            batch.size *= stretch.max(total_stretch);
            batch.calls *= count;
            return self.count_loops(action, inner, batch);
        }

        for pass in 1..=count as u32 {
            batch.size *= stretch;
            if let Some(index) = index {
                batch.variables[index] = pass.into();
            }
            self.count_loops(action, inner, batch.clone())?;
        }
        Some(())
    }

    /// The arguments of `call`, as far as the census follows them.
    fn arguments(&mut self, call: &Call, variables: &[f64]) -> Option<Variables> {
        let followed = self.slice.arguments(call);
        let value =
            |arg: Option<&Expr>| arg.map_or(Some(UNKNOWN), |it| self.evaluate(it, variables));
        followed.map(value).collect()
    }

    fn count_calls(&mut self, call: &Call, batch: &Batch) -> Option<()> {
        let analysis = self.analysis;
        let rules = analysis.rules;
        let caller = &self.classes[batch.class];
        let total = caller.count * batch.calls;

        // Follow retirements to the rule whose body runs, if there is one.
        let mut component = caller.rule.map(|rule| analysis.component(rule));
        let mut counters = caller.counters.clone();
        let mut callee = rules.callee(call.name);
        let mut arguments = self.arguments(call, &batch.variables)?;
        let rule = loop {
            self.burn_fuel(1 + (counters.len() + arguments.len()) / STEPS_PER_FUEL)?;
            let rule = match callee {
                Callee::Rule(rule) => rule,
                Callee::Primitive(index) => {
                    if rules.primitives[index].shape != PrimitiveKind::Template {
                        self.objects += total;
                    }
                    return Some(());
                }
            };

            // Entering another cycle starts that cycle's counters afresh.
            if component != Some(analysis.component(rule)) {
                component = Some(analysis.component(rule));
                let depths = analysis.depths(rule).iter();
                counters = depths.map(|&depth| fixed(depth).max(1)).collect();
            }

            let Some(counter) = analysis.counter(rule, 0) else {
                break rule;
            };
            if counters[counter.index] > 0 {
                counters[counter.index] -= 1;
                break rule;
            }

            let Some(fallback) = &rules.alternatives(rule)[0].fallback else {
                return Some(());
            };
            callee = rules.callee(fallback.name);
            arguments = self.arguments(fallback, &arguments)?;
            counters[counter.index] = fixed(counter.depth);
        };

        let callee = self.next_class(rule, counters, arguments, batch.size);
        self.classes[callee].count += total;
        self.classes[callee].size = self.classes[callee].size.max(batch.size);
        self.edges.push(ClassEdge {
            caller: batch.class,
            callee,
            calls: batch.calls,
        });
        Some(())
    }

    /// The index of the next generation's class for such an item. A new class starts empty.
    fn next_class(
        &mut self,
        rule: Name,
        counters: RemainingDepths,
        arguments: Variables,
        size: f64,
    ) -> usize {
        let key = ClassKey {
            rule,
            counters: counters.clone(),
            arguments: arguments.iter().map(|value| value.to_bits()).collect(),
            size_class: (size.log2() * SIZE_CLASSES_PER_OCTAVE) as i32,
        };
        *self.next_classes.entry(key).or_insert_with(|| {
            self.classes.push(ItemClass {
                rule: Some(rule),
                count: 0.0,
                counters,
                arguments,
                size,
                weight: 1.0,
            });
            self.classes.len() - 1
        })
    }
}

fn fixed(depth: MaxDepth) -> i32 {
    match depth {
        MaxDepth::Fixed(depth) => depth,
        MaxDepth::Global => unreachable!("depth-first mode takes no census"),
    }
}
