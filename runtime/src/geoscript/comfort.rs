//! What makes a figure easy to read: points well apart, triangles well open, and no symmetry that the rules do not ask
//! for, all against the room that the figure takes.
//!
//! A wish costs nothing once it is met. So the figure stays a general one, and is not pushed to be regular.

use glam::DVec2;
use nalgebra::DVector;

use super::descent::Squares;
use super::evaluator::Evaluator;
use super::problem::Spot;

/// With more free points than this, only neighbours in the script count as triangles.
const MAX_POINTS_FOR_ALL_TRIANGLES: usize = 12;

/// With more points than this, each is kept apart only from that many before it.
const MAX_NEIGHBOURS: usize = 150;

/// A gap below this, against the figure's radius, is taken to be closed by the rules.
const CLOSED: f64 = 3e-4;

#[derive(Clone, Copy)]
enum Gap {
    Apart([usize; 2]),
    Open([usize; 3]),
    /// Between the distances from the first corner to the other two.
    Uneven([usize; 3]),
}

#[derive(Clone)]
pub(super) struct Comfort {
    /// The spots that count towards the figure's radius.
    spots: Vec<Spot>,
    /// Each with the width that is wished for it, against the radius.
    gaps: Vec<(Gap, f64)>,
    /// The radius to stay near. The wishes themselves do not care.
    radius: f64,
    /// Whether a wish grows without bound as its gap closes. That is only safe for gaps that can open.
    is_insistent: bool,
}

/// How readable a figure is. Greater is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) struct Score {
    /// Minus the number of pairs, and then of triangles, that are closed.
    closed: (isize, isize),
    /// The narrowest other gap against its wish, up to 1, and less a little for every other unmet wish.
    pub ease: f64,
}

impl Score {
    /// Moving a figure for the sake of a margin may cost a little ease.
    pub fn is_no_worse_than(self, other: Self) -> bool {
        self >= Self {
            ease: other.ease * 0.9,
            ..other
        }
    }

    pub fn has_closed_gaps(self) -> bool {
        self.closed != (0, 0)
    }
}

impl Comfort {
    /// Before the rules hold, constructed points may be anywhere, so `only_free` leaves them out.
    pub fn new(evaluator: &Evaluator<'_>, only_free: bool, radius: f64) -> Self {
        let spots: Vec<_> = evaluator
            .problem
            .spots
            .iter()
            .copied()
            .filter(|spot| !only_free || spot.free.is_some())
            .collect();
        let indices = |is_chosen: fn(&Spot) -> bool| {
            (0..spots.len())
                .filter(|&index| is_chosen(&spots[index]))
                .collect::<Vec<_>>()
        };
        let (points, free) = (
            indices(|spot| spot.is_named || spot.free.is_some()),
            indices(|spot| spot.is_named && spot.free.is_some()),
        );
        let class = |index: usize| spots[index].free.map_or(usize::MAX - index, |free| free.1);

        let mut gaps = Vec::new();
        let apart = 2.2 / (points.len() as f64).sqrt().max(1.7);
        for (rank, &b) in points.iter().enumerate() {
            let earlier = points[rank.saturating_sub(MAX_NEIGHBOURS)..rank]
                .iter()
                .filter(|&&a| class(a) != class(b));
            gaps.extend(earlier.map(|&a| (Gap::Apart([a, b]), apart)));
        }
        let reach = if free.len() <= MAX_POINTS_FOR_ALL_TRIANGLES {
            free.len()
        } else {
            2
        };
        for (k, &c) in free.iter().enumerate() {
            for (i, j) in (k.saturating_sub(reach)..k)
                .flat_map(|j| (k.saturating_sub(reach)..j).map(move |i| (i, j)))
            {
                // The first three points are usually the triangle that the figure is about.
                let open = if k == 2 {
                    3.3 / (free.len() as f64).max(3.0)
                } else {
                    (3.0 / free.len() as f64).powi(2) * 0.6
                };
                gaps.push((Gap::Open([free[i], free[j], c]), open));
            }
        }
        if let [a, b, c, ref others @ ..] = free[..]
            && free.len() <= MAX_POINTS_FOR_ALL_TRIANGLES
        {
            for [apex, left, right] in [[a, b, c], [b, c, a], [c, a, b]] {
                gaps.push((Gap::Uneven([apex, left, right]), 0.25));
                gaps.extend(
                    others
                        .iter()
                        .map(|&other| (Gap::Uneven([other, left, right]), 0.25)),
                );
            }
        }
        Self {
            spots,
            gaps,
            radius,
            is_insistent: false,
        }
    }

    /// The wishes of a figure that obeys its rules, less those that the rules deny. Also says how well they are met.
    pub fn of_figure(evaluator: &Evaluator<'_>) -> (Self, Score) {
        let mut comfort = Self {
            is_insistent: true,
            ..Self::new(evaluator, false, 1.0)
        };
        let points = comfort.positions(evaluator);
        comfort.radius = comfort.spread(evaluator, &points).1;
        // A far-off point must not make all other gaps look closed.
        let near = evaluator
            .diameter(|spot| spot.free.is_some())
            .filter(|&near| near > 0.0)
            .map_or(comfort.radius, |near| near.min(comfort.radius));
        let (mut closed, mut least, mut unmet) = ((0, 0), 1.0f64, 0.0);
        let count = comfort.gaps.len() as f64;
        comfort.gaps.retain(|&(gap, wish)| {
            let width = gap.width(&points).0;
            let is_open = width > CLOSED * near;
            let met = (width / (wish * comfort.radius)).min(1.0);
            match gap {
                Gap::Uneven(_) => unmet += (1.0 - met) / count,
                _ if is_open => (least, unmet) = (least.min(met), unmet + (1.0 - met) / count),
                Gap::Apart(_) => closed.0 -= 1,
                Gap::Open(_) => closed.1 -= 1,
            }
            is_open
        });
        (
            comfort,
            Score {
                closed,
                ease: least * (1.0 - unmet / 2.0),
            },
        )
    }

