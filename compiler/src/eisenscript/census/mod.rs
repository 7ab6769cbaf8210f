//! The census: an abstract interpretation that counts each generation of a script without running
//! it.
//!
//! Structure Synth runs breadth first, so its memory grows with the width of the tree. Ordinary
//! depth-first calls need only its depth, and can be shared among threads. A script that draws no
//! random numbers and has no `set` in a rule builds the same instances in either order, with one
//! exception: `maxobjects` and `maxdepth` end the run between two generations. The census finds
//! which two, so that depth-first code can stop at the same place.
//!
//! It is cheap because it does not follow single *items*, the calls that wait to run. All the items
//! of a generation that run the same rule with the same depth counters behave alike, so they are
//! counted as one *class*. For example:
//!
//! ```text
//! set maxobjects 20
//! t
//! rule t { box  { x 1 } t  { y 1 } t }
//!
//! generation   classes   instances so far   calls made
//! 1            start     0                  1
//! 2            1 × t     0                  3
//! 3            2 × t     1                  6
//! 4            4 × t     3                  12
//! 5            8 × t     7                  24, which is at least `maxobjects`
//! ```
//!
//! So generation 5 is the last, and the model has 7 instances.
//!
//! Under `minsize`, items of about the same size form a class, which takes the largest of their
//! sizes. Under either size limit the counts are therefore only upper bounds. That is enough if the
//! script ends before they reach a limit. Otherwise the script is left to the queue.
//!
//! Items with different arguments are in different classes, but only the arguments that `slice.rs`
//! finds to matter count. A condition whose value is not known, as with `rand`, counts both its
//! blocks, which gives upper bounds too.
//!
//! Summing the counts back up the tree gives the work beneath each class, from which the census
//! also plans how threads share the run.

mod bodies;
mod slice;

use std::ops::Range;

use hashbrown::HashMap;
use polyvm_runtime::eisenscript::Cutoff;
use smallvec::SmallVec;

use self::slice::{Precision, Slice};
use super::analysis::Analysis;
use super::ast::{Name, Repeat, actions};
use super::name_map::NameMap;
use super::rules::Callee;

/// Direct calls take a stack frame for each generation. Deeper scripts are left to the queue, which
/// needs no stack.
const MAX_GENERATIONS: usize = 20_000;

/// The same for a script that computes expressions, whose stack frames may be far larger.
const MAX_COMPUTING_GENERATIONS: usize = 2_000;

/// The fuel that bounds the census's own time. Following one call of one class burns a unit, and a
/// script that uses it all is left to the queue.
const BASE_FUEL: usize = 400_000;

/// Further fuel for each name, so that a script is not refused merely for being long.
const FUEL_PER_NAME: usize = 32;

/// This many similarity transforms in single precision, one after another, still keep angles to
/// within half a percent.
const MAX_SIMILAR_STEPS: u64 = 10_000;

/// Less work than this, in items, is over before a second thread has started.
const MIN_SHARED_WORK: f64 = 50_000.0;

/// How many pieces to cut the work into: enough that threads finish together, and few enough that
/// claiming them costs nothing.
const TARGET_PIECES: f64 = 64.0;

/// The most work in one piece, in items. A very large run gets more pieces, so that no thread is
/// left with a long one at the end.
const MAX_PIECE_WEIGHT: f64 = 1_000_000.0;

/// What the lowering needs to know to run a script depth first.
pub(super) struct Census {
    /// The last generation, if the bytecode must stop there. The start rule is generation 1.
    pub last_generation: Option<i32>,
    /// The limit to tell the user of, if one cuts the model short.
    pub cut: Option<Cutoff>,
    /// The number of instances, if it is known exactly.
    pub instances: Option<u64>,
    /// How many rules and primitives run in all, at most.
    pub items: f64,
    /// By name: how often the rule's body runs, at most.
    pub runs: NameMap<f64>,
    /// Whether a size limit is set and the frame of every rule is a cube. The size of each call
    /// then follows from the size of its caller.
    pub frames_are_cubes: bool,
    /// `None` if the run is too short to share among threads.
    pub sharing: Option<WorkSharing>,
}

