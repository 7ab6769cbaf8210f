//! Proves that a script may run depth-first, and plans how threads share it.
//!
//! A script that draws nothing and sets nothing inside its rules builds the same instances in any order, except that
//! the limits choose a last generation. The census finds that generation by counting each one, with all the items that
//! behave alike as a single class. Under a size limit the counts are upper bounds, which prove enough if they end
//! before a limit does.

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::Cut;
use polyvm_runtime::geometry::Shape;
use smallvec::SmallVec;

use super::analysis::{Analysis, Depth};
use super::ast::{Action, Name, Repeat, Statement, actions};
use super::rules::Callee;

/// Deeper scripts are left to the queue, which needs no stack.
const MAX_GENERATIONS: usize = 20_000;

/// Steps that the census may take, beyond a few for each name, before it leaves the script to the queue.
const MAX_STEPS: usize = 400_000;

/// Sizes within this factor of each other, about 1 %, are one class.
const SIZE_CLASSES_PER_OCTAVE: f64 = 64.0;

/// Room for the rounding in single-precision sizes.
const SIZE_SLACK: f64 = 1.002;

/// So many similarities in single precision, one after another, still keep angles to within half a percent.
const MAX_SIMILAR_STEPS: u64 = 10_000;

/// Less work than this, in items, is over before a second thread has started.
const MIN_SHARED_WORK: f64 = 50_000.0;

/// Enough pieces of work that threads finish together, and few enough that dealing them out costs nothing.
const PIECES: f64 = 64.0;
const MAX_PIECE: f64 = 1_000_000.0;

/// How a script runs depth-first.
pub(super) struct Census {
    /// The last generation, if the bytecode must stop there.
    pub last_generation: Option<i32>,
    pub cut: Option<Cut>,
    pub instances: Option<u64>,
    /// By name: how often the rule's body runs, at most.
    pub runs: Vec<f64>,
    /// Whether the frame of every rule is a cube, so that its size tells that of each of its calls.
    pub frames_are_cubes: bool,
    pub sharing: Option<Sharing>,
}

pub(super) struct Sharing {
    /// The work in one segment.
    pub segment_weight: u64,
    /// By name: the first generation from which any run of the rule's body is small enough for one thread.
    pub light_from: Vec<i32>,
    /// By name: the most work that such a run is.
    pub weights: Vec<u64>,
}

/// How many more times each definition of a cycle may run.
type Counters = SmallVec<[i32; 4]>;

/// Items of one generation that run the same body with the same counters, and are about the same size.
struct Class {
    rule: Option<Name>,
    count: f64,
    counters: Counters,
    /// An upper bound.
    size: f64,
    /// Work in one item and all beneath it. It starts as the item's own calls.
    weight: f64,
}

struct Counting<'a> {
    analysis: &'a Analysis<'a>,
    /// Every class so far, generation after generation.
    classes: Vec<Class>,
    /// A calling class, a called class, and how many calls each item makes.
    edges: Vec<(usize, usize, f64)>,
    coming: HashMap<(Name, Counters, i32), usize>,
    pending: f64,
    objects: f64,
    steps_left: usize,
}

pub(super) fn take(analysis: &Analysis<'_>) -> Option<Census> {
    let Analysis {
        features, limits, ..
    } = analysis;
    if features.draws || features.sets_in_rules || analysis.is_depth_first {
        return None;
    }
    let start = Class {
        rule: None,
        count: 1.0,
        counters: Counters::new(),
        size: 3f64.sqrt(),
        weight: 1.0,
    };
    let steps_left = MAX_STEPS + 32 * analysis.rules.names.spellings.len();
    let (edges, coming) = (Vec::new(), HashMap::new());
    let mut counting = Counting {
        analysis,
        classes: vec![start],
        edges,
        coming,
        pending: 0.0,
        objects: 0.0,
        steps_left,
    };

    // Where each generation's classes end.
    let mut ends = vec![1];
    let (max_objects, is_exact) = (f64::from(limits.max_objects), !limits.limits_size());
    let (objects, cut) = loop {
        let generation = ends.len();
        let objects = counting.objects;
        counting.coming.clear();
        counting.pending = 0.0;
        for class in
            generation.checked_sub(2).map_or(0, |before| ends[before])..ends[generation - 1]
        {
            counting.run(class)?;
        }
        if counting.pending == 0.0 {
            break (objects, None);
        } else if generation as i64 >= limits.generations().into() {
            break (
                objects,
                Some(Cut::DefaultDepth(limits.generations().into())),
            );
        } else if objects >= max_objects || counting.pending >= max_objects {
            break (objects, Some(Cut::Objects(limits.max_objects.into())));
        } else if generation == MAX_GENERATIONS {
            return None;
        }
        ends.push(counting.classes.len());
    };
    let last_generation = cut.map(|_| ends.len() as i32);
    let cut = cut.filter(|cut| matches!(cut, Cut::Objects(_)) || limits.max_depth.is_none());
    let instances = is_exact.then_some(objects as u64);
    let mut runs = vec![0.0; analysis.rules.names.spellings.len()];
    for class in &counting.classes[..ends[ends.len() - 1]] {
        if let Some(rule) = class.rule {
            runs[rule.index()] += class.count;
        }
    }
    (is_exact || cut.is_none()).then(|| Census {
        last_generation,
        cut,
        instances,
        runs,
        frames_are_cubes: !is_exact && frames_are_cubes(analysis, ends.len() as u64),
        sharing: counting.share(&ends),
    })
}

