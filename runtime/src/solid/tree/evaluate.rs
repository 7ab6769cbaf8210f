//! Runs the tasks of a plan, independent ones in parallel, and caches the results worth keeping.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU64, Ordering};

use glam::DAffine3;
use rayon::prelude::*;

use super::plan::{Plan, Task, Work};
use super::{Batch, Node, Operand, Placed, Purpose, Tree};

/// How many cached results a tree keeps besides those that its latest evaluation used. Without a
/// limit, a loop that measures a growing solid would keep the mesh of every step.
const SPARE_RESULTS: usize = 4;

/// Counts evaluations, so that the least recently used results can be evicted.
static CLOCK: AtomicU64 = AtomicU64::new(0);

/// The geometry behind a tree of shapes `S`.
pub(in crate::solid) trait Evaluator<S: Clone>: Sync {
    type Error: Send;

    /// Makes a leaf ready to be an operand.
    fn leaf(&self, shape: &S) -> Result<S, Self::Error> {
        Ok(shape.clone())
    }

    /// The result of a batch, and the transform that is still to be applied to it.
    fn batch(&self, batch: Batch, operands: Vec<Operand<S>>) -> Result<(S, DAffine3), Self::Error>;
}

/// A result that a node keeps.
pub(super) struct Cached<S> {
    result: Placed<S>,
    /// Whether the node has been evaluated for a model as a root, with just this result.
    is_model: bool,
    last_use: u64,
}

/// Maps `items` in order, on the threads of the pool that this is called from, if there is one.
/// Of several errors it gives the first, whichever thread was quicker.
pub(in crate::solid) fn parallel_map<T: Send, R: Send, E: Send>(
    items: Vec<T>,
    map: impl Fn(T) -> Result<R, E> + Sync + Send,
) -> Result<Vec<R>, E> {
    if items.len() < 2 || rayon::current_thread_index().is_none() {
        return items.into_iter().map(map).collect();
    }
    let results: Vec<_> = items.into_par_iter().with_max_len(1).map(map).collect();
    results.into_iter().collect()
}

impl<S: Clone> Node<S> {
    pub(super) fn cached_result(&self) -> Option<Placed<S>> {
        Some(self.cache.lock().as_ref()?.result.clone())
    }

    fn last_use(&self) -> u64 {
        let cache = self.cache.lock();
        cache.as_ref().map_or(0, |cached| cached.last_use)
    }

    fn store(&self, result: &Placed<S>, is_model: bool, now: u64) {
        let mut cache = self.cache.lock();
        let was_model = cache
            .as_ref()
            .is_some_and(|cached| cached.is_model && cached.result.key == result.key);
        *cache = Some(Box::new(Cached {
            result: result.clone(),
            is_model: is_model || was_model,
            last_use: now,
        }));
    }
}

impl<S: Clone + Send + Sync> Tree<S> {
    fn place(&self, result: Placed<S>) -> Placed<S> {
        Placed {
            transform: self.transform() * result.transform,
            ..result
        }
    }

    /// What [`Self::evaluate`] would give, if that is known without any work.
    pub fn cached(&self, purpose: Purpose) -> Option<Placed<S>> {
        let cache = self.node.cache.lock();
        let cached = cache.as_ref()?;
        let is_fit = cached.is_model || purpose == Purpose::Measurement;
        is_fit.then(|| self.place(cached.result.clone()))
    }

    /// The shape that the tree stands for.
    pub fn evaluate<E: Evaluator<S>>(
        &self,
        purpose: Purpose,
        evaluator: &E,
    ) -> Result<Placed<S>, E::Error> {
        if let Some(result) = self.cached(purpose) {
            return Ok(result);
        }
        let now = CLOCK.fetch_add(1, Ordering::Relaxed) + 1;
        let Plan { tasks, mut cached } = Plan::new(&self.node, purpose);
        let result = run(&tasks, evaluator, now)?;
        self.node.store(&result, purpose == Purpose::Model, now);

        cached.retain(|node| node.last_use() < now);
        cached.sort_by_cached_key(|node| Reverse(node.last_use()));
        for node in cached.into_iter().skip(SPARE_RESULTS) {
            node.cache.lock().take();
        }
        Ok(self.place(result))
    }
}

/// Runs the tasks that the last one needs, and returns its result. They run in waves, each of the
/// tasks whose inputs are all in earlier waves.
fn run<S: Clone + Send + Sync, E: Evaluator<S>>(
    tasks: &[Task<'_, S>],
    evaluator: &E,
    now: u64,
) -> Result<Placed<S>, E::Error> {
    let root = tasks.len() - 1;
    let mut readers = count_readers(tasks);
    let waves = wave_numbers(tasks);
    let mut order: Vec<_> = (0..=root).filter(|&task| readers[task] > 0).collect();
    order.sort_by_key(|&task| waves[task]);

    // The next tree is often this one with a further operand, and so has the same inputs.
    let mut is_root_input = vec![false; tasks.len()];
    for input in &tasks[root].inputs {
        is_root_input[input.task] = true;
    }

    let mut results = vec![None; tasks.len()];
    for wave in order.chunk_by(|&a, &b| waves[a] == waves[b]) {
        let made = parallel_map(wave.to_vec(), |index| tasks[index].run(&results, evaluator))?;
        for (&index, result) in wave.iter().zip(made) {
            let task = &tasks[index];
            let node = task.source.node;
            let was_cached = matches!(task.work, Work::Done(_));
            let is_worth_keeping = was_cached || is_root_input[index] || node.has_many_parents();
            if is_worth_keeping && !task.source.is_for_hull {
                node.store(&result, false, now);
            }

            results[index] = Some(result);
            for input in &task.inputs {
                readers[input.task] -= 1;
                if readers[input.task] == 0 {
                    results[input.task] = None;
                }
            }
        }
    }
    Ok(results[root].take().expect("the root has a reader"))
}

/// How often each task's result is read on the way to the last task's, which is read once.
fn count_readers<S>(tasks: &[Task<'_, S>]) -> Vec<usize> {
    let mut readers = vec![0; tasks.len()];
    readers[tasks.len() - 1] = 1;
    for (index, task) in tasks.iter().enumerate().rev() {
        if readers[index] > 0 {
            for input in &task.inputs {
                readers[input.task] += 1;
            }
        }
    }
    readers
}

/// The length of the longest path from each task down to one that has no inputs.
fn wave_numbers<S>(tasks: &[Task<'_, S>]) -> Vec<usize> {
    let mut waves = Vec::with_capacity(tasks.len());
    for task in tasks {
        let after_inputs = task.inputs.iter().map(|input| waves[input.task] + 1);
        waves.push(after_inputs.max().unwrap_or(0));
    }
    waves
}

impl<S: Clone> Task<'_, S> {
    fn run<E: Evaluator<S>>(
        &self,
        results: &[Option<Placed<S>>],
        evaluator: &E,
    ) -> Result<Placed<S>, E::Error> {
        let (shape, transform) = match self.work {
            Work::Done(ref result) => return Ok(result.clone()),
            Work::Leaf(shape) => (evaluator.leaf(shape)?, DAffine3::IDENTITY),
            Work::Batch(batch) => {
                let operands = self.inputs.iter().map(|input| {
                    let mut placed = results[input.task].clone().expect("inputs run first");
                    placed.transform = input.transform * placed.transform;
                    Operand {
                        placed,
                        is_subtracted: input.is_subtracted,
                    }
                });
                evaluator.batch(batch, operands.collect())?
            }
        };
        Ok(Placed {
            shape,
            key: self.key,
            transform,
        })
    }
}