/// How threads share a run. The runtime's `stream.rs` describes the protocol.
///
/// The *weight* of an item is the work in it and all beneath it, counted in items. A *light* item
/// is small enough for one thread to claim whole. Every thread runs the others.
pub(super) struct WorkSharing {
    /// The weight of the work that a thread takes at a time.
    pub segment_weight: u64,
    /// By name: the generation from which every item of the rule is light, or 0 if all are.
    pub light_from: NameMap<i32>,
    /// By name: the greatest weight of a light item of the rule.
    pub weights: NameMap<u64>,
}

/// How many more times each definition of a cycle may run.
type RemainingDepths = SmallVec<[i32; 4]>;

/// The values of a rule's parameters, and of any indices after them. Those that the census does not
/// follow are unknown.
type Variables = SmallVec<[f64; 2]>;

/// Items of one generation that run the same body with the same counters and arguments, and are
/// about the same size.
struct ItemClass {
    /// `None` for the start rule.
    rule: Option<Name>,
    /// How many items there are. It is a float because it can grow exponentially.
    count: f64,
    counters: RemainingDepths,
    arguments: Variables,
    /// An upper bound on the length of the diagonal of an item's frame.
    size: f64,
    /// The weight of one item. Until `plan_sharing`, it covers only the item and its own calls.
    weight: f64,
}

/// What the items of a class have in common.
#[derive(PartialEq, Eq, Hash)]
struct ClassKey {
    rule: Name,
    counters: RemainingDepths,
    /// The bits of each.
    arguments: SmallVec<[u64; 2]>,
    size_class: i32,
}

/// Says that each item of the class `caller` makes `calls` items of the class `callee`.
struct ClassEdge {
    caller: usize,
    callee: usize,
    calls: f64,
}

/// How a run ends.
struct Ending {
    /// The instances that have been drawn by then.
    objects: f64,
    /// The limit that ends it, unless it runs out of calls.
    cut: Option<Cutoff>,
}

/// A census in progress. Its methods return `None` to give up and leave the script to the queue.
struct CensusTaker<'a> {
    analysis: &'a Analysis<'a>,
    slice: &'a Slice,
    /// Whether the counts are exact, and not only upper bounds.
    is_exact: bool,
    /// Every class so far, generation after generation.
    classes: Vec<ItemClass>,
    /// For each generation that runs, the index in `classes` at which it ends.
    generation_ends: Vec<usize>,
    edges: Vec<ClassEdge>,
    /// The index in `classes` of each class of the next generation.
    next_classes: HashMap<ClassKey, usize>,
    /// How many calls the current generation has made, of rules and primitives alike.
    pending: f64,
    /// The instances so far, including those that the next generation would draw.
    objects: f64,
    fuel: usize,
}

/// Takes the census of a script. Returns `None` if the script must use the queue.
pub(super) fn take(analysis: &Analysis<'_>) -> Option<Census> {
    let features = &analysis.features;
    if features.draws || features.sets_in_rules || analysis.is_depth_first {
        return None;
    }

    let precise = take_with(analysis, Precision::Full);
    if precise.is_some() || !features.computes {
        return precise;
    }
    take_with(analysis, Precision::Least)
}

fn take_with(analysis: &Analysis<'_>, precision: Precision) -> Option<Census> {
    let limits = &analysis.limits;
    let slice = Slice::new(analysis, precision);
    let mut taker = CensusTaker::new(analysis, &slice);
    let Ending { objects, cut } = taker.count_generations()?;
    let generations = taker.generation_ends.len();

    // Upper bounds cannot tell in which generation a limit is really reached.
    let is_exact = taker.is_exact;
    if !is_exact && cut.is_some() {
        return None;
    }

    // Reaching a `maxdepth` that the script has set itself deserves no note.
    let deserves_note =
        |cut: &Cutoff| matches!(cut, Cutoff::Objects(_)) || limits.max_depth.is_none();
    let runs = taker.runs_by_rule();
    Some(Census {
        last_generation: cut.map(|_| generations as i32),
        cut: cut.filter(deserves_note),
        instances: is_exact.then_some(objects as u64),
        items: objects
            + analysis
                .reachable
                .iter()
                .map(|&name| runs[name])
                .sum::<f64>(),
        runs,
        frames_are_cubes: limits.limits_size() && frames_are_cubes(analysis, generations as u64),
        sharing: taker.plan_sharing(),
    })
}