fn frames_are_cubes(analysis: &Analysis<'_>, generations: u64) -> bool {
    let mut calls = analysis.bodies().flat_map(actions);
    calls.all(|Action { loops, callee, .. }| {
        let steps: u64 = loops.iter().map(|repeat| u64::from(repeat.count)).sum();
        matches!(
            analysis.rules.lookup(callee.name),
            Some(Callee::Primitive(_))
        ) || steps * generations <= MAX_SIMILAR_STEPS
            && loops.iter().all(|repeat| repeat.step.is_similarity())
    })
}

impl Counting<'_> {
    /// Counts the calls of one class into the coming generation.
    fn run(&mut self, class: usize) -> Option<()> {
        let analysis = self.analysis;
        let body: &[Statement] = self.classes[class]
            .rule
            .map_or(analysis.start, |r| &analysis.rules.alternatives(r)[0].body);
        for action in actions(body) {
            if action.calls() > Action::MAX_CALLS {
                return None;
            }
            self.pending += self.classes[class].count * action.calls() as f64;
            self.classes[class].weight += action.calls() as f64;
            if analysis.limits.min_size > 0.0 {
                self.repeat(class, action, &action.loops, self.classes[class].size, 1.0)?;
            } else {
                self.call(class, action, 1.0, action.calls() as f64)?;
            }
        }
        Some(())
    }

    /// Follows the sizes through `loops`.
    fn repeat(
        &mut self,
        class: usize,
        action: &Action,
        loops: &[Repeat],
        mut size: f64,
        calls: f64,
    ) -> Option<()> {
        let Some((Repeat { count, step }, inner)) = loops.split_first() else {
            let is_too_small = size * SIZE_SLACK < self.analysis.limits.min_size;
            return if is_too_small {
                self.step()
            } else {
                self.call(class, action, size, calls)
            };
        };
        let stretch = step.stretch();
        let overall = stretch.powf(f64::from(*count));
        if overall.log2().abs() * SIZE_CLASSES_PER_OCTAVE < 1.0 {
            return self.repeat(
                class,
                action,
                inner,
                size * stretch.max(overall),
                calls * f64::from(*count),
            );
        }
        (0..*count).try_for_each(|_| {
            size *= stretch;
            self.repeat(class, action, inner, size, calls)
        })
    }

    fn step(&mut self) -> Option<()> {
        self.steps_left
            .checked_sub(1)
            .map(|left| self.steps_left = left)
    }

    /// Counts `calls` by each item of `class`, following retirements to the body or primitive that then runs.
    fn call(&mut self, class: usize, action: &Action, size: f64, calls: f64) -> Option<()> {
        let Analysis { rules, .. } = self.analysis;
        let Class {
            rule: mut within,
            count,
            ..
        } = self.classes[class];
        let (mut callee, mut counters) = (
            rules.callee(action.callee),
            self.classes[class].counters.clone(),
        );
        let rule = loop {
            self.steps_left = self.steps_left.checked_sub(1 + counters.len() / 16)?;
            let rule = match callee {
                Callee::Rule(rule) => rule,
                Callee::Primitive(index) => {
                    self.objects += if rules.primitives[index].shape == Shape::Template {
                        0.0
                    } else {
                        count * calls
                    };
                    return Some(());
                }
            };
            if within.replace(rule).is_none_or(|caller| {
                self.analysis.component(caller) != self.analysis.component(rule)
            }) {
                counters = self
                    .analysis
                    .depths(rule)
                    .iter()
                    .map(|&depth| fixed(depth).max(1))
                    .collect();
            }
            let Some(counter) = self.analysis.counter(rule, 0) else {
                break rule;
            };
            if counters[counter.index] > 0 {
                counters[counter.index] -= 1;
                break rule;
            }
            let Some(fallback) = rules.alternatives(rule)[0].fallback else {
                return Some(());
            };
            (callee, counters[counter.index]) = (rules.callee(fallback), fixed(counter.depth));
        };

        let size_class = (size.log2() * SIZE_CLASSES_PER_OCTAVE) as i32;
        let called = *self
            .coming
            .entry((rule, counters.clone(), size_class))
            .or_insert_with(|| {
                self.classes.push(Class {
                    rule: Some(rule),
                    count: 0.0,
                    counters,
                    size,
                    weight: 1.0,
                });
                self.classes.len() - 1
            });
        self.classes[called].count += count * calls;
        self.classes[called].size = self.classes[called].size.max(size);
        self.edges.push((class, called, calls));
        Some(())
    }

    fn share(mut self, ends: &[usize]) -> Option<Sharing> {
        let running = ends[ends.len() - 1];
        for &(caller, called, calls) in self
            .edges
            .iter()
            .rev()
            .filter(|&&(_, called, _)| called < running)
        {
            self.classes[caller].weight += calls * self.classes[called].weight;
        }
        let total = self.classes[0].weight;
        if total < MIN_SHARED_WORK {
            return None;
        }
        let piece = (total / PIECES).min(MAX_PIECE);
        let names = self.analysis.rules.names.spellings.len();
        let mut sharing = Sharing {
            segment_weight: piece as u64 / 2,
            light_from: vec![0; names],
            weights: vec![1; names],
        };
        for (index, class) in self.classes[..running].iter().enumerate() {
            let Some(rule) = class.rule else { continue };
            if class.weight > piece {
                sharing.light_from[rule.index()] =
                    ends.partition_point(|&end| end <= index) as i32 + 2;
            } else {
                sharing.weights[rule.index()] =
                    sharing.weights[rule.index()].max(class.weight as u64);
            }
        }
        Some(sharing)
    }
}

fn fixed(depth: Depth) -> i32 {
    match depth {
        Depth::Fixed(depth) => depth,
        Depth::Global => unreachable!("depth-first mode takes no census"),
    }
}
