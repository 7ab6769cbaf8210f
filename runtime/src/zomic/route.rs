//! Finds the fewest Zometool struts that lead from the turtle to a point.
//!
//! There are 680 real struts, counting each direction. Their offsets go in a hash table, so one
//! look-up finds a route of one strut. For a route of two, each strut is tried as the first and the
//! rest of the way is looked up. For three, each pair is.

use std::fmt;

use hashbrown::HashMap;

use super::axes::{Axis, AxisColor};
use super::catalogue::{CATALOGUE_SIZES, catalogue_name};
use super::golden::{BigGolden, Ratio, SmallGolden};
use super::model::Point;
use super::orientation::Vector;
use super::turtle::Turtle;

/// No number in a route may have a part of this size, so that sums of a few cannot overflow.
const MAX_PART: i64 = 1 << 24;

/// How many times its length a green strut costs, since most builders have few.
const GREEN_COST: f64 = 3.0;

/// The cost of two struts that run along one line in opposite directions, and so cannot both be
/// built. It is more than that of any route without such a pair.
const DOUBLING_BACK_COST: f64 = 1e12;

/// Statements that lead somewhere.
pub struct Route {
    /// All on one line.
    pub statements: String,
    /// What the user should know of them, such as that they are not real struts.
    pub note: Option<&'static str>,
}

/// A strut statement, and its effect from the turtle's present state.
#[derive(Clone, Copy)]
struct Step {
    size: i32,
    number: SmallGolden,
    is_half: bool,
    axis: Axis,
    /// Doubled, as coordinates are.
    offset: Vector,
}

impl Step {
    fn cost(&self) -> f64 {
        let squares = self.offset.iter().map(|part| part.to_f64().powi(2));
        let length = squares.sum::<f64>().sqrt();
        match self.axis.color {
            AxisColor::Green => GREEN_COST * length,
            _ => length,
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.size {
            3 => f.write_str("short ")?,
            4 => f.write_str("medium ")?,
            5 => f.write_str("long ")?,
            size => write!(f, "size {size} ")?,
        }
        if self.number != SmallGolden::ONE {
            write!(f, "{} {} ", self.number.a, self.number.b)?;
        }
        let half = if self.is_half { "half " } else { "" };
        write!(f, "{half}{}", self.axis)
    }
}

impl Turtle {
    /// The fewest real struts, up to three, that lead to `target`. Where there are none, other
    /// struts will do, and the route has a note.
    pub fn route_to(&self, target: &Point) -> Option<Route> {
        if self.location == *target {
            return Some(Route {
                statements: "{ }".to_owned(),
                note: Some("the turtle is there already"),
            });
        }
        let bounded = |number: BigGolden| {
            let small = number.to_small()?;
            let largest = small.a.unsigned_abs().max(small.b.unsigned_abs());
            (largest < MAX_PART.unsigned_abs()).then_some(small)
        };
        let [x, y, z] =
            [0, 1, 2].map(|axis| bounded(target[axis].clone() - self.location[axis].clone()));
        let offset = [x?, y?, z?];
        let scale = bounded(self.scale.clone()).filter(|&scale| scale != SmallGolden::ZERO)?;

        let route = |steps: Vec<Step>, note| {
            let statements: Vec<_> = steps.iter().map(Step::to_string).collect();
            Route {
                statements: statements.join(" "),
                note,
            }
        };
        // Sizes can make up for the scale only if that is a power of φ.
        if let Some(power) = power_of_phi(scale)
            && let Some(steps) = shortest(&self.catalogue_steps(scale, -power), offset)
        {
            return Some(route(steps, None));
        }
        if let Some(step) = self.single_step(scale, offset) {
            let note = "this strut leads there, but Zometool does not make it";
            return Some(route(vec![step], Some(note)));
        }
        let steps = shortest(&self.catalogue_steps(scale, 0), offset)?;
        let note = "these struts are real ones only at a scale of 1";
        Some(route(steps, Some(note)))
    }