    fn positions(&self, evaluator: &Evaluator<'_>) -> Vec<DVec2> {
        self.spots
            .iter()
            .map(|spot| evaluator.position(spot))
            .collect()
    }

    /// The centre of the spots, and their root mean square distance from it.
    fn spread(&self, evaluator: &Evaluator<'_>, points: &[DVec2]) -> (DVec2, f64) {
        let count = points.len().max(1) as f64;
        let center = points.iter().sum::<DVec2>() / count;
        let circles: f64 = self
            .spots
            .iter()
            .filter_map(|spot| spot.radius)
            .map(|row| evaluator.value(row).powi(2))
            .sum();
        (
            center,
            ((points
                .iter()
                .map(|point| point.distance_squared(center))
                .sum::<f64>()
                + circles)
                / count)
                .sqrt(),
        )
    }

    pub fn add_to(&self, squares: &mut Squares, evaluator: &Evaluator<'_>, weight: f64) {
        let points = self.positions(evaluator);
        let (center, radius) = self.spread(evaluator, &points);
        if points.len() < 2 || radius == 0.0 || self.radius == 0.0 {
            return;
        }
        // Every term depends on the radius, and so on every unknown. That part is gathered and added once, at the end.
        let anchor = weight / 4.0;
        let drift = anchor * (radius / self.radius).ln();
        squares.cost += drift * drift;
        let (mut by_value, mut by_itself) = (anchor * drift, anchor * anchor);
        let mut by_slopes =
            DVector::zeros(squares.normal.as_ref().map_or(0, |normal| normal.1.len()));

        for &(gap, wish) in self
            .gaps
            .iter()
            .filter(|(gap, wish)| gap.may_be_narrower(&points, wish * radius))
        {
            let (width, pulls) = gap.width(&points);
            let met = width / (wish * radius);
            if met >= 1.0 {
                continue;
            }
            // The term, and its slope against the logarithm of the radius.
            let (value, slope) = if self.is_insistent {
                (-met.ln() * weight, weight)
            } else {
                ((1.0 - met) * weight, met * weight)
            };
            let mut rows = [(0, f64::NAN); 6];
            for (index, (&corner, pull)) in gap.corners().iter().zip(pulls).enumerate() {
                for axis in 0..2 {
                    rows[2 * index + axis] =
                        (self.spots[corner].at[axis], -slope / width * pull[axis]);
                }
            }
            squares
                .add(evaluator, value, &rows)
                .iter()
                .for_each(|&(unknown, own)| by_slopes[unknown] += own * slope);
            (by_value, by_itself) = (by_value + value * slope, by_itself + slope * slope);
        }

        let Some((matrix, gradient)) = &mut squares.normal else {
            return;
        };
        let mut growth = DVector::zeros(gradient.len());
        for (spot, point) in self.spots.iter().zip(&points) {
            let rows = spot
                .at
                .into_iter()
                .zip((point - center).to_array())
                .chain(spot.radius.map(|row| (row, evaluator.value(row))));
            for (row, lever) in rows {
                evaluator.slopes(row).for_each(|(unknown, slope)| {
                    growth[unknown] += slope * lever / (radius * radius * points.len() as f64)
                });
            }
        }
        gradient.axpy(by_value, &growth, 1.0);
        matrix.ger(1.0, &by_slopes, &growth, 1.0);
        matrix.ger(1.0, &growth, &(by_slopes + &growth * by_itself), 1.0);
    }
}

impl Gap {
    fn corners(&self) -> &[usize] {
        match self {
            Self::Apart(corners) => corners,
            Self::Open(corners) | Self::Uneven(corners) => corners,
        }
    }

    /// A quick test that rules out most pairs.
    fn may_be_narrower(self, points: &[DVec2], than: f64) -> bool {
        !matches!(self, Self::Apart([a, b]) if points[a].distance_squared(points[b]) >= than * than)
    }

    /// The distance, the smallest height or the difference, and its gradient at each corner.
    fn width(self, points: &[DVec2]) -> (f64, [DVec2; 3]) {
        match self {
            Self::Apart([a, b]) => {
                let (direction, distance) = (points[b] - points[a]).normalize_and_length();
                (distance, [-direction, direction, DVec2::ZERO])
            }
            Self::Uneven([apex, a, b]) => {
                let [(to_a, first), (to_b, second)] =
                    [a, b].map(|end| (points[end] - points[apex]).normalize_and_length());
                (
                    (first - second).abs(),
                    [to_b - to_a, to_a, -to_b].map(|pull| pull * (first - second).signum()),
                )
            }
            Self::Open(corners) => {
                let side = |opposite: usize| {
                    points[corners[(opposite + 2) % 3]] - points[corners[(opposite + 1) % 3]]
                };
                let apex = (0..3)
                    .max_by(|&a, &b| {
                        side(a)
                            .length_squared()
                            .total_cmp(&side(b).length_squared())
                    })
                    .unwrap_or(0);
                let (base, offset) = (
                    side(apex),
                    points[corners[apex]] - points[corners[(apex + 1) % 3]],
                );
                let (normal, along) = (
                    base.perp().normalize_or_zero(),
                    offset.dot(base) / base.length_squared(),
                );
                let mut pulls = [1.0, along - 1.0, -along]
                    .map(|share| normal * normal.dot(offset).signum() * share);
                pulls.rotate_right(apex);
                (normal.dot(offset).abs(), pulls)
            }
        }
    }
}
