//! Finds what real parts cannot do: two struts in one hole of a ball, and balls that overlap.

use glam::{DVec3, I64Vec3};
use hashbrown::{HashMap, HashSet};

use super::BALL_DIAMETER;
use super::axes::AxisColor;
use super::model::ZomeModel;
use crate::text::{counted, point, rounded};

/// Balls that only touch, as those of a blue strut of size 0 do, must not count through rounding.
const TOUCHING_TOLERANCE: f64 = 1e-9;

impl ZomeModel {
    /// A warning for each way in which the model cannot be built, with a count and the first place.
    pub fn clashes(&self) -> Vec<String> {
        let positions: Vec<_> = (0..self.ball_count() as u32)
            .map(|ball| self.position(ball))
            .collect();
        let mut warnings = Vec::new();
        warnings.extend(self.shared_holes(&positions));
        warnings.extend(overlapping_balls(&positions));
        warnings
    }

    fn shared_holes(&self, positions: &[DVec3]) -> Option<String> {
        let holes = [AxisColor::Blue, AxisColor::Yellow, AxisColor::Red].map(|color| {
            let axes = color.signed_axes();
            Vec::from_iter(axes.map(|axis| (axis, axis.direction())))
        });

        let mut taken = HashSet::new();
        let mut shared = HashSet::new();
        let mut first = None;
        for strut in self.struts() {
            // A green strut is bent to fit the nearest pentagon. The later colours have no hole.
            let holes = match strut.color {
                AxisColor::Blue | AxisColor::Yellow | AxisColor::Red => {
                    &holes[strut.color as usize]
                }
                AxisColor::Green => &holes[AxisColor::Red as usize],
                _ => continue,
            };
            let [a, b] = strut.ends;
            for (ball, other) in [(a, b), (b, a)] {
                let at = positions[ball as usize];
                let towards = positions[other as usize] - at;
                let &(hole, _) = holes
                    .iter()
                    .max_by(|(_, a), (_, b)| a.dot(towards).total_cmp(&b.dot(towards)))?;
                let key = (ball, hole.color, hole.number, hole.is_negative());
                if towards.try_normalize().is_some() && !taken.insert(key) {
                    shared.insert(key);
                    first.get_or_insert((hole, at));
                }
            }
        }

        let (hole, at) = first?;
        let count = counted(shared.len() as u64, "hole");
        let at = point(&at.to_array());
        Some(format!(
            "more than one strut must go in the same hole, in {count}: first in {hole} of the ball at {at}"
        ))
    }
}

fn overlapping_balls(positions: &[DVec3]) -> Option<String> {
    // Balls that overlap are in the same cell of this grid, or in cells that touch. A ball that
    // overlaps an earlier one is left out, so a cell holds only a few.
    let mut cells: HashMap<I64Vec3, Vec<DVec3>> = HashMap::new();
    let mut count = 0;
    let mut first = None;
    for &at in positions.iter().filter(|at| at.is_finite()) {
        let cell = (at / BALL_DIAMETER).floor().as_i64vec3();
        let around = (0..27).map(|index| I64Vec3::new(index % 3, index / 3 % 3, index / 9) - 1);
        let overlapped = around
            .filter_map(|step| cells.get(&cell.saturating_add(step)))
            .flatten()
            .find(|other| other.distance(at) < BALL_DIAMETER - TOUCHING_TOLERANCE);
        match overlapped {
            Some(&other) => {
                count += 1;
                first.get_or_insert((other, at));
            }
            None => cells.entry(cell).or_default().push(at),
        }
    }

    let (a, b) = first?;
    let count = counted(count, "ball");
    let distance = rounded(a.distance(b), 2);
    let [a, b] = [a, b].map(|at| point(&at.to_array()));
    Some(format!(
        "{count} would overlap another: those at {a} and {b} are {distance} units apart, \
         and a ball is {BALL_DIAMETER} across"
    ))
}
