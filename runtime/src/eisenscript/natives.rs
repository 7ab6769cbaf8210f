//! The natives that EisenScript's bytecode calls.

use polyvm_vm::{Call, Color, Fault, HostObject, Native, native};
use smallvec::SmallVec;

use super::{Cut, State};
use crate::World;

#[inline]
fn state<'a>(call: &'a mut Call<'_>) -> Result<&'a mut State, Fault> {
    Ok(call.host::<World>()?.state())
}

pub static DRAW_REAL: Native = native!(
    "draw_real",
    "A number from 0 to 1, from the geometry stream.",
    |call| -> f64 { state(call)?.settings.random.geometry_real() }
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
        (*settings
            .initial_seed
            .get_or_insert_with(|| settings.random.geometry_next()))
        .into()
    }
);

pub static SET: Native = native!(
    "set",
    "Makes one of the plan's changes to the settings.",
    |call, change: i64| {
        let State { plan, settings, .. } = state(call)?;
        settings.apply(&plan.changes[change as usize]);
    }
);

pub static CLAIM: Native = native!(
    "claim",
    "Whether the next piece of work is this thread's.",
    |call, weight: i64| -> bool {
        if state(call)?.share.is_full() {
            call.flush()?;
            state(call)?.share.next_segment()?;
        }
        state(call)?.share.claim(weight as u64)
    }
);

pub static CUT_BY_OBJECTS: Native = native!(
    "cut_by_objects",
    "Notes that `maxobjects` ended the run.",
    |call, limit: i64| {
        state(call)?.cut = Some(Cut::Objects(limit));
    }
);

pub static CUT_BY_DEPTH: Native = native!(
    "cut_by_depth",
    "Notes that the default `maxdepth` did.",
    |call, limit: i64| {
        state(call)?.cut = Some(Cut::DefaultDepth(limit));
    }
);

/// The depth counters of a cycle of rules that has too many for registers: those that are set, in order.
#[derive(Clone, Default)]
struct Counters(SmallVec<[(u32, u32); 8]>);

impl Counters {
    fn find(&self, index: i64) -> Result<usize, usize> {
        self.0
            .binary_search_by_key(&(index as u32), |&(index, _)| index)
    }
}

impl HostObject for Counters {
    fn weight(&self) -> usize {
        size_of_val(&*self.0)
    }
}

pub static GET_COUNTER: Native = native!(
    "get_counter",
    "One depth counter, or 0.",
    |_, counters: Option<&Counters>, index: i64| -> i64 {
        counters
            .and_then(|counters| Some(counters.0[counters.find(index).ok()?].1))
            .unwrap_or(0)
            .into()
    }
);

pub static WITH_COUNTER: Native = native! {
    "with_counter",
    "A copy of the depth counters with one changed.",
    |_, counters: Option<&Counters>, index: i64, value: i64| -> Counters {
        let mut counters = counters.cloned().unwrap_or_default();
        match counters.find(index) {
            Ok(at) => counters.0[at].1 = value as u32,
            Err(at) => counters.0.insert(at, (index as u32, value as u32)),
        }
        counters
    }
};
