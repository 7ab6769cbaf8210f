//! The Zometool directions and their numbers, derived from a few prototypes.

use std::f64::consts::TAU;
use std::fmt;
use std::sync::LazyLock;

use super::golden::Small;
use super::orientation::{Orientation, Vector, dot};
use crate::Rgba;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum AxisColor {
    Blue,
    Yellow,
    Red,
    Green,
    Orange,
    Purple,
    Black,
}

impl AxisColor {
    pub const ALL: [Self; 7] = [
        Self::Blue,
        Self::Yellow,
        Self::Red,
        Self::Green,
        Self::Orange,
        Self::Purple,
        Self::Black,
    ];

    pub fn name(self) -> &'static str {
        [
            "blue", "yellow", "red", "green", "orange", "purple", "black",
        ][self as usize]
    }

    /// vZome's colours.
    pub fn rgba(self) -> Rgba {
        Rgba::from_hex(
            [
                0x008ec2, 0xffb31a, 0xd91218, 0x00993f, 0xeb5200, 0x7d36d3, 0x323232,
            ][self as usize],
        )
    }

    /// The steps in a full turn about such an axis, if there are any.
    pub fn order(self) -> Option<i32> {
        [2, 3, 5].get(self as usize).copied()
    }

    /// What makes the coordinates of a strut of size 0 whole.
    pub fn denominator(self) -> i64 {
        if self <= Self::Green { 1 } else { 2 }
    }

    /// Each axis of this colour whose sign is `+`.
    pub fn axes(self) -> impl Iterator<Item = Axis> {
        AXES.iter().copied().filter(move |axis| axis.color == self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Axis {
    pub color: AxisColor,
    pub number: u32,
    is_negative: bool,
    /// Black axes come in pairs. This is the one written with a `-` after it.
    is_twin: bool,
    /// A strut of size 0, times [`AxisColor::denominator`].
    pub vector: Vector,
}

fn combined(s: Small, u: Vector, t: Small, v: Vector) -> Vector {
    [0, 1, 2].map(|i| s * u[i] + t * v[i])
}

static AXES: LazyLock<Vec<Axis>> = LazyLock::new(|| {
    use AxisColor::*;
    let (o, one, two, p, q) = (
        Small::ZERO,
        Small::ONE,
        Small::new(2, 0),
        Small::PHI,
        Small::INVERSE_PHI,
    );
    // The numbers run in rings of five around red 0.
    let pole = [p, one, o];
    let step = Orientation::about(pole, TAU / 5.0);
    let ring = |first: Vector| (0..5).map(move |steps| step.repeated(steps).apply(first));
    let red: Vec<_> = [pole].into_iter().chain(ring([o, p, one])).collect();
    let yellow: Vec<_> = [[q, p, o], [-q, p, o]].into_iter().flat_map(ring).collect();
    // The last five blue axes lie on the equator, a tenth of a turn apart.
    let tenth = step.repeated(3).then(Orientation::CENTRAL);
    let equator = (0..5).map(|steps| tenth.repeated(steps).apply([-one, p, -q]));
    let blue: Vec<_> = [[one, p, q], [o, two, o]]
        .into_iter()
        .flat_map(ring)
        .chain(equator)
        .collect();

    let axis = |color, number, vector| Axis {
        color,
        number,
        is_negative: false,
        is_twin: false,
        vector,
    };
    let mut axes = Vec::new();
    for (color, vectors) in [(Red, &red), (Yellow, &yellow), (Blue, &blue)] {
        axes.extend(
            (0..)
                .zip(vectors)
                .map(|(number, &vector)| axis(color, number, vector)),
        );
    }
    // The other colours lie between a red axis and a yellow one next to it, and take a digit from each.
    for ((tens, &r), (ones, &y)) in (0..)
        .zip(&red)
        .flat_map(|r| (0..).zip(&yellow).map(move |y| (r, y)))
    {
        let Some(y) = [y, y.map(|part| -part)]
            .into_iter()
            .find(|&y| dot(r, y) == p * p)
        else {
            continue;
        };
        let number = 10 * tens + ones;
        let across =
            [0, 1, 2].map(|i| r[(i + 1) % 3] * y[(i + 2) % 3] - r[(i + 2) % 3] * y[(i + 1) % 3]);
        axes.extend([
            axis(Green, number, combined(one, r, q, y)),
            axis(Orange, number, combined(q, r, p, y)),
            axis(Purple, number, combined(p + q, r, -q, y)),
            axis(Black, number, combined(two, r, q, across)),
            Axis {
                is_twin: true,
                ..axis(Black, number, combined(two, r, -q, across))
            },
        ]);
    }
    axes
});

impl Axis {
    pub fn find(color: AxisColor, is_negative: bool, number: u32, is_twin: bool) -> Option<Self> {
        let axis = color
            .axes()
            .find(|axis| (axis.number, axis.is_twin) == (number, is_twin))?;
        Some(Self {
            is_negative,
            vector: axis
                .vector
                .map(|part| if is_negative { -part } else { part }),
            ..axis
        })
    }

    /// `steps` of `rotate around` this axis, each clockwise as seen from its tip.
    pub fn turn(self, steps: i32) -> Option<Orientation> {
        let order = self.color.order()?;
        Some(Orientation::about(
            self.vector,
            -TAU * f64::from(steps.rem_euclid(order)) / f64::from(order),
        ))
    }

    /// The reflection in the plane across this axis, if it is blue.
    pub fn mirror(self) -> Option<Orientation> {
        Some(
            self.turn(1)
                .filter(|_| self.color == AxisColor::Blue)?
                .then(Orientation::CENTRAL),
        )
    }
}

impl fmt::Display for Axis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, twin) = (
            if self.is_negative { '-' } else { '+' },
            if self.is_twin { "-" } else { "" },
        );
        write!(f, "{} {sign}{}{twin}", self.color.name(), self.number)
    }
}

#[cfg(test)]
mod tests {
    use hashbrown::HashSet;

    use super::*;

    #[test]
    fn each_colour_is_one_orbit_of_the_group() {
        for (color, count) in AxisColor::ALL
            .into_iter()
            .zip([30, 20, 12, 60, 60, 60, 120])
        {
            let named: HashSet<_> = color
                .axes()
                .flat_map(|axis| [axis.vector, axis.vector.map(|part| -part)])
                .collect();
            let prototype = color.axes().next().unwrap().vector;
            assert_eq!(
                named,
                Orientation::all()
                    .map(|orientation| orientation.apply(prototype))
                    .collect()
            );
            assert_eq!(named.len(), count);
        }
    }

    #[test]
    fn a_step_around_red_0_takes_blue_0_to_blue_4() {
        let axis = |color, number| Axis::find(color, false, number, false).unwrap();
        let turned = axis(AxisColor::Red, 0)
            .turn(1)
            .unwrap()
            .apply(axis(AxisColor::Blue, 0).vector);
        assert_eq!(turned, axis(AxisColor::Blue, 4).vector);
    }
}
