//! The natives that EisenScript's bytecode calls.

use polyvm_vm::{Call, Color, Fault, HostObject, Native, native};
use smallvec::SmallVec;

use super::{Cutoff, State};
use crate::World;
use crate::random::to_real;

#[inline]
pub(super) fn state<'a>(call: &'a mut Call<'_>) -> Result<&'a mut State, Fault> {
    Ok(call.host::<World>()?.state())
}

pub static DRAW_REAL: Native = native!(
    "draw_real",
    "A number from 0 to 1, from the geometry stream.",
    |call| -> f64 { state(call)?.settings.random.geometry_real() }
);

pub static TO_REAL: Native = native!(
    "to_real",
    "The number from 0 to 1 that the result of `Draw` stands for.",
    |_, bits: i64| -> f64 { to_real(bits as u32) }
);

pub static DRAW_SEED: Native = native!(
    "draw_seed",
    "The geometry stream's next output.",
    |call| -> i64 { state(call)?.settings.random.geometry_next().into() }
);

pub static END_DRAWS: Native = native!(
    "end_draws",
    "Takes back what `Draw` has not used.",
    |call| {
        let unused = call.discard_draws();
        state(call)?.settings.random.rewind_geometry(unused);
    }
);

pub static DRAW_COLOR: Native = native!("draw_color", "A colour from the pool.", |call| -> Color {
    let settings = &mut state(call)?.settings;
    settings.pool.draw(&mut settings.random)
});

pub static RESEED: Native = native!("reseed", "Restarts both streams.", |call, seed: i64| {
    state(call)?.settings.random.reseed(seed as u32);
});

pub static INITIAL_SEED: Native = native!(
    "initial_seed",
    "The seed of `set seed initial`, drawn once.",
    |call| -> i64 {
        let settings = &mut state(call)?.settings;
        let draw = || settings.random.geometry_next();
        i64::from(*settings.initial_seed.get_or_insert_with(draw))
    }
);

pub static SET: Native = native!(
    "set",
    "Makes one of the plan's changes to the settings.",
    |call, change: i64| {
        let state = state(call)?;
        state.settings.apply(&state.tables.changes[change as usize]);
    }
);

pub static SET_COMPUTED: Native = native!(
    "set_computed",
    "Makes a change to the settings from the values of its expressions.",
    |call, change: i64, values: Vec<f64>| {
        let state = state(call)?;
        let change = state.tables.computed_changes[change as usize](&values)?;
        state.settings.apply(&change);
    }
);

pub static CLAIM: Native = native!(
    "claim",
    "Whether the next piece of work is this thread's.",
    |call, weight: i64| -> bool {
        if state(call)?.writer.is_segment_full() {
            // The records that the VM still holds belong to the segment that is ending.
            call.flush()?;
            state(call)?.writer.next_segment()?;
        }
        state(call)?.writer.claim(weight as u64)
    }
);

pub static CUT_BY_OBJECTS: Native = native!(
    "cut_by_objects",
    "Notes that `maxobjects` ended the run.",
    |call, limit: i64| {
        state(call)?.cut = Some(Cutoff::Objects(limit));
    }
);

pub static CUT_BY_DEPTH: Native = native!(
    "cut_by_depth",
    "Notes that the default `maxdepth` did.",
    |call, limit: i64| {
        state(call)?.cut = Some(Cutoff::DefaultDepth(limit));
    }
);

/// The depth counters of a cycle of rules that has too many to keep in registers. It is a sparse
/// array: pairs of index and value, sorted by index.
#[derive(Clone, Default)]
struct DepthCounters(SmallVec<[(u32, u32); 8]>);

impl DepthCounters {
    fn get(&self, index: i64) -> Option<u32> {
        let at = self.find(index).ok()?;
        Some(self.0[at].1)
    }

    /// The position of the counter `index`, or else the position at which to insert it.
    fn find(&self, index: i64) -> Result<usize, usize> {
        self.0
            .binary_search_by_key(&(index as u32), |&(index, _)| index)
    }
}

impl HostObject for DepthCounters {
    fn external_bytes(&self) -> usize {
        size_of_val(&*self.0)
    }
}

pub static GET_COUNTER: Native = native!(
    "get_counter",
    "One depth counter, or 0.",
    |_, counters: Option<&DepthCounters>, index: i64| -> i64 {
        let value = counters.and_then(|counters| counters.get(index));
        i64::from(value.unwrap_or(0))
    }
);

pub static WITH_COUNTER: Native = native! {
    "with_counter",
    "A copy of the depth counters with one changed.",
    |_, counters: Option<&DepthCounters>, index: i64, value: i64| -> DepthCounters {
        let mut counters = counters.cloned().unwrap_or_default();
        match counters.find(index) {
            Ok(at) => counters.0[at].1 = value as u32,
            Err(at) => counters.0.insert(at, (index as u32, value as u32)),
        }
        counters
    }
};