/// Whether every call of a rule keeps angles, even with the rounding of so many generations.
fn frames_are_cubes(analysis: &Analysis<'_>, generations: u64) -> bool {
    analysis.bodies().flat_map(actions).all(|action| {
        if let Some(Callee::Primitive(_)) = analysis.rules.lookup(action.callee.name) {
            return true;
        }
        let counts = action.loops.iter().map(Repeat::max_count);
        let steps = counts.fold(0, u64::saturating_add);
        steps.saturating_mul(generations) <= MAX_SIMILAR_STEPS
            && action
                .loops
                .iter()
                .all(|repeat| repeat.list.is_similarity())
    })
}

impl<'a> CensusTaker<'a> {
    fn new(analysis: &'a Analysis<'a>, slice: &'a Slice) -> Self {
        let start = ItemClass {
            rule: None,
            count: 1.0,
            counters: RemainingDepths::new(),
            arguments: Variables::new(),
            // The diagonal of the unit cube.
            size: 3f64.sqrt(),
            weight: 1.0,
        };
        Self {
            analysis,
            slice,
            is_exact: !analysis.limits.limits_size(),
            classes: vec![start],
            generation_ends: vec![1],
            edges: Vec::new(),
            next_classes: HashMap::new(),
            pending: 0.0,
            objects: 0.0,
            fuel: BASE_FUEL + FUEL_PER_NAME * analysis.rules.names.len(),
        }
    }

    /// Counts one generation after another, and after each makes the tests that Structure Synth
    /// makes.
    fn count_generations(&mut self) -> Option<Ending> {
        let limits = self.analysis.limits;
        let max_objects = f64::from(limits.max_objects);
        let max_depth = i64::from(limits.generations());

        let max_generations = if self.analysis.features.computes {
            MAX_COMPUTING_GENERATIONS
        } else {
            MAX_GENERATIONS
        };

        let mut current: Range<usize> = 0..1;
        loop {
            let generation = self.generation_ends.len();
            // The primitives that this generation calls are drawn only if the next one runs.
            let objects = self.objects;

            self.next_classes.clear();
            self.pending = 0.0;
            for class in current.clone() {
                self.count_body(class)?;
            }

            let ending = |cut| Some(Ending { objects, cut });
            if self.pending == 0.0 {
                return ending(None);
            }
            if generation as i64 >= max_depth {
                return ending(Some(Cutoff::DefaultDepth(max_depth)));
            }
            if objects >= max_objects || self.pending >= max_objects {
                return ending(Some(Cutoff::Objects(limits.max_objects.into())));
            }
            if generation == max_generations {
                return None;
            }

            current = current.end..self.classes.len();
            self.generation_ends.push(current.end);
        }
    }

    /// The classes that run. Any others were called by the last generation.
    fn running_classes(&self) -> &[ItemClass] {
        let end = self.generation_ends[self.generation_ends.len() - 1];
        &self.classes[..end]
    }

    fn runs_by_rule(&self) -> NameMap<f64> {
        let mut runs = NameMap::filled_with(0.0);
        for class in self.running_classes() {
            if let Some(rule) = class.rule {
                runs[rule] += class.count;
            }
        }
        runs
    }

    /// Divides the run into pieces for threads. Returns `None` if it is too short to be worth it.
    fn plan_sharing(mut self) -> Option<WorkSharing> {
        // Edges are in order of generation, so in reverse each callee's weight is already final.
        let running = self.running_classes().len();
        for edge in self.edges.iter().rev() {
            if edge.callee < running {
                self.classes[edge.caller].weight += edge.calls * self.classes[edge.callee].weight;
            }
        }

        let total_weight = self.classes[0].weight;
        if total_weight < MIN_SHARED_WORK {
            return None;
        }

        let piece_weight = (total_weight / TARGET_PIECES).min(MAX_PIECE_WEIGHT);
        let mut light_from = NameMap::filled_with(0);
        let mut weights = NameMap::filled_with(1);
        for (index, class) in self.running_classes().iter().enumerate() {
            let Some(rule) = class.rule else { continue };
            if class.weight > piece_weight {
                let generation = self.generation_ends.partition_point(|&end| end <= index) + 1;
                light_from[rule] = generation as i32 + 1;
            } else {
                weights[rule] = weights[rule].max(class.weight as u64);
            }
        }

        Some(WorkSharing {
            // A segment ends only after it has reached this weight, so it is usually heavier.
            segment_weight: piece_weight as u64 / 2,
            light_from,
            weights,
        })
    }
}
