//! `rand(p, q)`: counter-based random numbers.
//!
//! A draw is a hash of where it happens, so it takes nothing from the streams that choose rules and
//! colours, and is the same in any order of running and on any thread. Where it happens is:
//!
//! - the *path* of the item, which is a hash of its caller's path and of its place;
//! - the *place*, which is how many calls the item has made so far;
//! - the *site*, which tells apart the `rand`s of one rule. None runs twice between two calls.

use polyvm_vm::{Native, native};

use super::natives::state;

/// The increment of SplitMix64, whose outputs are those of [`child_path`] for successive places.
const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// The path of the call at `place` among those of the item that has the path `parent`.
#[inline]
pub fn child_path(parent: i64, place: i64) -> i64 {
    let step = GOLDEN_GAMMA.wrapping_mul(place.wrapping_add(1).cast_unsigned());
    let mut bits = parent.cast_unsigned().wrapping_add(step);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31).cast_signed()
}

/// The path of the start rule. `run` tells apart the inputs of a REPL that share one seed.
pub fn first_path(seed: u32, run: i64) -> i64 {
    child_path(child_path(0, seed.into()), run)
}

/// A number from `p` up to `q`.
#[inline]
pub fn rand(path: i64, place: i64, site: i64, p: f64, q: f64) -> f64 {
    // Places count upwards from 0, so a negative one is not that of any call.
    let bits = child_path(child_path(path, !site), place).cast_unsigned();
    let share = (bits >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64 * (f64::EPSILON / 2.0);
    p + (q - p) * share
}

pub static FIRST_PATH: Native = native! {
    "first_path",
    "The path of the start rule, from the seed.",
    |call| -> i64 { state(call)?.settings.random.next_first_path() }
};

pub static CHILD_PATH: Native = native! {
    "child_path",
    "The path of one of an item's calls.",
    |_, parent: i64, place: i64| -> i64 { child_path(parent, place) }
};

pub static RAND: Native = native! {
    "rand",
    "A number from p up to q, which depends only on where it is drawn.",
    |_, path: i64, place: i64, site: i64, p: f64, q: f64| -> f64 { rand(path, place, site, p, q) }
};
