//! The natives that Zomic's bytecode calls.
//!
//! The fast form of a program does its own arithmetic, and needs only the first four. It passes
//! each golden number as two integers, so that x is `x0` + `x1`·φ. The exact form keeps big numbers
//! in its registers, and uses the natives whose names start with `BIG`.

use polyvm_vm::{Call, Fault, HostObject, Native, native};

use super::{BigGolden, Orientation, SmallGolden, State, StrutTag, Turtle};
use crate::World;

/// The most bits in either part of a number. φ to the power 1,000,000 is within it.
const MAX_BITS: u64 = 1 << 20;

impl HostObject for BigGolden {
    fn external_bytes(&self) -> usize {
        self.heap_bytes()
    }
}

#[inline]
fn state<'a>(call: &'a mut Call<'_>) -> Result<&'a mut State, Fault> {
    Ok(call.host::<World>()?.state())
}

/// A turtle, from the values that the program holds in its registers.
fn turtle(
    location: [BigGolden; 3],
    scale: BigGolden,
    orientation: i64,
    is_building: bool,
) -> Result<Turtle, Fault> {
    Ok(Turtle {
        location,
        scale,
        orientation: Orientation::from_index(orientation).ok_or(Fault::WrongType)?,
        is_building,
    })
}

pub static STRUT: Native = native! {
    "strut",
    "Builds a strut from a point, by an offset.",
    |call, x0: i64, x1: i64, y0: i64, y1: i64, z0: i64, z1: i64, u0: i64, u1: i64, v0: i64, v1: i64,
     w0: i64, w1: i64, tag: i64| {
        let from = [x0, x1, y0, y1, z0, z1];
        let mut to = [u0, u1, v0, v1, w0, w1];
        for (end, start) in to.iter_mut().zip(from) {
            *end = end.checked_add(start).ok_or(Fault::Overflow)?;
        }

        let (state, services) = call.host::<World>()?.state_and_services::<State>();
        let added = state.model.add(from, to, StrutTag(tag as u32));
        if added > 0 {
            services.progress.advance(added as u64);
        }
    }
};

pub static IS_FIRST_VISIT: Native = native! {
    "is_first_visit",
    "Whether a statement has yet to run from this state.",
    |call, statement: i64, x0: i64, x1: i64, y0: i64, y1: i64, z0: i64, z1: i64, s0: i64, s1: i64,
     orientation: i64, is_building: i64| -> bool {
        let visit = [
            statement,
            x0,
            x1,
            y0,
            y1,
            z0,
            z1,
            s0,
            s1,
            orientation,
            is_building,
        ];
        state(call)?.visits.add_fast(visit)
    }
};

pub static LABEL: Native = native! {
    "label",
    "Records the location under a name.",
    |call, name: &str, x0: i64, x1: i64, y0: i64, y1: i64, z0: i64, z1: i64| {
        let location = [(x0, x1), (y0, y1), (z0, z1)].map(|(a, b)| SmallGolden::new(a, b).into());
        state(call)?.labels.insert(name.to_owned(), location);
    }
};

pub static FINISH: Native = native! {
    "finish",
    "Records the final state.",
    |call, x0: i64, x1: i64, y0: i64, y1: i64, z0: i64, z1: i64, s0: i64, s1: i64, orientation: i64,
     is_building: bool| {
        let big = |a, b| BigGolden::from(SmallGolden::new(a, b));
        let location = [big(x0, x1), big(y0, y1), big(z0, z1)];
        state(call)?.turtle = turtle(location, big(s0, s1), orientation, is_building)?;
    }
};

pub static BIG_START: Native = native! {
    "big_start",
    "The starting x, y, z or scale, by index.",
    |call, which: i64| -> BigGolden {
        let turtle = &state(call)?.turtle;
        turtle
            .location
            .get(which as usize)
            .unwrap_or(&turtle.scale)
            .clone()
    }
};

pub static BIG_SCALED: Native = native! {
    "big_scaled",
    "x · φ^power · (a + bφ)",
    |_, x: &BigGolden, power: i64, a: i64, b: i64| -> BigGolden {
        let product = x.clone() * SmallGolden::new(a, b).into();
        if product.is_zero() {
            product
        } else {
            // The parts of φⁿ grow by 0.695 bits for each step of n, in either direction.
            let bits = product.bits() + power.unsigned_abs() * 7 / 10;
            if bits > MAX_BITS {
                let message =
                    format!("this size is past the limit of {MAX_BITS} bits for an exact number");
                return Err(message.into());
            }
            product * BigGolden::power(power as i32)
        }
    }
};

pub static BIG_STEP: Native = native! {
    "big_step",
    "x + length · (a + bφ)",
    |_, x: &BigGolden, length: &BigGolden, a: i64, b: i64| -> BigGolden {
        x.clone() + length.clone() * SmallGolden::new(a, b).into()
    }
};

pub static BIG_STRUT: Native = native! {
    "big_strut",
    "Builds a strut between two points.",
    |call, x0: &BigGolden, y0: &BigGolden, z0: &BigGolden,
     x1: &BigGolden, y1: &BigGolden, z1: &BigGolden, tag: i64| {
        let from = [x0, y0, z0].map(BigGolden::clone);
        let to = [x1, y1, z1].map(BigGolden::clone);
        state(call)?
            .model
            .add_wide(from, to, StrutTag(tag as u32));
    }
};

pub static BIG_IS_FIRST_VISIT: Native = native! {
    "big_is_first_visit",
    "Whether a statement has yet to run from this state.",
    |call, statement: i64, x: &BigGolden, y: &BigGolden, z: &BigGolden, scale: &BigGolden,
     orientation: i64, is_building: i64| -> bool {
        let context = [statement, orientation, is_building];
        let numbers = [x, y, z, scale].map(BigGolden::clone);
        state(call)?.visits.add_exact(context, numbers)
    }
};

pub static BIG_LABEL: Native = native! {
    "big_label",
    "Records the location under a name.",
    |call, name: &str, x: &BigGolden, y: &BigGolden, z: &BigGolden| {
        let location = [x, y, z].map(BigGolden::clone);
        state(call)?.labels.insert(name.to_owned(), location);
    }
};

pub static BIG_FINISH: Native = native! {
    "big_finish",
    "Records the final state.",
    |call, x: &BigGolden, y: &BigGolden, z: &BigGolden, scale: &BigGolden,
     orientation: i64, is_building: bool| {
        let location = [x, y, z].map(BigGolden::clone);
        state(call)?.turtle = turtle(location, scale.clone(), orientation, is_building)?;
    }
};
