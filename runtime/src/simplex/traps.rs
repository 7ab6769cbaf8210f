//! The calls that are valid, but seldom make what their author meant.
//!
//! The compiler tests a call whose arguments are literals. For any other it emits a call of
//! [`CHECK_TRAP`], which applies the same test as the program runs. Neither changes a result.

use polyvm_vm::{Fault, Native, Span, native};

use super::State;
use crate::World;
use crate::solid::Body;
use crate::text::{counted, general};

/// With fewer sides than this, nobody would take a part for round.
const MIN_ROUND_SIDES: i32 = 8;

/// The most degrees by which one layer of a twist may turn from the last. At this much, the facets
/// of a square bar already change its volume by a twelfth.
const MAX_LAYER_TWIST: f64 = 15.0;

/// The degrees for each layer that a warning suggests, at which a twist looks smooth.
const SMOOTH_LAYER_TWIST: f64 = 3.0;

/// A smaller number is as likely to be a radius as a count of facets.
const MIN_FACET_COUNT: f64 = 12.0;

/// Each is tested on three numbers from its call, of which those that it lacks are 0.
#[derive(Clone, Copy)]
pub enum Trap {
    /// A radius so small that the default gives it few sides. It takes two radii and the facets.
    FewSides,
    /// `cylinder(height, radius, facets)`, which is a cone. It takes those three.
    FacetsAsRadius,
    /// A twisted extrusion with too few layers. It takes the steps and the twist.
    CoarseTwist,
}

/// What the user is told of a trap.
pub struct Warning {
    pub message: String,
    pub help: String,
}

impl Trap {
    const ALL: [Self; 3] = [Self::FewSides, Self::FacetsAsRadius, Self::CoarseTwist];

    /// The warning for a call with these numbers, if it falls into the trap.
    pub fn test(self, [a, b, c]: [f64; 3]) -> Option<Warning> {
        match self {
            Self::FewSides => few_sides(a.max(b), c),
            Self::FacetsAsRadius => facets_as_radius(a, b, c),
            Self::CoarseTwist => coarse_twist(a, b),
        }
    }
}

fn few_sides(radius: f64, facets: f64) -> Option<Warning> {
    let sides = (facets == 0.0 && radius > 0.0).then(|| Body::default_facets(radius))?;
    (sides < MIN_ROUND_SIDES).then(|| Warning {
        message: format!(
            "with a radius of {} this has only {sides} sides, so it is not round",
            general(radius)
        ),
        help: "give a number of facets, as in `cylinder(h, r, r, 16)` or `circle(r, 16)`, \
               or run with `--detail 16`"
            .to_owned(),
    })
}

fn facets_as_radius(height: f64, low: f64, high: f64) -> Option<Warning> {
    // A customary count is suspect in a cone that flares widely, and any in one that is all flare.
    let is_customary = [8.0, 12.0, 50.0].iter().any(|unit| high % unit == 0.0);
    let flares_widely = high >= 4.0 * low || high - low >= 4.0 * height;
    let is_suspect = high >= 8.0 * low || (is_customary && flares_widely);

    (is_suspect && low > 0.0 && high >= MIN_FACET_COUNT).then(|| {
        let [height, low, high] = [height, low, high].map(general);
        Warning {
            message: format!(
                "this is a cone with a top radius of {high}, not a cylinder with {high} facets"
            ),
            help: format!(
                "for facets, write `cylinder({height}, {low}, {low}, {high})`; \
                 for a cone, write the radius as `{high}.0`"
            ),
        }
    })
}

fn coarse_twist(steps: f64, twist: f64) -> Option<Warning> {
    let is_coarse = twist.abs() > MAX_LAYER_TWIST * (steps + 1.0);
    (is_coarse && steps >= 0.0 && twist.is_finite()).then(|| Warning {
        message: format!(
            "a twist of {} degrees in {} is too coarse, so the solid is pinched between its layers",
            general(twist),
            counted(steps as u64, "step")
        ),
        help: format!(
            "about {} steps would make it smooth",
            general((twist.abs() / SMOOTH_LAYER_TWIST).ceil())
        ),
    })
}

/// Tests the call that spans from `start` to `end`. Each call is warned of only once in a run.
pub static CHECK_TRAP: Native = native! {
    "check_trap",
    "Warns if a call falls into a trap.",
    |call, start: i64, end: i64, trap: i64, a: f64, b: f64, c: f64| {
        let warnings = &mut call.host::<World>()?.state::<State>().warnings;
        let span = Span { start: start as u32, end: end as u32 };
        let trap = Trap::ALL.get(trap as usize).ok_or(Fault::WrongType)?;
        if !warnings.contains_key(&span)
            && let Some(warning) = trap.test([a, b, c])
        {
            warnings.insert(span, warning);
        }
    }
};