    /// A statement for each strut of the catalogue in each direction, with `size_shift` added to
    /// its size.
    fn catalogue_steps(&self, scale: SmallGolden, size_shift: i32) -> Vec<Step> {
        let mut steps = Vec::new();
        for color in AxisColor::ALL {
            for (size, denominator) in CATALOGUE_SIZES.flat_map(|size| [(size, 1), (size, 2)]) {
                let factor = Ratio {
                    numerator: BigGolden::power(size),
                    denominator,
                };
                if catalogue_name(color, &factor).is_none() {
                    continue;
                }
                let size = size + size_shift;
                let power = SmallGolden::power(size).expect("the scale is bounded");
                let length = scale * power * SmallGolden::new(2 / denominator, 0);
                steps.extend(color.signed_axes().map(|axis| {
                    Step {
                        size,
                        number: SmallGolden::ONE,
                        is_half: denominator == 2,
                        axis,
                        offset: self
                            .orientation
                            .apply(axis.vector)
                            .map(|part| part * length),
                    }
                }));
            }
        }
        steps
    }

    /// The one strut, of any colour and length, whose offset is `offset`.
    fn single_step(&self, scale: SmallGolden, offset: Vector) -> Option<Step> {
        for axis in AxisColor::ALL.into_iter().flat_map(AxisColor::signed_axes) {
            let has_half = matches!(axis.color, AxisColor::Blue | AxisColor::Green);
            for is_half in [false, has_half] {
                let doubling = if is_half {
                    1
                } else {
                    2 / axis.color.denominator()
                };
                let length = scale * SmallGolden::new(doubling, 0);
                let unit = self
                    .orientation
                    .apply(axis.vector)
                    .map(|part| part * length);
                let along = (0..3).find(|&part| unit[part] != SmallGolden::ZERO)?;
                if let Some(number) = offset[along].checked_div(unit[along])
                    && number.to_f64() > 0.0
                    && unit.map(|part| part.checked_mul(number)) == offset.map(Some)
                    && i32::try_from(number.a).and(i32::try_from(number.b)).is_ok()
                {
                    let power = power_of_phi(number);
                    return Some(Step {
                        size: power.unwrap_or(0),
                        number: power.map_or(number, |_| SmallGolden::ONE),
                        is_half,
                        axis,
                        offset,
                    });
                }
            }
        }
        None
    }
}

/// The n for which `number` is φⁿ or its negative.
fn power_of_phi(number: SmallGolden) -> Option<i32> {
    let power = number.to_f64().abs().log(SmallGolden::PHI.to_f64()).round() as i32;
    let exact = SmallGolden::power(power)?;
    (number == exact || number == -exact).then_some(power)
}

/// The cheapest of the shortest lists of up to three `steps` whose offsets add up to `offset`.
fn shortest(steps: &[Step], offset: Vector) -> Option<Vec<Step>> {
    let by_offset: HashMap<_, _> = steps.iter().map(|step| (step.offset, step)).collect();
    let completed = |start: &[Step]| {
        let rest = start.iter().fold(offset, |rest, step| {
            [0, 1, 2].map(|axis| rest[axis] - step.offset[axis])
        });
        Some([start, &[**by_offset.get(&rest)?]].concat())
    };

    let pairs = steps
        .iter()
        .flat_map(|&a| steps.iter().map(move |&b| [a, b]));
    completed(&[])
        .or_else(|| cheapest(steps.iter().filter_map(|&step| completed(&[step]))))
        .or_else(|| cheapest(pairs.filter_map(|pair| completed(&pair))))
}

fn cheapest(routes: impl Iterator<Item = Vec<Step>>) -> Option<Vec<Step>> {
    let cost = |route: &[Step]| {
        let doubles_back =
            |pair: &[Step]| pair[0].axis.vector == pair[1].axis.vector.map(|part| -part);
        let reversals = route.windows(2).filter(|pair| doubles_back(pair)).count();
        route.iter().map(Step::cost).sum::<f64>() + reversals as f64 * DOUBLING_BACK_COST
    };
    routes.min_by(|a, b| cost(a).total_cmp(&cost(b)))
}
